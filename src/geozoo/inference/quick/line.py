"""Statistical linearisation: the line that best fits the data over a Gaussian surface.

A tangent fails at a bend, such as where depth meets zero. But each datum is a sum of one-cell
functions, so quadrature in each cell gives its mean, and by Stein's lemma its mean slope and
curvature.
"""

from dataclasses import dataclass

import numpy as np

from geozoo.inference.quick.form import Field, Form
from geozoo.ops.separable import Matrix, Operator

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
HERMITE = np.array([np.ones_like(NODES), NODES, NODES**2 - 1]) * WEIGHTS / WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Line:
    """The data, without their own fields, are about `value + slope @ (surface - its mean)`."""

    value: np.ndarray
    slope: Matrix
    curvature: Matrix  # each cell's second derivative


def linearise(
    form: Form, scalars: np.ndarray, mean: np.ndarray, sd: np.ndarray, dtype: type
) -> Line:
    """Over a surface with this mean and sd in each cell."""
    cells, gains = form.cells(scalars, mean + sd * NODES[:, None])
    cells = cells.clip(max=form.surface.limit)
    weights = HERMITE[:, :, None] / (sd ** np.arange(3)[:, None])[:, None]
    each = [
        one.reading.sums.mixtures(cells, (gain * weights).astype(dtype))
        for one, gain in zip(form.observed, gains, strict=True)
    ]
    value, slope, curvature = (_stacked(form, parts) for parts in zip(*each, strict=True))
    return Line((value @ np.ones((mean.size, 1), dtype))[:, 0].astype(float), slope, curvature)


def _stacked(form: Form, parts: tuple[Matrix, ...]) -> Matrix:
    if len(parts) == 1:
        return parts[0]

    def transposed_times(weights: np.ndarray) -> np.ndarray:
        pairs = zip(parts, form.observed, strict=True)
        return np.add.reduce([part.T @ weights[one.rows] for part, one in pairs])

    return Operator(lambda columns: np.vstack([part @ columns for part in parts]), transposed_times)


class Design:
    """The matrix from the unknowns to the data.

    The unknowns are the fields' amounts, and then the levels.
    """

    def __init__(self, form: Form, dtype: type) -> None:
        self.form = form
        self.dtype = dtype
        self.levels = slice(form.amounts, form.amounts + form.levels.size)
        unit = np.eye(form.start.size)[form.levels]
        origin = form.start * (1 - unit.sum(axis=0))
        self.offset, *raised = form.offset(np.vstack([origin, origin + unit]))
        self.lifts = (np.reshape(raised, (-1, self.offset.size)) - self.offset).T.astype(dtype)
        self.added: list[tuple[Field, np.ndarray]] = [
            (field, np.asarray(field.matrix, dtype)) for field in form.fields if field.rows
        ]

    def surface(self, unknowns: np.ndarray) -> np.ndarray:
        """Less its `offset`, for each column of unknowns."""
        waves = self.form.waves
        return waves.matrix @ unknowns[waves.place] + self.lifts @ unknowns[self.levels]

    def from_surface(self, slopes: np.ndarray) -> np.ndarray:
        """The transpose of `surface`."""
        waves = self.form.waves
        found = np.zeros((self.levels.stop, slopes.shape[1]), slopes.dtype)
        found[waves.place] = waves.matrix.T @ slopes
        found[self.levels] = self.lifts.T @ slopes
        return found

    def matrix(self, line: Line) -> Operator:
        def times(unknowns: np.ndarray) -> np.ndarray:
            data = line.slope @ self.surface(unknowns)
            for field, patterns in self.added:
                data[field.rows] += patterns @ unknowns[field.place]
            return data

        def transposed_times(weights: np.ndarray) -> np.ndarray:
            found = self.from_surface(line.slope.T @ weights)
            for field, patterns in self.added:
                found[field.place] = patterns.T @ weights[field.rows]
            return found

        return Operator(times, transposed_times)
