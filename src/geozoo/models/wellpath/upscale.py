"""Logs at the seismic's scale: a few points, each the mean of log impedance across one cell."""

from dataclasses import dataclass

import numpy as np

from geozoo.errors import InputError, require
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.well import Well, log_values, surveyed_position

DEFAULT_POINTS = 60
MAX_POINTS = 400


@dataclass(frozen=True, eq=False)
class Points:
    """The log points of all the wells, end to end."""

    well: np.ndarray  # its number among the wells
    depth: np.ndarray  # measured
    position: np.ndarray  # rows of easting, northing and depth, as surveyed
    logs: np.ndarray  # log impedance
    noise: np.ndarray


def upscale(wells: tuple[Well, ...], grid: Grid) -> Points:
    """Each well's log as a few points, leaving out what lies outside the live seismic."""
    parts = []
    for number, well in enumerate(wells):
        depth, logs = _points(well, grid)
        same = np.ones(depth.size, int)
        parts.append(
            (number * same, depth, surveyed_position(well, depth), logs, well.noise * same)
        )
    points = Points(*map(np.concatenate, zip(*parts, strict=True)))
    require(
        points.logs.size <= MAX_POINTS,
        f"The wells have {points.logs.size} log points, and the limit is {MAX_POINTS}. Take fewer.",
    )
    return points


def _points(well: Well, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Measured depths and log impedances, evenly spaced in cells along the logged hole."""
    logs = log_values(well)
    means = [[well.log_depth[one].mean(), logs[one].mean()] for one in windows(well, grid)]
    return tuple(np.array(means).T)


def windows(well: Well, grid: Grid) -> list[np.ndarray]:
    """For each point, the numbers of the log's samples whose mean it is."""
    known = np.isfinite(log_values(well)) & (well.log_depth <= well.survey.depth[-1] + 1)
    require(
        known.any(),
        f"The log of '{well.name}' starts below its survey's last station, at "
        f"{well.survey.depth[-1]:g} m. Check the units of both.",
    )
    cells = grid.cells(surveyed_position(well, well.log_depth[known]))
    inside = _in_live_seismic(well, cells, grid)
    used = np.flatnonzero(known)[inside]
    cells = cells[inside]
    cells[:, 1] *= not grid.is_section
    steps = np.linalg.norm(np.diff(cells, axis=0), axis=1)
    along = np.r_[0, steps.cumsum()]
    logged = np.r_[0, steps.clip(max=max(2, 2 * np.median(steps))).cumsum()]  # gaps count little
    count = well.points or int(np.clip(logged[-1] / 2, 2, DEFAULT_POINTS))
    wanted = np.linspace(0, logged[-1], min(count, used.size))
    centres = np.unique(np.interp(wanted, logged, np.arange(used.size)).round().astype(int))
    if count >= used.size:
        centres = np.arange(used.size)
    half = min(0.5, logged[-1] / (2 * count))
    starts = np.searchsorted(along, along[centres] - half)
    ends = np.searchsorted(along, along[centres] + half, side="right")
    return [used[start:end] for start, end in zip(starts, ends, strict=True)]


def _in_live_seismic(well: Well, cells: np.ndarray, grid: Grid) -> np.ndarray:
    """Which of the log's samples have seismic. A well with fewer than two is refused."""
    volume = grid.volume
    index = cells.round().astype(int) * [1, not grid.is_section, 1]
    inside = ((index >= 0) & (index < volume.shape)).all(axis=1)
    inside[inside] = np.isfinite(volume[tuple(index[inside].T)])
    if inside.sum() >= 2:
        return inside
    last = np.array(volume.shape[:2]) - 1
    corners = grid.seismic.origin + np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * last @ grid.axes
    hole = surveyed_position(well, well.log_depth[np.isfinite(log_values(well))])

    def box(east: np.ndarray, north: np.ndarray, depth: np.ndarray) -> str:
        spans = (f"{v.min():.0f} to {v.max():.0f}" for v in (east, north, depth))
        return "easting {}, northing {}, depth {} m".format(*spans)

    raise InputError(
        f"The logged part of '{well.name}' ({box(*hole.T)}) is outside the live seismic "
        f"({box(corners[:, 0], corners[:, 1], grid.depths)}). Check the wellhead, its "
        "elevation, and that both use the same coordinates."
    )
