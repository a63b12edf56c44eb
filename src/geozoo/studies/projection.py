"""Bring each file's positions into the study's one coordinate system, `Inputs.crs`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo.errors import require
from geozoo.formats import crs, grids, units
from geozoo.formats.grid import Grid
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs, Source

MOST_DISTORTION = 0.05


def bring(inputs: Inputs, points: np.ndarray, system: str | None, what: str) -> np.ndarray:
    """Rows of x and y in the study's system. With no `system`, they are in it already."""
    own = _own(inputs, system, what) if system else inputs.crs
    if own is None:
        return points
    is_sound = _check_place(inputs, points, system or own, what)
    moved = crs.convert(points, system or own, own, what)
    if is_sound and system != own:
        _check_place(inputs, moved, own, what)
    return moved


def _check_place(inputs: Inputs, points: np.ndarray, system: str, what: str) -> bool:
    """Whether the points lie where their system is meant for. If not, warn, once for a system."""
    doubt = crs.doubt_of_place(system, points)
    if doubt and system not in inputs.misplaced:
        inputs.misplaced.add(system)
        inputs.warn(Code.INPUT_UNLIKELY, f"{what} {doubt}")
    return not doubt


def _own(inputs: Inputs, system: str, what: str) -> str:
    """The study's system. If it has none yet, it takes that of the first file to name one."""
    if inputs.crs is None:
        require(
            not crs.is_degrees(system),
            f"{what} is in longitude and latitude, and the study's other positions are in metres. "
            'Name their projection in [stations] or with the seismic, as in crs = "EPSG:32631".',
        )
        inputs.crs = system
        inputs.warn(
            Code.INPUT_ASSUMED,
            f"{what} is in {crs.name(system)}, and the files that name no system are taken to be "
            "too. To confirm or correct that, give crs in [stations] or with the seismic.",
        )
    return inputs.crs


def warn_of_distortion(inputs: Inputs, points: np.ndarray) -> None:
    """Web Mercator, or a zone far from the survey, has metres that are not the ground's."""
    if (
        inputs.crs
        and abs((scale := crs.scale(inputs.crs, points.mean(axis=0))) - 1) > MOST_DISTORTION
    ):
        inputs.warn(
            Code.INPUT_UNLIKELY,
            f"Here {crs.name(inputs.crs)} makes distances {scale:.2f} times their size on the "
            "ground. Give crs as a local projection, such as the UTM zone.",
        )


def to_grid(inputs: Inputs, points: np.ndarray, grid: Grid, what: str) -> np.ndarray:
    """The study's points in a grid's own coordinates."""
    system, size = _system_of(inputs, grid)
    if system:
        points = crs.convert(points, _own(inputs, system, what), system, what)
    return points / size


def from_grid(inputs: Inputs, points: np.ndarray, grid: Grid, what: str) -> np.ndarray:
    """Points in a grid's own coordinates, in the study's."""
    system, size = _system_of(inputs, grid)
    return bring(inputs, points * size, system, what)


def _system_of(inputs: Inputs, grid: Grid) -> tuple[str | None, float]:
    """A grid's system, and the size of its unit in metres, or 1 for degrees."""
    if grid.in_degrees:
        return grid.crs or crs.DEGREES, 1
    shared = replace(grid, crs=grid.crs or inputs.crs)
    if found := units.lookup(shared.lateral_unit):
        return grid.crs, found[1]
    return grid.crs, crs.metres(shared.crs) if shared.crs else 1


def part_of_grid(
    inputs: Inputs,
    section: str,
    path: Path,
    grid: Grid,
    points: np.ndarray,
    nodes: int,
    read: Callable[[Source], np.ndarray],
) -> Grid:
    """The grid around the study's points, thinned to about this many nodes.

    Its values are those that `read` takes from it as a table, so they pass the same checks.
    """
    places = to_grid(inputs, points, grid, f"[{section}]")
    part = grid.around(places)
    require(
        np.isfinite(part.values).any(),
        f"{path}: it has no values where they are needed. It spans {span(grid.corners())}, and "
        f"the study {span(places)}. If they are in different systems, give each its crs, as in "
        'crs = "EPSG:4326" for longitude and latitude.',
    )
    part = part.every(part.stride_for(nodes))
    values = np.full(part.values.shape, np.nan)
    values[np.isfinite(part.values)] = read(inputs.source(section, grids.as_table(path, part)))
    return replace(part, values=values)


def span(rows: np.ndarray) -> str:
    """Each column's range, for a message."""
    return ", ".join(f"{np.nanmin(column):.7g} to {np.nanmax(column):.7g}" for column in rows.T)
