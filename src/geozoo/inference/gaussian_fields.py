"""Integrate Gaussian fields out of the density that a sampler sees, and draw them back afterwards.

A field is `combine(patterns, spread * weights)` with Normal weights, or the same as a plain product
with a constant matrix, added to the mean of one Normal observation. If the noise makes all the
patterns orthogonal, then given everything else the weights are independent Gaussians, so both steps
are exact. Weights with no `spread` may have any patterns, since a fixed rotation makes those
orthogonal.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import ancestors, graph_replace
from pytensor.scalar import Add, Mul
from pytensor.tensor import TensorConstant, TensorVariable
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.random.basic import NormalRV
from pytensor.tensor.random.type import RandomType
from scipy import linalg

from geozoo.ops.graphs import UNCOMPILED, is_identity
from geozoo.ops.kernel import Kernel
from geozoo.ops.patterns import combine, project, synthesise

MOST_WEIGHTS = 2000  # in one field, whose rotation is a dense square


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


def find(model: pm.Model, hidden: Collection[str] = ()) -> list[Fields]:
    """For each observation, its fields that nothing else depends on. `hidden` ones have none."""
    shown = [rv for rv in model.observed_RVs if rv.name not in hidden and _is_normal_vector(rv)]
    found = [fields for rv in shown if (fields := _fields_of(model, rv))]
    is_everything = sum(len(fields.weights) for fields in found) == len(model.free_RVs)
    return found[:-1] if is_everything else found  # a sampler needs something to explore


def combined_weights(model: pm.Model, observed: TensorVariable) -> list[TensorVariable]:
    """The weights that reach this observation through `combine`, and so are meant to be found."""
    if not _is_normal_vector(observed):
        return []
    terms = filter(_is_combined, ancestors(observed.owner.inputs, blockers=model.basic_RVs))
    factors = [factor for term in terms for factor in _operands(term.owner.inputs[0], Mul)]
    return [rv for rv in model.free_RVs if rv in factors and _is_fixed_normal(model, rv)]


def other_users(model: pm.Model, weights: list[TensorVariable]) -> list[TensorVariable]:
    """The terms of the density that depend on these weights, besides the first observation."""
    found = []
    terms = [*model.observed_RVs, *model.free_RVs, *model.potentials]
    inputs = {term: set(ancestors(term.owner.inputs, model.basic_RVs)) for term in terms}
    for one in weights:
        found += [term for term in terms if one in inputs[term]][1:]
    return list(dict.fromkeys(found))


def _fields_of(model: pm.Model, observed: TensorVariable) -> Fields | None:
    """The fields in this observation's mean, or None if they cannot be integrated out."""
    mean, noise = observed.owner.op.dist_params(observed.owner)
    factors = _operands(noise, Mul)
    level = [one for one in factors if not isinstance(one, TensorConstant)]
    if not all(all(one.type.broadcastable) for one in level):
        return None
    shape = math.prod(one.data.astype(float) for one in factors if one not in level)
    terms = _operands(mean, Add)
    found = [_as_field(model, observed, term, _without(terms, term), shape) for term in terms]
    fields = _orthogonal([field for field in found if field], shape)
    if not fields:
        return None
    patterns = np.vstack([field.patterns for field in fields])
    power = _gram(fields, shape).diagonal()
    data = model.rvs_to_values[observed]
    at_centre = {
        field.term: field.term.type.filter_variable(pt.as_tensor(field.offset)) for field in fields
    }
    mean = graph_replace(mean, at_centre)
    noise = noise.astype("float64")  # a small integer's square would overflow
    spread = pt.concatenate([field.spread for field in fields])
    precision = 1 + spread**2 * (power / pt.mul(np.ones(1), 1.0, *level) ** 2 if level else power)
    pull = spread * project(patterns, (data - mean) / noise**2)
    if all(_is_combined(field.term) for field in fields):
        gain = 0.5 * (pull**2 / precision - pt.log(precision)).sum()
    else:
        # The same at the cost of one more product. A user's prior may be so far from the data
        # that the form above would be a small difference of huge terms.
        best = pull / precision
        mean = mean + combine(patterns, spread * best)
        gain = -0.5 * (best**2 + pt.log(precision)).sum()
    total = pm.logp(pm.Normal.dist(mean, noise), data, warn_rvs=False).sum() + gain
    return Fields(
        observed,
        [field.weights for field in fields],
        np.concatenate([field.centre for field in fields]),
        linalg.block_diag(*(field.root for field in fields)),
        *model.replace_rvs_by_values([total, precision, pull]),
    )


def _orthogonal(fields: list[_Field], noise_shape: np.ndarray | float) -> list[_Field]:
    """Those whose patterns the noise makes orthogonal. Where two clash, the larger is kept."""
    kept: list[_Field] = []
    for field in sorted(fields, key=lambda one: -len(one.patterns)):
        gram = _gram([*kept, field], noise_shape)
        power = gram.diagonal()
        if (np.abs(gram - np.diag(power)) <= 1e-6 * np.sqrt(np.outer(power, power)) + 1e-12).all():
            kept.append(field)
    return [field for field in fields if field in kept]


def _gram(fields: list[_Field], noise_shape: np.ndarray | float) -> np.ndarray:
    scaled = np.vstack([field.patterns for field in fields]) / noise_shape
    return scaled @ scaled.T


def _as_field(
    model: pm.Model,
    observed: TensorVariable,
    term: TensorVariable,
    other_terms: list[TensorVariable],
    noise_shape: np.ndarray | float,
) -> _Field | None:
    """The term as a field, or None unless it is one whose weights nothing else depends on."""
    if (product := _as_product(term)) is None:
        return None
    factors = _operands(product[0], Mul)
    weights = next((one for one in factors if _is_fixed_normal(model, one)), None)
    if weights is None:
        return None
    spread = _without(factors, weights)
    noise = observed.owner.op.dist_params(observed.owner)[1]
    others = [rv for rv in model.basic_RVs if rv is not weights and rv is not observed]
    rest = [*others, *model.potentials, noise, *spread, *other_terms]
    if weights in ancestors(rest, blockers=[observed]):
        return None
    patterns = np.asarray(product[1].eval(mode=UNCOMPILED), dtype=float)
    vectors = weights, model.rvs_to_values[observed]
    shape = tuple(int(one.shape.eval(mode="FAST_COMPILE")[0]) for one in vectors)
    if patterns.shape != shape or not patterns.size or len(patterns) > MOST_WEIGHTS:
        return None
    centre, sd, _ = np.broadcast_arrays(
        *(one.eval(mode="FAST_COMPILE") for one in weights.owner.op.dist_params(weights.owner)),
        np.empty(len(patterns)),
    )
    root = np.diag(sd.astype(float))
    scaled = root @ patterns / noise_shape
    if (spread and centre.any()) or not np.isfinite(scaled).all():
        return None
    is_seen = np.ones(len(patterns), bool)
    if not spread:
        turn, strength, _ = linalg.svd(scaled, full_matrices=shape[0] > shape[1])
        root = turn.T @ root
        # Past the patterns' rank there is only rounding, which is orthogonal to nothing.
        is_seen[(strength > 1e-14 * strength[0]).sum() :] = False
    size = pt.mul(np.ones(len(patterns)), 1.0, *spread)
    turned = root @ patterns * is_seen[:, None]
    return _Field(term, weights, centre, root, centre @ patterns, turned, size)


def _as_product(term: TensorVariable) -> tuple[TensorVariable, TensorVariable] | None:
    """The vector and the constant matrix, if the term is `vector @ matrix` in any spelling."""
    if _is_combined(term):
        return term.owner.inputs[0], term.owner.inputs[1]
    # PyTensor makes the vector a row or a column, multiplies, and drops that axis again.
    if term.ndim != 1 or term.dtype != "float64" or (product := _reshuffled(term)) is None:
        return None
    op = product.owner and product.owner.op
    if product.ndim != 2 or not isinstance(getattr(op, "core_op", op), Dot):
        return None
    left, right = product.owner.inputs
    is_row = term.owner.op.new_order == (1,)
    line, matrix = (left, right) if is_row else (right, left.T)
    vector = _reshuffled(line)
    if vector is None or line.owner.op.new_order != (("x", 0) if is_row else (0, "x")):
        return None
    is_random = any(isinstance(one.type, RandomType) for one in ancestors([matrix]))
    return None if is_random or vector.ndim != 1 else (vector, matrix)


def _reshuffled(variable: TensorVariable) -> TensorVariable | None:
    """What it was before an axis was added or dropped."""
    node = variable.owner
    return node.inputs[0] if node and isinstance(node.op, DimShuffle) else None


def _is_combined(term: TensorVariable) -> bool:
    op = term.owner and term.owner.op
    return isinstance(op, Kernel) and op.forward is synthesise


def _is_normal_vector(rv: TensorVariable) -> bool:
    return isinstance(rv.owner.op, NormalRV) and rv.ndim == 1 and rv.dtype == "float64"


def _operands(variable: TensorVariable, operation: type) -> list[TensorVariable]:
    """The terms of a sum or the factors of a product, through any names that they were given."""
    op = variable.owner and variable.owner.op
    if is_identity(op) or (isinstance(op, Elemwise) and isinstance(op.scalar_op, operation)):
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
        and _is_normal_vector(rv)
        and model.rvs_to_transforms[rv] is None
        and not {*model.basic_RVs, *model.data_vars}
        & set(ancestors(rv.owner.op.dist_params(rv.owner)))
    )
