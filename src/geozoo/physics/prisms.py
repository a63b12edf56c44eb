"""The pull of upright prisms of uniform density, in closed form."""

from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.physics.gravity import G_MGAL, corner_angle
from geozoo.physics.operands import common_shape, is_tensor, library_of, operand, shape_of

# In metres. A face level with the station is moved this far, so that no gradient is infinite.
CLEARANCE = 1e-9
PAIRS_AT_ONCE = 200_000
MOST_IN_G_CM3 = 4


def prism_gravity(stations: Any, edges: Any, thickness: Any, density: Any, top: Any = 0.0) -> Any:
    """The downward pull of upright prisms at each station, in mGal.

    It is G times the sum over prisms of density times the alternating sum over corners of::

        z arctan(x y / (z r)) - x asinh(y / hypot(x, z)) - y asinh(x / hypot(y, z))
        2 z arctan(x / z) + 2 x log(r)        on a profile

    where (x, y, z) is the corner as seen from the station, with z down, and r is its distance. On
    a profile the prisms run on for ever to each side. A light prism below gives a negative pull.
    A station may be anywhere, even inside a prism.

    Parameters
    ----------
    stations : array_like or tensor
        Rows of x, y and elevation, or on a profile of x and elevation, in metres.
    edges : array_like or tensor
        A row for each prism: west, east, south and north, or on a profile west and east.
    thickness : array_like or tensor
        From each prism's top down to its base, in metres.
    density : array_like or tensor
        Each prism's density contrast, in kg/m3.
    top : array_like or tensor
        The elevation of each prism's top, in metres. A buried prism's is negative.

    Returns
    -------
    numpy.ndarray or tensor
        With stations along the last axis. `thickness`, `density` and `top` may each be one number,
        or have further axes, such as draws, before that of the prisms. The result keeps those.

    Examples
    --------
    A very wide prism pulls as Bouguer's slab does:

    >>> prism_gravity([[0, 0]], [[-1e7, 1e7]], thickness=100, density=-600).round(3)
    array([-2.516])
    """
    stations, edges = _layout(stations, edges)
    thickness = operand("thickness", thickness)
    density = operand("density", density)
    top = operand("top", top)
    shape = common_shape(prisms=edges[:, 0], thickness=thickness, density=density, top=top)
    require(
        shape_of(edges)[0] != 1 or shape[-1] in (1, None),
        f"edges has one row, but there are values for {shape[-1]} prisms. Give each its own row.",
    )
    _check_values(edges, thickness, density)
    if is_tensor([stations, edges, thickness, density, top]):
        return _pull(stations, edges, thickness, density, top)
    step = max(1, PAIRS_AT_ONCE // np.prod(np.array(shape)))
    batches = np.split(stations, range(step, len(stations), step))
    return np.concatenate([_pull(one, edges, thickness, density, top) for one in batches], axis=-1)


def _layout(stations: Any, edges: Any) -> tuple[Any, Any]:
    """Both as rows of a known width, for a map or for a profile."""
    stations = operand("stations", stations)
    edges = operand("edges", edges)
    given = f"stations is shaped {shape_of(stations)} and edges {shape_of(edges)}"
    require(
        stations.ndim == 2 or edges.ndim == 2,
        f"{given}, but each must be rows. On a profile, give a row of (x, elevation) for each "
        "station and of (west, east) for each prism. numpy.column_stack makes such rows.",
    )
    stations = library_of(stations).atleast_2d(stations)
    edges = library_of(edges).atleast_2d(edges)
    match shape_of(stations), shape_of(edges):
        case [(_, 3), (_, 4 | None)] | [(_, None), (_, 4)]:
            return _of_width(stations, 3), _of_width(edges, 4)
        case [(_, 2), (_, 2 | None)] | [(_, None), (_, 2)]:
            return _of_width(stations, 2), _of_width(edges, 2)
        case [(_, None), (_, None)]:
            raise InputError(
                f"{given}, which could be a map or a profile. State the width of one with "
                "pytensor.tensor.specify_shape."
            )
    raise InputError(
        f"{given}. Give rows of (x, y, elevation) and of (west, east, south, north), or on a "
        "profile of (x, elevation) and of (west, east). numpy.column_stack makes such rows."
    )


def _of_width(rows: Any, width: int) -> Any:
    return library_of(rows).specify_shape(rows, (None, width)) if is_tensor(rows) else rows


def _check_values(edges: Any, thickness: Any, density: Any) -> None:
    if not is_tensor(edges):
        require(
            (edges[:, 0::2] <= edges[:, 1::2]).all(),
            "A prism's edges are out of order. Give west before east, and south before north.",
        )
    if not is_tensor(thickness):
        require(thickness.min() >= 0, "thickness is measured down from top, and is not negative.")
    if not is_tensor(density):
        largest = np.abs(density).max()
        require(
            largest in (0, 1) or largest > MOST_IN_G_CM3,
            f"density is at most {largest:g} in size. Give it in kg/m3, not g/cm3. If it truly is "
            "so small, give 1000 times as much and divide the result.",
        )


def _pull(stations: Any, edges: Any, thickness: Any, density: Any, top: Any) -> Any:
    """The last axes are station and prism, and then the two faces in z, in x and in y."""
    xp = library_of(stations, edges, thickness, density, top)

    def of_prism(values: Any) -> Any:
        return xp.atleast_1d(values)[..., None, :]

    to_top = stations[:, -1:] - of_prism(top)
    z = to_top[..., None] + of_prism(thickness)[..., None] * np.array([0.0, 1.0])
    x = edges[:, :2] - stations[:, :1, None]
    y = None if shape_of(edges)[1] == 2 else edges[:, 2:] - stations[:, 1:2, None]
    return G_MGAL * (of_prism(density) * corner_sums(x, y, z)).sum(axis=-1)


def corner_sums(x: Any, y: Any, z: Any) -> Any:
    """The pull over G and density, from a prism's two faces along each last axis.

    They are measured from the station, with z down. An endless prism has no `y`.
    """
    # Not abs, whose slope at zero would stop a prism of no thickness from growing.
    z = library_of(z).where(z < 0, -z, z) + CLEARANCE
    if y is None:
        return _across(_across(_profile_corner(x[..., None, :], z[..., None])))
    corners = _corner(x[..., None, :, None], y[..., None, None, :], z[..., None, None])
    return _across(_across(_across(corners)))


def _across(values: Any) -> Any:
    """The far face's less the near face's, along the last axis."""
    return (values * np.array([-1.0, 1.0])).sum(axis=-1)


def _corner(x: Any, y: Any, z: Any) -> Any:
    """Its slope with z is the corner's share of the solid angle, which the basin integrates."""
    xp = library_of(x, y, z)
    along_y = x * xp.arcsinh(y / xp.sqrt(x * x + z * z))
    along_x = y * xp.arcsinh(x / xp.sqrt(y * y + z * z))
    return z * corner_angle(x, y, z) - along_y - along_x


def _profile_corner(x: Any, z: Any) -> Any:
    xp = library_of(x, z)
    return 2 * z * xp.arctan2(x, z) + x * xp.log(x * x + z * z)
