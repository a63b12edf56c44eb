"""A survey study's files: which traces there are, their picks, and the problem at one of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import SegyFile
from geozoo.models.layered import Layered
from geozoo.results.codes import Code
from geozoo.studies.horizons import drop_impossible, read_picks, snapped
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered.reading import read_buried
from geozoo.studies.maps import inside_polygon
from geozoo.studies.priors import Prior
from geozoo.studies.survey.area import SurveyArea, complete_cells
from geozoo.studies.survey.keys import LineKeys, SurveySections
from geozoo.studies.survey.lines import Joined, Line
from geozoo.studies.survey.wells import read_wells
from geozoo.studies.volumes import open_volume, regular_frame

MAX_TRACES = 2_000_000
MUCH_MISSING = 0.1  # of the area
TRIED = 40  # traces, in the search for a sound one to stand for the rest
ONE_TRACE = {
    "trace",
    "inline",
    "crossline",
    "x_m",
    "y_m",
    "max_offset_m",
    "gather",
    "lines",
    "sheet",
}


@dataclass(frozen=True, eq=False)
class _Part:
    """One cube or line. Arrays run over its cells, as `SurveyArea`'s do."""

    files: list[SegyFile]
    lattice: Lattice
    cells: np.ndarray
    traces: np.ndarray
    numbers: np.ndarray  # of each trace's inline and crossline
    points: np.ndarray
    times: np.ndarray
    median: float | None  # of the whole first horizon


def prepare(study: SurveySections, inputs: Inputs) -> SurveyArea:
    names = [layer.name for layer in study.layers if layer.horizon]
    require(
        not names or not any(layer.top_ms or layer.top_depth_m for layer in study.layers),
        "Where one layer has a horizon, give the others a horizon or a thickness, not a fixed top.",
    )
    require(
        not (study.inversion.window_ms if names else study.survey.window_ms),
        "With horizons the window is survey.window_ms, about the first of them. Without, it is "
        "inversion.window_ms.",
    )
    first = _read_part(study, inputs)
    whole, joined = _with_other_lines(study, inputs, first) if study.other_lines else (first, None)
    _warn_of_unpicked(inputs, whole.traces, whole.times)
    # The whole horizon's median, so that cropping the survey does not change a trace's rocks.
    median = None if study.inversion.depth_m is None else first.median
    template, limits = _template(study, inputs, whole, len(first.cells), names, median)
    if median is not None:
        inputs.read.append(
            f"  inversion.depth_m holds at the horizon's median time, {median:.0f} ms"
        )
    survey = SurveyArea(
        template,
        [joined] if joined else whole.files,
        whole.lattice,
        whole.cells,
        whole.traces,
        names,
        whole.times,
        inputs.crs,
        depth_limits=limits,
    )
    if not study.wells:
        return survey
    windows = np.add.outer((whole.times - survey.tops)[:, :1].sum(axis=1), template.window)
    reach = np.linalg.norm(survey.steps, axis=1).max()
    places = whole.numbers, whole.points
    wells = read_wells(inputs, study.wells, *places, reach, windows, whole.lattice.is_line)
    return replace(survey, wells=wells)


def _read_part(study: SurveySections, inputs: Inputs) -> _Part:
    files, lattices = _volumes(study, inputs)
    inside = _inside(study, inputs, lattices[0])
    lattices = [one.crop(inside.any(axis=1), inside.any(axis=0)) for one in lattices]
    lattice = lattices[0]
    cells = np.argwhere(inside) - np.argwhere(inside).min(axis=0)
    require(
        len(cells) <= MAX_TRACES,
        f"{len(cells):,} traces is over the limit of {MAX_TRACES:,}. Crop them.",
    )
    traces = np.column_stack([one.trace[*cells.T] for one in lattices])
    points = np.column_stack([lattice.east[*cells.T], lattice.north[*cells.T]])
    numbers = np.column_stack([lattice.inline[cells[:, 0]], lattice.crossline[cells[:, 1]]])
    is_there = traces[:, 0] >= 0
    for axis, byte in enumerate(lattice.line_bytes):
        numbers[is_there, axis] = files[0].header(byte)[traces[is_there, 0]]

    def read(rows: np.ndarray) -> np.ndarray:
        return files[0].read(traces[rows, 0].clip(0))

    horizons = [layer.horizon for layer in study.layers if layer.horizon]
    record = files[0].times(0)
    times = np.empty((len(cells), len(horizons)))
    medians = []
    for column, keys in enumerate(horizons):
        picks, median = read_picks(inputs, keys, numbers, points, record[[0, -1]])
        times[:, column] = snapped(inputs, keys, picks, read, record)
        medians.append(median)
    errors = np.array([keys.sd_ms for keys in horizons])
    drop_impossible(inputs, times, errors, study.survey.window_ms)
    inputs.read.append(
        f"[survey] inlines {lattice.inline[0]} to {lattice.inline[-1]}, crosslines "
        f"{lattice.crossline[0]} to {lattice.crossline[-1]}: {len(cells):,} traces, "
        f"{np.isnan(times).any(axis=1).sum():,} with no pick"
    )
    return _Part(files, lattice, cells, traces, numbers, points, times, next(iter(medians), None))


def _with_other_lines(study: SurveySections, inputs: Inputs, first: _Part) -> tuple[_Part, Joined]:
    """All the lines end to end, as one whose traces are numbered from 1."""
    require(
        len(study.stacks) == 1 and not (study.survey.inlines or study.survey.crosslines),
        "[[other_lines]] need one of [[stacks]], and no inlines or crosslines. Crop by a polygon.",
    )
    parts = [first] + [_read_part(_of_line(study, keys), inputs) for keys in study.other_lines]
    names = [study.stacks[0].name, *(keys.name for keys in study.other_lines)]
    lines = []
    for part, name in zip(parts, names, strict=True):
        file = part.files[0]
        require(
            part.lattice.is_line and file.interval == first.files[0].interval,
            f"{file.path}: with [[other_lines]], each file must be a 2D line, and all must have "
            "one sample interval.",
        )
        middle = np.mean(study.inversion.window_ms or file.times(0))
        times = part.times[:, 0] if part.times.size else np.full(len(part.cells), middle)
        lines.append(Line(name or file.path.stem, file, part.traces[:, 0], part.points, times))
    require(len({line.name for line in lines}) == len(lines), "Give each line a name of its own.")
    joined = Joined(lines)
    _record_misties(inputs, joined)
    pairs = zip(parts, joined.starts, strict=False)
    traces = np.vstack(
        [np.where(part.traces < 0, -1, part.traces + start) for part, start in pairs]
    )
    points = np.vstack([part.points for part in parts])
    times = np.vstack([p.times - m.shift for p, m in zip(parts, joined.misties, strict=True)])
    cells = np.column_stack([np.arange(len(traces)), np.zeros(len(traces), int)])
    lattice = Lattice(cells[:, 0] + 1, np.ones(1, int), traces, *points.T[..., None])
    return _Part(first.files, lattice, cells, traces, cells + 1, points, times, None), joined


def _of_line(study: SurveySections, keys: LineKeys) -> SurveySections:
    """The study as it would be of this line alone."""
    picked = [layer.name for layer in study.layers if layer.horizon]
    require(
        len(keys.horizons) in (0, len(picked)),
        f"{keys.file}: horizons needs a file for each of the {len(picked)} layers that have one.",
    )
    files = dict(zip(picked, keys.horizons, strict=False))
    layers = [
        layer.model_copy(
            update={"horizon": layer.horizon.model_copy(update={"file": files[layer.name]})}
        )
        if layer.horizon and files
        else layer
        for layer in study.layers
    ]
    stack = study.stacks[0].model_copy(update={"file": keys.file})
    return study.model_copy(update={"stacks": [stack], "layers": layers})


def _record_misties(inputs: Inputs, joined: Joined) -> None:
    first = joined.lines[0].name
    for line, mistie in list(zip(joined.lines, joined.misties, strict=True))[1:]:
        if np.isnan(mistie.match):
            inputs.warn(
                Code.INPUT_ASSUMED,
                f"No crossing of like traces links '{line.name}' to '{first}', so the two are "
                "taken to have the same datum, gain and phase.",
            )
        else:
            inputs.read.append(
                f"[[other_lines]] {line.name}: {mistie.shift:+.1f} ms, {mistie.gain:.2f} times as "
                f"strong and {mistie.phase:+.0f} degrees from {first}, which is taken out"
            )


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
    whole: _Part,
    count: int,
    picked: list[str],
    depth_time: float | None,
) -> tuple[Layered, tuple[float, float] | None]:
    """At a trace of median time, with the horizons as far apart as they get, to size the window.

    `depth_time` is the first horizon's time at which the study's own depth holds, if it gives one.
    The trace is among the first `count`, which are those of the stacks' own files.
    """
    traces = whole.traces
    times = whole.times
    usable = complete_cells(traces, times)
    require((usable < count).any(), "No trace has a pick on every horizon.")
    first = times[usable, :1].sum(axis=1)
    widest = (times[usable] - first[:, None]).max(axis=0)
    own = first[usable < count]
    nearest = np.argsort(np.abs(own - np.median(first)), kind="stable")[: max(TRIED, own.size // 2)]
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
            found = read_buried(study.model_copy(update=update), record, None, delays, delays[row])
        except InputError as error:
            errors.append(error)
            continue
        inputs.read += record.read
        inputs.defaults += [
            line.replace("inversion.window", "survey.window") if picked else line
            for line in record.defaults
        ]
        inputs.findings += record.findings
        return found
    raise errors[0]
