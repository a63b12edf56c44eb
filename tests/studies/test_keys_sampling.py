"""The keys of [sampler] and [iterate], on a trace so noisy that the posterior is the prior."""

import numpy as np
import pytest

from geozoo import studies
from geozoo.formats.export import write_csv

STUDY = """
model = "layered"

[sampler]
method = "nuts"
draws = 500
target_accept = 0.99

[iterate]
variables = ["thickness[bed]"]
max_inversions = 1
flat_top_sds = 4

[[stacks]]
file = "trace.csv"
ricker_hz = 30
noise_rms = 10

[rocks.shale]
vp_m_s = 3200
density_kg_m3 = 2400

[rocks.marl]
vp_m_s = 3500
density_kg_m3 = 2450

[[layers]]
name = "cap"

[[layers]]
name = "bed"
shale = "marl"
top_ms = 2000
thickness_m = { mean = 30, sd = 2 }

[[layers]]
name = "floor"
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampling")
    time = np.arange(1900, 2120, 4.0)
    write_csv(folder / "trace.csv", "", {"time (ms)": time, "amplitude": 0.05 * np.sin(time / 5)})
    (folder / "study.toml").write_text(STUDY)
    return studies.run(folder / "study.toml", folder / "out", progress=False)


def test_the_sampler_accepts_the_share_of_steps_that_it_aims_at(result):
    """On a standard Gaussian, (2 / pi) atan(8 / h^3) of leapfrog steps of size h are accepted."""
    step = float(result["sample_stats"]["step_size"].mean())
    accepted = 2 / np.pi * np.arctan(8 / step**3)
    assert accepted == pytest.approx(0.99, abs=0.015)


def test_the_flat_topped_prior_is_as_wide_as_stated(result):
    offset = np.linspace(-6, 6, 1201)
    density = np.exp(-0.5 * ((np.abs(offset) - 4).clip(0) / 0.25) ** 2)
    expected = 2 * np.sqrt(np.average(offset**2, weights=density))
    gross = result.attrs["summary"]["iteration"]["flat_topped"]["gross[bed]"]
    assert gross["sd"] == pytest.approx(expected, rel=0.1)
