"""A basin in section, and what goes on its maps."""

import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from geozoo.errors import require
from geozoo.plots import reading
from geozoo.plots.labels import note
from geozoo.plots.reading import Coords, Groups
from geozoo.plots.style import (
    ACCENT,
    DATA,
    GROUPS,
    downwards,
    legend_once,
    of_group,
    quantiles,
    some,
    title,
    with_unit,
)
from geozoo.results.model_groups import BasinHoles
from geozoo.results.units import units_of

MOST_HOLES = 60


def is_basin(groups: Groups) -> bool:
    """Whether there are draws of a depth along x."""
    posterior = groups.get("posterior", ())
    return "depth" in posterior and {"chain", "draw", "x"} <= set(posterior["depth"].dims)  # type: ignore[call-overload]


def deepest(depth: xr.DataArray) -> dict[str, float]:
    """The position of the cell in which the median is deepest."""
    cell = depth.median(["chain", "draw"]).argmax(...)
    return {str(dim): float(depth[dim][index]) for dim, index in cell.items()}


def section(ax: Axes, groups: Groups, group: str, coords: Coords | None) -> None:
    """The basement's median, interval and a few draws: as elevation, if the ground is known."""
    depth = reading.in_order(reading.draws_of(groups, group)["depth"])
    cut = reading.indices(depth, reading.checked(coords, *("xy" if "y" in depth.dims else "")))
    require(len(cut) < 2, "A section is cut at x or at y, and not at both.")
    if "y" in depth.dims:
        cut = cut or reading.indices(depth, {"y": deepest(groups["posterior"]["depth"])["y"]})
        (fixed,), depth = cut, depth.isel(cut)
        title(ax, f"at {fixed} = {float(depth[fixed]) / 1000:.2f} km")
    along, colour = "y" if "x" in cut else "x", GROUPS[group]
    distance = depth[along].values / 1000
    has_ground = "ground" in groups.get("geometry", ())
    if has_ground:
        top, sign = groups["geometry"]["ground"].isel(cut).values, -1
        ax.set_ylabel("Elevation (m)")
    else:
        top, sign = 0 * distance, 1
        ax.set_ylabel(with_unit("Depth", units_of(depth, "m")))
        downwards(ax)
    shallow, middle, deep = top + sign * quantiles(depth)
    band, median = of_group(group, "90% interval"), of_group(group, "median basement")
    ax.fill_between(distance, middle, top, color="#f3e3bd", lw=0, zorder=0.5)
    ax.fill_between(distance, deep, shallow, color=colour, alpha=0.25, lw=0, label=band)
    ax.plot(distance, (top + sign * some(depth, 8)).T, color=colour, lw=0.4, alpha=0.7)
    ax.plot(distance, middle, color=colour, lw=2, label=median)
    ax.plot(distance, top, color=DATA, lw=1, label="ground")
    ax.set_xlabel(f"{along} (km)")
    if has_ground:
        _mark_section(ax, groups, along, cut)
    legend_once(ax, frameon=False)


def _mark_section(ax: Axes, groups: Groups, along: str, cut: dict[str, int]) -> None:
    """Stations, outcrop, sites and boreholes. On a map, only those in the cells that are cut."""
    geometry, axis = groups["geometry"].isel(cut), "xy".index(along)

    def is_near(position: Any) -> Any:
        across = np.asarray(position)[..., 1 - axis]
        if not cut:
            return np.ones(across.shape, bool)
        return abs(across - float(geometry[next(iter(cut))])) <= geometry.cell_size[1 - axis] / 2

    def on_ground(position: np.ndarray) -> tuple:
        at, ground = position[..., axis], geometry["ground"].dropna(along)
        return at / 1000, np.interp(at, ground[along], ground) if ground.size else at * np.nan

    stations = geometry.isel(station=is_near(geometry["station_position"]))
    x, elevation = stations["station_position"][:, axis], stations["station_elevation"]
    ax.plot(x / 1000, elevation, "v", ms=3, color=DATA, label="stations" * bool(x.size))
    if "outcrop" in geometry and (near := is_near(geometry["outcrop"])).any():
        ax.plot(*on_ground(geometry["outcrop"].values[near]), "+", color=ACCENT, label="outcrop")
    if "pick_depth" in geometry and (near := is_near(geometry["pick_position"])).any():
        x, top = on_ground(geometry["pick_position"].values[near])
        ax.plot(
            x, top - geometry["pick_depth"].values[near], "s", ms=2, color=ACCENT, label="picks"
        )
    for name, position, hole in _landmarks(groups):
        if not is_near(position):
            continue
        x, top = on_ground(position)
        if hole is None:
            ax.plot(x, top, _marker(hole), color=ACCENT)
        else:
            end = {"marker": _marker(hole), "ms": 4, "markevery": [1]}
            ax.plot([x, x], [top, top - float(hole["depth"])], color=ACCENT, lw=1, **end)  # type: ignore[arg-type]
        note(ax, name, (x, top), -13)


def mark_stations(ax: Axes, geometry: xr.Dataset) -> None:
    """A dot at each station."""
    x, y = geometry["station_position"].values.T / 1000
    scale = crowding(x.size, 300)
    ax.scatter(x, y, s=7 * scale, c=DATA, ec="white", lw=0.3 * (scale == 1))


def crowding(count: int, room: int) -> float:
    """What multiplies the area of markers, so that many cover no more than `room` of them do."""
    return min(1, room / max(count, 1))


def mark_ground_truth(ax: Axes, groups: Groups, is_named: bool = True) -> None:
    """Outcrop, sites and boreholes, on a map."""
    if "outcrop" in (geometry := groups["geometry"]):
        ax.plot(*geometry["outcrop"].values.T / 1000, "+", color=ACCENT, ms=3, mew=0.6)
    if "pick_position" in geometry:
        ax.plot(*geometry["pick_position"].values.T / 1000, "s", color=ACCENT, ms=1.5)
    landmarks = _landmarks(groups)
    size = 6 * crowding(len(landmarks), 30) ** 0.5
    for name, position, hole in landmarks:
        ax.plot(*position / 1000, _marker(hole), color=ACCENT, mec="white", ms=size, mew=size / 6)
        note(ax, name if is_named else "", position / 1000)


def _marker(hole: xr.Dataset | None) -> str:
    """Of a site, a borehole that reached basement, or one that stopped short."""
    if hole is None:
        return "^"
    return "o" if hole["reached"] else "v"


def mark_outline(ax: Axes, geometry: xr.Dataset | xr.DataTree) -> None:
    """The basin's outline, if it has one."""
    if "outline" in geometry:
        edges = sides(geometry["outline"].values / 1000)
        ax.add_collection(LineCollection(edges, colors=DATA, lw=0.7))


def sides(corners: np.ndarray) -> list:
    """A polygon's edges, less the links between its rings, which are each walked both ways."""
    points = list(map(tuple, corners.tolist()))
    walked = Counter(tuple(sorted(edge)) for edge in pairwise([*points, points[0]]))
    return [edge for edge, times in walked.items() if times % 2 and edge[0] != edge[1]]


def fitted(holes: xr.DataTree | xr.Dataset) -> np.ndarray:
    """Which boreholes were fitted. Older results fitted all their holes or none."""
    all_or_none = np.full(holes.sizes["hole"], not BasinHoles.read(holes).withheld)
    return holes["fitted"].values if "fitted" in holes else all_or_none


def hole_names(holes: xr.Dataset | xr.DataTree) -> list[str]:
    """For a reader. A hole with no name is stored under its line in the file, and is numbered."""
    return [
        re.sub(r"^line \d+$", f"Borehole {number}", str(name))
        for number, name in enumerate(holes["hole"].values, 1)
    ]


def _landmarks(groups: Groups) -> list[tuple]:
    """Name, position and, for a borehole, its record. Crowded boreholes go unnamed."""
    sites = groups["geometry"]["site_position"]
    marks: list[tuple] = [(str(site["site"].item()), site.values, None) for site in sites]
    if (holes := groups.get("boreholes")) is not None:
        names = hole_names(holes)
        shown = np.flatnonzero(fitted(holes)) if len(names) > MOST_HOLES else np.arange(len(names))
        for i in shown:
            label = names[i] if shown.size <= 10 else ""
            marks.append((label, holes["position"].values[i], holes.isel(hole=i)))
    return marks
