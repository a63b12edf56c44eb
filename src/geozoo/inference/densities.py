"""A log density and its gradient, as the samplers call it."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geozoo.ops import internals

# Arithmetic that fails at a wild point rejects that point. Any other error is the caller's to see.
NUMERICAL = (np.linalg.LinAlgError, ArithmeticError)
STEP = 1e-5

_calling = threading.Lock()  # neither PyTensor's functions nor most simulators are thread-safe


class Density:
    """Call it with a vector for the log density and its gradient.

    `step` suits finite differences. `compiled` and `table` are the C function and its user data.
    """

    size: int
    step: float = STEP
    compiled: Any
    table: np.ndarray

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = self.batch(vector)
        return float(logp[0]), gradient[0]

    def batch(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density and its gradient at each row."""
        raise NotImplementedError

    def raise_failure(self) -> None:
        """Raise any exception that the model raised while C code was calling it."""


class PythonDensity(Density):
    """function(vector, *arrays), called from Python so that its exceptions pass."""

    def __init__(self, function: Callable, size: int, arrays: Sequence[np.ndarray]) -> None:
        self.function = function
        self.size = size
        self.arrays = arrays
        self.table = np.zeros(1, np.int64)
        self._errors = list[BaseException]()

    def batch(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.array(vectors, dtype=float).reshape(-1, self.size)
        logp = np.full(len(rows), np.nan)
        gradient = np.zeros(rows.shape)
        with _calling, np.errstate(all="ignore"):
            for i in np.flatnonzero(np.isfinite(rows).all(axis=1)):
                try:
                    logp[i], gradient[i] = self.function(rows[i], *self.arrays)
                except NUMERICAL:
                    continue
        return logp, gradient

    @property
    def compiled(self) -> Any:
        def guarded(vector: np.ndarray) -> tuple[float, np.ndarray] | None:
            try:
                return None if self._errors else self(vector)
            except BaseException as error:  # it cannot cross C, so it waits for `raise_failure`
                self._errors.append(error)
                return None

        return internals.callback(guarded)

    def raise_failure(self) -> None:
        if self._errors:
            raise self._errors[0]


class DifferencedDensity(Density):
    """For a model with no gradient: central differences of a function of rows of vectors."""

    step = 1e-3

    def __init__(self, logp: Callable[[np.ndarray], np.ndarray], size: int) -> None:
        self.logp = logp
        self.size = size

    def batch(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifts = self.step * np.vstack([np.zeros(self.size), np.eye(self.size), -np.eye(self.size)])
        points = np.reshape(vectors, (-1, 1, self.size)) + shifts
        values = self.logp(points.reshape(-1, self.size)).reshape(points.shape[:2]).astype(float)
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        with np.errstate(invalid="ignore"):
            return values[:, 0], (ahead - behind) / (2 * self.step)
