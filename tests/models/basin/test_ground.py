"""The residual field, the open edge, outcrop and kriging."""

import harmonica
import numpy as np
import pymc as pm
import pytest
from scipy import stats

from geozoo import InputError
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.nuts import Nuts
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.models.basin import kriging, residual
from geozoo.models.basin.residual import ResidualField, matern
from geozoo.ops.graphs import UNCOMPILED

POINTS = np.random.default_rng(0).uniform(0, 8000, (150, 2))
POINTS[:2] = [[0, 0], [8000, 8000]]
NO_TERMS = np.zeros((150, 0))


def on_map(noise=None, **options):
    x, y = POINTS.T
    stations = basin.Stations(x, -8 * np.exp(-((x / 5000) ** 2)), y=y, noise=noise)
    return basin.Basin(stations, density=basin.Constant(-500), cell_size=800, **options)


def covariance(field, length):
    rows = field.spread(length)[:, None] * field.patterns
    return rows.T @ rows


def test_the_residual_field_is_matern():
    field = ResidualField.at(POINTS, 1.0, NO_TERMS, 2000, 2)
    assert covariance(field, 2000) == pytest.approx(matern(POINTS, POINTS, 2000), abs=1e-6)
    # Elsewhere the patterns are kept. Their true variances change up to eightfold, and the
    # spectrum follows each to about a factor of two.
    for length in (1000, 4000):
        exact = (field.patterns @ matern(POINTS, POINTS, length) * field.patterns).sum(1) / 150**2
        assert np.abs(np.log2(field.spread(length) ** 2 / exact)).max() < 1.1


def test_many_stations_share_a_few_patterns(monkeypatch):
    monkeypatch.setattr(residual, "MOST_LANDMARKS", 90)
    monkeypatch.setattr(residual, "MOST_PATTERNS", 60)
    field = ResidualField.at(POINTS, 1.0, NO_TERMS, 2000, 2)
    assert field.patterns.shape == (60, 150)
    assert np.abs(covariance(field, 2000) - matern(POINTS, POINTS, 2000)).mean() < 0.02
    assert field.patterns_at(POINTS, NO_TERMS) == pytest.approx(field.patterns, abs=1e-6)


@pytest.mark.parametrize("noise", [None, np.linspace(0.1, 1, 150)])
def test_the_residual_and_the_regional_are_integrated_out(noise):
    target = Target(on_map(noise, regional="quadratic").model())
    assert target.shapes.keys() - marginalised(target).shapes.keys() == {
        "trend",
        "residual_weights",
    }


@pytest.mark.parametrize("is_open", [True, False])
def test_depth_is_the_cause_of_gravity_and_an_open_edge_runs_on(is_open):
    problem = on_map(open_edge=None if is_open else False)
    depth = np.full((10, 10), 300.0)
    model = pm.do(problem.model(), {"depth": depth})
    fill, deepest = pm.draw([model["fill_gravity"], model["max_depth"]], mode=UNCOMPILED)
    reach = 3 * 7200 * is_open
    sheet = [-reach, 8000 + reach, -reach, 8000 + reach, -300, 0]
    expected = harmonica.prism_gravity((*POINTS.T, np.zeros(150)), sheet, -500, "g_z")
    assert fill == pytest.approx(expected, abs=1e-4)
    assert problem.forward(depth, beyond_edge=True) == pytest.approx(expected, abs=1e-4)
    assert (problem.forward(depth) == on_map(open_edge=False).forward(depth)).all()
    assert deepest == 300


def test_outcrop_marks_the_cells_under_its_points_and_polygons():
    strip, speck = (
        [[7200, -50], [9000, -50], [9000, 1600], [7200, 1600]],
        [[10, 810], [20, 810], [20, 820]],
    )
    problem = on_map(
        outcrop=basin.Outcrop([100, 150, -5e3], y=[100, 0, 0], polygons=[strip, speck])
    )
    bare = [[400, 400], [7600, 400], [400, 1200], [7600, 1200]]
    assert problem.setup.grid.centres[problem.setup.outcrop_cells].tolist() == bare
    target = Target(problem.model())
    result = target.result(target.start[None, None])
    depth = result["posterior"]["depth"][0, 0].sel(x=400, y=400)
    error = np.hypot(5, problem.setup.priors.slope * 200)
    logp = result["log_likelihood"]["outcrop_depth"][0, 0, 0]
    assert logp == pytest.approx(stats.norm.logpdf(0, depth, error))


@pytest.mark.parametrize(
    ("outcrop", "message"),
    [
        ({"x": [3900], "y": [3900]}, "'B1' found 400 m of fill, but its 800 m cell holds outcrop"),
        ({"x": [-900], "y": [3900]}, "No outcrop lies in"),
        ({"x": [900]}, "needs a y"),
        ({"polygons": [[[0, 0], [900, 900]]]}, "at least 3 corners"),
        ({"polygons": [[[-1e4, -10], [2e4, -10], [4000, 1e5]]]}, "leaves no basin"),
    ],
)
def test_bad_outcrop_is_refused(outcrop, message):
    holes = basin.Boreholes([3500], [400], y=[3500], names=["B1"])
    with pytest.raises(InputError, match=message):
        on_map(outcrop=basin.Outcrop(**outcrop), boreholes=holes)


def test_a_known_depth_only_widens_the_prior_of_the_mean_level():
    shallow, deep = (on_map(boreholes=basin.Boreholes([900], [d], y=[900])) for d in (10, 1500))
    assert str(shallow).splitlines()[2:-2] == str(deep).splitlines()[2:-2]
    assert shallow.setup.priors.depth_scale == deep.setup.priors.depth_scale
    assert shallow.setup.priors.level_scale < deep.setup.priors.level_scale


@pytest.mark.slow
def test_chains_start_at_both_kinds_of_basement():
    x = np.linspace(0, 4000, 15)
    stations = basin.Stations(x, -6 * np.exp(-(((x - 2000) / 900) ** 2)))
    target = marginalised(Target(basin.Basin(stations, density=basin.Constant(-500)).model()))
    starts = target.result(Nuts(target).starts(2, np.random.default_rng(0))[None])["posterior"]
    for name in ("mean_level", "correlation_length", "residual_sd"):
        shallow_rough, deep_smooth = starts[name].values[0]
        assert deep_smooth > 3 * shallow_rough + 1e-9


def test_kriging_matches_a_gaussian_process_with_a_flat_mean(monkeypatch):
    monkeypatch.setattr(kriging, "STEPS", [0.0])
    monkeypatch.setattr(kriging, "NUGGETS", [0.1])
    rng, count = np.random.default_rng(1), 20_000
    known, targets, depth = POINTS[:9], POINTS[9:14], rng.normal(500, 150, 9)
    draws = kriging.krige(known, depth, np.full(9, 20.0), targets, 2000, count, rng)

    def prior(a, b):
        return depth.var() * matern(a, b, 2000) + 1e9

    nugget = 0.1 * depth.var()
    among = prior(known, known) + (400 + nugget) * np.eye(9)
    weights = np.linalg.solve(among, prior(known, targets))
    sd = np.sqrt((prior(targets, targets) - prior(targets, known) @ weights).diagonal() + nugget)
    assert (np.abs(draws.mean(axis=0) - depth @ weights) < 4 * sd / count**0.5).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=4 / (2 * count) ** 0.5)
