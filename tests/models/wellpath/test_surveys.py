from dataclasses import replace

import numpy as np
import pytest

from geozoo import InputError
from geozoo.models.wellpath import MWD, Increments, Survey, WellPath
from geozoo.models.wellpath.survey_errors import error_sources


def test_increments_accumulate_from_their_start():
    depth = np.array([50, 100, 130, 400.0])
    root = error_sources(Increments(4, 1.5, per=30, start=100), Survey([400], 0, 0), depth)[0]
    lengths = np.minimum.outer(depth, depth).clip(100) - 100
    assert root[:, 2] @ root[:, 2].T == pytest.approx(1.5**2 * lengths / 30)
    assert not (root[:, 0] @ root[:, 1].T).any()


def test_mwd_matches_the_iscwsa_test_well():
    depth = np.r_[np.arange(0, 8000, 30), 8000]
    survey = Survey(
        depth, np.interp(depth, [1200, 2100, 5100, 5400], [0, 60, 60, 90]), 75 * (depth > 1200)
    )
    own, shared = error_sources(MWD(50_000, 72, -4), survey, np.array([8000.0]))
    root = np.column_stack([own[0], *(vector[0] for vector in shared.values())])
    published = [
        [712.69, -2252.31, -123.14],
        [-2252.31, 8547.78, -52.53],
        [-123.14, -52.53, 468.13],
    ]
    assert root @ root.T == pytest.approx(np.array(published), rel=1e-3)


def test_wells_share_only_their_global_errors(small):
    problem = small()

    def correlation(errors):
        first = replace(problem.wells[0], errors=errors)
        both = replace(problem, wells=[first, replace(first, name="twin")])
        ends = both.setup.paths.point_sources.reshape(
            2, -1, 3, both.setup.paths.point_sources.shape[1]
        )[:, -1, 2]
        return ends[0] @ ends[1] / (ends[0] @ ends[0])

    assert correlation(Increments(4, 1.5)) == 0
    assert 0.02 < correlation(MWD(50_000, 72, -4)) < 0.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": (9000, 0)}, "outside the live seismic"),
        ({"elevation": 900}, "outside the live seismic"),
        ({"impedance": np.full(5, 5.2)}, "Check its unit"),
        ({"log_depth": [5, 4, 3, 2, 1]}, "must increase"),
        ({"log_depth": np.arange(5) + 3600}, "below its survey"),
        ({"errors": Increments(1, 1, start=5000)}, "no path to infer"),
    ],
)
def test_bad_wells_are_refused(small, change, message):
    problem = small()
    with pytest.raises(InputError, match=message):
        WellPath(problem.seismic, replace(problem.wells[0], **change), field=problem.field)
