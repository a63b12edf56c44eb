"""From wells and horizons to a solver that follows the beds, and the problem at one trace."""

from dataclasses import dataclass, replace

import numpy as np

from geozoo.errors import require
from geozoo.models.impedance import Facies, Impedance, Process, TimeLogs, beds
from geozoo.models.impedance import facies as chain
from geozoo.models.impedance.bedded import BeddedSolver, Modes, Placed, moves_of
from geozoo.models.impedance.beds import KrigedLogs, RandomFields
from geozoo.models.impedance.logs import CELL, cell_centres, interval_means
from geozoo.models.impedance.problem import LONGEST_WINDOW
from geozoo.models.impedance.process import NEARBY
from geozoo.models.impedance.solver import Solver
from geozoo.studies.impedance.structure import Structure

LONGEST_GAP = 10.0  # ms: shorter gaps in a log are bridged
MARGIN = 500.0  # ms of beds, and of a trace, beyond the window
FEWEST_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class Bedding:
    at_well: Impedance  # a layout
    structure: Structure
    solver: BeddedSolver


@dataclass(frozen=True, eq=False, repr=False)
class KrigedProcess(Process):
    """The logs' process at one trace, about the kriged mean, and with the variance left there."""

    cells: np.ndarray | None = None
    kriged: np.ndarray | None = None
    left: np.ndarray | None = None

    def mean(self, time: np.ndarray) -> np.ndarray:
        return np.interp(time, self.cells, self.kriged)  # type: ignore[arg-type]

    def covariance(self, time: np.ndarray) -> np.ndarray:
        sd = np.sqrt(np.interp(time, self.cells, self.left))  # type: ignore[arg-type]
        return np.outer(sd, sd) * super().covariance(time)


def flattened(logs: list[TimeLogs], structure: Structure) -> dict[int, TimeLogs]:
    """By their wells' numbers, in the first well's times. Those with no horizons are left out."""
    first = structure.at_wells[0]
    return {
        number: replace(own, time=beds.carried(own.time, here, first))
        for number, (own, here) in enumerate(zip(logs, structure.at_wells, strict=True))
        if np.isfinite(here).all()
    }


def solver_of(
    at_well: Impedance,
    record: np.ndarray,
    logs: dict[int, TimeLogs],
    structure: Structure,
    length: float,
    realisations: int,
    seed: int,
) -> BeddedSolver:
    """`at_well` is the problem there, as a layout. The traces' samples lie at `record`."""
    horizons = structure.at_wells[0]
    window = np.array(at_well.window)
    step = record[1] - record[0]
    picks = structure.picks[np.isfinite(structure.picks).all(axis=-1)]
    windows = beds.at_traces(window, horizons, picks)
    moved = windows - step * moves_of(picks, horizons, window, step)[:, None]
    widest = min(moved.min(), window[0]), max(moved.max(), window[1])
    require(
        np.ptp(widest) <= min(LONGEST_WINDOW, np.ptp(window) + 4 * NEARBY),
        f"Between the horizons, the window thickens from {np.ptp(window):.0f} ms at the well to "
        f"{np.ptp(widest):.0f} ms. Check them for wild picks, or crop the seismic.",
    )
    answered = slice(*np.searchsorted(record, [windows.min() - 1e-6, windows.max() + 1e-6]))
    require(
        answered.stop - answered.start >= FEWEST_SAMPLES,
        f"Along the horizons the window lies from {windows.min():.0f} to {windows.max():.0f} ms, "
        f"and the traces from {record[0]:g} to {record[-1]:g} ms. Move inversion.window_ms.",
    )
    setup = replace(at_well.setup, window=widest)
    sand_window = at_well.sand_window or at_well.window
    time = cell_centres(window[0] - MARGIN, window[1] + MARGIN)
    placed = {n: one for n, one in logs.items() if np.isfinite(structure.places[n]).all()}

    def kriged(mean: np.ndarray, curves: list[np.ndarray]) -> KrigedLogs:
        rows = [
            _in_cells(one, curve, time) for one, curve in zip(placed.values(), curves, strict=True)
        ]
        places = structure.places[list(placed)]
        return KrigedLogs(time, mean, places, np.reshape(rows, (-1, time.size)), length)

    sand = None
    if at_well.facies:
        marks = [np.nan * one.time if one.sand is None else one.sand for one in placed.values()]
        sand = kriged(chain.mean_share(at_well.facies, time), marks)
    rng = np.random.default_rng(seed)
    return BeddedSolver(
        flat=Solver.of(setup, at_well.facies, sand_window),
        modes=Modes.of(setup),
        cells=setup.time,
        samples=setup.stack.time[setup.samples],
        columns=setup.stack.time[setup.band.samples],
        record=record,
        answered=answered,
        at_well=horizons,
        window=window,
        sand_window=np.array(sand_window),
        impedance=kriged(at_well.prior.mean(time), [np.log(w.impedance) for w in placed.values()]),
        sand=sand,
        realisations=tuple(
            RandomFields.draw(setup.time.size, length, rng) for _ in range(realisations)
        ),
    )


def about(window: list[float], record: np.ndarray) -> np.ndarray:
    """Times in step with the record, about a window that may lie beyond it."""
    step = record[1] - record[0]
    first, last = np.round((np.add(window, [-MARGIN, MARGIN]) - record[0]) / step)
    return record[0] + step * np.arange(first, last + 1)


def _in_cells(well: TimeLogs, curve: np.ndarray, time: np.ndarray) -> np.ndarray:
    values = interval_means(well.time, curve, np.r_[time - CELL / 2, time[-1] + CELL / 2])
    known = time[np.isfinite(values)]
    if known.size < 2:
        return values
    gap = np.r_[np.inf, np.diff(known), np.inf][np.searchsorted(known, time)]
    bridged = np.interp(time, known, values[np.isfinite(values)])
    return np.where(np.isnan(values) & (gap <= LONGEST_GAP + CELL), bridged, values)


def problem_at(bedding: Bedding, one: Placed, name: str) -> Impedance:
    """At one trace, in its own times, with the kriged wells as its prior."""
    at_well = bedding.at_well
    solver = bedding.solver
    windows = np.r_[solver.window, solver.sand_window]
    top, base, upper, lower = beds.at_traces(windows, solver.at_well, one.picks)[0].tolist()
    later = (top + base) / 2 - solver.window.mean()
    cells = cell_centres(top - MARGIN, base + MARGIN)
    kriged, left = (rows[0].astype(float) for rows in solver.prior(solver.impedance, one, cells))
    own = vars(_later(at_well.prior, later))
    assert at_well.noise is not None
    facies: Facies | None = at_well.facies
    return Impedance(
        replace(at_well.stack, time=solver.record, amplitude=one.traces[0], name=name),
        KrigedProcess(**own, cells=cells, kriged=kriged, left=left),
        window=(top, base),
        noise=_later(at_well.noise, later),
        facies=facies and replace(facies, scatter=_later(facies.scatter, later)),
        sand_window=at_well.sand_window and (max(upper, top), min(lower, base)),
    )


def _later(process: Process, delay: float) -> Process:
    return replace(process, knots=process.knots + delay)
