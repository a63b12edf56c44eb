"""The seismic at a well: one trace, or the traces along its path; and the section about it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pydantic import Field
from scipy import spatial

from geozoo.errors import require
from geozoo.formats import segy
from geozoo.models.tie.logs import two_way_times
from geozoo.physics.dead_samples import dead_samples
from geozoo.physics.traces import Trace
from geozoo.studies.inputs import Inputs
from geozoo.studies.seismic import TraceKeys, header_bytes, locate, open_seismic, read_trace
from geozoo.studies.tie.reading import Well

BESIDE = 30  # traces on each side of the well, in its section
BLENDED = 4  # traces about each point of a path


class WellTraceKeys(TraceKeys):
    follow_well: bool = Field(
        False,
        description="Whether to take each time from the traces that a deviated well passes then. "
        "`x_m` and `y_m` are then its wellhead.",
    )


@dataclass(frozen=True, eq=False)
class AtWell:
    """The trace, with NaN for dead samples. A table gives no `place` and no `section`."""

    trace: Trace
    place: list[float] | None = None
    section: xr.DataArray | None = None  # over `offset`, in traces from the well's, and `time`


def read(inputs: Inputs, keys: WellTraceKeys, well: Well, checkshots: np.ndarray) -> AtWell:
    is_segy = segy.is_segy(inputs.path(keys.file))
    path = None
    if keys.follow_well:
        require(
            is_segy and well.survey is not None and keys.x_m is not None and not keys.gather,
            "seismic.follow_well needs a stack in SEG-Y, the wellhead as x_m and y_m, and "
            "[deviation].",
        )
        path = _path(keys, well, checkshots)
        x, y = path[len(path) // 2, 1:].tolist()
        keys = keys.model_copy(update={"x_m": x, "y_m": y})
    trace = read_trace(inputs, "seismic", keys)
    found = AtWell(replace(trace, amplitude=_live(trace.amplitude)))
    if not is_segy or keys.gather:
        return found
    file = open_seismic(Inputs(inputs.folder), keys.file, keys)
    chosen = int(locate(file, keys)[0][0])
    points = np.column_stack([file.coordinate(byte) for byte in header_bytes(file, keys)[1]])
    if path is not None:
        amplitude = _along(inputs, keys, file, points, path, trace.time)
        found = AtWell(replace(trace, amplitude=amplitude))
    place = points[chosen].tolist() if points[chosen].any() else None
    return replace(found, place=place, section=_section(file, points, chosen, trace.time))


def _live(amplitude: np.ndarray) -> np.ndarray:
    return np.where(dead_samples(amplitude), np.nan, amplitude)


def _path(keys: WellTraceKeys, well: Well, checkshots: np.ndarray) -> np.ndarray:
    """Rows of two-way time, x and y, down the sonic."""
    assert well.survey is not None
    shots = np.atleast_2d(checkshots)
    time = two_way_times(well.logs, shots[shots[:, 0].argsort(kind="stable")])
    places = well.survey.position(well.logs.depth)[:, :2] + [keys.x_m, keys.y_m]
    return np.column_stack([time, places])[np.isfinite(well.logs.vp)]


def _along(
    inputs: Inputs,
    keys: WellTraceKeys,
    file: segy.SegyFile,
    points: np.ndarray,
    path: np.ndarray,
    time: np.ndarray,
) -> np.ndarray:
    """The nearest traces are blended, with weights that fade as the well leaves each behind."""
    places = np.column_stack([np.interp(time, path[:, 0], axis) for axis in path[:, 1:].T])
    count = min(BLENDED + 1, len(points))
    distance, nearest = spatial.KDTree(points).query(places, k=list(range(1, count + 1)))
    furthest = distance[:, 0].max()
    require(
        furthest <= keys.reach(points),
        f"{file.path}: the well strays {furthest:.0f} m from the nearest trace. If you accept "
        "that, say so with seismic.max_offset_m.",
    )
    weights = (1 - distance / distance[:, -1:].clip(1e-9)) / (distance + 1e-6)
    weights[:, 0] += 1e-12
    used, index = np.unique(nearest, return_inverse=True)
    values = _live(file.read(used))[index, np.arange(time.size)[:, None]]
    weights = np.where(np.isnan(values), 0, weights)
    inputs.read.append(
        f"  it follows the well by {np.unique(nearest[:, 0]).size} traces, within {furthest:.0f} m"
    )
    with np.errstate(invalid="ignore"):
        return np.nansum(weights * values, axis=1) / weights.sum(axis=1)


def _section(
    file: segy.SegyFile, points: np.ndarray, chosen: int, time: np.ndarray
) -> xr.DataArray | None:
    """The file's neighbouring traces, up to any jump to another line."""
    near = np.arange(max(chosen - BESIDE, 0), min(chosen + BESIDE + 1, len(file)))
    if near.size < 3:
        return None
    steps = np.linalg.norm(np.diff(points[near], axis=0), axis=1)
    line = np.r_[0, np.cumsum(steps > 3 * np.median(steps))]
    near = near[line == line[near == chosen]]
    amplitude = _live(file.read(near)).astype(np.float32)
    return xr.DataArray(amplitude, {"offset": near - chosen, "time": time})
