import arviz as az
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from geozoo import workflows


def result(draws, **groups):
    return az.from_dict({"posterior": {"depth": draws}, **groups})


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@given(st.integers(0, 10**6), st.floats(0, 0.9), st.floats(0, 0.3), st.booleans())
def test_figures_agree_with_arviz(seed, memory, offset, clipped):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(4, 1000)))
    draws[0] += offset
    idata = result(draws.clip(0) if clipped else draws)
    found = workflows.diagnose(idata)
    assert found.rhat == pytest.approx(az.rhat(idata)["depth"].item(), abs=1e-4)
    assert found.ess_bulk == pytest.approx(az.ess(idata)["depth"].item(), rel=0.05)
    tail = az.ess(idata, method="tail", prob=(0.05, 0.95))["depth"].item()
    assert found.ess_tail == pytest.approx(tail, rel=0.05)


@pytest.mark.parametrize(
    ("idata", "message"),
    [
        (result(noise(4, 1000) + np.array([[0], [0], [0], [3]])), "separate modes"),
        (result(noise(4, 40) + np.array([[0], [0], [0], [3]])), "Take more draws"),
        (result(noise(4, 50)), "effective draws"),
        (result(noise(1, 2000)), "One chain"),
        (result(np.ones((4, 1000))), "never moved"),
        (result(np.where(noise(4, 1000) > 3, np.nan, noise(4, 1000))), "NaN"),
        (result(noise(4, 1000), sample_stats={"diverging": noise(4, 1000) > 3}), "diverged"),
    ],
)
def test_failures_are_named(idata, message):
    found = workflows.diagnose(idata)
    assert not found.converged
    assert str(found).startswith("NOT CONVERGED")
    assert message in str(found)


@pytest.mark.parametrize(("scale", "trusted"), [(1, True), (4, False)])
def test_a_poor_fit_is_not_trusted(scale, trusted):
    groups = {
        "posterior_predictive": {"g": noise(4, 1000, 60)},
        "observed_data": {"g": scale * noise(60)},
    }
    found = workflows.diagnose(result(noise(4, 1000), **groups))
    assert (found.converged, found.trusted) == (True, trusted)
    assert found.misfit["g"] == pytest.approx(scale, rel=0.3)
