"""The traces of a survey: where they lie, and their samples about the picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import SegyFile
from geozoo.models.layered import Layered
from geozoo.physics.dead_samples import dead_samples
from geozoo.studies.base import WithProblem
from geozoo.studies.layered.samples import is_noise_free, near_window, telling_spikes
from geozoo.studies.survey.lines import Joined, Line, Mistie
from geozoo.studies.survey.wells import Wells

WILD = 1e6  # times the noise
WEAK = 0.15  # of the usual trace's level, or of the noise if that is less
USUAL = 200  # traces, from which that level is taken
MOST_GRID = 1000  # cells across a map of several lines


@dataclass(frozen=True, eq=False)
class SurveyArea(WithProblem[Layered]):
    """Arrays run over the cells inside the polygon. The problem is that at one of them."""

    files: Sequence[SegyFile | Joined]
    lattice: Lattice
    cells: np.ndarray  # rows of the lattice's two indices
    traces: np.ndarray  # (cell, stack): the place in each file, or -1
    picked: list[str]
    times: np.ndarray  # (cell, picked layer)
    crs: str | None = None
    wells: Wells | None = None
    depth_limits: tuple[float, float] | None = None  # beyond which the rocks stop changing

    def __str__(self) -> str:
        rows, columns = self.lattice.trace.shape
        return (
            f"Survey: {len(self.cells):,} traces of {rows} x {columns}. At a typical "
            f"one:\n{self.problem}"
        )

    @property
    def tops(self) -> np.ndarray:
        return np.array(
            [layer.top.mean for layer in self.problem.layers if layer.name in self.picked]
        )

    @property
    def points(self) -> np.ndarray:
        return np.column_stack(
            [axis[*self.cells.T] for axis in (self.lattice.east, self.lattice.north)]
        )

    @property
    def steps(self) -> np.ndarray:
        """The move on the map from one inline to the next, and from one crossline to the next."""
        return self.spacing * np.eye(2) if self.lattice.is_line else self.lattice.frame()[1]

    @property
    def _lines(self) -> list[Line]:
        return self.files[0].lines if isinstance(self.files[0], Joined) else []

    @property
    def length_unit(self) -> float:
        """Of the first file's coordinates, in metres."""
        first = self.files[0]
        return (first.lines[0].file if isinstance(first, Joined) else first).length_unit

    @property
    def line_names(self) -> np.ndarray | None:
        """Of each trace, if there are several lines."""
        sizes = [line.traces.size for line in self._lines]
        return np.repeat([line.name for line in self._lines], sizes) if sizes else None

    @property
    def misties(self) -> dict[str, Mistie]:
        """By each line's name, if there are several."""
        found = self.files[0].misties if isinstance(self.files[0], Joined) else []
        return {line.name: mistie for line, mistie in zip(self._lines, found, strict=True)}

    @property
    def spacing(self) -> float:
        """The mean distance between traces along a line, or along several."""
        steps = [np.linalg.norm(np.diff(line.points, axis=0), axis=1) for line in self._lines]
        return float(np.concatenate(steps).mean()) if steps else self.lattice.spacing

    @property
    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trace's cell on an even grid, and its steps. Several lines are laid on a map."""
        if not self._lines:
            return self.cells, self.steps
        step = max(self.spacing, np.ptp(self.points, axis=0).max() / MOST_GRID)
        return np.round((self.points - self.points.min(axis=0)) / step).astype(int), step * np.eye(
            2
        )

    def unburied(self, rows: slice | np.ndarray) -> np.ndarray:
        """The part of each window's move, in ms, over which the rocks no longer change."""
        move = self._shift(rows) * self._step
        if self.depth_limits is None or self.problem.depth is None:
            return 0 * move
        metres_per_ms = self.problem.setup.metres_per_ms
        depths = (self.problem.depth + metres_per_ms * np.r_[0, move]).clip(*self.depth_limits)
        return move - (depths[1:] - depths[0]) / metres_per_ms

    def read(self, rows: slice | np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whitened data, moves, and whether each trace is live.

        The window follows the first horizon in whole samples, so one operator serves every trace.
        """
        data, moves, live = self.read_delayed(rows, np.zeros(1))
        return data[0], moves, live

    def read_delayed(
        self, rows: slice | np.ndarray, delays: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `read`, with data for each of these delays of the window, in ms. The first is zero."""
        shift = self._shift(rows)
        live = (self.traces[rows] >= 0).all(axis=1)
        data = []
        for number, band in enumerate(self.problem.setup.bands):
            later = np.round(delays / self._step).astype(int)[:, None]
            values, is_recorded = self._cut(self.live_traces(rows, number), number, shift + later)
            live &= self._is_live(values[0], is_recorded[0], number)
            data.append(np.nan_to_num(values) @ band.resample.T)
        apart = np.nan_to_num(self.times[rows] - self.tops)
        burial = shift * self._step - self.unburied(rows)
        moves = np.column_stack([burial, apart - shift[:, None] * self._step])
        return np.concatenate(data, axis=-1) @ self.problem.setup.whitening.T, moves, live

    def live_traces(self, rows: slice | np.ndarray, stack: int) -> np.ndarray:
        """Whole traces of one stack, with NaN for the samples that are not data."""
        traces = self.files[stack].read(self.traces[rows, stack].clip(0))
        is_wild = np.abs(traces) > WILD * self.problem.stacks[stack].noise
        return np.where(dead_samples(traces) | is_wild, np.nan, traces)

    def in_window(self, rows: np.ndarray, stack: int) -> np.ndarray:
        """Whether each sample of those traces is fitted."""
        time = self.problem.stacks[stack].time - self._step * self._shift(rows)[:, None]
        return near_window(time, self.problem.window)

    @property
    def _step(self) -> float:
        return np.diff(self.problem.stacks[0].time[:2]).item()

    def _shift(self, rows: slice | np.ndarray) -> np.ndarray:
        """Of each trace's window, in samples."""
        apart = np.nan_to_num(self.times[rows] - self.tops)
        return np.round(apart[:, :1].sum(axis=1) / self._step).astype(int)

    def _cut(
        self, traces: np.ndarray, stack: int, shift: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The samples that the band's filter reaches, and whether each is on the record."""
        reached = self.problem.setup.bands[stack].samples
        index = np.arange(reached.start, reached.stop) + shift[..., None]
        kept = index.clip(0, traces.shape[1] - 1)
        values = traces[np.arange(len(traces))[:, None], kept]
        return np.where(index == kept, values, np.nan), index == kept

    def _is_live(self, values: np.ndarray, is_recorded: np.ndarray, number: int) -> np.ndarray:
        """Beyond the main lobe of the band's filter, zeros can stand for dead samples."""
        stack = self.problem.stacks[number]
        band = self.problem.setup.bands[number]
        time = stack.time[band.samples]
        inside = near_window(time, self.problem.window)
        is_needed = inside | (near_window(time, self.problem.window, band.spacing) & is_recorded)
        is_faulty = (np.isnan(values) & is_needed) | telling_spikes(values, stack, band)
        is_weak = (
            np.median(np.nan_to_num(np.abs(values), nan=WILD * stack.noise), axis=1)
            < self._weakest[number]
        )
        return ~is_faulty.any(axis=1) & ~is_weak & (np.ptp(values[:, inside], axis=1) > 0)

    @cached_property
    def _weakest(self) -> list[float]:
        """For each stack, the level under which a trace has lost its noise as well as its signal.

        It is zero where the usual trace has too little noise to tell, as a synthetic may.
        """
        rows = np.sort(spread_evenly(complete_cells(self.traces, self.times))[:USUAL])
        found = []
        for number, stack in enumerate(self.problem.stacks):
            traces = self.live_traces(rows, number)
            values = self._cut(traces, number, self._shift(rows))[0]
            usual = float(np.quantile(np.median(np.abs(np.nan_to_num(values)), axis=1), 0.75))
            has_noise = usual > WEAK * stack.noise and is_noise_free(traces).mean() < 0.5
            found.append(WEAK * min(usual, stack.noise) * has_noise)
        return found


def complete_cells(traces: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The cells that have a trace in every stack and a pick on every horizon."""
    return np.flatnonzero((traces >= 0).all(axis=1) & np.isfinite(times).all(axis=1))


def spread_evenly(rows: np.ndarray) -> np.ndarray:
    """In an order whose first few are spread over them all.

    Steps of the golden ratio never fall in with the length of a line, as a fixed step can.
    """
    return rows[np.argsort(np.argsort(np.arange(rows.size) * (5**0.5 - 1) / 2 % 1))]
