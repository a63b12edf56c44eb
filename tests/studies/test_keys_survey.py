"""A survey's keys for its precision and its wells' errors, on a few traces of one known sand."""

import numpy as np
import pytest
import xarray as xr

from geozoo import studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy

TIME = np.arange(1900, 2120, 4.0)
TOP_SD = 4
THICKNESS_SD = 3
Z90 = 1.2816  # a Gaussian's P10, in standard deviations


def run_survey(folder, survey, wells):
    """The traces are so noisy that each keeps its prior: 20 m of sand, with its top at 2000 ms."""
    inline, crossline = np.indices((2, 3)).reshape(2, -1)
    geometry = [1 + inline, 1 + crossline, 600_000 + 25.0 * inline, 6_100_000 + 25.0 * crossline]
    traces = np.random.default_rng(0).normal(0, 0.3, (inline.size, TIME.size))
    write_segy(folder / "cube.sgy", traces, TIME, "", geometry)
    well = {
        "well": ["A"],
        "inline": [1],
        "crossline": [1],
        "net sand (m)": [23.0],
        "top (ms)": [2004.0],
    }
    write_csv(folder / "wells.csv", "", well)
    study = folder / "study.toml"
    study.write_text(f"""
        model = "survey"
        [survey]
        infer = []
        realisations = 0
        correlation_length_m = 50
        {survey}
        [wells]
        file = "wells.csv"
        {wells}
        [[stacks]]
        file = "cube.sgy"
        ricker_hz = 30
        noise_rms = 2
        [rocks.shale]
        vp_m_s = 3200
        density_kg_m3 = 2400
        [rocks.sand]
        vp_m_s = 3000
        porosity = 0.25
        [[layers]]
        name = "cap"
        [[layers]]
        name = "reservoir"
        top_ms = {{ mean = 2000, sd = {TOP_SD} }}
        thickness_m = {{ mean = 20, sd = {THICKNESS_SD} }}
        net_to_gross = 1
        [[layers]]
        name = "floor"
    """)
    studies.run(study, folder / "out", progress=False)
    return xr.load_dataset(folder / "out" / "maps.nc")


@pytest.fixture(scope="module")
def many_draws(tmp_path_factory):
    return run_survey(
        tmp_path_factory.mktemp("survey"),
        survey="effective_draws = 15000",
        wells="net_sand_sd_m = 4\ntime_sd_ms = 6",
    )


def test_every_trace_gets_the_effective_draws_that_are_asked_for(many_draws):
    assert many_draws["effective_draws"].min() >= 15_000


def test_a_finer_precision_takes_the_draws_that_a_gaussians_p90_needs(tmp_path):
    """The sampling error of that quantile is 1.71 / sqrt(draws) standard deviations."""
    maps = run_survey(tmp_path, survey="precision_sds = 0.012", wells="")
    assert maps["effective_draws"].min() >= 0.8 * (1.71 / 0.012) ** 2


@pytest.mark.parametrize(
    ("name", "prior_mean", "prior_sd", "reading", "error"),
    [("net_sand", 20, THICKNESS_SD, 23, 4), ("top_time", 2000, TOP_SD, 2004, 6)],
)
def test_a_well_is_weighed_by_its_stated_error(
    many_draws, name, prior_mean, prior_sd, reading, error
):
    weight = prior_sd**2 / (prior_sd**2 + error**2)
    mean = prior_mean + weight * (reading - prior_mean)
    sd = prior_sd * np.sqrt(1 - weight)
    at_well = many_draws.sel(inline=1, crossline=1)
    found = [float(at_well[f"{name}_{case}"]) for case in ("p90", "p50", "p10")]
    assert found == pytest.approx([mean - Z90 * sd, mean, mean + Z90 * sd], abs=0.25)
