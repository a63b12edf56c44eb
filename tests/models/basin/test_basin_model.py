import warnings

import numpy as np
import pytest
from scipy import stats

from geozoo import InputError
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.models.basin.field import CosineField
from geozoo.models.basin.grid import cover
from geozoo.ops.graphs import UNCOMPILED

X = np.linspace(0, 4000, 15)
ANOMALY = -6 * np.exp(-(((X - 2000) / 900) ** 2))


def profile(anomaly=ANOMALY, noise=None, **options):
    options = {"density": basin.Constant(-500), "cell_size": 400} | options
    return basin.Basin(basin.Stations(X, anomaly, noise=noise), **options)


@pytest.mark.slow
def test_the_compiled_gradient_stays_in_numba_and_matches_finite_differences():
    holes = basin.Boreholes([1000, 2100], [80, 200], reached=[True, False], error=20)
    problem = profile(boreholes=holes, regional="quadratic", density_uncertainty=0.1, student_nu=4)
    target = Target(problem.model())
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*object mode.*")
        density = target.density
    point = target.start + np.random.default_rng(0).normal(0, 0.3, target.size)
    slopes = [
        (density(point + s)[0] - density(point - s)[0]) / 2e-6 for s in 1e-6 * np.eye(target.size)
    ]
    assert density(point)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_the_likelihood_is_the_stated_one():
    options = {"error": 20, "offset": [300, 0], "off_profile_slope": 0.1}
    holes = basin.Boreholes([1100, 2100], [80, 200], reached=[True, False], **options)
    problem = profile(noise=0.3, boreholes=holes, sites={"farm": 3000})
    target = Target(problem.model())
    result = target.result(
        target.start + np.random.default_rng(0).normal(0, 0.3, (1, 1, target.size))
    )
    depth, logp = result["posterior"]["depth"][0, 0], result["log_likelihood"]
    full, short, farm = np.interp([1100, 2100, 3000], depth["x"], depth)
    gravity = problem.forward(depth, beyond_edge=True) + result["posterior"]["residual"][0, 0]
    noise = np.linalg.norm([0.3, 0.5 * 6 * 0.1 * np.sqrt(15 / 10), 0.015 * 6])
    assert logp["anomaly"].values[0, 0] == pytest.approx(stats.norm.logpdf(ANOMALY, gravity, noise))
    scatter = result["posterior"]["scatter"].item()
    errors = np.linalg.norm(
        [[20, 30, 0.01 * full, scatter], [20, 0, 0.01 * short, scatter]], axis=1
    )
    assert logp["basement_depth"].item() == pytest.approx(stats.norm.logpdf(80, full, errors[0]))
    assert logp["minimum_depth"].item() == pytest.approx(stats.norm.logsf(200, short, errors[1]))
    assert result["posterior"]["site_depth"].item() == pytest.approx(farm)
    assert result["posterior"]["area"].item() == pytest.approx(400 * depth.sum())


def test_the_keys_give_the_released_model():
    import pymc as pm

    holes = basin.Boreholes([1100], [80], relative_error=0)
    keys = {"residual_field": False, "open_edge": False, "depth_prior": "slab"}
    problem = profile(noise=0.3, boreholes=holes, correlation_length=400, **keys)
    target, slab = Target(problem.model()), 6 / (2 * np.pi * 6.6743e-6 * 500)
    result = target.result(
        target.start + np.random.default_rng(0).normal(0, 0.3, (1, 1, target.size))
    )
    depth, logp = result["posterior"]["depth"][0, 0], result["log_likelihood"]
    assert logp["anomaly"].values[0, 0] == pytest.approx(
        stats.norm.logpdf(ANOMALY, problem.forward(depth), 0.3)
    )
    at_hole = np.interp(1100, depth["x"], depth)
    assert logp["basement_depth"].item() == pytest.approx(stats.norm.logpdf(80, at_hole, 5))
    middle = pm.draw(target.model["depth"][5], 1500, random_seed=1, mode=UNCOMPILED)
    surface = 0.1 * np.log(np.expm1(middle / (0.1 * slab)))
    assert (surface.mean(), surface.std()) == pytest.approx((0.3, 1), abs=0.1)


@pytest.mark.parametrize("rows", [1, 60])
def test_the_field_has_matern_correlation(rows):
    field = CosineField.on(cover(np.array([[0, 0], [6000, 100 * rows]]), (100, 100), None))
    basis = field.along_y[rows // 2, :, None] * field.along_x[:, None, :]
    basis = basis.reshape(60, -1) * field.spread(500.0)
    lag = np.sqrt(3) * np.abs(np.arange(60) - 30) * 100 / 500
    matern = (1 + lag) * np.exp(-lag)
    assert basis @ basis[30] / (basis[30] @ basis[30]) == pytest.approx(matern, abs=0.01)
    assert basis[30] @ basis[30] == pytest.approx(1, abs=0.15)


def test_centring_does_not_change_the_prior():
    import pymc as pm

    fixed, free = profile(correlation_length=2500).model(), profile().model()
    free = pm.do(free, {"correlation_length": 2500.0})
    draws = [pm.draw(m["depth"], 1500, random_seed=1, mode=UNCOMPILED) for m in (fixed, free)]
    assert draws[0].min() > 0
    assert stats.ks_2samp(*(np.diff(d)[:, 4] for d in draws)).pvalue > 0.01


def test_cells_outside_the_outline_hold_nothing():
    rng = np.random.default_rng(0)
    stations = basin.Stations(rng.uniform(0, 1000, 20), -2.0, y=rng.uniform(0, 1000, 20))
    outline = [[0, 0], [1010, 0], [0, 1010]]
    problem = basin.Basin(stations, density=basin.Constant(-500), cell_size=101, outline=outline)
    target = Target(problem.model())
    depth = target.result(target.start[None, None])["posterior"]["depth"][0, 0]
    beyond = depth["x"] + depth["y"] - 1010
    assert (depth.where(beyond > 1, 0) == 0).all()
    assert (depth.where(beyond < -1, 1) > 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anomaly": -ANOMALY}, "opposite sign"),
        ({"anomaly": 0 * X}, "flat"),
        ({"anomaly": 1000 * ANOMALY}, "at most"),
        ({"anomaly": np.where(X > 0, ANOMALY, np.nan)}, "NaN"),
        ({"anomaly": ANOMALY[1:]}, "14 values but needs 15"),
        ({"noise": 0}, "positive"),
        ({"cell_size": 1e-6}, "limit is 60,000"),
        ({"cell_size": 3000}, "only 2"),
        ({"regional": "cubic"}, "regional must be"),
        ({"boreholes": basin.Boreholes([9000], [10], names=["B7"])}, "'B7' at .9000. is outside"),
        ({"sites": {"farm": -500}}, "'farm'.* is outside"),
    ],
)
def test_bad_problems_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        profile(**options)


def test_a_density_in_grams_is_refused():
    with pytest.raises(InputError, match="kg/m3"):
        basin.Constant(-0.6)


def test_printing_shows_the_priors():
    slab = 6 / (2 * np.pi * 6.6743e-6 * 500)
    assert f"sd {slab:.0f} m (from the Bouguer slab)" in str(profile())
