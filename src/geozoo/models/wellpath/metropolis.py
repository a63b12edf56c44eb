"""The paper's extended Metropolis sampler, in a form that samples the posterior.

The model's weights are m = w + F' (F F')^-1 (logs - F w): an unconditional draw w, plus the
minimum-norm correction of the paper's Appendix 1. Rows of F are the base functions at the well
points, with further columns for the logs' noise. A move of w keeps its prior, and is accepted on
the seismic. A move of a well point changes F, so it is accepted on the survey, the seismic and the
logs' density together. The paper accepts it on the survey alone, which learns nothing of the path.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import fft, linalg
from threadpoolctl import threadpool_limits

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.outputs import coords
from geozoo.models.wellpath.setup import Setup
from geozoo.models.wellpath.survey_errors import Increments
from geozoo.models.wellpath.waves import Waves, whole

WELL_MOVES = 0.2  # their share of the iterations
BURN_IN = 0.2
KEPT = 1000
MAX_ENTRIES = 60_000_000
SLACK = 0.01  # m: lets a point above the start of the survey's errors have a density


def sample(
    setup: Setup, iterations: int, chains: int, rng: np.random.Generator, progress: bool
) -> xr.DataTree:
    """The result that `WellPath.metropolis` describes."""
    require(iterations >= 100 and chains >= 1, "Metropolis needs 100 iterations and a chain.")
    require(
        all(isinstance(well.errors, Increments) for well in setup.wells),
        "The paper's sampler moves one point at a time, which ISCWSA's systematic errors forbid. "
        "Use increments, or the default engine.",
    )
    shared = _Shared(setup)
    with Progress(progress) as bars, threadpool_limits(1):
        offsets = np.array(
            [
                _Chain(shared, child).run(iterations, bars.task(f"Metropolis chain {number}"))
                for number, child in enumerate(rng.spawn(chains), 1)
            ]
        )
    position = setup.points.position + offsets.reshape(*offsets.shape[:2], -1, 3)
    errors = offsets @ shared.precision @ shared.sources @ setup.informed_subspace.T
    fixed = tuple(setup.arrays)
    predicted = np.array([[kernels.predict(p.ravel(), fixed) for p in chain] for chain in position])
    posterior = xr.Dataset(
        {
            "survey_error": (("chain", "draw", "pattern"), errors),
            "position": (("chain", "draw", "point", "axis"), position, {"units": "m"}),
            "predicted_log_impedance": (("chain", "draw", "point"), predicted),
        },
        coords(setup) | {"chain": range(chains), "draw": range(offsets.shape[1])},
        {"method": "metropolis"},
    )
    logs = xr.Dataset({"log_impedance": ("point", setup.points.logs)})
    return xr.DataTree.from_dict({"posterior": posterior, "observed_data": logs})


class _Shared:
    """What all chains read.

    The seismic's log likelihood is information @ m - curvature @ m^2 / 2.
    """

    def __init__(self, setup: Setup) -> None:
        field, self.arrays = setup.field, setup.arrays
        self.logs = setup.points.logs
        self.waves = waves = Waves.of(field)
        self.surveyed, count = setup.points.position.ravel(), self.logs.size
        require(
            count * waves.sd.size <= MAX_ENTRIES,
            "The volume is too large for the paper's sampler. Use the default engine.",
        )
        curvature = whole(field.signal_to_noise, field.shape)[waves.index]
        mean = whole(fft.rfftn(self.arrays.mean) / field.to_spline, field.shape)[waves.index]
        weights = (mean.real - mean.imag) / np.prod(field.shape) / waves.sd
        self.curvature = np.pad(curvature, (0, count))
        self.information = np.pad(weights * (1 + curvature), (0, count))
        self.noise_root = linalg.cholesky(self.arrays.nuisance, lower=True)
        self.sources = sources = setup.paths.point_sources
        self.precision = np.linalg.inv(sources @ sources.T + SLACK**2 * np.eye(len(sources)))

    def row(self, point: int, offset: np.ndarray) -> tuple[np.ndarray, float]:
        """A point's row of F, and its log less the trend there."""
        arrays, part = self.arrays, slice(3 * point, 3 * point + 3)
        at = kernels.locate(self.surveyed[part] + offset[part], arrays.frame, arrays.levels)[0]
        row = np.r_[arrays.correlation[point] * self.waves.at(at[:3]), self.noise_root[point]]
        return row, self.logs[point] - at[3]


class _Chain:
    """One chain's state.

    It keeps F w, F (information - curvature w), F F' and F curvature F', so that no move rebuilds
    the field.
    """

    def __init__(self, shared: _Shared, rng: np.random.Generator) -> None:
        self.shared, self.rng, self.step = shared, rng, 1.0
        self.offset = shared.sources @ rng.standard_normal(shared.sources.shape[1])
        spread = (1 + shared.curvature) ** -0.5  # w starts as a draw given the seismic alone
        self.w = spread * (spread * shared.information + rng.standard_normal(spread.size))
        rows, logs = zip(
            *(shared.row(i, self.offset) for i in range(len(shared.noise_root))), strict=True
        )
        self.rows = np.array(rows)
        self.misfit = np.array(logs) - self.rows @ self.w
        self.logs = np.array(logs)
        self.slope = self.rows @ (shared.information - shared.curvature * self.w)
        self.gram, self.hessian = (
            self.rows @ self.rows.T,
            self.rows * shared.curvature @ self.rows.T,
        )
        self.inverse = np.linalg.inv(self.gram)

    def run(self, iterations: int, report: Callable[[float], None]) -> np.ndarray:
        """The points' offsets from the survey, thinned, after a burn-in that tunes their step."""
        first = int(BURN_IN * iterations)
        every, kept = max(1, (iterations - first) // KEPT), []
        for i in range(iterations):
            if self.rng.random() >= WELL_MOVES:
                self._move_weight()
            else:
                accepted = self._move_point()
                self.step *= np.exp(0.05 * (accepted - 0.3)) if i < first else 1
            if i % every == 0:
                kept += [self.offset] * (i >= first)
                report(i / iterations)
        return np.array(kept)

    def _move_weight(self) -> None:
        """Propose a new value of one weight, by a step that keeps its prior."""
        shared, j = self.shared, self.rng.integers(self.w.size)
        curvature, column = shared.curvature[j], self.rows[:, j]
        fresh = min(1, 2 / np.sqrt(1 + curvature))
        change = (np.sqrt(1 - fresh**2) - 1) * self.w[j] + fresh * self.rng.standard_normal()
        misfit, slope = self.misfit - change * column, self.slope - change * curvature * column
        gain = change * (shared.information[j] - curvature * (self.w[j] + change / 2))
        gain += _correction(self.inverse @ misfit, slope, self.hessian)
        gain -= _correction(self.inverse @ self.misfit, self.slope, self.hessian)
        if gain > -self.rng.exponential():
            self.w[j] += change
            self.misfit, self.slope = misfit, slope

    def _move_point(self) -> bool:
        """Propose a random step of one log point, and say whether it was accepted."""
        shared, point = self.shared, int(self.rng.integers(self.logs.size))
        part, offset = slice(3 * point, 3 * point + 3), self.offset.copy()
        offset[part] += self.rng.normal(0, self.step, 3) / np.sqrt(
            shared.precision.diagonal()[part]
        )
        row, log = shared.row(point, offset)
        names = ("offset", "logs", "misfit", "slope", "gram", "hessian", "inverse")
        before, density = {name: getattr(self, name) for name in names}, self._log_density()
        vars(self).update({name: value.copy() for name, value in before.items()}, offset=offset)
        self.logs[point], self.misfit[point] = log, log - row @ self.w
        self.slope[point] = row @ (shared.information - shared.curvature * self.w)
        for matrix, weighted in ((self.gram, row), (self.hessian, row * shared.curvature)):
            matrix[point] = matrix[:, point] = self.rows @ weighted
            matrix[point, point] = row @ weighted
        self.inverse = np.linalg.inv(self.gram)
        if accepted := self._log_density() - density > -self.rng.exponential():
            self.rows[point] = row
        else:
            vars(self).update(before)
        return accepted

    def _log_density(self) -> float:
        """Of the survey, the logs and the seismic, without the terms in w alone."""
        survey = self.offset @ self.shared.precision @ self.offset
        logs = self.logs @ self.inverse @ self.logs + np.linalg.slogdet(self.gram)[1]
        return (
            _correction(self.inverse @ self.misfit, self.slope, self.hessian) - (survey + logs) / 2
        )


def _correction(amounts: np.ndarray, slope: np.ndarray, hessian: np.ndarray) -> float:
    """What adding F' amounts to w adds to the seismic's log likelihood."""
    return float(amounts @ (slope - hessian @ amounts / 2))
