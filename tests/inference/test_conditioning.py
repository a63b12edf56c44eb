"""Both forms of conditioning, against the blocks of the joint covariance's inverse."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo.inference.conditioning import Conditioning, InformationForm

SEEDS = st.integers(0, 10**6)
SIZES = st.integers(1, 7)


def close_to(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-9)


def by_brute_force(joint, data):
    """The gain and the posterior covariance, where the first `data` rows are observed."""
    precision = np.linalg.inv(joint)
    covariance = np.linalg.inv(precision[data:, data:])
    return -covariance @ precision[data:, :data], covariance


def random_covariance(rng, size):
    root = rng.standard_normal((size, size))
    return root @ root.T + 0.1 * np.eye(size)


@given(SEEDS, SIZES, SIZES)
def test_conditioning_gives_the_posterior_of_a_joint_gaussian(seed, data, unknowns):
    rng = np.random.default_rng(seed)
    joint = random_covariance(rng, data + unknowns)
    residuals = rng.standard_normal((3, data))
    gain, covariance = by_brute_force(joint, data)
    explained = joint[data:, data:] - covariance

    conditioning = Conditioning.on(joint[:data, :data])
    cross = joint[:data, data:]
    assert conditioning.gain(cross) == close_to(gain)
    assert conditioning.shift(cross, residuals) == close_to(residuals @ gain.T)
    assert conditioning.shift(cross, residuals[0]) == close_to(gain @ residuals[0])
    assert conditioning.explained_covariance(cross) == close_to(explained)
    assert conditioning.explained_variance(cross) == close_to(explained.diagonal())


@given(SEEDS, SIZES)
def test_whitened_data_are_standard_normals(seed, data):
    covariance = random_covariance(np.random.default_rng(seed), data)
    conditioning = Conditioning.on(covariance)
    assert conditioning.whiten(covariance) @ conditioning.whitening.T == close_to(np.eye(data))
    assert conditioning.solve(covariance) == close_to(np.eye(data))
    assert conditioning.log_determinant == close_to(np.log(np.linalg.eigvalsh(covariance)).sum())


@given(SEEDS, SIZES, SIZES)
def test_the_information_form_steps_from_any_point_to_each_posterior(seed, data, unknowns):
    rng = np.random.default_rng(seed)
    jacobians = rng.standard_normal((2, data, unknowns))
    points = rng.standard_normal((2, unknowns))
    observed = rng.standard_normal(data)
    residuals = observed - np.matvec(jacobians, points)
    batch = InformationForm.of(jacobians, residuals, points)

    for i, jacobian in enumerate(jacobians):
        of_data = jacobian @ jacobian.T + np.eye(data)
        joint = np.block([[of_data, jacobian], [jacobian.T, np.eye(unknowns)]])
        gain, covariance = by_brute_force(joint, data)
        misfit = residuals[i] @ residuals[i] + points[i] @ points[i]
        least_misfit = observed @ np.linalg.inv(of_data) @ observed
        assert points[i] + batch.step[i] == close_to(gain @ observed)
        assert batch.covariance[i] == close_to(covariance)
        assert batch.root[i] @ batch.root[i].T == close_to(covariance)
        assert batch.log_determinant[i] == close_to(np.log(np.linalg.det(of_data)))
        assert batch.explained_misfit[i] == close_to(misfit - least_misfit)
        assert InformationForm.of(jacobian, observed).step == close_to(gain @ observed)
