"""The quick method's algebra, against dense solves and quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geozoo.inference.quick import solver
from geozoo.inference.quick.sites import Sites, matched
from geozoo.ops.separable import Operator


def blur(rng, data=300, unknowns=400):
    points = rng.uniform(0, 1, (data, 2))
    sources = rng.uniform(0, 1, (unknowns, 2))
    distance = np.linalg.norm(points[:, None] - sources, axis=2)
    return points, (1 + (distance / 0.05) ** 2) ** -1.5


@given(st.integers(0, 10**6))
def test_conjugate_gradients_solve_each_column_under_its_own_variances(seed):
    rng = np.random.default_rng(seed)
    design = blur(rng, 30, 50)[1]
    variances = rng.uniform(0.5, 2, (50, 3))
    noise = rng.uniform(0.01, 0.1, (30, 3))
    residuals = rng.normal(size=(30, 3))
    inverse = solver.exact_inverse(design, noise[:, 0])
    system = solver.System(design, inverse, [slice(0, 30)], 1e-8)
    found = system.solve(variances, noise, residuals, None)
    for i in range(3):
        covariance = design * variances[:, i] @ design.T + np.diag(noise[:, i])
        expected = np.linalg.solve(covariance, residuals[:, i])
        assert found.weights[:, i] == pytest.approx(expected, abs=1e-5)
        assert found.slopes[:, i] == pytest.approx(design.T @ expected, abs=1e-5)


def test_the_sparse_preconditioner_saves_most_of_the_steps():
    rng = np.random.default_rng(1)
    points, dense = blur(rng)
    design = Operator(lambda columns: dense @ columns, lambda weights: dense.T @ weights)
    noise = np.full((300, 1), 1e-3)
    groups = [slice(0, 300)]

    def drawn(stream, count):
        return dense @ stream.normal(size=(400, count))

    neighbours = solver.earlier_neighbours(points, groups)
    whitening = solver.sparse_whitening(drawn, noise[:, 0], neighbours, rng)
    residuals = drawn(rng, 4)
    variances = np.ones((400, 1))
    helped, plain = (
        solver.System(design, inverse, groups, 0.01).solve(variances, noise, residuals, None)
        for inverse in (solver.with_patterns(whitening, []), lambda columns: columns)
    )
    expected = np.linalg.solve(dense @ dense.T + 1e-3 * np.eye(300), residuals)
    assert helped.slopes == pytest.approx(dense.T @ expected, abs=0.02)
    assert helped.steps < plain.steps / 4


def test_the_stand_in_for_a_bound_gives_the_moments_of_a_truncated_normal():
    others = Sites(np.array([1.0]), np.array([4.0]))
    site = matched(lambda nodes: stats.norm.logcdf((nodes - 2) / 0.5), others, others)
    variance = 1 / (1 / site.variance + 1 / others.variance)
    mean = variance * (site.mean / site.variance + others.mean / others.variance)
    x = np.linspace(-15, 15, 30_001)
    density = stats.norm.pdf(x, 1, 2) * stats.norm.cdf((x - 2) / 0.5)
    expected = np.average(x, weights=density)
    assert mean == pytest.approx(expected, abs=0.01)
    assert variance == pytest.approx(np.average((x - expected) ** 2, weights=density), rel=0.02)
