import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

from geozoo import InputError, workflows

RNG = np.random.default_rng(0)
DESIGN = RNG.normal(size=(12, 5))
DATA = DESIGN @ RNG.normal(size=5) + 0.7 * RNG.normal(size=12)
QUIET = {"seed": 1, "progress": False}


def linear(sd=1.1, data=DATA):
    with pm.Model() as model:
        pm.Normal("d", (DESIGN * pm.Normal("m", 0, sd, shape=5)).sum(axis=1), 0.7, observed=data)
    return model


def exact(sd=1.1):
    return stats.multivariate_normal(cov=sd**2 * DESIGN @ DESIGN.T + 0.49 * np.eye(12)).logpdf(DATA)


def two_modes():
    with pm.Model() as model:
        pm.Normal("d", pm.Normal("m", 0.3, 1.1) ** 2, 0.3, observed=2.1)
    return model


@pytest.mark.parametrize("method", ["smc", "laplace", "bridge"])
def test_each_estimator_matches_the_closed_form_and_quadrature(method):
    grid = np.linspace(-6, 6, 6001)
    quadrature = np.log(
        np.trapezoid(stats.norm.pdf(grid, 0.3, 1.1) * stats.norm.pdf(2.1, grid**2, 0.3), grid)
    )
    for model, truth in ((linear(), exact()), (two_modes(), quadrature)):
        idata = workflows.sample(model, method="smc", **QUIET) if method == "bridge" else None
        found = workflows.evidence(model, idata, method=method, **QUIET)
        assert found.reliable
        assert abs(found.log_value - truth) < min(0.1, 4 * found.error + 1e-6)


def test_failures_are_reported():
    other = workflows.sample(linear(data=DATA + 3), method="smc", **QUIET)
    with pytest.raises(InputError, match="differ in the data of 'd'"):
        workflows.evidence(linear(), other, method="bridge", **QUIET)
    other["sample_stats"]["log_marginal_likelihood"][0] += 5
    assert not workflows.evidence(linear(data=DATA + 3), other, **QUIET).reliable
    with pm.Model() as funnel:
        pm.Normal("x", 0, pm.math.exp(pm.Normal("v", 0, 3)), shape=9)
    assert "NOT RELIABLE" in str(workflows.evidence(funnel, method="laplace", **QUIET))


def test_improper_and_iterated_priors_are_refused():
    with pm.Model() as model:
        pm.Normal("d", pm.Flat("m"), observed=1.0)
    with pytest.raises(InputError, match="proper priors"):
        workflows.evidence(model)
    iterated = xr.DataTree.from_dict({"posterior": xr.Dataset(), "iteration": xr.Dataset()})
    with pytest.raises(InputError, match="iterated"):
        workflows.evidence(linear(), iterated)
    with pytest.raises(InputError, match="flat-topped"):
        workflows.evidence(workflows.flat_top(linear(), "m"))


def test_a_comparison_follows_bayes_rule():
    sds, prior = {"narrow": 0.6, "right": 1.1, "wide": 2.1}, {"narrow": 1, "right": 1, "wide": 6}
    found = workflows.compare({name: linear(sd) for name, sd in sds.items()}, prior, **QUIET)
    table, values = found.table, np.array([exact(sd) for sd in sds.values()])
    expected = special.softmax(values + np.log([1, 1, 6]))
    assert found.reliable
    assert (abs(table["probability"] - expected) < 4 * table["probability_error"]).all()
    assert np.interp(0.75, table["own_prior"], table["sensitivity"][2]) == pytest.approx(
        table["probability"].values[2], abs=1e-3
    )
    means = [
        result["posterior"]["m"].mean(["chain", "draw"]).values for result in found.results.values()
    ]
    assert found.average("m").mean("sample").values == pytest.approx(expected @ means, abs=0.03)
    assert np.isfinite(table["elpd_loo"]).all()


def test_one_datum_has_evidence_but_no_leave_one_out():
    table = workflows.compare({"a": two_modes(), "b": two_modes()}, **QUIET).table
    assert np.isnan(table["elpd_loo"]).all()
    assert (abs(table["probability"] - 0.5) < 4 * table["probability_error"]).all()


def test_models_of_different_data_are_not_compared():
    with pytest.raises(InputError, match="different data"):
        workflows.compare({"a": linear(), "b": linear(data=DATA + 0.01)})


def test_the_bridge_is_exact_for_a_stiff_gaussian_with_barely_more_draws_than_parameters():
    rng = np.random.default_rng(1)
    design, noise = rng.normal(size=(30, 150)), 0.01
    data = design @ rng.normal(size=150)
    with pm.Model() as model:
        pm.Normal("d", design @ pm.Normal("m", shape=150), noise, observed=data)
    covariance = np.linalg.inv(np.eye(150) + design.T @ design / noise**2)
    draws = rng.multivariate_normal(covariance @ design.T @ data / noise**2, covariance, (2, 200))
    idata = xr.DataTree.from_dict({"posterior": xr.Dataset({"m": (("chain", "draw", "i"), draws)})})
    found = workflows.evidence(model, idata, method="bridge", **QUIET)
    exact = stats.multivariate_normal(cov=design @ design.T + noise**2 * np.eye(30)).logpdf(data)
    assert found.log_value == pytest.approx(exact, abs=0.1) and found.reliable
