"""The layered problem without PyMC, for inverting many traces: rows in, rows out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geozoo.models.layered import kernels

if TYPE_CHECKING:
    from geozoo.models.layered.problem import Layered

OUTPUTS = {
    "net_sand": "m",
    "pore_thickness": "m",
    "net_to_gross": "",
    "gross": "m",
    "top_time": "ms",
}


@dataclass(frozen=True, eq=False)
class WhitenedLayers:
    """Parameters are in prior standard deviations from the prior's mean.

    A place differs from the problem's own by a row of moves in ms: the window's, then each pick's
    within the window.
    """

    mean: np.ndarray
    sd: np.ndarray
    fixed: tuple
    layer: int
    pays: bool = True  # if not, its sand counts for nothing
    picks: tuple[int, ...] = ()
    compaction: np.ndarray | float = 0.0  # the slots' change for each ms deeper
    delay: float = 0.0

    @classmethod
    def of(
        cls, problem: "Layered", layer: str, pays: bool = True, picked: Sequence[str] = ()
    ) -> "WhitenedLayers":
        compaction: np.ndarray | float = 0.0
        if problem.depth is not None:
            deeper = replace(problem, depth=problem.depth + problem._metres_a_ms)
            compaction = deeper._slots.offset - problem._slots.offset
        return cls(
            problem._prior[0],
            problem._prior[1],
            problem._fixed,
            [one.name for one in problem.layers].index(layer),
            pays,
            tuple(problem._slots.keys.index(("top_pick", name)) for name in picked),
            compaction,
        )

    @property
    def size(self) -> int:
        return self.mean.size

    def at(self, moves: np.ndarray) -> "WhitenedLayers":
        mean, offset = self.mean.copy(), self.fixed[0] + moves[0] * self.compaction
        mean[list(self.picks)] += moves[1:]
        return replace(self, mean=mean, fixed=(offset, *self.fixed[1:]), delay=moves[0])

    def shifted(self, shift: np.ndarray) -> "WhitenedLayers":
        """With the prior's mean moved by this many of its standard deviations."""
        return replace(self, mean=self.mean + self.sd * shift)

    def predict(self, rows: np.ndarray) -> np.ndarray:
        return kernels.forward_rows(self.mean + self.sd * rows, self.fixed)

    def pull_back(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.sd * kernels.adjoint_rows(self.mean + self.sd * rows, weights, self.fixed)

    def outputs(self, rows: np.ndarray) -> np.ndarray:
        table = kernels.describe_rows(self.mean + self.sd * rows, self.layer, self.fixed[:3])
        top, gross, share, porosity = table[:4]
        net = gross * share * self.pays
        return np.array([net, net * porosity, share, gross, top + self.delay])
