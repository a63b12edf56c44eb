import numpy as np
import pytest
from scipy import linalg, stats
from scipy.spatial.distance import cdist

from geozoo.inference.survey import correlation
from geozoo.inference.survey.copula import Conditioned, Copula, Readings
from geozoo.inference.survey.traces import SCORES

STEPS = np.array([[20.0, 15], [-9, 12]])


@pytest.mark.parametrize("shape", [(14, 9), (60, 1)])
def test_wells_condition_gaussian_traces_as_a_dense_solve_does(shape):
    rng = np.random.default_rng(1)
    cells = np.argwhere(rng.random(shape) < 0.85)
    sd, shared = rng.uniform(1, 3, len(cells)), rng.uniform(0, 0.8, len(cells))
    apart, local = cdist(cells @ STEPS, cells @ STEPS), np.sqrt(1 - shared**2)
    alike = np.outer(local, local) * (0.7 * np.exp(-apart / 60) + 0.3 * (apart == 0))
    prior = np.outer(sd, sd) * (np.outer(shared, shared) + alike)
    wells, found = np.array([3, 20, 21, 40]), np.array([12.0, 8, 9, 13])
    gain = linalg.solve(prior[np.ix_(wells, wells)] + 0.25 * np.eye(4), prior[wells]).T
    mean, covariance = gain @ (found - 10), prior - gain @ prior[wells]

    readings = Readings.of(wells, 10 + sd[wells, None] * SCORES, found, 0.5, -np.inf)
    field = Conditioned(Copula(cells, STEPS, shared, ((0.7, 60), (0.3, 0))), readings)
    expected = np.array([mean, covariance.diagonal() ** 0.5])
    assert sd * field.moments(slice(None)) == pytest.approx(expected, abs=1e-3)
    assert field.variance(sd) == pytest.approx(covariance.sum(), rel=1e-3)
    draws = sd * np.array([field.draw(rng) for _ in range(1500)])
    assert (np.abs(draws.mean(axis=0) - mean) < 4.5 * expected[1] / 1500**0.5).all()
    assert draws.sum(axis=1).std() == pytest.approx(covariance.sum() ** 0.5, rel=4 / 3000**0.5)


def test_lengths_are_recovered_through_noise_and_not_found_in_noise():
    rng, spacings, cells = (
        np.random.default_rng(1),
        np.full(2, 25),
        np.argwhere(np.ones((200, 200))),
    )
    copula = Copula(cells, 25 * np.eye(2), np.zeros(len(cells)), ((1, 100),))
    white = rng.standard_normal((200, 200))
    geology = copula.draw(rng).reshape(200, 200) + 0.7 * white
    geology[rng.random(geology.shape) < 0.2] = np.nan
    assert correlation.geology_length(geology, spacings) == pytest.approx(100 + 25, rel=0.2)
    assert correlation.geology_length(white, spacings) is None
    misfits = sum(copula.draw(rng) ** 2 for _ in range(10)).reshape(200, 200)
    assert correlation.noise_length(stats.chi2.sf(misfits, 10), spacings) == pytest.approx(
        100, rel=0.2
    )
    assert correlation.noise_length(stats.norm.sf(white), spacings) == 0
