"""A shortcut for the commonest inverse problem: Gaussian priors, one kernel, Gaussian noise.

PyTensor takes about 15 s to compile each new shape of such a model. Its density is three lines, so
it is written out here and compiled once for all shapes. Any other model takes the general path.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.basic import Join
from pytensor.tensor.random.basic import NormalRV
from pytensor.tensor.shape import SpecifyShape

from geozoo.inference.compiled_density import NativeFunction
from geozoo.inference.preconditioning import stretched
from geozoo.ops.coloured_normal import whitening
from geozoo.ops.fusion import fused_form
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.jit import inner
from geozoo.ops.kernel import Kernel
from geozoo.ops.source_key import source_key


def applies(model: pm.Model) -> bool:
    """Whether the model has this form."""
    return _ingredients(model) is not None


def kernel_prediction(model: pm.Model, observed: TensorVariable) -> TensorVariable | None:
    """The mean of Gaussian data, if one kernel with a gradient gives it."""
    if whitening(observed) is None and not is_plain_normal(model, observed):
        return None
    prediction = fused_form(observed.owner.op.dist_params(observed.owner)[0])
    op = prediction.owner and prediction.owner.op
    return prediction if isinstance(op, Kernel) and op.adjoint else None


def _ingredients(model: pm.Model) -> tuple[Any, list[TensorVariable]] | None:
    """The kernel; and the priors' means and sds, the data, the noise and the kernel's arrays."""
    if model.potentials or len(model.observed_RVs) != 1:
        return None
    (observed,) = model.observed_RVs
    prediction = kernel_prediction(model, observed)
    if prediction is None or not all(is_plain_normal(model, rv) for rv in model.free_RVs):
        return None
    vector, *fixed = prediction.owner.inputs
    while vector.owner and isinstance(vector.owner.op, SpecifyShape):
        vector = vector.owner.inputs[0]
    joined = vector.owner and isinstance(vector.owner.op, Join)
    parts = [part for part in vector.owner.inputs if part.ndim] if joined else [vector]
    if parts != model.free_RVs:
        return None
    moments = [pt.concatenate([_parameter(rv, i) for rv in model.free_RVs]) for i in (0, 1)]
    whiten = whitening(observed)
    data = model.rvs_to_values[observed]
    data = data if whiten is None else whiten @ data
    noise = observed.owner.op.dist_params(observed.owner)[1]
    known = [*moments, data, pt.broadcast_to(noise, data.shape), *fixed]
    return None if set(ancestors(known)) & set(model.basic_RVs) else (prediction.owner.op, known)


def recognise(model: pm.Model, leading: list[TensorVariable]) -> NativeFunction | None:
    """The model's density, with the inputs of `Target`'s, if the model has this form."""
    if (found := _ingredients(model)) is None:
        return None
    kernel, known = found
    arrays = [array.astype("float64") for array in known[:4]] + known[4:]
    evaluate = pytensor.function(
        [], [pytensor.Out(a, borrow=True) for a in arrays], mode=UNCOMPILED
    )
    density = _density(kernel.forward, kernel.adjoint)

    @numba.njit
    def from_python(white: np.ndarray, rest: tuple) -> tuple:
        return density(white, *rest)

    def replay(white: np.ndarray, given: list) -> tuple:
        return from_python(white, (*given, *evaluate()))

    return NativeFunction(density, source_key(density), leading, arrays, evaluate, replay)


def _parameter(rv: TensorVariable, index: int) -> TensorVariable:
    """A Normal's mean or sd, for each of its values."""
    node = rv.owner
    return pt.broadcast_to(node.op.dist_params(node)[index], node.op.size_param(node))


def is_plain_normal(model: pm.Model, rv: TensorVariable) -> bool:
    """Whether it is a vector of Normals, of a stated size and with no transform."""
    op = rv.owner.op
    sized = isinstance(op, NormalRV) and isinstance(op.size_param(rv.owner), TensorVariable)
    return sized and rv.ndim == 1 and model.rvs_to_transforms[rv] is None


@inner
def _normal(x: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> tuple:
    """The log density, and its gradient with respect to the mean."""
    logp = -0.5 * x.size * np.log(2 * np.pi)
    slope = np.empty(x.size)
    for i in range(x.size):
        z = (x[i] - mean[i]) / sd[i]
        logp = logp - 0.5 * z * z
        slope[i] = z / sd[i]
    for i in range(x.size):
        if sd[i] != 1:  # most are 1, and their logarithms would add half to the time
            logp -= np.log(sd[i])
    return logp, slope


def _density(forward: Callable, adjoint: Callable) -> Callable:
    """The tempered log density and its gradient, for this kernel."""

    @inner
    def density(white: np.ndarray, *arrays: np.ndarray) -> tuple:
        beta, tilt, centre, directions, stretch, mean, sd, data, noise = arrays[:9]
        vector = stretched(white, (directions, stretch))
        weight = beta.item()
        for i in range(vector.size):
            vector[i] += centre[i]
        prior, by_prior = _normal(vector, mean, sd)
        likelihood, by_prediction = _normal(data, forward(vector, arrays[9:]), noise)
        gradient = adjoint(vector, by_prediction, arrays[9:])
        for i in range(vector.size):
            likelihood += tilt[i] * vector[i]
            gradient[i] = weight * (gradient[i] + tilt[i]) - by_prior[i]
        return prior + weight * likelihood, stretched(gradient, (directions, stretch))

    return density
