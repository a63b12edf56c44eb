"""The layered problem without PyMC, for inverting many traces: rows in, rows out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geozoo.models.layered import kernels
from geozoo.models.layered.problem import Layered
from geozoo.ops.distributions import Distribution

OUTPUTS = {
    "net_sand": "m",
    "pore_thickness": "m",
    "net_to_gross": "",
    "gross": "m",
    "top_time": "ms",
}
SCORES = np.linspace(-4.2, 4.2, 169)  # at which a prior that is not Gaussian is tabulated
BURIAL_SD_MS = 10.0


@dataclass(frozen=True, eq=False)
class WhitenedLayers:
    """Each parameter is its prior's normal score: for a Gaussian, sds from the mean.

    A location differs from the problem's own by a row of moves in ms: the window's, then each
    pick's within the window. They shift the prior by `moves @ sway`, and change nothing else.
    """

    keys: tuple[tuple[str, str], ...]  # each parameter's kind and label
    mean: np.ndarray
    sd: np.ndarray
    tables: dict[int, np.ndarray]  # quantiles at SCORES, for parameters that are not Gaussian
    sway: np.ndarray
    fixed: tuple
    layer: int
    pays: bool = True  # if not, its sand counts for nothing

    @classmethod
    def of(
        cls, problem: Layered, layer: str, pays: bool = True, picked: Sequence[str] = ()
    ) -> "WhitenedLayers":
        """For the target `layer`. `picked` names the layers whose tops follow a horizon."""
        setup, (mean, sd) = problem.setup, problem.setup.moments
        keys = tuple(setup.parameters.keys)
        tables = {
            i: prior.quantiles(special.ndtr(SCORES))
            for i, prior in enumerate(setup.parameters.in_order)
            if isinstance(prior, Distribution)
        }
        sway = np.zeros((1 + len(picked), mean.size))
        for row, name in enumerate(picked, 1):
            column = keys.index(("top_pick", name))
            sway[row, column] = 1 / sd[column]
        number = [one.name for one in problem.layers].index(layer)
        model = cls(keys, mean, sd, tables, sway, setup.fused, number, pays)
        if problem.depth is None:
            return model
        deeper = replace(problem, depth=problem.depth + setup.metres_per_ms)
        return model._compacting(deeper.setup.parameters.offset - setup.parameters.offset)

    def _compacting(self, per_ms: np.ndarray) -> "WhitenedLayers":
        """With the layers' parameters changing by this much for each ms of the window's move.

        Gaussian scatter about a trend can usually stand for a move along it. If not, the depth
        of burial becomes one more parameter, known to BURIAL_SD_MS.
        """
        offset, matrix, _, *rest = self.fixed
        is_free = [
            kind == "rock_scatter" and i not in self.tables for i, (kind, _) in enumerate(self.keys)
        ]
        rows = matrix * (self.sd * is_free)[:, None]
        shift, sway = np.linalg.lstsq(rows.T, per_ms)[0], self.sway.copy()
        if np.allclose(shift @ rows, per_ms, rtol=1e-4, atol=1e-8):
            sway[0] = shift
            return replace(self, sway=sway)
        matrix = np.vstack([matrix, per_ms])
        return replace(
            self,
            keys=(*self.keys, ("burial", "")),
            mean=np.r_[self.mean, 0],
            sd=np.r_[self.sd, BURIAL_SD_MS],
            sway=np.column_stack([sway, np.eye(len(sway))[0] / BURIAL_SD_MS]),
            fixed=(offset, matrix, kernels.nonzero_entries(matrix), *rest),
        )

    @property
    def size(self) -> int:
        return self.mean.size

    @property
    def delayed(self) -> np.ndarray:
        """Each output's change for each ms of the window's move."""
        return np.array([unit == "ms" for unit in OUTPUTS.values()], float)

    def values(self, rows: np.ndarray) -> np.ndarray:
        """The parameters in their own units."""
        values = self.mean + self.sd * rows
        for i, table in self.tables.items():
            values[:, i] = np.interp(rows[:, i], SCORES, table)
        return values

    def evaluate(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, a row of whitened data and a column of the target's OUTPUTS."""
        parameters = self.values(rows) @ self.fixed[1]
        parameters += self.fixed[0]
        data, table = kernels.evaluate_rows(parameters, self.layer, self.fixed)
        top, gross, share, porosity = table[:4]
        net = gross * share * self.pays
        return data, np.array([net, net * porosity, share, gross, top])

    def pull_back(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The gradient of `weights` times the data, for each row."""
        slopes = np.tile(self.sd, (len(rows), 1))
        for i, table in self.tables.items():
            slopes[:, i] = np.interp(rows[:, i], SCORES, np.gradient(table, SCORES), 0, 0)
        return slopes * kernels.adjoint_rows(self.values(rows), weights, self.fixed)
