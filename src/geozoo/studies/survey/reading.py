"""A survey study's files: which traces there are, their picks, and the problem at one of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import SegyFile
from geozoo.models.layered import Layered
from geozoo.physics.dead_samples import dead_samples
from geozoo.results.codes import Code
from geozoo.studies.base import WithProblem
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered.reading import read_problem
from geozoo.studies.layered.samples import is_noise_free, near_window, telling_spikes
from geozoo.studies.maps import inside_polygon
from geozoo.studies.priors import Prior
from geozoo.studies.survey.keys import SurveySections
from geozoo.studies.survey.picks import drop_impossible, read_picks
from geozoo.studies.survey.wells import Wells, read_wells
from geozoo.studies.volumes import open_volume, regular_frame

MAX_TRACES = 2_000_000
WILD = 1e6  # times the noise
WEAK = 0.15  # of the usual trace's level, or of the noise if that is less
USUAL = 200  # traces, from which that level is taken
MUCH_MISSING = 0.1  # of the area
TRIED = 40  # traces, in the search for a sound one to stand for the rest
ONE_TRACE = {"trace", "inline", "crossline", "x_m", "y_m", "gather", "lines", "sheet"}


@dataclass(frozen=True, eq=False)
class SurveyArea(WithProblem[Layered]):
    """Arrays run over the cells inside the polygon. The problem is that at one of them."""

    files: list[SegyFile]
    lattice: Lattice
    cells: np.ndarray  # rows of the lattice's two indices
    traces: np.ndarray  # (cell, stack): the place in each file, or -1
    picked: list[str]
    times: np.ndarray  # (cell, picked layer)
    crs: str | None = None
    wells: Wells | None = None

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
        return self.lattice.spacing * np.eye(2) if self.lattice.is_line else self.lattice.frame()[1]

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
        moves = np.column_stack([shift * self._step, apart - shift[:, None] * self._step])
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
        rows = np.sort(spread_evenly(_usable(self.traces, self.times))[:USUAL])
        found = []
        for number, stack in enumerate(self.problem.stacks):
            traces = self.live_traces(rows, number)
            values = self._cut(traces, number, self._shift(rows))[0]
            usual = float(np.quantile(np.median(np.abs(np.nan_to_num(values)), axis=1), 0.75))
            has_noise = usual > WEAK * stack.noise and is_noise_free(traces).mean() < 0.5
            found.append(WEAK * min(usual, stack.noise) * has_noise)
        return found


def _usable(traces: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The cells that have a trace in every stack and a pick on every horizon."""
    return np.flatnonzero((traces >= 0).all(axis=1) & np.isfinite(times).all(axis=1))


def spread_evenly(rows: np.ndarray) -> np.ndarray:
    """In an order whose first few are spread over them all.

    Steps of the golden ratio never fall in with the length of a line, as a fixed step can.
    """
    return rows[np.argsort(np.argsort(np.arange(rows.size) * (5**0.5 - 1) / 2 % 1))]


def prepare(study: SurveySections, inputs: Inputs) -> SurveyArea:
    files, lattices = _volumes(study, inputs)
    lattice = lattices[0]
    inside = _inside(study, inputs, lattice)
    lattices = [one.crop(inside.any(axis=1), inside.any(axis=0)) for one in lattices]
    lattice, cells = lattices[0], np.argwhere(inside) - np.argwhere(inside).min(axis=0)
    require(
        len(cells) <= MAX_TRACES,
        f"{len(cells):,} traces is over the limit of {MAX_TRACES:,}. Crop them.",
    )
    traces = np.column_stack([one.trace[*cells.T] for one in lattices])
    points = np.column_stack([lattice.east[*cells.T], lattice.north[*cells.T]])
    lines = np.column_stack([lattice.inline[cells[:, 0]], lattice.crossline[cells[:, 1]]])
    for axis, byte in enumerate(lattice.line_bytes):
        lines[traces[:, 0] >= 0, axis] = files[0].header(byte)[traces[traces[:, 0] >= 0, 0]]
    picked = [layer for layer in study.layers if layer.horizon]
    require(
        not picked or not any(layer.top_ms or layer.top_depth_m for layer in study.layers),
        "Where one layer has a horizon, give the others a horizon or a thickness, not a fixed top.",
    )
    require(
        not (study.inversion.window_ms if picked else study.survey.window_ms),
        "With horizons the window is survey.window_ms, about the first of them. Without, it is "
        "inversion.window_ms.",
    )
    record = files[0].times(0)[[0, -1]]
    found = [read_picks(inputs, x.horizon, lines, points, record) for x in picked if x.horizon]
    times = np.reshape([picks for picks, _ in found], (len(picked), len(cells))).T
    drop_impossible(
        inputs,
        times,
        np.array([x.horizon.sd_ms for x in picked if x.horizon]),
        study.survey.window_ms,
    )
    inputs.read.append(
        f"[survey] inlines {lattice.inline[0]} to {lattice.inline[-1]}, crosslines "
        f"{lattice.crossline[0]} to {lattice.crossline[-1]}: {len(cells):,} traces, "
        f"{np.isnan(times).any(axis=1).sum():,} with no pick"
    )
    _warn_of_unpicked(inputs, traces, times)
    names = [layer.name for layer in picked]
    median = found[0][1] if found and study.inversion.depth_m is not None else None
    template = _template(study, inputs, traces, names, times, median)
    if found and study.inversion.depth_m is not None:
        # The whole horizon's median, so that cropping the survey does not change a trace's rocks.
        inputs.read.append(
            f"  inversion.depth_m holds at the horizon's median time, {found[0][1]:.0f} ms"
        )
        top = next(layer.top.mean for layer in template.layers if layer.name == names[0])
        template = replace(
            template,
            depth=study.inversion.depth_m + (top - found[0][1]) * template.setup.metres_per_ms,
        )
    survey = SurveyArea(template, files, lattice, cells, traces, names, times, inputs.crs)
    if not study.wells:
        return survey
    windows = np.add.outer((times - survey.tops)[:, :1].sum(axis=1), template.window)
    reach = np.linalg.norm(survey.steps, axis=1).max()
    return replace(survey, wells=read_wells(inputs, study.wells, lines, points, reach, windows))


def _warn_of_unpicked(inputs: Inputs, traces: np.ndarray, times: np.ndarray) -> None:
    unpicked = np.isnan(times[(traces >= 0).all(axis=1)]).any(axis=1)
    if unpicked.sum() > MUCH_MISSING * unpicked.size:
        inputs.warn(
            Code.SAMPLES_LEFT_OUT,
            f"{unpicked.sum():,} traces ({unpicked.mean():.0%}) have no pick, so they are blank, "
            "and the totals count no sand there. Extend the horizons, or give the area that you "
            "mean as a polygon.",
        )


def _volumes(study: SurveySections, inputs: Inputs) -> tuple[list[SegyFile], list[Lattice]]:
    require(study.stacks, "Give at least one of [[stacks]].")
    opened = []
    for stack in study.stacks:
        given = ONE_TRACE & stack.model_fields_set
        require(
            not given,
            f"stacks.{min(given or [''])} picks one trace. A survey takes survey.inlines and "
            f"survey.crosslines.",
        )
        opened.append(
            open_volume(
                inputs, stack.file, stack, None, study.survey.inlines, study.survey.crosslines
            )
        )
    (first, lattice), *others = opened
    for file, other in others:
        require(
            np.array_equal(other.inline, lattice.inline)
            and np.array_equal(other.crossline, lattice.crossline)
            and file.interval == first.interval,
            f"{file.path}: its lines or its sample interval differ from those of "
            f"{first.path.name}.",
        )
    require(
        lattice.trace.size > 1, f'{first.path}: there is only one trace. Use model = "layered".'
    )
    require(
        np.ptp(lattice.east) + np.ptp(lattice.north) > 0,
        f"{first.path}: its traces have no coordinates, which areas need. Set x_byte and y_byte.",
    )
    if lattice.is_line:
        size = f"{lattice.spacing:.4g} m apart"
    else:
        size = f"of {abs(np.linalg.det(regular_frame(first, lattice)[1])):.4g} m2 each"
    inputs.read.append(f"[[stacks]] {first.path.name}: traces {size}")
    return [file for file, _ in opened], [one for _, one in opened]


def _inside(study: SurveySections, inputs: Inputs, lattice: Lattice) -> np.ndarray:
    if not (keys := study.polygon):
        return np.ones(lattice.trace.shape, bool)
    source = inputs.table("polygon", keys)
    inside = inside_polygon(source, keys, lattice.east, lattice.north)
    require(
        (inside & (lattice.trace >= 0)).sum() > 1,
        f"{source.table.path}: the polygon holds no traces. They span x {lattice.east.min():.0f} "
        f"to {lattice.east.max():.0f} and y {lattice.north.min():.0f} to "
        f"{lattice.north.max():.0f}.",
    )
    return inside


def _template(
    study: SurveySections,
    inputs: Inputs,
    traces: np.ndarray,
    picked: list[str],
    times: np.ndarray,
    depth_time: float | None,
) -> Layered:
    """At a trace of median time, with the horizons as far apart as they get, to size the window.

    `depth_time` is the first horizon's time at which the study's own depth holds, if it gives one.
    """
    usable = _usable(traces, times)
    require(usable.size, "No trace has a pick on every horizon.")
    first = times[usable, :1].sum(axis=1)
    widest = (times[usable] - first[:, None]).max(axis=0)
    nearest = np.argsort(np.abs(first - np.median(first)), kind="stable")[
        : max(TRIED, usable.size // 2)
    ]
    errors = []
    for row in nearest[:: max(1, nearest.size // TRIED)]:
        tops, window = dict(zip(picked, first[row] + widest, strict=True)), study.survey.window_ms
        update: dict[str, Any] = {
            "layers": [
                layer.model_copy(
                    update={"top_ms": Prior(mean=tops[layer.name], sd=layer.horizon.sd_ms)}
                )
                if layer.horizon
                else layer
                for layer in study.layers
            ],
            "stacks": [
                s.model_copy(update={"trace": int(t) + 1})
                for s, t in zip(study.stacks, traces[usable[row]], strict=True)
            ],
        }
        if window:
            update["inversion"] = study.inversion.model_copy(
                update={"window_ms": list(first[row] + window)}
            )
        record = Inputs(inputs.folder, inputs.files)
        delays = first - (first[row] if depth_time is None else depth_time)
        try:
            problem = read_problem(study.model_copy(update=update), record, delays=delays)
        except InputError as error:
            errors.append(error)
            continue
        inputs.read += record.read
        inputs.defaults += [
            line.replace("inversion.window", "survey.window") if picked else line
            for line in record.defaults
        ]
        inputs.findings += record.findings
        return problem
    raise errors[0]
