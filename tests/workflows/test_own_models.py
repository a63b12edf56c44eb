"""Faults of a user's own model that the conformance table does not hold."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import Op
from scipy import stats

from geozoo import InputError, workflows
from geozoo.inference import pymc_samplers
from geozoo.inference.fingerprints import fingerprint
from geozoo.inference.prior_audit import audit
from geozoo.inference.targets import Target
from validation.known.cases import CASES
from validation.known.checks import FLAGGED, REFUSED, RIGHT, Checks

QUIET = {"seed": 1, "progress": False}
SEEN = [0.8, 1.4, 1.1]


def mean_of(seen=SEEN, sd=1.0, pull=None):
    with pm.Model() as model:
        pm.Normal("y", (mu := pm.Normal("mu", 0, sd)), 1, observed=seen)
        if pull:
            pm.Potential("pull", pull(mu))
    return model


@pytest.mark.parametrize(
    ("case", "check", "verdict"),
    [
        ("ordered", "evidence laplace", RIGHT),
        ("simplex", "swarm", RIGHT),
        ("dependent_bounds", "swarm", RIGHT),
        ("fault_between_modes", "nuts", RIGHT),
        ("mixture_with_separate_modes", "laplace", FLAGGED),
        ("imputed_in_a_multivariate_normal", "evidence smc", REFUSED),
        ("imputed_in_a_multivariate_normal", "cross_validate", REFUSED),
        ("draws_unlike_the_density", "smc", REFUSED),
        ("draws_unlike_the_density", "nuts", FLAGGED),
        ("censored_prior", "evidence smc", REFUSED),
        ("circular", "evidence laplace", REFUSED),
    ],
)
def test_the_quick_part_of_the_conformance_suite(case, check, verdict):
    outcome = Checks(CASES[case]()).run(check)
    assert outcome.verdict == verdict, outcome.detail


def test_a_density_that_is_not_normalised_is_measured_or_refused():
    excess = audit(Target(CASES["unnormalised_density"]().model)).excess
    value, error = excess["'effect'"]
    assert value == pytest.approx(np.log(2 * np.pi) / 2, abs=4 * error)
    with pm.Model() as model:
        pm.CustomDist(
            "x",
            pm.LogNormal("sd"),
            logp=lambda x, sd: -0.5 * (x / sd) ** 2,
            random=lambda sd, rng, size: rng.normal(0, sd, size),
        )
    with pytest.raises(InputError, match=r"'x'.*integral changes with 'sd'"):
        workflows.evidence(model, **QUIET)


def test_a_model_of_discrete_variables_is_summed_exactly():
    with pm.Model() as model:
        pm.Normal("y", pm.DiscreteUniform("beds", 1, 4), 1, observed=3.3)
    found = workflows.evidence(model, **QUIET)
    assert found.log_value == pytest.approx(np.log(stats.norm.pdf(3.3, [1, 2, 3, 4]).mean()))


def test_a_frozen_variable_does_not_pass_unless_other_values_were_tried():
    rng = np.random.default_rng(0)
    with pm.Model() as model:
        pm.Normal("level"), pm.Poisson("beds", 2)
    vectors = np.stack([rng.normal(size=(4, 1000)), np.ones((4, 1000))], axis=-1)
    idata = Target(model).result(vectors)
    assert "'beds' never changed" in str(workflows.diagnose(idata))
    idata["posterior"].attrs["method"] = "smc"
    assert workflows.diagnose(idata).converged


def test_one_invalid_parameter_spoils_only_its_own_row():
    with pm.Model() as model:
        pm.Normal("y", 0, pm.Normal("sd"), observed=0.5)
    found = Target(model).log_density(np.array([[-1.0], [2.0]]))
    assert found == pytest.approx([-np.inf, stats.norm.logpdf(2) + stats.norm.logpdf(0.5, 0, 2)])


@pytest.fixture(scope="module")
def result():
    return workflows.sample(mean_of(), method="smc", draws=100, **QUIET)


REUSES = {
    "evidence": lambda model, idata: workflows.evidence(model, idata, **QUIET),
    "compare": lambda model, idata: workflows.compare(
        {"a": model, "b": model}, results={"a": idata, "b": idata}, **QUIET
    ),
    "iterate": lambda model, idata: workflows.iterate(model, "mu", idata=idata, **QUIET),
    "linearise": workflows.linearise,
    "cross_validate": lambda model, idata: workflows.cross_validate(model, idata=idata, **QUIET),
}


@pytest.mark.parametrize("reuse", REUSES.values(), ids=REUSES)
def test_no_workflow_takes_another_models_result(result, reuse):
    older = result.copy()
    older["posterior"].attrs = {"method": "smc"}
    for idata in (result, older):
        with pytest.raises(InputError, match="'mu'"):
            reuse(mean_of(sd=1.1), idata)
    with pytest.raises(InputError, match="the data of 'y'"):
        reuse(mean_of([0.8, 1.4, 1.2]), older)


def test_a_fingerprint_sees_what_the_draws_cannot(result):
    def wall(at):
        return fingerprint(mean_of(pull=lambda mu: pt.switch(mu < at, 0, -np.inf)))

    assert wall(9.5) == wall(9.5) != wall(10.5)
    with (extended := mean_of()):
        pm.Deterministic("twice", 2 * extended["mu"])
    found = workflows.evidence(extended, result, **QUIET)
    runs = np.exp(result["sample_stats"]["log_marginal_likelihood"].values)
    assert found.log_value == pytest.approx(np.log(runs.mean()))


def test_pymcs_samplers_do_not_see_hidden_data():
    target = Target(mean_of(), {"y": pt.as_tensor([1.0, 0.0, 1.0])})
    logp = pymc_samplers._masked(target).compile_logp(mode="FAST_COMPILE")({"mu": 0.3})
    assert logp == pytest.approx(stats.norm.logpdf([0, 0.8, 1.1], 0.3).sum())


def test_pymcs_samplers_see_the_parents_of_censored_data_that_are_partly_hidden():
    with pm.Model() as model:
        reading = pm.Normal.dist(pm.Normal("mu"))
        pm.Censored("y", reading, upper=1.0, observed=[0.8, 0.2, 1.0])
    target = Target(model, {"y": pt.as_tensor([1.0, 0.0, 1.0])})
    logp = pymc_samplers._masked(target).compile_logp(mode="FAST_COMPILE")({"mu": 0.3})
    assert logp == pytest.approx(stats.norm.logpdf([0, 0.8], 0.3).sum() + stats.norm.logsf(1, 0.3))


def test_linearise_leaves_a_point_of_symmetry():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("x") ** 2, 0.2, observed=4.0)
    with pytest.warns(UserWarning, match="separate mode was missed, with 'x'"):
        linear = workflows.linearise(model)
    assert abs(linear.value("x")) == pytest.approx((4 - 0.2**2 / 2) ** 0.5, abs=1e-3)
    assert linear.sd("x").item() == pytest.approx(0.05, rel=0.02)


def test_a_datum_that_bounds_a_parameter_is_refitted():
    seen, sizes = np.array([2, 3, 1, 2, 3, 9]), np.arange(1, 21)
    with pm.Model() as model:
        pm.DiscreteUniform("y", 1, pm.DiscreteUniform("n", 1, 20, initval=12), observed=seen)
    table = workflows.cross_validate(model, **QUIET).table
    weights = np.where(sizes >= 3, sizes**-5.0, 0)
    below = [weights @ np.minimum(y / sizes, 1) / weights.sum() for y in sizes]
    assert table["refitted"].values[-1]
    assert table["q50"].values[-1] == sizes[np.searchsorted(below, 0.5)]


class FailsInABand(Op):
    itypes, otypes = [pt.dscalar], [pt.dscalar]

    def perform(self, node, inputs, outputs):
        outputs[0][0] = np.array(np.nan if 0.5 < inputs[0] < 1 else inputs[0])


@pytest.mark.parametrize("method", ["nuts", "smc"])
def test_nan_from_a_simulator_rejects_the_point(method):
    with pm.Model() as model:
        pm.Normal("y", FailsInABand()(pm.Normal("x")), 1, observed=0.0)
    idata = workflows.sample(model, method=method, chains=1, draws=1000, **QUIET)
    x, grid = idata["posterior"]["x"].values, np.linspace(-5, 5, 2001)
    weights = np.exp(-(grid**2)) * ((grid <= 0.5) | (grid >= 1))
    assert not ((x > 0.5) & (x < 1)).any()
    assert x.mean() == pytest.approx(np.average(grid, weights=weights), abs=4 * 0.7 / 300**0.5)
    idata["log_likelihood"]["y"].values[0, 0] = np.nan
    assert "'y' is NaN" in workflows.diagnose(idata).warnings[0]


def test_an_improper_posterior_is_refused_by_name():
    with pm.Model() as model:
        pm.Normal("y", 0, pm.HalfFlat("s"), observed=[1.0])
    with pytest.raises(InputError, match=r"'s'.*improper"):
        workflows.sample(model, **QUIET)


def test_float32_starts_far_from_zero():
    with pytensor.config.change_flags(floatX="float32"):
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("x", 1e4), 1, observed=np.float32([1e4 + 1]))
        x = workflows.sample(model, **QUIET)["posterior"]["x"].astype(float)
    assert float(x.mean()) == pytest.approx(1e4 + 0.5, abs=4 * 0.71 / 400**0.5)
