"""The one Student-t mixture, against SciPy's densities and integrals that are known."""

import numpy as np
import pytest
from scipy import special, stats

from geozoo.inference import importance
from geozoo.inference.densities import PythonDensity
from geozoo.inference.student_mixture import NORMAL_SHARE, Mixture


@pytest.mark.parametrize(("size", "nu"), [(4, 10), (1400, 2800)])
def test_a_mixture_has_scipys_density_even_where_that_underflows(size, nu):
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 0.1, (2, size))
    shapes = np.array([np.diag(rng.uniform(0.9, 1.1, size)) for _ in centres])
    masses = np.array([0.7, 0.3])
    points, against_normal, _ = Mixture(masses, centres, shapes).draw(20, rng)

    normal = stats.norm.logpdf(points).sum(axis=1)
    parts = [np.log(NORMAL_SHARE) + normal]
    for mass, centre, shape in zip(masses, centres, shapes, strict=True):
        student = stats.multivariate_t(centre, shape, df=nu)
        parts.append(np.log(mass * (1 - NORMAL_SHARE)) + student.logpdf(points))
    assert against_normal == pytest.approx(normal - special.logsumexp(parts, axis=0))


def test_weighted_draws_find_the_mass_of_two_distant_modes():
    masses = np.array([3.0, 1.0])
    centres = np.array([[-40.0, 5.0], [60.0, 0.0]])
    sds = np.array([[0.01, 2.0], [3.0, 0.5]])

    def logp_and_gradient(x):
        parts = np.log(masses) + stats.norm.logpdf(x, centres, sds).sum(axis=1)
        return special.logsumexp(parts), special.softmax(parts) @ ((centres - x) / sds**2)

    density = PythonDensity(logp_and_gradient, 2, [])
    rows, log_weights = importance.weighted_draws(density, centres, 2000, np.random.default_rng(1))
    weights = np.exp(log_weights)
    for found, mass in [(weights, 4), (weights * (rows[:, 0] > 0), 1)]:
        assert found.mean() == pytest.approx(mass, abs=4 * stats.sem(found))
