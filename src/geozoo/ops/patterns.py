"""A sum of fixed patterns, written so that a sampler can recognise it and integrate it out."""

from typing import Any

import numpy as np

from geozoo.ops.jit import njit
from geozoo.ops.kernel import Kernel


def combine(patterns: np.ndarray, amounts: Any) -> Any:
    """`amounts @ patterns`, for a variable of one amount for each row of `patterns`."""
    kernel = Kernel(synthesise, _project_weights, patterns.shape[1:], matrix=_as_columns)
    return kernel(amounts, patterns)


def project(patterns: np.ndarray, values: Any) -> Any:
    """`patterns @ values`."""
    kernel = Kernel(_project, _synthesise_weights, patterns.shape[:1], matrix=_as_rows)
    return kernel(values, patterns)


def _as_columns(fixed: tuple) -> np.ndarray:
    return fixed[0].T


def _as_rows(fixed: tuple) -> np.ndarray:
    return fixed[0]


@njit
def synthesise(amounts: np.ndarray, fixed: tuple) -> np.ndarray:
    patterns = fixed[0]
    total = np.zeros(patterns.shape[1])
    for row in range(len(patterns)):
        amount = amounts[row]
        for i in range(total.size):
            total[i] += amount * patterns[row, i]
    return total


@njit
def _project(values: np.ndarray, fixed: tuple) -> np.ndarray:
    patterns, values = fixed[0], np.ascontiguousarray(values)
    amounts = np.empty(len(patterns))
    for row in range(len(patterns)):
        total = 0.0
        for i in range(values.size):
            total += patterns[row, i] * values[i]
        amounts[row] = total
    return amounts


@njit
def _project_weights(amounts: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    return _project(weights, fixed)


@njit
def _synthesise_weights(values: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    return synthesise(weights, fixed)
