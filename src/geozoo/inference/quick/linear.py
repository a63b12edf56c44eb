"""The linear Gaussian problem that stands in for the model, about one state of the fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geozoo.inference.quick import solver
from geozoo.inference.quick.form import Form
from geozoo.inference.quick.line import Design, linearise
from geozoo.inference.quick.sites import Sites
from geozoo.ops.separable import Matrix

DENSE_DATA = 700
DENSE_ENTRIES = 10_000_000
DENSE_PROBES = 256
PROBE_BATCH = 32
MOST_BATCHES = 4
PROBE_VALUES = 700_000  # of the unknowns, in all the probes
HIDDEN = 1e10  # multiplies the variance of a datum that is hidden


@dataclass(frozen=True, eq=False)
class State:
    """What the line and the stand-ins are fitted about."""

    scalars: np.ndarray
    mean: np.ndarray  # of the surface
    probes: np.ndarray  # its deviations, as columns
    pull: np.ndarray  # of the curvature on each cell, times that cell's sd
    predicted: np.ndarray
    data: Sites  # with each variance as a multiple of the model's own
    levels: Sites  # for their priors

    @cached_property
    def sd(self) -> np.ndarray:
        return rms(self.probes).clip(1e-9)


class Shared:
    """What is the same in every state. A small problem is dense, and in double precision."""

    def __init__(self, form: Form, rng: np.random.Generator) -> None:
        self.form = form
        self.rng = rng
        data = form.data.size
        self.is_dense = is_dense(data, form.amounts)
        self.dtype = np.float64 if self.is_dense else np.float32
        self.design = Design(form, self.dtype)
        self.groups = [one.rows for one in form.observed]
        self.hiding = np.where(form.shown(), 1, HIDDEN)[:, None]
        batches = np.clip(PROBE_VALUES // (PROBE_BATCH * form.amounts), 1, MOST_BATCHES)
        count = DENSE_PROBES if self.is_dense else PROBE_BATCH * int(batches)
        self.normals = self.standard(self.design.levels.stop, count)  # the probes', for good
        self.errors = self.standard(data, count)
        self.noise_probes = count if self.is_dense else PROBE_BATCH

    def standard(self, *shape: int) -> np.ndarray:
        return self.rng.standard_normal(shape, self.dtype)

    def cast(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values, self.dtype)

    def prior(self, scalars: np.ndarray, levels: Sites) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd of the unknowns, with a column for each row of scalars."""
        mean, sd = self.form.prior(scalars)
        columns = np.ones(mean.shape[1])
        return (
            np.vstack([mean, np.outer(levels.mean, columns)]),
            np.vstack([sd, np.outer(np.sqrt(levels.variance), columns)]),
        )

    def cells(self, scalars: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Rows of them, from rows of scalars and of the amounts in their prior's sds."""
        mean, sd = self.form.prior(scalars)
        unknowns = np.vstack([mean + sd * normals.T, scalars[:, self.form.levels].T])
        surfaces = self.design.offset + self.design.surface(self.cast(unknowns)).T
        return self.form.cells(scalars, surfaces)[0]

    @cached_property
    def neighbours(self) -> np.ndarray:
        return solver.earlier_neighbours(self.form.points, self.groups)


def is_dense(data: int, unknowns: int) -> bool:
    """Whether a problem is small enough for the data's covariance to be formed."""
    return data <= DENSE_DATA and data * unknowns <= DENSE_ENTRIES


class Linear:
    """data = matrix @ unknowns + noise. Its `inverse` may be taken over from a state nearby."""

    def __init__(self, shared: Shared, state: State, inverse: solver.Inverse | None = None) -> None:
        self.shared = shared
        self.state = state
        self.line = linearise(shared.form, state.scalars, state.mean, state.sd, shared.dtype)
        self.matrix: Matrix = shared.design.matrix(self.line)
        self.centre, self.sd, self.noise = self.moments(state.scalars)
        if shared.is_dense:
            self.matrix = (self.matrix.T @ np.eye(self.noise.size)).T
            self.inverse = solver.exact_inverse(self.matrix * self.sd.T, self.noise[:, 0])
        else:
            self.inverse = inverse or self._rough_inverse()

    def moments(self, scalars: np.ndarray) -> list[np.ndarray]:
        """The unknowns' means and sds, and the noise's variances, for each row of scalars."""
        shared = self.shared
        state = self.state
        own = shared.form.errors(scalars, state.predicted) ** 2
        noise = own * state.data.variance[:, None] * shared.hiding
        return [shared.cast(one) for one in (*shared.prior(scalars, state.levels), noise)]

    def variances(self, scalars: np.ndarray) -> np.ndarray:
        """Those of the unknowns and then of the noise."""
        _, sd, noise = self.moments(scalars)
        return np.vstack([np.square(sd, dtype=float), noise])

    def residual(self, unknowns: np.ndarray) -> np.ndarray:
        """The data less the line's prediction, for each column of unknowns."""
        cast = self.shared.cast
        origin = self.line.slope @ cast(self.shared.design.offset - self.state.mean)[:, None]
        known = cast(self.state.data.mean - self.line.value)[:, None] - origin
        return known - solver.times(self.matrix, cast(unknowns))

    def solve(
        self,
        residuals: np.ndarray,
        moments: list[np.ndarray] | None = None,
        guess: np.ndarray | None = None,
        tolerance: float = solver.TOLERANCE,
    ) -> solver.Solution:
        """Under the state's own `moments`, unless each column has others."""
        _, sd, noise = moments or (self.centre, self.sd, self.noise)
        system = solver.System(self.matrix, self.inverse, self.shared.groups, tolerance)
        return system.solve(sd**2, noise, residuals, None if self.shared.is_dense else guess)

    def _rough_inverse(self) -> solver.Inverse:
        """The surface's part of the covariance is local. The added fields are few, so are exact."""
        shared = self.shared
        design = shared.design

        def drawn(rng: np.random.Generator, count: int) -> np.ndarray:
            normals = rng.standard_normal((self.sd.size, count), shared.dtype)
            return self.line.slope @ design.surface(self.sd * normals)

        whitening = solver.sparse_whitening(drawn, self.noise[:, 0], shared.neighbours, shared.rng)
        columns = [
            whitening[:, field.rows] @ (patterns * self.sd[field.place].T)
            for field, patterns in design.added
        ]
        return solver.with_patterns(whitening, columns)


def rms(values: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return np.sqrt(np.mean(np.square(values, dtype=float), axis=-1))
