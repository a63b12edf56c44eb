import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from geozoo._progress import Progress
from geozoo.inference import fast_paths
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.targets import Target
from geozoo.ops.patterns import combine

X = np.linspace(-1, 1, 12)
TERMS = np.array([X**0, X + 0.5, X**2])
DATA = np.sin(3 * X) + 2
SPELLINGS = {
    "combine": lambda w, matrix: combine(matrix, w),
    "w @ P": lambda w, matrix: w @ matrix,
    "P @ w": lambda w, matrix: matrix.T @ w,
    "dot(w, P)": pt.dot,
    "dot(P, w)": lambda w, matrix: pm.math.dot(pm.Data("matrix", matrix).T, w),
}


def regression(product, matrix=TERMS, data=DATA, sd=2.0):
    with pm.Model() as model:
        noise = pm.LogNormal("noise")
        weights = pm.Normal("weights", 0.5, sd, shape=len(matrix))
        mean = pm.Deterministic("mean", product(weights, matrix))
        pm.Normal("y", mean, noise, observed=data)
    return model


def marginal(matrix, data, noise):
    covariance = 4 * matrix.T @ matrix + noise**2 * np.eye(data.size)
    return stats.multivariate_normal.logpdf(data, 0.5 * matrix.sum(axis=0), covariance)


def log_density(model, *point):
    target = marginalised(Target(model))
    assert target.size == len(point)
    return target.log_density(np.array([point]))[0] - stats.norm.logpdf(point).sum()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_product_is_integrated_out(spelling):
    model = regression(SPELLINGS[spelling])
    assert log_density(model, -1.0) == pytest.approx(marginal(TERMS, DATA, np.exp(-1)))
    assert not fast_paths.lost(Target(model))


@settings(max_examples=6)
@given(st.integers(1, 8), st.integers(2, 6), st.integers(0, 99))
def test_any_matrix_will_do_even_with_more_weights_than_data(weights, size, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(weights, size))
    matrix[-1] = matrix[0]
    data = rng.normal(size=size)
    model = regression(pt.dot, matrix, data)
    assert log_density(model, 0.2) == pytest.approx(marginal(matrix, data, np.exp(0.2)))


def test_data_far_from_a_vague_prior_lose_no_precision():
    near = log_density(regression(pt.dot, sd=1e12), -2.0)
    far = log_density(regression(pt.dot, data=DATA + 1e8, sd=1e12), -2.0)
    assert far == pytest.approx(near, abs=1e-3)


def two_observations():
    with pm.Model() as model:
        shift = pm.Normal("shift")
        first = pm.Normal("first", 0.5, 2, shape=3)
        second = pm.Normal("second", 0.5, 2, shape=2)
        pm.Normal("a", shift + combine(TERMS, first), 0.3, observed=DATA)
        pm.Normal("b", shift + second @ TERMS[:2, :7], 20, observed=30 * DATA[:7])
    return model


def test_every_observation_has_its_fields_integrated_out():
    expected = marginal(TERMS, DATA - 0.4, 0.3) + marginal(TERMS[:2, :7], 30 * DATA[:7] - 0.4, 20)
    assert log_density(two_observations(), 0.4) == pytest.approx(expected)


def test_each_observations_weights_are_drawn_back():
    count = 4000
    target = marginalised(Target(two_observations()))
    posterior = target.result(np.full((1, count, 1), 0.4))["posterior"]
    cases = [("first", TERMS, DATA, 0.3), ("second", TERMS[:2, :7], 30 * DATA[:7], 20)]
    for name, matrix, data, noise in cases:
        covariance = np.linalg.inv(matrix @ matrix.T / noise**2 + np.eye(len(matrix)) / 4)
        mean = covariance @ (matrix @ (data - 0.4) / noise**2 + 0.5 / 4)
        sd = np.sqrt(covariance.diagonal())
        draws = posterior[name].values[0]
        assert (np.abs(draws.mean(axis=0) - mean) < 4 * sd / count**0.5).all()
        assert draws.std(axis=0) == pytest.approx(sd, rel=4 / (2 * count) ** 0.5)


def test_hiding_one_observations_data_leaves_the_others_fields():
    target = Target(two_observations(), {"a": pt.ones(12)})
    assert [rv.name for rv in fast_paths.integrated(target)] == ["second"]
    assert not fast_paths.lost(target)


def test_a_random_matrix_is_not_a_field():
    model = regression(lambda w, matrix: w @ (pm.Normal("tilt") * matrix))
    assert not fast_paths.integrated(Target(model))


@pytest.mark.parametrize(
    ("extend", "cause"),
    [
        (lambda model: pm.Normal("more", model["mean"][0], observed=1.0), "'more' depends on"),
        (lambda model: pm.Bernoulli("switch", 0.5), "'switch' is discrete"),
    ],
)
def test_a_lost_field_is_named_with_its_cause_unless_the_model_is_ordinary(extend, cause):
    with regression(SPELLINGS["combine"]) as meant:
        extend(meant)
    (sentence,) = fast_paths.lost(Target(meant))
    assert "'weights'" in sentence
    assert cause in sentence
    with regression(pt.dot) as ordinary:
        extend(ordinary)
    assert not fast_paths.lost(Target(ordinary))


def test_a_note_is_shown_once(capsys):
    with Progress() as bars:
        bars.note("[bold]slower")
        bars.note("[bold]slower")
    assert capsys.readouterr().err == "[bold]slower\n"
