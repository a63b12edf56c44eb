"""A tie study's timing and trend keys, on a well made of four known rocks."""

import re

import numpy as np
import pymc as pm
import pytest

from geozoo import studies
from geozoo.formats.export import write_csv
from geozoo.studies.runner import prepare

# Vp, density and shale volume. Under quartz and brine, the two sands' porosities are 0.25 and 0.1.
ROCKS = {
    "porous sand": (3200, 2240, 0.1),
    "tight sand": (4000, 2486, 0.1),
    "silt": (3000, 2450, 0.4),
    "shale": (2700, 2470, 0.8),
}
CHALK = (4600, 2560, 0.05)


def blocky_logs():
    """Beds of 10 m: twelve of each rock from 1000 m, and then chalk from 1480 to 1540 m."""
    shuffled = np.random.default_rng(0).permutation(np.tile(list(ROCKS.values()), (12, 1)))
    samples = np.repeat(np.vstack([shuffled, [CHALK] * 6]), 5, axis=0)
    return 1001 + 2.0 * np.arange(len(samples)), *samples.T


DEPTH, VP, DENSITY, SHALE_VOLUME = blocky_logs()
ABOVE_CHALK = "depths_m = [1000, 1480]"


def write_study(folder, tie="", trends="", delay=0.0):
    """The trace is the logs' own synthetic, later by `delay` ms."""
    logs = {
        "depth (m)": DEPTH,
        "vp (m/s)": VP,
        "density (kg/m3)": DENSITY,
        "mud share": SHALE_VOLUME,
    }
    write_csv(folder / "logs.csv", "", logs)
    impedance = VP * DENSITY
    reflectivity = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    boundaries = 1000 + delay + np.cumsum(2000 * 2 / VP)[:-1] - 2000 / VP[0]
    time = np.arange(800, 1600, 4.0)
    squared = (np.pi * 35 * (time[:, None] - boundaries) / 1000) ** 2
    amplitude = ((1 - 2 * squared) * np.exp(-squared)) @ reflectivity
    amplitude += np.random.default_rng(1).normal(0, 0.002, time.size)
    write_csv(folder / "trace.csv", "", {"time (ms)": time, "amplitude": amplitude})
    study = folder / "study.toml"
    study.write_text(f"""
        model = "tie"
        [logs]
        file = "logs.csv"
        vsh = {{ column = "mud share", unit = "fraction" }}
        [seismic]
        file = "trace.csv"
        [tie]
        known_depth_m = 1001
        known_time_ms = 1000
        wavelet_length_ms = 60
        {tie}
        {"[trends]" if trends else ""}
        {trends}
    """)
    return study


def prior_draws(study, name):
    model = prepare(study)[2][0].problem.model()
    draws = pm.draw(model[name], 400, random_seed=1, mode="FAST_COMPILE")
    return draws, np.array(model.coords["time"])


def fitted(folder, trends):
    """Each fitted rock's mean properties, as `check` prints them."""
    text = studies.check(write_study(folder, trends=trends))
    return {
        rock: {
            name: float(mean)
            for name, mean in re.findall(r"(Vp|density|porosity) ([\d.]+)", description)
        }
        for rock, description in re.findall(r"fitted (\w+): (.*)", text)
    }


def mean_vp(*rocks):
    return pytest.approx(np.mean([ROCKS[rock][0] for rock in rocks]), abs=1)


def test_a_wider_scan_finds_a_shift_beyond_the_usual_limit(tmp_path):
    study = write_study(tmp_path, tie="max_shift_ms = 90", delay=70)
    shifts, _ = prior_draws(study, "time_shift")
    assert np.median(shifts) == pytest.approx(70, abs=6)


def test_a_scan_of_no_width_leaves_the_shift_about_zero(tmp_path):
    study = write_study(tmp_path, tie="max_shift_ms = 0", delay=24)
    shifts, _ = prior_draws(study, "time_shift")
    assert np.median(shifts) == pytest.approx(0, abs=3)


def test_drift_is_a_random_walk_of_the_stated_size_over_100_ms(tmp_path):
    drifts, time = prior_draws(write_study(tmp_path, tie="drift_ms = 4"), "drift")
    assert drifts.std() == pytest.approx(4 * np.sqrt(np.ptp(time) / 100), rel=0.12)


@pytest.mark.parametrize(
    ("cut_offs", "sands", "shales"),
    [
        ("sand_below_vsh = 0.25", ["porous sand", "tight sand"], ["silt", "shale"]),
        ("sand_below_vsh = 0.5", ["porous sand", "tight sand", "silt"], ["shale"]),
        ("sand_below_vsh = 0.25\nshale_above_vsh = 0.6", ["porous sand", "tight sand"], ["shale"]),
        ("sand_below_vsh = 0.25\nsand_above_porosity = 0.2", ["porous sand"], ["silt", "shale"]),
        ("sand_above_porosity = 0.115", ["porous sand", "silt"], ["tight sand", "shale"]),
    ],
    ids=lambda value: value.replace("\n", ", ") if isinstance(value, str) else "",
)
def test_cut_offs_choose_the_beds_that_each_trend_is_fitted_to(tmp_path, cut_offs, sands, shales):
    rocks = fitted(tmp_path, f"{cut_offs}\n{ABOVE_CHALK}")
    assert rocks["sand"]["Vp"] == mean_vp(*sands)
    assert rocks["shale"]["Vp"] == mean_vp(*shales)


def test_trends_are_fitted_only_between_the_stated_depths(tmp_path):
    rocks = fitted(tmp_path, "sand_below_vsh = 0.25\ndepths_m = [1300, 1510]")
    is_sand = (DEPTH > 1300) & (DEPTH < 1510) & (SHALE_VOLUME < 0.25)
    assert rocks["sand"]["Vp"] == pytest.approx(VP[is_sand].mean(), abs=1)


def test_grain_density_turns_the_density_log_into_porosity(tmp_path):
    """With these grains the tight sand's porosity is 0.16, so it passes the cut-off too."""
    cut_offs = "sand_below_vsh = 0.25\nsand_above_porosity = 0.14"
    rocks = fitted(tmp_path, f"{cut_offs}\ngrain_density_kg_m3 = 2770\n{ABOVE_CHALK}")
    porosity = (2770 - np.mean([2240, 2486])) / (2770 - 1010)
    assert rocks["sand"]["porosity"] == pytest.approx(porosity, abs=1e-3)


def test_another_rock_is_fitted_over_its_own_depths_and_is_not_sand(tmp_path):
    rocks = fitted(tmp_path, "sand_below_vsh = 0.25\nother_rocks_m = { chalk = [1480, 1540] }")
    assert rocks["chalk"] == pytest.approx({"Vp": 4600, "density": 2560})
    assert rocks["sand"]["Vp"] == mean_vp("porous sand", "tight sand")


@pytest.mark.parametrize(
    ("cut_offs", "needed"),
    [
        ("sand_below_vsh = 0.25\nshale_above_api = 90", "sand_below_api"),
        ("sand_above_porosity = 0.2\nshale_above_vsh = 0.6", "sand_below_vsh"),
    ],
)
def test_a_shale_cut_off_needs_the_sands_on_the_same_log(tmp_path, cut_offs, needed):
    assert f"not used: it needs {needed}" in studies.check(write_study(tmp_path, trends=cut_offs))
