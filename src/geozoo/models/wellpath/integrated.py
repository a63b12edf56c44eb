"""The field integrated out: its mean and covariance along a path, given the seismic alone."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.setup import Setup
from geozoo.ops.kernel import Kernel


def log_impedance_at(setup: Setup, position: TensorVariable) -> TensorVariable:
    """The trend plus the seismic's estimate of the field, at each position."""
    count = setup.points.logs.size
    estimate = Kernel(kernels.predict, kernels.predict_adjoint, [count])
    return estimate(position.reshape([3 * count]), *setup.arrays)


def correlated_normal(
    name: str,
    setup: Setup,
    mean: TensorVariable,
    position: TensorVariable,
    observed: np.ndarray,
    dims: str,
) -> TensorVariable:
    """MvNormal(mean, C(position, position) + noise), where C is what the seismic leaves unknown.

    It is a custom distribution so that one kernel builds, factors and differentiates C.
    """
    arrays = setup.arrays
    count = setup.points.logs.size

    def log_density(
        logs: TensorVariable, mean: TensorVariable, position: TensorVariable
    ) -> TensorVariable:
        joined = pt.concatenate([position.ravel(), logs - mean]).reshape([4 * count])
        return Kernel(kernels.log_density, kernels.gradient, [1])(joined, *arrays)[0]

    def draw(
        mean: np.ndarray,
        position: np.ndarray,
        rng: np.random.Generator,
        size: tuple[int, ...] | None = None,
    ) -> np.ndarray:
        covariance = kernels.moments(position, arrays)[1]
        return rng.multivariate_normal(mean.ravel(), covariance, size, method="cholesky")

    return pm.CustomDist(
        name,
        mean,
        position,
        logp=log_density,
        random=draw,
        signature="(n),(n,axis)->(n)",
        observed=observed,
        dims=dims,
    )
