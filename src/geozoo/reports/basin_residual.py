"""A basin's residual field: the part of the anomaly that is put down to other geology."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.plots.basins import crowding
from geozoo.reports import basin, basin_maps
from geozoo.reports.page import Block, interval
from geozoo.reports.style import ACCENT, POSTERIOR, heading, panels, quantiles
from geozoo.results.interval import QUANTILES

MOST_CANCELLED = 0.3


def blocks(result: xr.DataTree) -> list[Block]:
    """The residual field and its share of the anomaly, if the model has one."""
    posterior = result["posterior"]
    if "residual" not in posterior:
        return []
    low, middle, high = residual_share(result)
    caption = (
        f"{middle:.0%} of the anomaly went to other geology (90% interval {low:.0%}-{high:.0%}), "
        "and the rest to the fill. Each is measured by its RMS over the stations, about its own "
        "mean if there is a regional. The other geology's width is "
        f"{interval(posterior['residual_length'])}."
    )
    if (share := cancelled_share(result)) > MOST_CANCELLED:
        caption += f" It mirrors the basin, and cancels {share:.0%} of the fill's pull."
    return [Block("Other geology", caption, fill_and_residual(result))]


def residual_share(result: xr.DataTree) -> np.ndarray:
    """The 5%, 50% and 95% values of the residual field's RMS, over its and the fill's together."""
    posterior = result["posterior"]
    parts = (posterior[name].values for name in ("residual", "fill_gravity"))
    # A regional can take any level, so a level then counts for neither.
    residual, fill = (
        part.std(axis=-1) if "regional" in posterior else np.sqrt((part**2).mean(axis=-1))
        for part in parts
    )
    return np.quantile(residual / (residual + fill), QUANTILES)


def cancelled_share(result: xr.DataTree, by: str = "residual") -> float:
    """How much of the fill's pull the residual field or the regional undoes, by regression."""
    posterior = result["posterior"]
    fill = posterior["fill_gravity"].values
    if "regional" in posterior:
        fill = fill - fill.mean(axis=-1, keepdims=True)
    return float(-np.median(np.vecdot(posterior[by].values, fill) / np.vecdot(fill, fill)))


def fill_and_residual(result: xr.DataTree) -> Figure:
    """The two parts at the stations: side by side on a map, or together along a profile."""
    posterior = result["posterior"]
    x, y = result["geometry"]["station_position"].values.T / 1000
    parts = {
        "Fill": quantiles(posterior["fill_gravity"]),
        "Other geology": quantiles(posterior["residual"]),
    }
    if not basin.is_map(result):
        figure, ax = panels(height=3.2)
        order = np.argsort(x)
        for (label, values), colour in zip(parts.items(), (POSTERIOR, ACCENT), strict=True):
            low, middle, high = values[:, order]
            ax.fill_between(x[order], low, high, color=colour, alpha=0.2, lw=0)
            ax.plot(x[order], middle, color=colour, label=f"{label.lower()}, with 90% interval")
        ax.set(xlabel="x (km)", ylabel="Gravity (mGal)")
        ax.legend(frameon=False)
        return figure
    figure, axes = panels(1, 2, basin_maps.height(result), sharex=True, sharey=True)
    reach = np.abs(parts["Other geology"][1]).max()
    scales = {"cmap": "viridis"}, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "ec": "grey"}
    for ax, (label, values), scale in zip(axes, parts.items(), scales, strict=True):
        dots = ax.scatter(x, y, 26 * crowding(x.size, 2500), values[1], lw=0.2, **scale)
        figure.colorbar(dots, shrink=0.8)
        heading(ax, f"{label}, median (mGal)")
        basin_maps.dress(ax, result)
    return figure
