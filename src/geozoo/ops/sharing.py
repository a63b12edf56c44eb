"""Graphs that hang from a model's variables: which those are, and what their priors give."""

from collections.abc import Iterable

import numpy as np
import pymc as pm
import pytensor
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph import Constant, Variable, ancestors, vectorize_graph
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.subtensor import Subtensor

from geozoo.ops.graphs import UNCOMPILED, quoted

MOST_AT_ONCE = 500  # values in one draw; with more, all the draws would not fit in memory
SLOW_DRAWS = 2000


def is_random(variable: Variable) -> bool:
    """Whether it is drawn from a distribution, and not computed."""
    is_tensor = isinstance(variable, TensorVariable)
    return is_tensor and variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def nearest_random(graph: Variable) -> list[TensorVariable]:
    """The random variables from which it is computed, without their own parents."""
    every = [one for one in ancestors([graph]) if is_random(one)]
    return [one for one in ancestors([graph], blockers=every) if is_random(one)]


def model_variables(graphs: Iterable[Variable]) -> list[TensorVariable]:
    """All the random variables of any model on which these depend. Only those have names."""
    return [one for one in ancestors(graphs) if is_random(one) and one.name]


def draws_of(value: TensorVariable, count: int) -> np.ndarray:
    """Seeded draws of it, with its parents drawn too. A slow graph gives fewer."""
    drawn = list(dict.fromkeys([value] * is_random(value) + model_variables([value])))
    depth = {one: len(model_variables(one.owner.inputs)) for one in drawn}
    is_batchable = all(not depth[one] or isinstance(one.owner.op, RandomVariable) for one in drawn)
    size = sum(int(one.size.eval(mode=UNCOMPILED)) for one in drawn if one.ndim)
    with np.errstate(all="ignore"):
        if not is_batchable or size > MOST_AT_ONCE:
            return pm.draw(value, min(count, SLOW_DRAWS), random_seed=0, mode=UNCOMPILED)
        many: dict = {}
        for one in sorted(drawn, key=depth.__getitem__):
            if depth[one]:
                many[one] = _given_parents(one, many, count)
            else:
                many[one] = change_dist_size(one, count, expand=True)
        batch = many[value] if value in many else vectorize_graph(value, many)
        return pm.draw(batch, random_seed=0, mode=UNCOMPILED)


def _given_parents(variable: TensorVariable, parents: dict, count: int) -> TensorVariable:
    """A draw for each of its parents' draws. PyTensor cannot batch one that has a stated size."""
    node = variable.owner
    shape = variable.shape.eval(mode=UNCOMPILED)[: variable.ndim - node.op.ndim_supp]
    parameters = vectorize_graph(list(node.op.dist_params(node)), parents)
    rng = pytensor.shared(np.random.default_rng())  # `pm.draw` seeds it
    return node.op.make_node(rng, (count, *shape.tolist()), *parameters).outputs[1]


def label(value: TensorVariable) -> str:
    """A variable, an element of one, or an expression, as a user would know it."""
    if value.name:
        return f"'{value.name}'"
    if isinstance(value.owner.op, Subtensor):
        whole, *indices = value.owner.inputs
        if whole.name and all(isinstance(index, Constant) for index in indices):
            return f"'{whole.name}[{', '.join(str(index.data) for index in indices)}]'"
    return f"expression of {quoted(sorted(nearest_random(value), key=str))}"
