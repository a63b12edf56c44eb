import arviz as az
import numpy as np
import pymc as pm
import pytest

from geozoo import InputError, workflows
from geozoo.inference import prior_checks
from geozoo.reports import priors
from geozoo.workflows import calibration

QUIET = {"seed": 1, "progress": False}


def mean_of(data, noise=1.0, prior=(0.0, 1.5)):
    with pm.Model() as model:
        level = pm.Normal("level", *prior)
        pm.Deterministic("clipped", pm.math.maximum(level, 0))
        pm.Normal("y", level, noise, observed=data)
    return model


def calibrate(model, **options):
    return workflows.calibrate(model, ["level", "clipped"], method="laplace", **options | QUIET)


def test_a_right_model_passes_and_its_ranks_plot():
    found = calibrate(mean_of(np.zeros(5)))
    assert found.calibrated
    assert (
        np.abs(found.table["coverage"] - found.table["level"]) < 3.5 * np.sqrt(0.25 / 100)
    ).all()
    assert set(az.plot_ecdf_pit(found.ranks).viz["plot"]) == {"level", "clipped", "log_likelihood"}


@pytest.mark.parametrize("truth", [{"noise": 2.0}, {"prior": (6.0, 1.5)}], ids=["noise", "prior"])
def test_a_wrong_model_is_caught(truth):
    found = calibrate(mean_of(np.zeros(5)), generator=mean_of(np.zeros(5), **truth))
    assert "NOT CALIBRATED" in str(found)
    assert found.table["coverage"].sel(variable="level", level=0.9) < 0.8


def test_a_sampler_that_ignores_the_data_is_caught(monkeypatch):
    def from_the_prior(flat, settings, rng, bars):
        return flat.result(rng.normal(0, 1.5, (2, 100, 1)))

    monkeypatch.setattr(calibration, "posterior_of", from_the_prior)
    p_value = calibrate(mean_of(np.zeros(5)), simulations=40).table["p_value"]
    assert p_value.sel(variable="log_likelihood") < 1e-4 < p_value.sel(variable="level")


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="Did you mean 'level'"):
        workflows.calibrate(mean_of([0.0]), "levl")


@pytest.mark.parametrize(("noise", "rests_on_prior"), [(0.3, False), (8.0, True)])
def test_power_scaling_says_what_an_answer_rests_on(noise, rests_on_prior):
    idata = workflows.sample(mean_of(np.ones(5), noise), method="laplace", **QUIET)
    draws = ({"level": idata[group]["level"]} for group in ("posterior", "prior"))
    found = prior_checks.sensitivity(idata, *draws)["level"]
    assert found["rests_on_prior"] == rests_on_prior
    assert found["prior"] == pytest.approx(az.psense(idata, "level")["level"].item())
    assert found["sd_ratio"] == pytest.approx((1 + 5 * 1.5**2 / noise**2) ** -0.5, rel=0.1)


def test_a_narrowed_answer_is_not_put_down_to_the_prior_alone():
    # The data fix a + b, and the priors alone share it out.
    with pm.Model() as model:
        a, b = pm.Normal("a", 0, 20), pm.Normal("b", 0, 1)
        pm.Normal("y", a + b, 0.2, observed=3.0)
    idata = workflows.sample(model, method="laplace", **QUIET)
    draws = ({name: idata[group][name] for name in "ab"} for group in ("posterior", "prior"))
    found = prior_checks.sensitivity(idata, *draws)
    assert found["a"]["rests_on_prior"]
    assert found["a"]["sd_ratio"] == pytest.approx(1.04**0.5 / 20, rel=0.15)
    assert not priors.findings("a", found["a"])
    assert priors.findings("b", found["b"])[0].text.startswith("b rests on the prior")


def test_data_that_the_prior_cannot_make_are_noticed():
    results = (
        workflows.sample(mean_of(np.full(5, v)), method="laplace", **QUIET) for v in (1.0, 9.0)
    )
    likely, unlikely = (prior_checks.predictive_p_values(result)["y"] for result in results)
    assert unlikely < 0.01 < 0.5 < likely
