import arviz as az
import numpy as np
import pymc as pm
import pytest

from geozoo import InputError, workflows
from geozoo.inference.preconditioning import Whitening, widen

RNG = np.random.default_rng(0)
# Singular values from 300 down to 0.1, so NUTS needs the whitening.
DESIGN = np.linalg.qr(RNG.normal(size=(6, 6)))[0] * np.geomspace(300, 0.1, 6)[:, None]
DATA = DESIGN @ RNG.normal(size=6) + RNG.normal(size=6)
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN + np.eye(6))
MEAN = COVARIANCE @ DESIGN.T @ DATA


def linear_model():
    with pm.Model(coords={"layer": list("abcdef")}) as model:
        m = pm.Normal("m", dims="layer")
        pm.Normal("d", (DESIGN * m).sum(axis=1), observed=DATA)
    m.tag.units = "m"
    return model


@pytest.fixture(scope="module")
def result():
    return workflows.sample(linear_model(), seed=1, progress=False)


@pytest.mark.parametrize("method", ["nuts", "laplace", "smc", "jumps"])
def test_each_method_finds_the_exact_posterior(method, tmp_path):
    result = workflows.sample(linear_model(), seed=1, method=method, progress=False)
    diagnosis = workflows.diagnose(result)
    white = (result["posterior"]["m"].values.reshape(-1, 6) - MEAN) @ np.linalg.cholesky(
        np.linalg.inv(COVARIANCE)
    )
    error = 1 / np.sqrt(min(diagnosis.ess_bulk, diagnosis.ess_tail))
    assert diagnosis.trusted
    assert white.mean(axis=0) == pytest.approx(0, abs=4 * error)
    assert np.cov(white.T) == pytest.approx(np.eye(6), abs=6 * error)
    result.to_netcdf(tmp_path / "saved.nc", engine="h5netcdf")
    assert az.from_netcdf(tmp_path / "saved.nc")["posterior"]["m"].attrs["units"] == "m"


def test_whitening_makes_a_stiff_posterior_cheap(result):
    assert result["sample_stats"]["n_steps"].mean() < 15


def test_jumps_hand_a_small_model_with_one_mode_to_nuts():
    result = workflows.sample(linear_model(), seed=1, method="jumps", progress=False)
    stats = result["sample_stats"]
    assert "tree_depth" in stats
    assert (stats["mode"] == 0).all()
    assert result["posterior"].attrs["method"] == "jumps"
    assert result["posterior"].attrs["sampler"] == "nuts"


def test_the_seed_fixes_every_group(result):
    again = workflows.sample(linear_model(), seed=1, progress=False)
    other = workflows.sample(linear_model(), seed=2, progress=False)
    for group, name in (("posterior", "m"), ("prior", "m"), ("posterior_predictive", "d")):
        assert (again[group][name] == result[group][name]).all()
        assert (other[group][name] != result[group][name]).any()


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_arviz_takes_the_result_as_it_is(result):
    residual = DATA - result["posterior"]["m"].values @ DESIGN.T
    assert result["log_likelihood"]["d"].values == pytest.approx(
        -0.5 * residual**2 - 0.5 * np.log(2 * np.pi)
    )
    assert np.isfinite(az.loo(result).elpd)
    assert list(az.summary(result).index) == [f"m[{layer}]" for layer in "abcdef"]


def test_transforms_and_a_poor_laplace_fit():
    with pm.Model() as model:
        pm.Gamma("rate", 0.3, 1)
    rate = workflows.sample(model, seed=1, progress=False)["posterior"]["rate"]
    assert rate.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.3 / 400))
    sketch = workflows.diagnose(workflows.sample(model, seed=1, method="laplace", progress=False))
    assert not sketch.converged
    assert "Pareto k" in str(sketch)


def test_discrete_variables_are_sampled():
    with pm.Model() as model:
        pm.Normal("y", pm.Bernoulli("sand", 0.5), 1, observed=1.0)
    sand = workflows.sample(model, seed=1, chains=2, progress=False)["posterior"]["sand"]
    assert sand.mean() == pytest.approx(1 / (1 + np.exp(-0.5)), abs=4 * 0.5 / np.sqrt(1000))


def test_impossible_data_are_refused_before_sampling():
    with pm.Model() as model:
        pm.Exponential("y", pm.HalfNormal("rate"), observed=-1.0)
    with pytest.raises(InputError, match="zero probability"):
        workflows.sample(model, seed=1, progress=False)


def test_a_direction_that_spreads_too_far_is_stretched_by_the_geometric_mean():
    rng, directions = np.random.default_rng(0), np.eye(50, dtype=np.float32)[:2]
    before, ridge = (
        Whitening(np.ones(50), directions, np.array([-0.99, -0.5])),
        np.full(50, 50**-0.5),
    )
    white = rng.normal(size=(4000, 50))
    draws = before.to_vector(white + 8 * np.outer(white @ ridge, ridge))
    spreads = np.sqrt(np.linalg.eigvalsh(np.cov(widen(before, draws).to_white(draws).T)))
    assert spreads[-1] == pytest.approx(3, rel=0.05)
    assert spreads[:-1] == pytest.approx(1, abs=0.15)
