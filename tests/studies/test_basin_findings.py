"""Each rule on a synthetic profile, with a posterior that is made by hand."""

import numpy as np
import pytest
import xarray as xr

from geozoo.models import basin
from geozoo.models.basin.saved import geometry
from geozoo.results.codes import Code
from geozoo.studies.basin import findings, misfits
from geozoo.studies.basin.densities import about_density
from geozoo.studies.basin.wells import about_wells
from geozoo.studies.runner import prepare

X = np.linspace(0, 12_000, 25)
LOW = -12 * np.exp(-(((X - 6000) / 2500) ** 2))
NOISE = np.random.default_rng(1).normal(0, 0.2, X.size)
SLAB = 53  # metres for each mGal
STUDY = """model = "basin"
[density]
contrast_kg_m3 = -450
[basin]
cell_size_m = 500
regional = "{regional}"
[stations]
file = "stations.csv"
noise_mgal = 0.2
"""


def read(folder, anomaly=None, keys="", wells=(), regional="none", x=X):
    if anomaly is not None:
        rows = "".join(f"{a},{b}\n" for a, b in zip(x, anomaly, strict=True))
        (folder / "stations.csv").write_text(f"x,gravity\n{rows}")
    if wells:
        rows = "".join(f"W{i},{a},{b}\n" for i, (a, b) in enumerate(wells, 1))
        (folder / "wells.csv").write_text(f"name,x,depth\n{rows}")
        keys += '\n[boreholes]\nfile = "wells.csv"'
    (folder / "study.toml").write_text(STUDY.format(regional=regional) + keys)
    _, inputs, (case,) = prepare(folder / "study.toml")
    return case.problem, inputs.findings


def result(problem, gravity, depth=0.0, residual=0.0):
    """A posterior that fits `gravity`, and whose deepest point owes nothing to any one station."""
    rng = np.random.default_rng(1)
    draws = ("chain", "draw")
    stations = (*draws, "station")
    fitted = rng.normal(gravity, 0.02, (1, 2000, gravity.size))
    cells = np.broadcast_to(depth, (1, 2000, problem.coords["x"].size))
    posterior = {
        "gravity": (stations, fitted),
        "residual": (stations, np.broadcast_to(residual, fitted.shape)),
        "fill_gravity": (stations, fitted - residual),
        "depth": ((*draws, "x"), cells),
        "max_depth": (draws, rng.normal(800, 50, (1, 2000))),
    }
    return xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset(posterior),
            "posterior_predictive": xr.Dataset({"anomaly": (stations, rng.normal(fitted, 0.2))}),
            "observed_data": xr.Dataset({"anomaly": ("station", problem.stations.anomaly)}),
            "geometry": geometry(problem.setup),
        }
    )


def codes(found):
    return [one.code for one in found]


def of_stations(case, gravity):
    return misfits.about_stations(case.problem, case.readings, result(case.problem, gravity))


@pytest.mark.parametrize(
    ("keys", "is_fitted", "code"),
    [
        ("", True, Code.DATUM_DECIDES),
        ("", False, Code.DATUM_DECIDES),
        ("student_nu = 4", True, Code.DATUM_DECIDES),
        ("student_nu = 4", False, Code.OUTLIERS),
    ],
)
def test_a_wild_station_decides_unless_robust_noise_passes_it_by(tmp_path, keys, is_fitted, code):
    anomaly = LOW + NOISE - 20 * (X == 2500)
    case, _ = read(tmp_path, anomaly, keys)
    (finding,) = of_stations(case, anomaly if is_fitted else LOW)
    assert finding.code is code
    assert "stations.csv, line 7:" in finding.text


@pytest.mark.parametrize(
    "keys", ["", "every = 2", "where = { x = [1000, 12000] }", "lines = [3, 29]"]
)
def test_the_line_is_the_files_own(tmp_path, keys):
    anomaly = LOW + NOISE - 20 * (X == 6000)
    rows = [f"{a},{b}" for a, b in zip(X, anomaly, strict=True)]
    rows[4] = "2000,"
    lines = ["Synthetic survey", "", "x,gravity", *rows[:8], "# second day", "", *rows[8:]]
    (tmp_path / "stations.csv").write_text("\n".join(lines))
    case, _ = read(tmp_path, keys=keys)
    (finding,) = of_stations(case, case.problem.stations.anomaly)
    assert f"line {lines.index(rows[12]) + 1}:" in finding.text


@pytest.mark.parametrize(
    ("anomaly", "fitted", "expected"),
    [
        (LOW + NOISE, LOW, []),
        (NOISE - 10, 0 * LOW - 10, []),
        (np.random.default_rng(1).permutation(LOW + 4), 0 * LOW, [Code.NO_SIGNAL]),
        (LOW + NOISE, 0.3 * LOW, [Code.SIGNAL_CANCELLED]),
    ],
)
def test_noise_must_not_do_the_work(tmp_path, anomaly, fitted, expected):
    case, _ = read(tmp_path, anomaly)
    assert codes(of_stations(case, fitted)) == expected


@pytest.mark.parametrize(("difference", "expected"), [(0.4, []), (3, [Code.REPEATS_DISAGREE])])
def test_repeats_that_disagree_are_named(tmp_path, difference, expected):
    _, found = read(tmp_path, np.r_[LOW, LOW[12] + difference], x=np.r_[X, X[12]])
    assert codes(found) == expected
    assert all("lines 14 and 27" in one.text for one in found)


@pytest.mark.parametrize(
    ("anomaly", "wells", "expected"),
    [
        (LOW, [], []),
        (-12 / (1 + np.exp((9000 - X) / 500)), [], []),  # half a basin
        (-LOW, [], [Code.WRONG_SIGN]),
        (X / 500 - LOW, [], [Code.WRONG_SIGN]),
        (-LOW, [(6000, 800)], [Code.WRONG_SIGN]),
        (-LOW, [(1000, 5020), (6000, 5700)], [Code.WRONG_SIGN]),
        (-LOW, [(1000, 5000), (6000, 4300)], []),  # a seamount
        (-LOW, [(1000, 5000)], []),
    ],
)
def test_a_high_is_the_wrong_sign_unless_known_depths_say_otherwise(
    tmp_path, anomaly, wells, expected
):
    _, found = read(tmp_path, anomaly + NOISE, wells=wells, regional="linear")
    assert codes(found) == expected


@pytest.mark.parametrize(
    ("drilled", "modelled", "residual", "is_named"),
    [
        (700, 1.1, 0.0, False),
        (2600, 3.7, -1.3, True),  # the residual field cancels the fill
        (100, 0.17, 0.8, True),  # it takes the fill's place
        (2600, 1.1, 0.0, True),  # the model stays far from the well
    ],
)
def test_an_impossible_well_is_named(tmp_path, drilled, modelled, residual, is_named):
    case, _ = read(tmp_path, LOW + NOISE, wells=[(500, 5), (6000, drilled)])
    problem = case.problem
    depth = -modelled * SLAB * np.interp(problem.coords["x"], X, LOW)
    found = about_wells(problem, case.hole_places, result(problem, LOW, depth, residual * LOW))
    assert codes(found) == [Code.WELL_CONTRADICTS] * is_named
    assert all("'W2' (wells.csv, line 3)" in one.text and "W1" not in one.text for one in found)


@pytest.mark.parametrize(
    ("cancelled", "code"), [(0.1, Code.WELL_OUTSIDE_RANGE), (0.7, Code.WELL_CONTRADICTS)]
)
def test_a_suspect_well_that_tilts_the_regional_is_not_trusted(tmp_path, cancelled, code):
    case, _ = read(tmp_path, LOW + NOISE, wells=[(500, 5), (6000, 2600)])
    problem = case.problem
    fitted = result(problem, LOW, np.interp(problem.coords["x"], [1000, 5000], [5, 2600]))
    fitted["posterior"]["regional"] = -cancelled * fitted["posterior"]["fill_gravity"]
    assert codes(about_wells(problem, case.hole_places, fitted)) == [code]


@pytest.mark.parametrize(
    ("law", "contrast", "expected"),
    [
        (basin.Constant(-1753), -1900, []),
        (basin.Constant(-1753), -2600, [Code.UNPHYSICAL_VALUE]),
        (basin.Constant(-2670), -2670, []),  # air, as stated
        (basin.Tabulated([0, 700], [-600, -400]), -600, []),
        (basin.Tabulated([0, 500], [-600, -400]), -600, [Code.EXTRAPOLATED]),
        (basin.Tabulated([0, 100], [-600, -400]), -600, [Code.FAR_EXTRAPOLATED]),
        (basin.Tabulated([0, 100, 101], [-600, -600, -400]), -600, []),
        (basin.Polynomial([-600, 1000]), -600, [Code.FAR_EXTRAPOLATED]),
    ],
)
def test_a_density_must_be_possible_and_known_at_depth(law, contrast, expected):
    posterior = xr.Dataset({"max_depth": ("draw", [800]), "density_contrast": ("draw", [contrast])})
    assert codes(about_density(law, xr.DataTree.from_dict({"posterior": posterior}))) == expected


@pytest.mark.parametrize(("gap", "cells"), [(1000, 0), (8000, 12)])
def test_the_share_of_cells_far_from_stations(tmp_path, gap, cells):
    kept = abs(X - 6000) >= gap / 2
    case, _ = read(tmp_path, LOW[kept], x=X[kept])
    assert findings.unsurveyed_share(result(case.problem, LOW[kept])) == cells / 24
