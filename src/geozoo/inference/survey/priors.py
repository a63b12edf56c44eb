"""A model under the prior and the noise that a whole field implies."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from geozoo.inference.survey import single_trace

Key = tuple[str, str]


class TraceModel(single_trace.Whitened, Protocol):
    """A whitened model that serves every trace. A trace's `moves` shift its prior."""

    @property
    def keys(self) -> tuple[Key, ...]:
        """Each parameter's kind and label, by which alternatives share it."""

    @property
    def sway(self) -> np.ndarray:
        """The shift of each parameter's mean for each move, shaped (move, parameter)."""

    @property
    def delayed(self) -> np.ndarray:
        """Each output's change for each unit of the first move."""


@dataclass(frozen=True, eq=False)
class Adjusted:
    """The model's parameters are `mean + rows @ root.T`, and its noise is `noise` times as strong.

    Its data must be divided by `noise` too.
    """

    model: TraceModel
    mean: np.ndarray
    root: np.ndarray
    noise: float = 1.0

    @classmethod
    def as_stated(cls, model: TraceModel, noise: float = 1.0) -> "Adjusted":
        """With the model's own prior."""
        return cls(model, np.zeros(model.size), np.eye(model.size), noise)

    @property
    def size(self) -> int:
        return self.model.size

    @cached_property
    def sway(self) -> np.ndarray:
        """The model's own, in these parameters."""
        return np.linalg.solve(self.root, self.model.sway.T).T

    def directions(self, parameters: tuple[int, ...]) -> np.ndarray:
        """Orthonormal columns, along which shifts move the means of these parameters alone."""
        return np.linalg.qr(np.linalg.inv(self.root)[:, list(parameters)])[0]

    def shifted(self, shift: np.ndarray) -> "Adjusted":
        """With the prior's mean moved to `shift`."""
        return replace(self, mean=self.mean + self.root @ shift)

    def scores(self, rows: np.ndarray) -> np.ndarray:
        """The model's own parameters."""
        return self.mean + rows @ self.root.T

    def evaluate(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        predicted, outputs = self.model.evaluate(self.scores(rows))
        predicted *= 1 / self.noise
        return predicted, outputs

    def pull_back(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.model.pull_back(self.scores(rows), weights / self.noise) @ self.root
