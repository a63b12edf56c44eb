"""A well path study's files as seismic, wells and a prior."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from geozoo.errors import require
from geozoo.formats import headings
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import SegyFile
from geozoo.models.tie import Logs
from geozoo.models.wellpath import Estimated, Matern, Seismic, Survey, Well, WellPath
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.impedance import UNIT
from geozoo.models.wellpath.seismic import require_size
from geozoo.models.wellpath.well import surveyed_position
from geozoo.physics.dead_samples import HUGE, dead_samples
from geozoo.reports.sketches import Curve, Points
from geozoo.results.codes import Code
from geozoo.studies import checkshots as shots
from geozoo.studies.inputs import Inputs
from geozoo.studies.volumes import open_volume, read_wavelet, regular_frame
from geozoo.studies.well_tables import DATUMS, stated_srd
from geozoo.studies.wellpath import heads, keys
from geozoo.studies.wells import CURVES, CheckshotsKeys, Curves, read_survey

TRACES_AT_ONCE = 5000
QUIET_BY_CHANCE = 1e-4  # the share of a clean cube's samples that may look muted


def open_cube(inputs: Inputs, options: keys.SeismicKeys) -> tuple[SegyFile, Lattice]:
    """The seismic's file and traces. This comes first, as it names the study's system."""
    return open_volume(
        inputs, options.file, options, options.domain, options.inlines, options.crosslines
    )


def read_seismic(
    inputs: Inputs,
    options: keys.SeismicKeys,
    file: SegyFile,
    lattice: Lattice,
    checkshots: CheckshotsKeys | None,
    wells: list[Well],
) -> Seismic:
    kind, unit = ("depth", "m") if file.is_depth else ("time", "ms")
    needed = "seismic.velocity_m_s" if file.is_depth else "[checkshots]"
    require(
        (bool(options.velocity_m_s), bool(checkshots)) == (file.is_depth, not file.is_depth)
        and not (options.window_ms if file.is_depth else options.window_m),
        f"{file.path}: it is read as {kind}, so it takes {needed} and window_{unit}, and not "
        f"their counterparts. If it is not in {kind}, set seismic.domain.",
    )
    require(
        file.is_depth or options.sample_interval_m is None,
        f"{file.path}: it is read as time, so it takes sample_interval_ms, and not "
        'sample_interval_m. If it is in depth, write domain = "depth".',
    )
    if options.depth_unit and not file.is_depth:
        inputs.warn(
            Code.INPUT_LEFT_OUT,
            f"seismic.depth_unit is not used, since {file.path.name} is read as time. If it is in "
            'depth, write domain = "depth".',
        )
    require(
        options.wavelets_given == 1, "[seismic] needs one of ricker_hz, ormsby_hz and wavelet_file."
    )
    wavelet = read_wavelet(inputs, options)
    wavelet = wavelet.rotated(options.phase_deg) if options.phase_deg else wavelet
    if options.polarity == "reverse":
        wavelet = replace(wavelet, amplitude=-wavelet.amplitude, name=f"reversed {wavelet.name}")
    window = options.window_m or options.window_ms
    vertical, amplitude = _samples(file, lattice, window, dead_samples)
    if (dead := np.isnan(amplitude[lattice.trace.reshape(amplitude.shape[:-1]) >= 0])).any():
        first, last = vertical[dead.any(axis=0)][[0, -1]]
        text = (
            f"{file.path.name}: {dead.sum():,} of {dead.size:,} samples, between {first:g} and "
            f"{last:g} {unit}, are null or muted. They are left out, with any logs among them."
        )
        if dead.mean() > QUIET_BY_CHANCE:
            inputs.warn(Code.SAMPLES_LEFT_OUT, text)
        else:
            inputs.defaults.append(text)
    origin, steps = regular_frame(file, lattice)
    inputs.read.append(
        f"[seismic] {file.path.name}: inlines {lattice.inline[0]} to {lattice.inline[-1]}, "
        f"crosslines {lattice.crossline[0]} to {lattice.crossline[-1]}, {vertical[0]:g} to "
        f"{vertical[-1]:g} {unit}; traces {' by '.join(f'{np.hypot(*s):.4g}' for s in steps)} m "
        f"apart"
    )
    return Seismic(
        amplitude,
        vertical,
        origin=origin,
        steps=steps,
        wavelet=wavelet,
        velocity=options.velocity_m_s,
        time_depth=_time_depth(inputs, checkshots, wells) if checkshots else None,
        scale=options.scale,
        noise=options.noise_rms,
        signal_to_noise=options.signal_to_noise,
        coherent_noise=options.coherent_noise_percent / 100,
        depth_error=options.depth_error_m,
    )


def _samples(
    file: SegyFile,
    lattice: Lattice,
    window: list[float] | None,
    is_dead: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The vertical axis, and the values with NaN for missing traces and dead samples."""
    require(
        file.interval,
        f"{file.path}: it states no sample interval. Give sample_interval_ms or sample_interval_m.",
    )
    axis = file.times(0)
    kept = np.flatnonzero((axis >= min(window or axis)) & (axis <= max(window or axis)))
    require(kept.size >= 8, f"{file.path}: it runs from {axis[0]:g} to {axis[-1]:g}, not {window}.")
    require_size(lattice.trace.size * kept.size)
    traces = lattice.trace.ravel()
    values = np.full((traces.size, kept.size), np.nan, np.float32)
    present = np.flatnonzero(traces >= 0)
    for start in range(0, present.size, TRACES_AT_ONCE):
        rows = present[start : start + TRACES_AT_ONCE]
        whole = file.read(traces[rows])
        values[rows] = np.where(is_dead(whole), np.nan, whole)[:, kept]
    return axis[kept], values if lattice.is_line else values.reshape(*lattice.trace.shape, -1)


def _time_depth(inputs: Inputs, options: CheckshotsKeys, wells: list[Well]) -> np.ndarray:
    """Rows of depth below the seismic's datum in metres, and two-way time in ms."""
    source, key = inputs.table("checkshots", options), options.vertical_depth
    chosen = shots.guess_depth(source, shots.FROM_SEISMIC) if key is None else None
    depth, kind = shots.read_depths(source, "vertical_depth", key, chosen)
    column, datum = source.taken["vertical_depth"], options.datum_m
    if kind == "md" or (headings.is_from_rig(column.said) and not options.has_datum):
        require(
            len(wells) == 1,
            f"{source.table.path}: '{column.heading}' is counted down one well, and the study has "
            "several. Give a column of depth below the seismic's datum.",
        )
        if kind == "md":
            down = wells[0].survey.position(np.nan_to_num(depth))[:, 2]
            depth = np.where(np.isnan(depth), np.nan, down)
        datum = datum if options.has_datum else -wells[0].elevation
        inputs.read.append(f"  counted down '{wells[0].name}', and moved by {datum:g} m")
    elif kind == "tvd" and not options.has_datum and any(well.elevation for well in wells):
        source.warn(
            Code.INPUT_ASSUMED,
            f"'{column.heading}' is taken to be below the seismic's datum. If it is below the rig "
            f"floor, give datum_m = {-wells[0].elevation:g} in [checkshots]; if not, datum_m = 0.",
        )
    if srd := stated_srd(source.table):
        if kind == "tvdss" and not options.has_datum:
            datum = srd
            inputs.defaults.append(f"checkshots.datum_m is {srd:g}, the seismic datum's height.")
        source.warn(
            Code.INPUT_ASSUMED,
            f"its seismic datum is {srd:g} m above sea level. Check that each well's elevation_m "
            "is its height above that datum, as a log's header gives it above sea level.",
        )
    time = options.times(source)
    rows = shots.rows_of(source, depth + datum, time)
    logged = np.concatenate([surveyed_position(well, well.log_depth)[:, 2] for well in wells])
    shots.warn_of_impossible_intervals(source, depth + datum, time, (logged.min(), logged.max()))
    return np.unique(rows, axis=0)


def read_trend(inputs: Inputs, options: keys.TrendKeys) -> np.ndarray:
    source = inputs.table("trend", options)
    depth = source.required("depth", options.depth, "m", ("depth", "tvdss", "z"))
    column = source.taken["depth"]
    if column.depth_kind == "md" or headings.is_from_rig(column.said):
        source.warn(
            Code.INPUT_ASSUMED,
            f"'{column.heading}' is counted down a well, but is used as depth below the datum.",
        )
    if np.nanmedian(depth) < 0 and shots.kind_of(column) in DATUMS:
        depth = -depth
        source.means("negative, so turned over")
    impedance = source.required("impedance", options.impedance, UNIT, CURVES["impedance"])
    inputs.sketches.append(Curve("trend", impedance, depth, f"impedance ({UNIT})", "Depth (m)"))
    return np.unique(np.c_[depth, impedance][source.complete_rows(depth, impedance)], axis=0)


def read_well(inputs: Inputs, options: keys.WellKeys) -> Well:
    curves = Curves(inputs, "wells.logs", options.logs, options.logs.depth)
    depth, impedance = _impedance_log(curves, options.logs)
    source = inputs.table("wells.deviation", options.deviation) if options.deviation else None
    head = heads.read(inputs, options, source.table if source else None, curves.source.table)
    (x, y), elevation = head.place, head.elevation
    if source and options.deviation:
        survey = read_survey(source, options.deviation, head.as_written)
        survey = heads.on_study_grid(source, options.deviation, survey)
        curves.require_measured(survey)
    else:
        depth = depth + (elevation if curves.kind in DATUMS else 0)
        survey = Survey(np.linspace(0, depth[-1], max(3, min(int(depth[-1] / 30), 1000))), 0, 0)
        inputs.defaults.append(f"'{options.name}' has no deviation survey, so it is vertical.")
    well = Well(
        survey,
        depth,
        impedance,
        errors=options.errors.build(heads.convergence(inputs, options, source, head)),
        head=(x, y),
        elevation=elevation,
        noise=options.logs.noise_percent / 100,
        points=options.logs.points,
        name=options.name,
    )
    path = surveyed_position(well, survey.depth)
    inputs.read.append(
        f"  '{options.name}' starts at {x:.2f}, {y:.2f}, elevation {elevation:g} m, and ends "
        f"{path[-1, 0] - x:.0f} m east and {path[-1, 1] - y:.0f} m north, at TVD "
        f"{path[-1, 2] + elevation:.0f} m"
    )
    inputs.sketches.append(Points(options.name, path[:, :2], style="line"))
    inputs.sketches.append(Points(f"{options.name} wellhead", path[:1, :2], style="marks"))
    return well


def _impedance_log(curves: Curves, options: keys.LogsKeys) -> tuple[np.ndarray, np.ndarray]:
    """Measured depths, and impedance: its own curve, or velocity times density."""
    by_parts = options.vp is not None or options.density is not None
    require(not (by_parts and options.impedance), "Give impedance, or vp and density, not both.")
    if options.impedance or (not by_parts and curves.source.table.guess(CURVES["impedance"])):
        impedance = curves.curve("impedance", options.impedance, UNIT)
    else:
        logs = Logs(
            curves.depth,
            vp=curves.velocity("vp", options.vp, needed=True),
            density=curves.curve("density", options.density, "kg/m3"),
        )
        impedance = logs.vp * logs.density
    top, base = sorted(options.depths_m or (-np.inf, np.inf))
    return curves.depth, np.where((curves.depth >= top) & (curves.depth <= base), impedance, np.nan)


def note_what_is_missed(inputs: Inputs, problem: WellPath) -> None:
    """Warn of logs that go unused, and of tables that stop short of the logs."""
    points, seismic = problem.setup.points, problem.seismic
    for number, well in enumerate(problem.wells):
        logged, used = (
            well.log_depth[np.isfinite(well.impedance)][[0, -1]],
            points.depth[points.well == number][[0, -1]],
        )
        if np.ptp(used) < 0.9 * np.ptp(logged):
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"'{well.name}' is logged from {logged[0]:.0f} to {logged[1]:.0f} m, but only "
                f"{used[0]:.0f} to {used[1]:.0f} m lies within both the seismic and its survey, "
                f"which ends at {well.survey.depth[-1]:.0f} m.",
            )
    depth = points.position[:, 2]
    for name, table in {"checkshots": seismic.time_depth, "trend": problem.trend}.items():
        if table is not None and (depth.min() < table[0, 0] - 1 or depth.max() > table[-1, 0] + 1):
            spans = (
                f"[{name}] covers {table[0, 0]:.0f} to {table[-1, 0]:.0f} m below the datum, and "
                f"the logs {depth.min():.0f} to {depth.max():.0f} m."
            )
            require(
                depth.max() > table[0, 0] and depth.min() < table[-1, 0],
                f"{spans} They must overlap; depth is positive down.",
            )
            inputs.warn(Code.EXTRAPOLATED, f"{spans} The rest is extrapolated.")


def read_field(
    inputs: Inputs,
    options: keys.ImpedanceKeys,
    headers: keys.SeismicKeys,
    seismic: Seismic,
    wells: list[Well],
) -> Matern | Estimated:
    """The prior of log impedance, with defaults from the logs and the seismic's spacing."""
    if options.kernel_file:
        require(
            options.model_fields_set <= {"kernel_file", "realisations"},
            "impedance.kernel_file sets the spread and the lengths. Remove the keys for them.",
        )
        return _estimated(inputs, options.kernel_file, headers, seismic)
    cell = float(np.diff(Grid(seismic).depths).mean())
    guesses = {
        "sd_percent": (_log_spread(wells, cell), "the upscaled logs' spread"),
        "lateral_length_m": (10 * np.linalg.norm(seismic.steps, axis=1).max(), "ten traces"),
        "vertical_length_m": (2 * cell, "two samples"),
    }
    values = []
    for key, (guess, reason) in guesses.items():
        values.append(getattr(options, key) or float(f"{guess:.2g}"))
        if getattr(options, key) is None:
            inputs.defaults.append(f"impedance.{key} is {values[-1]:g}, {reason}.")
    sd, lateral, vertical = values
    return Matern(
        sd / 100, lateral, vertical, azimuth=options.azimuth_deg, smoothness=options.smoothness
    )


def _log_spread(wells: list[Well], cell: float) -> float:
    """The logs' sd in percent about their own lines, with a floor, as a level hole hides it."""
    residuals = []
    for well in wells:
        depth, logs = (v[np.isfinite(well.impedance)] for v in (well.log_depth, well.impedance))
        if depth.size > 2:
            smooth = ndimage.uniform_filter1d(
                np.log(logs), max(1, round(cell / np.median(np.diff(depth))))
            )
            residuals += list(smooth - np.polyval(np.polyfit(depth, smooth, 1), depth))
    return max(100 * float(np.std(residuals or [0])), 4)


def _estimated(inputs: Inputs, name: str, headers: keys.SeismicKeys, seismic: Seismic) -> Estimated:
    """The prior from an impedance volume, turned so that its axes run as the seismic's do."""
    file, lattice = open_volume(inputs, name, headers, headers.domain)
    steps = regular_frame(file, lattice)[1]
    spacing = np.linalg.norm(steps, axis=1)
    own = seismic.steps / np.linalg.norm(seismic.steps, axis=1)[:, None]
    cosines = own @ (steps / spacing[:, None]).T
    order = np.abs(cosines).argmax(axis=1)
    require(
        file.is_depth == (Grid(seismic).unit == "m") and np.abs(cosines).max(axis=1).min() > 0.95,
        f"{file.path}: a kernel's volume must be in the seismic's domain, with lines that run the "
        "same ways.",
    )
    # Impedance may stay level for long, which in seismic would be a mute.
    vertical, values = _samples(file, lattice, None, lambda v: (v == 0) | (np.abs(v) > HUGE))
    values = np.flip(values, tuple(order[cosines[range(len(own)), order] < 0]))
    if order[0] == 1:
        values, spacing = values.swapaxes(0, 1), spacing[::-1]
    inputs.read.append(f"[impedance] {file.path.name}: {' x '.join(map(str, values.shape))} cells")
    return Estimated(values, [*spacing, vertical[1] - vertical[0]])
