"""A survey's maps, or along a 2D line, its curves."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from geozoo.plots.lattices import LEVELS, MOST_CELLS, distance
from geozoo.reports.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    PRIOR,
    SERIES,
    heading,
    panels,
)

OUTSIDE = 6
STATUS_COLOURS = {
    -2: "#eef4fa",
    -1: "#c3daec",
    0: "#7fb0d6",
    1: POSTERIOR,
    2: ACCENT,
    3: SERIES[3],
    4: DATA,
    5: SERIES[4],
}


def is_line(maps: xr.Dataset) -> bool:
    """Whether the traces are of 2D lines, and not of a cube."""
    return 1 in maps["status"].shape


def thickest(maps: xr.Dataset) -> float:
    """The top of the scale of net sand."""
    return np.nanmax(np.r_[1e-3, maps["net_sand_p10"].quantile(0.995)])


def sand_levels(maps: xr.Dataset, name: str, wells: xr.Dataset | None = None) -> Figure:
    """The P90, P50 and P10 of one kind of net sand, on a common scale."""
    layers = {level.upper(): maps[f"{name}_{level}"] for level in LEVELS}
    figure = on_one_scale(maps, layers, "Net sand (m)", thickest(maps))
    if wells is not None:
        net = wells["net_sand"] if "net_sand" in wells else np.full(wells["x"].size, np.nan)
        style: Any = {
            "vmin": 0,
            "vmax": thickest(maps),
            "edgecolors": "white",
            "plotnonfinite": True,
        }
        for ax in figure.axes[: len(layers)]:
            ax.scatter(wells["x"] / 1000, wells["y"] / 1000, 22, net, **style)
    return figure


def on_one_scale(
    maps: xr.Dataset, layers: dict[str, xr.DataArray], label: str, top: float
) -> Figure:
    """A map of each named array, coloured from 0 to `top`. Along a line, a curve of each."""
    if is_line(maps):
        figure, ax = panels(height=2.8)
        for name, values in layers.items():
            ax.plot(distance(maps), values.values.ravel(), lw=1, label=name)
        ax.set(xlabel="Distance (km)", ylabel=label or "Fraction or probability")
        figure.legend(frameon=False, loc="outside right upper")
        return figure
    columns = 2 if len(layers) == 4 else min(len(layers), 3)
    rows = -(-len(layers) // columns)
    aspect = np.clip(np.ptp(maps["y"].values) / np.ptp(maps["x"].values), 0.4, 1.6)
    figure, axes = panels(
        rows,
        columns,
        rows * min(7.5 / columns * aspect + 0.6, 4),
        sharex=True,
        sharey=True,
        squeeze=False,
    )
    figure.set_layout_engine("compressed")
    for ax, (name, values) in zip(axes.flat, layers.items(), strict=False):
        mesh = _map(ax, maps, values, vmin=0, vmax=top, cmap="viridis")
        heading(ax, name)
        ax.label_outer()
    for ax in axes.flat[len(layers) :]:
        ax.remove()
    figure.colorbar(mesh, ax=axes.flat[: len(layers)], label=label, shrink=0.8)
    return figure


def _map(ax: Any, maps: xr.Dataset, values: xr.DataArray, **options: Any) -> Any:
    """Draw one map, thinned to at most MOST_CELLS a side, with gaps in grey."""
    every = tuple(slice(None, None, -(-size // MOST_CELLS)) for size in values.shape)
    x, y = (maps[axis].values[every] / 1000 for axis in "xy")
    inside = np.where(maps["status"].values[every] < OUTSIDE, 0, np.nan)
    ax.pcolormesh(x, y, inside, cmap=ListedColormap([PRIOR]))
    ax.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=3)
    return ax.pcolormesh(x, y, values.values[every] + inside, **options)


def status(maps: xr.Dataset, names: list[str]) -> Figure:
    """How each trace's inversion ended, and the p-value of its fit."""
    figure, (left, right) = panels(1, 2, 3.4)
    codes = range(OUTSIDE - len(names), OUTSIDE)
    fit = np.log10(maps["fit_p_value"].clip(1e-6))
    if is_line(maps):
        left.plot(
            distance(maps),
            maps["status"].where(maps["status"] < OUTSIDE).values.ravel(),
            "|",
            color=POSTERIOR,
        )
        left.set(xlabel="Distance (km)", yticks=codes, yticklabels=names)
        right.plot(distance(maps), fit.values.ravel(), ".", ms=3, color=POSTERIOR)
        right.set(xlabel="Distance (km)", ylabel="log10 p-value of the fit")
        return figure
    mesh = _map(
        left,
        maps,
        maps["status"],
        cmap=ListedColormap([STATUS_COLOURS[code] for code in codes]),
        vmin=codes[0] - 0.5,
        vmax=OUTSIDE - 0.5,
    )
    figure.colorbar(mesh, shrink=0.8).set_ticks(codes, labels=names)
    figure.colorbar(
        _map(right, maps, fit, vmin=-6, vmax=0, cmap="magma"),
        label="log10 p-value of the fit",
        shrink=0.8,
    )
    return figure
