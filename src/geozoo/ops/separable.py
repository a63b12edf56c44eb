"""How a model says that its data are sums of one-cell functions of a Gaussian surface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Matrix = Any  # an array, a sparse array or an `Operator`


@dataclass(frozen=True, eq=False)
class Operator:
    """A matrix that is never formed. It takes columns, and keeps their precision."""

    times: Callable[[np.ndarray], np.ndarray]
    transposed_times: Callable[[np.ndarray], np.ndarray]

    def __matmul__(self, columns: np.ndarray) -> np.ndarray:
        return self.times(columns)

    @property
    def T(self) -> "Operator":
        return Operator(self.transposed_times, self.times)


class Sums(Protocol):
    """Data y_i = sum over cells c of f_ic(x_c)."""

    def mixtures(self, nodes: np.ndarray, weights: np.ndarray) -> list[Matrix]:
        """For each w in `weights`, the matrix of the sums over n of w[n, c] f_ic(nodes[n, c]).

        The matrices have the precision of `weights`.
        """


@dataclass(frozen=True, eq=False)
class WeightedSums:
    """The `Sums` whose terms are each a fixed weight times the cell's value."""

    matrix: Any  # sparse, with a row for each datum

    def mixtures(self, nodes: np.ndarray, weights: np.ndarray) -> list[Matrix]:
        mixed = (weights * nodes).sum(axis=1)
        return [self.matrix.multiply(one).tocsr().astype(weights.dtype) for one in mixed]


@dataclass(frozen=True, eq=False)
class Reading:
    """An observed variable's mean is `gain` times these `sums`, plus any fields from `combine`."""

    observed: "TensorVariable"
    sums: Sums
    points: np.ndarray  # where each datum lies, as a row
    gain: "TensorVariable | float" = 1.0


@dataclass(frozen=True, eq=False)
class Surface:
    """`level` is a Gaussian field plus a constant. Each of the `cells` is a function of its entry.

    The `readings` hold for cells up to `limit`.
    """

    level: "TensorVariable"
    cells: "TensorVariable"
    limit: float
    readings: Sequence[Reading]
    sentence: str  # on the greatest cell, with the fields {low}, {middle} and {high}
