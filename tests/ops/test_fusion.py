import cloudpickle
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.model.fgraph import clone_model
from scipy import stats

from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.fusion import fuse
from geozoo.ops.graphs import UNCOMPILED


def predicted(model, x=1.0):
    """From the density of y = 0, which has unit noise."""
    logp = model.compile_fn(model.datalogp, on_unused_input="ignore", mode=UNCOMPILED)
    return np.sqrt(-2 * logp({"x": x}) - np.log(2 * np.pi))


def test_only_an_unchanged_chain_is_fused():
    with pm.Model() as model:
        x = pm.Normal("x")
        link = pm.Deterministic("link", pt.exp(x))
        # The two forms differ here on purpose, to show which one ran.
        pm.Normal("y", fuse(2 * link + x, 7 * x, [x]), observed=0.0)
    for same in (model, clone_model(model), cloudpickle.loads(cloudpickle.dumps(model))):
        assert predicted(same) == pytest.approx(7)
    assert predicted(pm.do(model, {"link": 5.0})) == pytest.approx(11)
    assert predicted(pm.do(model, {"link": pt.exp(2 * model["x"])})) == pytest.approx(
        2 * np.exp(2) + 1
    )
    assert predicted(pm.do(model, {"link": pt.sin(model["x"])})) == pytest.approx(2 * np.sin(1) + 1)


def test_coloured_noise_is_a_multivariate_normal_in_the_datas_units():
    mean, colour = np.array([3.0, -1, 2]), np.array([[2, 0.8, 0], [0.8, 2, 0.8], [0, 0.8, 2]])
    whiten, count = np.linalg.inv(colour), 20_000
    noise = ColouredNormal.dist(whiten @ mean, 0.5, whiten)
    peer, value = stats.multivariate_normal(mean, 0.25 * colour @ colour), np.array([2.5, 0, 1])
    terms = pm.logp(noise, value).eval(mode=UNCOMPILED)
    assert terms.shape == (3,)
    assert terms.sum() + np.linalg.slogdet(whiten)[1] == pytest.approx(peer.logpdf(value))
    many = ColouredNormal.dist(whiten @ mean, 0.5, whiten, size=count)
    draws = pm.draw(many, random_seed=1, mode=UNCOMPILED)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=4 * 1.2 / np.sqrt(count))
    assert np.cov(draws.T) == pytest.approx(peer.cov, abs=4 * 1.9 / np.sqrt(count))
