"""Arguments that may be arrays or PyTensor variables.

An array's shape and values are checked. A variable has no values yet, so only as much of its shape
as is known is checked. PyTensor is not imported for arrays.
"""

import sys
from itertools import zip_longest
from typing import Any

import numpy as np

from geozoo._fields import require_within
from geozoo.errors import InputError, require

type Shape = tuple[int | None, ...]


def is_tensor(value: Any) -> bool:
    """Whether it is a PyTensor variable, or a list that holds one."""
    if isinstance(value, list | tuple):
        return any(map(is_tensor, value))
    graph = sys.modules.get("pytensor.graph")
    return graph is not None and isinstance(value, graph.Variable)


def library_of(*values: Any) -> Any:
    """PyTensor's functions if any value is a variable, and otherwise NumPy's of the same names."""
    if not is_tensor(values):
        return np
    import pytensor.tensor as pt

    return pt


def operand(name: str, value: Any) -> Any:
    """As a finite array or a variable, in double precision."""
    try:
        if is_tensor(value):
            return _stacked(value)
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be numbers or PyTensor variables, in rows of equal length."
        ) from None
    require(array.size, f"{name} is empty.")
    require(np.isfinite(array).all(), f"{name} holds NaN or infinite values. Remove those.")
    return array


def within(name: str, value: Any, low: float, high: float, unit: str) -> Any:
    """An `operand` that must lie in this range. `unit` ends the sentence that says so."""
    value = operand(name, value)
    if not is_tensor(value):
        require_within(name, value, low, high, f" {unit}")
    return value


def elastic(vp: Any, vs: Any, density: Any, *, may_be_fluid: bool = False) -> tuple[Any, Any, Any]:
    """A rock's velocities in m/s and its density in kg/m3."""
    vp = within("vp", vp, 50, 15_000, "m/s, not km/s")
    vs = within("vs", vs, 0, 10_000, "m/s")
    density = within("density", density, 25, 25_000, "kg/m3, not g/cm3")
    common_shape(vp=vp, vs=vs, density=density)
    if not is_tensor(vs):
        require(may_be_fluid or vs.all(), "vs holds 0, but the rock must be a solid.")
        require(not 0 < vs.max() < 10, f"vs is at most {vs.max():g}. Give it in m/s, not km/s.")
    if not is_tensor([vp, vs]):
        require(
            (4 * vs**2 < 3 * vp**2).all(),
            "vs must be under 0.866 of vp, or the bulk modulus is negative. Are they swapped?",
        )
    return vp, vs, density


def shape_of(value: Any) -> Shape:
    """With None for a length that is not known until the model runs."""
    return value.type.shape if is_tensor(value) else np.shape(value)


def common_shape(**values: Any) -> Shape:
    """The shape to which these broadcast."""
    shapes = {name: shape_of(value) for name, value in values.items()}
    listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
    common: list[int | None] = []
    for lengths in zip_longest(*map(reversed, shapes.values()), fillvalue=1):
        known = set(lengths) - {1, None}
        require(len(known) <= 1, f"These shapes do not match: {listed}.")
        if known:
            common.insert(0, known.pop())
        else:
            common.insert(0, None if None in lengths else 1)
    return tuple(common)


def _stacked(value: Any) -> Any:
    """One variable, from lists of variables and numbers nested to any depth."""
    import pytensor.tensor as pt

    if not is_tensor(value):
        return pt.as_tensor(np.asarray(value, dtype=float))
    if isinstance(value, list | tuple):
        return pt.stack([_stacked(one) for one in value])
    return pt.as_tensor(value).astype("float64")
