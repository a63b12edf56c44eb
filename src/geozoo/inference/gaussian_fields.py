"""Integrate Gaussian fields out of the density that a sampler sees, and draw them back afterwards.

A field is `combine(patterns, spread * weights)` with Normal weights, added to the mean of one
Normal observation. If the noise makes all the patterns orthogonal, then given everything else the
weights are independent Gaussians, so both steps are exact. Weights with no `spread` may have any
patterns, since a fixed rotation makes those orthogonal.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph import ancestors, graph_replace
from pytensor.scalar import Add, Identity, Mul
from pytensor.tensor import TensorConstant, TensorVariable
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.basic import NormalRV
from scipy import linalg

from geozoo.ops.kernel import Kernel
from geozoo.ops.patterns import project, synthesise


@dataclass(frozen=True, eq=False)
class Fields:
    """The `weights`, joined end to end, are `centre + z @ root` for standard normal z.

    `precision` and `pull` are graphs of the other value variables.
    """

    observed: TensorVariable
    weights: list[TensorVariable]
    centre: np.ndarray
    root: np.ndarray
    log_likelihood: TensorVariable  # of `observed`, with the weights integrated out
    precision: TensorVariable  # of each z, given the data
    pull: TensorVariable  # each z's mean given the data, times its precision


@dataclass(frozen=True, eq=False)
class _Field:
    """A term of an observed mean: offset + (spread * z) @ patterns, for standard normal z."""

    term: TensorVariable
    weights: TensorVariable
    centre: np.ndarray
    root: np.ndarray
    offset: np.ndarray  # the term's prior mean
    patterns: np.ndarray  # of z
    spread: TensorVariable


def find(model: pm.Model) -> Fields | None:
    """The fields of the first observation that has any which nothing else depends on."""
    for observed in model.observed_RVs:
        is_normal = isinstance(observed.owner.op, NormalRV) and observed.ndim == 1
        if is_normal and (fields := _fields_of(model, observed)):
            return fields
    return None


def _fields_of(model: pm.Model, observed: TensorVariable) -> Fields | None:
    """The fields in this observation's mean, or None if they cannot be integrated out."""
    mean, noise = observed.owner.op.dist_params(observed.owner)
    is_fixed = isinstance(noise, TensorConstant)
    if not (is_fixed or all(noise.type.broadcastable)):
        return None
    shape = noise.data if is_fixed else 1.0
    terms = _operands(mean, Add)
    found = [_as_field(model, observed, term, _without(terms, term), shape) for term in terms]
    fields = [field for field in found if field]
    if not fields or len(fields) == len(model.free_RVs):
        return None
    patterns = np.vstack([field.patterns for field in fields])
    gram = (patterns / shape) @ (patterns / shape).T
    power = gram.diagonal()
    if (np.abs(gram - np.diag(power)) > 1e-6 * np.sqrt(np.outer(power, power)) + 1e-12).any():
        return None
    data = model.rvs_to_values[observed]
    at_centre = {
        field.term: field.term.type.filter_variable(pt.as_tensor(field.offset)) for field in fields
    }
    mean = graph_replace(mean, at_centre)
    spread = pt.concatenate([field.spread for field in fields])
    precision = 1 + spread**2 * (power if is_fixed else power / noise**2)
    pull = spread * project(patterns, (data - mean) / noise**2)
    gain = 0.5 * (pull**2 / precision - pt.log(precision)).sum()
    total = pm.logp(pm.Normal.dist(mean, noise), data, warn_rvs=False).sum() + gain
    return Fields(
        observed,
        [field.weights for field in fields],
        np.concatenate([field.centre for field in fields]),
        linalg.block_diag(*(field.root for field in fields)),
        *model.replace_rvs_by_values([total, precision, pull]),
    )


def _as_field(
    model: pm.Model,
    observed: TensorVariable,
    term: TensorVariable,
    other_terms: list[TensorVariable],
    noise_shape: np.ndarray | float,
) -> _Field | None:
    """The term as a field, or None unless it is one whose weights nothing else depends on."""
    op = term.owner and term.owner.op
    if not (isinstance(op, Kernel) and op.forward is synthesise):
        return None
    factors = _operands(term.owner.inputs[0], Mul)
    patterns = term.owner.inputs[1].get_value()
    weights = next((one for one in factors if _is_fixed_normal(model, one)), None)
    if weights is None:
        return None
    spread = _without(factors, weights)
    noise = observed.owner.op.dist_params(observed.owner)[1]
    others = [rv for rv in model.basic_RVs if rv is not weights and rv is not observed]
    rest = [*others, *model.potentials, noise, *spread, *other_terms]
    if weights in ancestors(rest, blockers=[observed]):
        return None
    centre, sd, _ = np.broadcast_arrays(
        *(one.eval(mode="FAST_COMPILE") for one in weights.owner.op.dist_params(weights.owner)),
        np.empty(len(patterns)),
    )
    if weights.shape.eval(mode="FAST_COMPILE")[0] != len(patterns) or (spread and centre.any()):
        return None
    root = np.diag(sd.astype(float))
    if not spread:
        root = linalg.svd(root @ patterns / noise_shape)[0].T @ root
    size = pt.mul(np.ones(len(patterns)), 1.0, *spread)
    return _Field(term, weights, centre, root, centre @ patterns, root @ patterns, size)


def _operands(variable: TensorVariable, operation: type) -> list[TensorVariable]:
    """The terms of a sum or the factors of a product, through any names that they were given."""
    op = variable.owner and variable.owner.op
    if isinstance(op, ViewOp) or (
        isinstance(op, Elemwise) and isinstance(op.scalar_op, (operation, Identity))
    ):
        return [part for one in variable.owner.inputs for part in _operands(one, operation)]
    return [variable]


def _without(variables: list[TensorVariable], one: TensorVariable) -> list[TensorVariable]:
    """The list, less the first occurrence of `one`."""
    index = variables.index(one)
    return variables[:index] + variables[index + 1 :]


def _is_fixed_normal(model: pm.Model, rv: TensorVariable) -> bool:
    """A free vector whose Normal prior depends on nothing."""
    return (
        rv in model.free_RVs
        and rv.ndim == 1
        and isinstance(rv.owner.op, NormalRV)
        and model.rvs_to_transforms[rv] is None
        and not {*model.basic_RVs, *model.data_vars}
        & set(ancestors(rv.owner.op.dist_params(rv.owner)))
    )
