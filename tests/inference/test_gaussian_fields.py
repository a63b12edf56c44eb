import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

from geozoo.inference.chains import ThinnedChains
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.targets import Target
from geozoo.ops.patterns import combine

X = np.linspace(-1, 1, 12)
TERMS = np.array([X**0, X + 0.5])
PATTERNS = np.linalg.qr(np.vander(X, 6, increasing=True))[0].T[2:].copy()
DATA = np.sin(3 * X) + 2
SHAPE = np.array([2, 1, 0.5, 0.2])


def model_of(patterns=PATTERNS):
    with pm.Model() as model:
        size, noise = pm.LogNormal("size"), pm.LogNormal("noise")
        field = combine(patterns, size * SHAPE * pm.Normal("weights", shape=4))
        trend = combine(TERMS, pm.Normal("trend", [1, 0], [3, 0.5]))
        pm.Normal("y", pm.Deterministic("mean", size * X**2 + field + trend), noise, observed=DATA)
    return model


def dense(size, noise):
    """The mean of the data, and the covariances of their two parts."""
    rows = np.vstack([size * SHAPE[:, None] * PATTERNS, [[3], [0.5]] * TERMS])
    return size * X**2 + 1, rows.T @ rows, noise**2 * np.eye(X.size)


def test_the_density_is_the_dense_marginal():
    target = marginalised(Target(model_of()))
    assert list(target.shapes) == ["size_log__", "noise_log__"]
    for point in ([0.3, -1.0], [-1.0, 0.4]):
        mean, signal, noise = dense(*np.exp(point))
        expected = stats.multivariate_normal.logpdf(DATA, mean, signal + noise)
        assert target.density(np.array(point))[0] == pytest.approx(
            expected + stats.norm.logpdf(point).sum()
        )


def test_the_fields_are_drawn_back_from_their_conditional():
    point, count = np.array([0.3, -1.0]), 4000
    result = marginalised(Target(model_of())).result(np.tile(point, (1, count, 1)))
    mean, signal, noise = dense(*np.exp(point))
    gain = signal @ np.linalg.inv(signal + noise)
    draws, sd = result["posterior"]["mean"].values[0], np.sqrt((gain @ noise).diagonal())
    assert (np.abs(draws.mean(axis=0) - mean - gain @ (DATA - mean)) < 4 * sd / count**0.5).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=4 / (2 * count) ** 0.5)


def test_a_field_stays_in_if_anything_else_sees_it_or_it_is_not_orthogonal():
    with model_of() as seen:
        pm.Normal("more", seen["mean"][0], observed=1.0)
    assert marginalised(Target(seen)).size == 8
    assert "weights" in marginalised(Target(model_of(PATTERNS + X))).shapes


def test_thinned_chains_are_evenly_spaced_and_forget_no_divergence():
    kept = ThinnedChains(most=10)
    for wanted in (10, 5, 10, 10, 10):
        number = kept.length + np.arange(kept.make_room(wanted))[None]
        stats_ = xr.Dataset({"diverging": (("chain", "draw"), number == 2)})
        kept.add(number[..., None], stats_.assign_coords(draw=np.arange(number.size)))
    assert kept.vectors.size <= 10
    assert set(np.diff(kept.vectors.ravel())) == {kept.stride}
    assert (kept.vectors.max(), kept.stats["diverging"].sum()) == (kept.length - 1, 1)
