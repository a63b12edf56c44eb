"""The well path as a PyMC model, with the impedance field integrated out.

survey_error -> position -> predicted_log_impedance -> log_impedance
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.setup import Setup
from geozoo.ops.hints import add_units
from geozoo.ops.kernel import Kernel

AXES = ["east", "north", "depth"]
UNITS = {"position": "m"}


def build(setup: Setup) -> pm.Model:
    """The model that `WellPath.model` describes."""
    count = setup.points.logs.size
    seismic_estimate = Kernel(kernels.predict, kernels.predict_adjoint, [count])
    with pm.Model(coords=coords(setup)) as model:
        position = log_positions(setup)
        predicted = pm.Deterministic(
            "predicted_log_impedance",
            seismic_estimate(position.reshape([3 * count]), *setup.arrays),
            dims="point",
        )
        _observe_logs(setup, predicted, position)
    add_units(model, UNITS)
    return model


def coords(setup: Setup) -> dict[str, Any]:
    """The labels of the dimensions that every engine's result has."""
    sizes = {"point": setup.points.logs.size, "pattern": len(setup.informed_subspace)}
    return {name: np.arange(size) for name, size in sizes.items()} | {"axis": AXES}


def log_positions(setup: Setup) -> TensorVariable:
    """Add `survey_error`, and the `position` of each log point in the seismic's frame."""
    patterns = setup.paths.point_sources @ setup.informed_subspace.T
    error = pm.Normal("survey_error", dims="pattern")
    position = setup.points.position.ravel() + (patterns * error).sum(axis=1)
    rows = position.reshape(setup.points.position.shape)
    return pm.Deterministic("position", rows, dims=["point", "axis"])


def _observe_logs(setup: Setup, predicted: TensorVariable, position: TensorVariable) -> None:
    """Add log_impedance ~ MvNormal(predicted, C(position, position) + noise).

    It is a custom distribution so that one kernel builds, factors and differentiates C.
    """
    arrays, count = setup.arrays, setup.points.logs.size

    def log_density(
        logs: TensorVariable, mean: TensorVariable, position: TensorVariable
    ) -> TensorVariable:
        joined = pt.concatenate([position.ravel(), logs - mean]).reshape([4 * count])
        return Kernel(kernels.log_density, kernels.gradient, [1])(joined, *arrays)[0]

    def draw(
        mean: np.ndarray, position: np.ndarray, rng: np.random.Generator, size: Any = None
    ) -> np.ndarray:
        covariance = kernels.moments(position, arrays)[1]
        return rng.multivariate_normal(mean.ravel(), covariance, size, method="cholesky")

    pm.CustomDist(
        "log_impedance",
        predicted,
        position,
        logp=log_density,
        random=draw,
        signature="(n),(n,axis)->(n)",
        observed=setup.points.logs,
        dims="point",
    )
