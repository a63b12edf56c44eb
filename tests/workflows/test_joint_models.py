"""The workflows on a joint model, and on one named part of it."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import geozoo
from geozoo import workflows
from geozoo.models.linear import SourceHistory
from geozoo.ops.patterns import combine
from geozoo.results.fast_paths import FastPaths

QUIET = {"seed": 1, "progress": False}


def source(wells):
    distance = np.linspace(15, 45, wells)
    flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
    prior = {"prior_sd": 1, "correlation_time": 6, "steps": 12}
    return SourceHistory(distance, np.sin(distance / 15), noise=0.3, **flow, **prior)


PROBLEMS = {"North Field": source(4), "south": source(5)}


def exact_evidence(problem):
    setup = problem.setup
    design = setup.forward @ setup.root
    covariance = design @ design.T + 0.3**2 * np.eye(len(design))
    return stats.multivariate_normal(cov=covariance).logpdf(setup.data)


def joined():
    with pm.Model() as joint:
        parts = [problem.model(name=name) for name, problem in PROBLEMS.items()]
    return joint, parts[0]


@pytest.fixture(scope="module")
def fitted():
    joint, _ = joined()
    return joint, workflows.sample(joint, draws=500, **QUIET)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuts", "smc", "jumps", "laplace"])
def test_each_sampler_gives_each_part_its_own_posterior(fitted, method):
    joint, result = fitted
    if method != "nuts":
        result = workflows.sample(joint, method=method, draws=500, **QUIET)
    diagnosis = workflows.diagnose(result)
    assert set(diagnosis.misfit) == {"North Field::concentration", "south::concentration"}
    for name, problem in PROBLEMS.items():
        mean, covariance = problem.posterior()
        found = geozoo.part(result, name)["posterior"]["source"].mean(["chain", "draw"]).values
        error = np.sqrt(covariance.diagonal() / diagnosis.ess_bulk)
        assert (np.abs(found - mean) < 4.5 * error).all()
    assert FastPaths.of(result) == FastPaths()


@pytest.mark.slow
def test_the_evidence_of_independent_parts_is_the_sum(fitted):
    joint, result = fitted
    models = {"one": joint, "again": joint}
    found = workflows.compare(models, results=dict.fromkeys(models, result), **QUIET).table
    expected = sum(map(exact_evidence, PROBLEMS.values()))
    assert (np.abs(found["log_evidence"] - expected) < 4 * found["evidence_error"] + 0.01).all()


@pytest.mark.slow
def test_a_joint_model_is_linearised_and_cross_validated(fitted):
    joint, result = fitted
    sd = np.sqrt(PROBLEMS["south"].posterior()[1].diagonal())
    assert workflows.linearise(joint).sd("south::source") == pytest.approx(sd, rel=1e-3)
    quick = {"method": "laplace", "draws": 100, "max_refits": 2, **QUIET}
    score = workflows.cross_validate(joint, "south::concentration", idata=result, **quick)
    assert score.table["truth"].values == pytest.approx(PROBLEMS["south"].setup.data)


@pytest.mark.slow
def test_a_named_part_is_calibrated_by_itself():
    found = workflows.calibrate(joined()[1], simulations=10, method="laplace", draws=100, **QUIET)
    assert found.calibrated
    assert "North Field::white" in found.ranks["prior_sbc"]


def test_a_named_part_is_searched_and_flat_topped_by_itself():
    _, north = joined()
    names = [rv.name for rv in workflows.flat_top(north, "North Field::white").free_RVs]
    assert names == ["North Field::white"]
    modes = workflows.swarm(north, particles=10, iterations=5, **QUIET).modes()
    assert "North Field::source" in modes
    assert "south::source" not in modes


@pytest.mark.slow
def test_a_lost_fast_path_is_said_once_and_kept_but_is_no_finding(capsys):
    with pm.Model() as model:
        weights = pm.Normal("weights", shape=2)
        mean = pm.Normal("level") + combine(np.eye(2), weights)
        pm.Normal("y", mean, 1, observed=[0.3, 0.5])
        pm.Normal("more", weights[0], 1, observed=0.2)
    result = workflows.sample(model, seed=1)
    sentence = FastPaths.of(result).lost_fast_paths
    assert "'more' depends on them too" in sentence
    assert capsys.readouterr().err.count(sentence) == 1
    diagnosis = workflows.diagnose(result)
    assert diagnosis.trusted
    assert not diagnosis.warnings
