"""Checked values for the fields of frozen dataclasses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geozoo.errors import InputError, require


def finite_vector(name: str, values: ArrayLike, size: int | None = None) -> np.ndarray:
    """A read-only float vector. With `size`, a single number is repeated."""
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers.") from None
    if vector.ndim == 0:
        vector = np.full(1 if size is None else size, vector)
    require(vector.ndim == 1, f"{name} must be one-dimensional, not of shape {vector.shape}.")
    require(size in (None, vector.size), f"{name} has {vector.size} values but needs {size}.")
    require(np.isfinite(vector).all(), f"{name} holds NaN or infinite values. Remove those rows.")
    vector.flags.writeable = False
    return vector


def require_within(name: str, values: np.ndarray, low: float, high: float, unit: str) -> None:
    """Name the first value out of range. `unit` ends the sentence, with its own space or comma."""
    for wrong in values[(values < low) | (values > high)][:1]:
        raise InputError(f"{name} holds {wrong:g}, but must be {low:g} to {high:g}{unit}.")


def set_fields(instance: object, **fields: Any) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
