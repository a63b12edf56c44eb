"""The well path as a PyMC model, with the impedance field integrated out."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from geozoo._kernel import Kernel
from geozoo.models._common import tag_units
from geozoo.models.wellpath import kernels

if TYPE_CHECKING:
    from geozoo.models.wellpath.problem import WellPath

AXES = ["east", "north", "depth"]


def build(problem: "WellPath") -> pm.Model:
    arrays = problem._arrays

    def log_density(logs: TensorVariable, position: TensorVariable) -> TensorVariable:
        kernel = Kernel(kernels.log_density, kernels.gradient, [1])
        return kernel(position.reshape([3 * arrays.logs.size]), logs, *arrays[1:])[0]

    def draw(position: np.ndarray, rng: np.random.Generator, size: Any = None) -> np.ndarray:
        mean, covariance, _ = kernels.moments(position.flatten(), tuple(arrays))
        return rng.multivariate_normal(mean[0], covariance[0], size, method="cholesky")

    with pm.Model(coords=coords(problem)) as model:
        # Normal(mean(position), C(position, position) + noise), given the seismic.
        pm.CustomDist(
            "log_impedance",
            log_positions(problem),
            logp=log_density,
            random=draw,
            signature="(n,axis)->(n)",
            observed=arrays.logs,
            dims="point",
        )
    tag_units(model, {"position": "m"})
    return model


def coords(problem: "WellPath") -> dict[str, Any]:
    sizes = {"point": problem._points.logs.size, "pattern": len(problem._felt)}
    return {name: np.arange(size) for name, size in sizes.items()} | {"axis": AXES}


def log_positions(problem: "WellPath") -> TensorVariable:
    """Where the seismic sees each log point."""
    patterns = problem._paths.seen @ problem._felt.T
    error = pm.Normal("survey_error", dims="pattern")
    position = problem._points.position.ravel() + (patterns * error).sum(axis=1)
    rows = position.reshape(problem._points.position.shape)
    return pm.Deterministic("position", rows, dims=["point", "axis"])
