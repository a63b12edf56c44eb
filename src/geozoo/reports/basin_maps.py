"""A basin's contoured maps: of depth and elevation, and of the anomaly and the regional."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import MaxNLocator
from scipy import interpolate, spatial

from geozoo.plots import basins
from geozoo.reports.style import DATA, heading, panels, quantiles

CONTOURS = 14
NODES = 120  # along each side of a map of gravity
DOTS = 1500  # stations, past which they would hide the map
WIDEST = 200  # per cent of the depth, since a bare cell's share has no bound
HALO: list[AbstractPathEffect] = [withStroke(linewidth=2, foreground="white")]


def depth_and_elevation(result: xr.DataTree, deepest: dict[str, float]) -> Figure:
    """The median depth, beside its elevation or, under level ground at zero, its uncertainty."""
    figure, (left, right) = _pair(result)
    low, middle, high = _of_depth(result)
    ground = result["geometry"]["ground"].values
    _surface(left, result, middle, "Median depth (m)", "viridis_r")
    if has_elevation(result):
        _surface(right, result, ground - middle, "Median elevation (m)", "cividis")
    else:
        _surface(right, result, high - low, "Width of the 90% interval (m)", "magma")
        basins.mark_ground_truth(right, dict(result.children), is_named=False)
    basins.mark_ground_truth(left, dict(result.children))
    for ax in (left, right):  # a name may cover it on the left
        ax.plot(deepest["x"] / 1000, deepest["y"] / 1000, "kx", ms=7, path_effects=HALO)
    return figure


def has_elevation(result: xr.DataTree) -> bool:
    """Whether the basement's elevation says more than its depth."""
    return bool(np.nan_to_num(result["geometry"]["ground"].values).any())


def uncertainty(result: xr.DataTree) -> Figure:
    """The width of the depth's 90% interval, in metres and as a share of the depth."""
    figure, (left, right) = _pair(result)
    low, middle, high = _of_depth(result)
    _surface(left, result, high - low, "Width of the 90% interval (m)", "magma")
    share = (100 * (high - low) / middle.clip(1e-6)).clip(max=WIDEST)
    _surface(right, result, share, f"As a percentage of the depth, up to {WIDEST}", "magma")
    for ax in (left, right):
        basins.mark_ground_truth(ax, dict(result.children), is_named=False)
    return figure


def anomaly_and_regional(result: xr.DataTree) -> Figure:
    """The anomaly as it was given, beside the regional or, with none, the fit."""
    figure, (left, right) = _pair(result)
    posterior = result["posterior"]
    known = result["geometry"].get("known_gravity", xr.DataArray(0.0)).values
    _gravity(left, result, result["observed_data"]["anomaly"].values + known, "Anomaly (mGal)")
    if "regional" in posterior or known.any():
        regional = posterior["regional"].mean(["chain", "draw"]) if "regional" in posterior else 0
        label = "Regional and known layers" if known.any() else "Regional"
        _gravity(right, result, np.asarray(regional + known), f"{label} (mGal)")
    else:
        fitted = posterior["gravity"].mean(["chain", "draw"]).values
        _gravity(right, result, fitted, "Calculated (mGal)")
    return figure


def height(result: xr.DataTree) -> float:
    """In inches, of two maps side by side, from the survey's shape."""
    across, down = np.ptp(result["geometry"]["station_position"].values, axis=0)
    return float(np.clip(3.3 * down / across + 0.7, 2.8, 6))


def dress(ax: Axes, result: xr.DataTree) -> None:
    """Add any outline, axis labels and equal scales to a map."""
    basins.mark_outline(ax, result["geometry"])
    ax.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=4)
    ax.label_outer()


def _pair(result: xr.DataTree) -> tuple[Figure, list[Axes]]:
    figure, axes = panels(1, 2, height(result), sharex=True, sharey=True)
    figure.set_layout_engine("compressed")
    return figure, axes


def _of_depth(result: xr.DataTree) -> np.ndarray:
    """Its three quantiles, with NaN outside the outline."""
    return quantiles(result["posterior"]["depth"]) + 0 * result["geometry"]["ground"].values


def _surface(ax: Axes, result: xr.DataTree, values: np.ndarray, label: str, colours: str) -> None:
    x, y = (result["posterior"][axis].values / 1000 for axis in "xy")
    _contoured(ax, result, x, y, values, label, colours)


def _gravity(ax: Axes, result: xr.DataTree, values: np.ndarray, label: str) -> None:
    """Straight between the stations, and blank beyond them."""
    points = result["geometry"]["station_position"].values / 1000
    x, y = np.linspace(points.min(axis=0), points.max(axis=0), NODES).T
    try:
        grid = interpolate.griddata(points, values, (x[None], y[:, None]))
    except spatial.QhullError:  # they lie along a line
        grid = interpolate.griddata(points, values, (x[None], y[:, None]), "nearest")
    _contoured(ax, result, x, y, grid, label, "viridis")


def _contoured(
    ax: Axes,
    result: xr.DataTree,
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    label: str,
    colours: str,
) -> None:
    """The colours span the values, so that relief shows however deep it lies."""
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.5 * np.isclose(low, high)
    levels = MaxNLocator(CONTOURS, steps=[1, 2, 2.5, 5, 10]).tick_values(
        low - margin, high + margin
    )
    # Cells fill the rim, which contours stop short of, in the colour of their contour's band.
    bands = ScalarMappable(Normalize(levels[0], levels[-1]), colours)
    palette = ListedColormap(bands.to_rgba(np.add(levels[:-1], levels[1:]) / 2))
    steps = BoundaryNorm(levels, palette.N, clip=True)
    drawn = ax.pcolormesh(x, y, values, cmap=palette, norm=steps)
    if min(values.shape) > 1 and not margin:
        ax.contourf(x, y, values, levels, cmap=palette, norm=steps)
        lines = ax.contour(x, y, values, levels, colors=DATA, linewidths=0.35, linestyles="-")
        for text in ax.clabel(lines, levels[1:-1:2], fontsize=6.5, fmt="%g", zorder=2.5):
            text.set_path_effects(HALO)
    ax.figure.colorbar(drawn, ax=ax, shrink=0.8)
    heading(ax, label)
    if result["geometry"].sizes["station"] <= DOTS:
        basins.mark_stations(ax, result["geometry"].to_dataset())
    dress(ax, result)
