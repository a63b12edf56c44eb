"""A survey study's files: which traces there are, their picks, and the problem at one of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import SegyFile
from geozoo.models.layered import Layered
from geozoo.studies.base import WithProblem
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered.reading import read_problem
from geozoo.studies.maps import inside_polygon
from geozoo.studies.priors import Prior
from geozoo.studies.survey.keys import SurveySections
from geozoo.studies.survey.picks import drop_impossible, read_picks
from geozoo.studies.survey.wells import Wells, read_wells
from geozoo.studies.volumes import open_volume, regular_frame, unmuted

MAX_TRACES = 2_000_000
WILD = 1e6  # times the noise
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
        template, step = self.problem, np.diff(self.problem.stacks[0].time[:2]).item()
        apart = np.nan_to_num(self.times[rows] - self.tops)
        shift = np.round(apart[:, :1].sum(axis=1) / step).astype(int)
        traces, live, data = self.traces[rows], (self.traces[rows] >= 0).all(axis=1), []
        for file, own, stack, band in zip(
            self.files, traces.T, template.stacks, template.setup.bands, strict=True
        ):
            index = np.arange(band.samples.start, band.samples.stop) + shift[:, None]
            values = np.take_along_axis(
                unmuted(file.read(own.clip(0))), index.clip(0, file.samples - 1), axis=1
            )
            values[
                (index < 0) | (index >= file.samples) | (np.abs(values) > WILD * stack.noise)
            ] = np.nan
            time = stack.time[band.samples]
            window = values[:, (time >= template.window[0]) & (time <= template.window[1])]
            live &= np.isfinite(window).all(axis=1) & (np.ptp(window, axis=1) > 0)
            data.append(np.nan_to_num(values, posinf=0, neginf=0) @ band.resample.T)
        moves = np.column_stack([shift * step, apart - shift[:, None] * step])
        return np.hstack(data) @ template.setup.whitening.T, moves, live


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
    names = [layer.name for layer in picked]
    template = _template(study, inputs, traces, names, times)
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
    study: SurveySections, inputs: Inputs, traces: np.ndarray, picked: list[str], times: np.ndarray
) -> Layered:
    """At a trace of median time, with the horizons as far apart as they get, to size the window."""
    usable = np.flatnonzero((traces >= 0).all(axis=1) & np.isfinite(times).all(axis=1))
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
        try:
            problem = read_problem(study.model_copy(update=update), record)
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
