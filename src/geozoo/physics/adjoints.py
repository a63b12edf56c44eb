"""Finite differences of a function of one vector: as its gradient, and as its adjoint's test."""

from collections.abc import Callable, Iterator

import numpy as np

STEP = 1e-5  # as a share of each value's size
# A right adjoint agrees at one of these at least, whether the function is sharp or noisy.
TEST_STEPS = (1e-6, 1e-4, 1e-2, 1e-8)
TOLERANCE = 1e-3
ROUNDING = 10 * np.finfo(float).eps
ONE_BY_ONE = 20  # values; a larger argument is tested along random directions
DIRECTIONS = 3

type Function = Callable[[np.ndarray], np.ndarray]


def typical_sizes(values: np.ndarray) -> np.ndarray:
    """The size of each value, or for a zero that of the others, or else 1."""
    sizes = np.abs(values).ravel()
    mean = sizes.mean() or 1.0
    return np.where(sizes > 1e-9 * mean, sizes, mean)


def differenced_gradient(
    function: Function, x: np.ndarray, weights: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """The gradient of `weights @ function(x)`, by central differences."""
    steps = STEP * np.maximum(np.abs(x), sizes)
    changes = [weights @ (function(x + shift) - function(x - shift)) for shift in np.diag(steps)]
    return np.array(changes) / (2 * steps)


def directions(sizes: np.ndarray, part: slice, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Changes of one argument, whose values are this `part` of the vector."""
    count = sizes[part].size
    rows = np.eye(count) if count <= ONE_BY_ONE else rng.standard_normal((DIRECTIONS, count))
    for row in rows:
        direction = np.zeros(sizes.size)
        direction[part] = row * sizes[part]
        yield direction


def disagreement(
    function: Function, x: np.ndarray, weights: np.ndarray, direction: np.ndarray, claimed: float
) -> float | None:
    """The slope of `weights @ function` along the direction, or None if it is as claimed."""
    slopes = []
    for step in TEST_STEPS:
        ahead = function(x + step * direction)
        behind = function(x - step * direction)
        slope = weights @ (ahead - behind) / (2 * step)
        rounding = ROUNDING * np.abs(weights) @ np.abs(ahead) / step
        if abs(slope - claimed) <= TOLERANCE * abs(slope) + rounding:
            return None
        slopes.append(slope)
    return slopes[0]
