"""Draws from the prior that a model's density states.

PyMC's own draws ignore a transform that narrows a variable, such as an ordering, although the
density is zero outside its range. Rejecting those draws gives the density, normalised.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.graph import ancestors, vectorize_graph
from pytensor.graph.basic import equal_computations
from pytensor.tensor import TensorVariable

from geozoo.errors import InputError, require
from geozoo.ops.graphs import UNCOMPILED, given_data, quoted, unconstrained_graph

LEAST_SHARE = 0.005
PILOT = 2000


def draw(
    model: pm.Model,
    variables: Sequence[TensorVariable],
    count: int,
    rng: np.random.Generator,
    *,
    simulate_data: bool = False,
) -> list[np.ndarray]:
    """`count` draws of each. A variable that depends on data is given them, or simulated ones."""
    narrowed = with_own_transform(model)
    parts: list[list[np.ndarray]] = []
    passed = np.zeros(len(narrowed))
    kept = 0
    tried = 0
    while kept < count:
        size = max(int(1.1 * (count - kept) * tried / kept) if kept else PILOT, 2)
        size = size if tried else max(count, 2)
        values, inside = _with_ranges(model, variables, narrowed, size, rng, simulate_data)
        keep = inside.all(axis=0)
        parts.append([one[keep] for one in values])
        passed = passed + inside.sum(axis=1)
        kept = kept + int(keep.sum())
        tried = tried + keep.size
        if tried >= PILOT and kept < LEAST_SHARE * tried:
            blamed = [rv for rv, n in zip(narrowed, passed, strict=True) if n < tried]
            raise InputError(
                f"The transform of {quoted(blamed)} allows under {LEAST_SHARE:.1%} of the prior's "
                "draws, so the prior cannot be drawn from or normalised. Build the constraint "
                "into the prior: a sum of positive gaps for an order, a Dirichlet for shares."
            )
    return [np.concatenate(one)[:count] for one in zip(*parts, strict=True)]


def inside_ranges(model: pm.Model, count: int, rng: np.random.Generator) -> np.ndarray:
    """Whether each variable of `with_own_transform` is in its range, shaped (variable, draw)."""
    own = with_own_transform(model)
    return _with_ranges(model, [], own, count, rng, False)[1] if own else np.ones((0, count), bool)


def at_draws(graphs: Sequence[TensorVariable], draws: dict) -> list[np.ndarray]:
    """Graphs of random variables, at rows of their draws. It is far quicker than drawing them."""
    given = {rv: pt.as_tensor(values) for rv, values in draws.items()}
    with np.errstate(all="ignore"):
        return pytensor.function([], vectorize_graph(list(graphs), given), mode=UNCOMPILED)()


def with_own_transform(model: pm.Model) -> list[TensorVariable]:
    """The free variables with another transform than their distribution's, which covers it."""
    found = []
    scratch = pm.Model(model=None)
    for rv in model.free_RVs:
        if model.rvs_to_transforms[rv] is not None:
            scratch.create_value_var(rv, default_transform=pm.util.UNSET, transform=pm.util.UNSET)
            own, usual = (unconstrained_graph(one, rv) for one in (model, scratch))
            if not equal_computations([own], [usual]):
                found.append(rv)
    return found


def in_range(rv: TensorVariable, transform: Transform) -> TensorVariable:
    """Whether the transform can give the variable's value."""
    back = transform.backward(transform.forward(rv, *rv.owner.inputs), *rv.owner.inputs)
    tolerance = np.finfo(rv.dtype).eps ** 0.5
    return pt.le(pt.abs(back - rv), tolerance * (1 + pt.abs(rv))).all()


def _with_ranges(
    model: pm.Model,
    variables: Sequence[TensorVariable],
    narrowed: list[TensorVariable],
    count: int,
    rng: np.random.Generator,
    simulate_data: bool,
) -> tuple[list[np.ndarray], np.ndarray]:
    """PyMC's draws, and whether each narrowed variable is in range, shaped (variable, draw)."""
    tests = [in_range(rv, model.rvs_to_transforms[rv]) for rv in narrowed]
    used = set(ancestors(tests, blockers=model.basic_RVs))
    needed = [rv for rv in model.basic_RVs if rv in used]
    graphs = list(dict.fromkeys([*variables, *needed]))
    values = _forward(model, graphs if simulate_data else given_data(model, graphs), count, rng)
    drawn = dict(zip(graphs, values, strict=True))
    inside = at_draws(tests, {rv: drawn[rv] for rv in needed}) if tests else []
    return [drawn[one] for one in variables], np.reshape(inside, (len(tests), count))


def _forward(
    model: pm.Model, graphs: list[TensorVariable], count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """PyMC's draws, or a refusal that names the first variable which has none."""
    try:
        with np.errstate(all="ignore"):
            return pm.draw(graphs, count, random_seed=rng, mode=UNCOMPILED)
    except NotImplementedError:
        for rv in model.basic_RVs:
            require(
                _can_draw(rv),
                "This needs proper priors, and distributions that can be simulated, but "
                f"'{rv.name}' is flat or has no random method.",
            )
        raise


def _can_draw(rv: TensorVariable) -> bool:
    try:
        pm.draw(rv, random_seed=0, mode=UNCOMPILED)
    except NotImplementedError:
        return False
    return True
