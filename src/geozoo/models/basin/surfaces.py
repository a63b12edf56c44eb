"""Values that a user gives over the ground: one number, or rows of position and value."""

from typing import Any

import numpy as np
from scipy import spatial

from geozoo._fields import finite_vector
from geozoo.errors import require
from geozoo.models.basin.grid import station_spacing, surface_at

MOST_MISSED = 0.5  # of the places where a surface is needed
REACH = 0.1  # of their width, or two of its own spacings: how far past its points it holds


def as_surface(name: str, given: Any) -> float | np.ndarray:
    """A checked number, or rows of x, (y,) and value."""
    if np.ndim(given) == 0:
        return float(finite_vector(name, given, 1)[0])
    shape = np.shape(given)
    require(
        len(shape) == 2 and shape[0] > 1 and shape[1] in (2, 3),
        f"{name} must be one number, or rows of x, y and value (x and value on a profile).",
    )
    return finite_vector(name, np.ravel(given)).reshape(shape)


def with_y(points: np.ndarray) -> np.ndarray:
    """Rows of x and y. A profile lies along y = 0."""
    return np.pad(points, [(0, 0), (0, 2 - points.shape[1])])


def points_of(rows: np.ndarray) -> np.ndarray:
    """A surface's positions, as rows of x and y."""
    return with_y(rows[:, :-1])


def values_of(surface: float | np.ndarray) -> np.ndarray:
    """Its values, or its one value."""
    return np.atleast_2d(surface)[:, -1]


def read_at(surface: float | np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Its value at each row of x and y."""
    if not isinstance(surface, np.ndarray):
        return np.full(len(targets), surface)
    return surface_at(targets, points_of(surface), surface[:, -1])


def require_over(name: str, surface: Any, stations: np.ndarray, is_profile: bool) -> None:
    """Refuse a surface that is laid out unlike the stations, or that misses most of them."""
    if not isinstance(surface, np.ndarray):
        return
    require(
        surface.shape[1] == (2 if is_profile else 3),
        f"{name} needs rows of x, y and value on a map, and of x and value on a profile.",
    )
    points = points_of(surface)
    require(np.ptp(points, axis=0).any(), f"{name} has all its points in one place.")
    reach = max(2 * station_spacing(points), REACH * np.ptp(stations, axis=0).max())
    is_boxed = ((points.min(0) <= stations) & (stations <= points.max(0))).all(axis=1)
    is_far = spatial.KDTree(points).query(stations, distance_upper_bound=reach)[0] > reach
    missed = (is_far & ~is_boxed).mean()
    require(
        missed <= MOST_MISSED,
        f"{name} misses {missed:.0%} of the stations. It spans {_span(points, is_profile)}, and "
        f"they span {_span(stations, is_profile)}. Check its coordinates and their unit.",
    )


def _span(points: np.ndarray, is_profile: bool) -> str:
    spans = zip("x" if is_profile else "xy", points.T, strict=False)
    return " and ".join(f"{name} {one.min():.0f} to {one.max():.0f}" for name, one in spans)
