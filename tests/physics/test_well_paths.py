import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError
from geozoo.physics.well_paths import Survey


def test_a_circle_is_followed_between_stations_and_upwards():
    angle = np.array([0, 30, 100, 140.0])
    survey = Survey(100 + 500 * np.radians(angle), angle, 90)
    turn = np.radians([10, 30, 77, 139])
    expected = np.c_[500 * (1 - np.cos(turn)), 0 * turn, 100 + 500 * np.sin(turn)]
    assert survey.position(100 + 500 * turn) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.tuples(st.floats(0, 80), st.floats(0, 360)), min_size=2, max_size=8))
def test_length_along_the_path_is_measured_depth(angles):
    survey = Survey(50.0 * np.arange(1, len(angles) + 1), *zip(*angles, strict=True))
    path = survey.position(np.linspace(0, 500, 5001))
    assert np.linalg.norm(np.diff(path, axis=0), axis=1) == pytest.approx(0.1, rel=1e-4)


def test_survey_depths_must_increase():
    with pytest.raises(InputError, match="20 m follows 30 m"):
        Survey([10, 30, 20], 0, 0)
