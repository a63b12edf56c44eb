"""The joint states of a model's discrete variables, where they are few enough to sum over."""

import math
from itertools import product

import numpy as np
import pymc as pm
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable

from geozoo.ops.graphs import UNCOMPILED

MOST_STATES = 256


def variables(model: pm.Model) -> list[TensorVariable]:
    """The free variables that are discrete."""
    return [rv for rv in model.free_RVs if not rv.dtype.startswith("float")]


def states(model: pm.Model, point: dict[str, np.ndarray]) -> np.ndarray | None:
    """A row for each state, of the variables' values end to end. None if there are too many."""
    ranges: list[range] = []
    for rv in variables(model):
        if model.rvs_to_transforms[rv] or (limits := _limits(model, rv, point)) is None:
            return None
        lows, highs = (np.broadcast_to(one, point[rv.name].shape).ravel() for one in limits)
        ranges += [range(int(low), int(high) + 1) for low, high in zip(lows, highs, strict=True)]
    if math.prod(map(len, ranges)) > MOST_STATES:
        return None
    return np.array(list(product(*ranges)))


def _limits(model: pm.Model, rv: TensorVariable, point: dict[str, np.ndarray]) -> tuple | None:
    """The least and greatest value, where its family has them and no other variable sets them."""
    op = rv.owner.op
    if isinstance(op, pm.Bernoulli):
        return 0, 1
    if isinstance(op, pm.Categorical):
        (count,) = model.replace_rvs_by_values([op.dist_params(rv.owner)[0].shape[-1]])
        values = {value: point[value.name] for value in model.value_vars}
        return 0, count.eval(values, mode=UNCOMPILED, on_unused_input="ignore") - 1
    if isinstance(op, pm.DiscreteUniform):
        limits = op.dist_params(rv.owner)
    elif isinstance(op, (pm.Binomial, pm.BetaBinomial)):
        limits = op.dist_params(rv.owner)[:1]
    else:
        return None
    if set(ancestors(limits)) & set(model.basic_RVs):
        return None
    return (0, *(one.eval(mode=UNCOMPILED) for one in limits))[-2:]
