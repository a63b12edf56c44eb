"""Figures of a long vector or a map from any model."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.plots.style import with_unit
from geozoo.reports.entries import SAMPLE
from geozoo.reports.page import Block
from geozoo.reports.style import POSTERIOR, literal, panels, some
from geozoo.results.interval import QUANTILES
from geozoo.results.units import units_of

MOST_DRAWS = 1000
MOST_TICKS = 40
SINGLE_DRAWS = 3
LETTER = 0.09  # inches


def block(draws: xr.DataArray) -> Block:
    """The median and the 90% interval of a variable with one or two dimensions of its own."""
    draws = draws.transpose(*SAMPLE, ...)
    if draws.ndim == 4:
        return Block(
            str(draws.name), "The median, and the width of its 90% interval.", _maps(draws)
        )
    if _positions(draws, str(draws.dims[2])) is None:
        return Block(str(draws.name), "The median and 90% interval of each value.", _bars(draws))
    caption = "The median and its 90% interval. Thin lines are single draws."
    return Block(str(draws.name), caption, _band(draws))


def levels(draws: xr.DataArray) -> np.ndarray:
    """The 5%, 50% and 95% values along a new first axis, from draws enough for a picture."""
    count = min(MOST_DRAWS, draws.sizes["chain"] * draws.sizes["draw"])
    with np.errstate(invalid="ignore"):
        return np.quantile(some(draws, count).astype(float), QUANTILES, axis=0)


def _positions(draws: xr.DataArray, dim: str) -> np.ndarray | None:
    """The coordinate, if it is a distance or a time along which the values lie in order."""
    values = draws[dim].values
    is_ordered = values.dtype.kind in "iufM" and np.unique(values[1:] > values[:-1]).size == 1
    is_numbered = is_ordered and np.array_equal(values, np.arange(values.size))
    return values if is_ordered and not is_numbered else None


def _label(values: xr.DataArray) -> str:
    return with_unit(values.name, units_of(values))


def _band(draws: xr.DataArray) -> Figure:
    along = draws[draws.dims[2]]
    low, middle, high = levels(draws)
    figure, ax = panels(height=2.8)
    ax.fill_between(along.values, low, high, color=POSTERIOR, alpha=0.2, lw=0)
    ax.plot(along.values, some(draws, SINGLE_DRAWS).T, color=POSTERIOR, lw=0.4)
    ax.plot(along.values, middle, color=POSTERIOR)
    ax.set(xlabel=_label(along), ylabel=_label(draws))
    return figure


def _bars(draws: xr.DataArray) -> Figure:
    along = draws[draws.dims[2]]
    number = np.arange(along.size)
    low, middle, high = levels(draws)
    figure, ax = panels(height=2.8)
    ax.vlines(number, low, high, POSTERIOR, alpha=0.4, lw=np.clip(200 / along.size, 0.3, 3))
    ax.plot(number, middle, ".", color=POSTERIOR, ms=np.clip(500 / along.size, 1, 7))
    ax.set(xlabel=f"{literal(along.name)}, by number", ylabel=_label(draws))
    ax.locator_params(axis="x", integer=True)
    if along.size <= MOST_TICKS and along.dtype.kind in "OU":
        labels = [literal(label) for label in along.values]
        ax.set_xticks(number, labels, rotation=90)
        figure.set_figheight(2.6 + LETTER * max(map(len, labels)))
        ax.set_xlabel(literal(along.name))
    return figure


def _maps(draws: xr.DataArray) -> Figure:
    places = []
    labels = []
    for dim in map(str, draws.dims[2:]):
        positions = _positions(draws, dim)
        places.append(np.arange(draws.sizes[dim]) if positions is None else positions)
        labels.append(f"{literal(dim)}, by number" if positions is None else _label(draws[dim]))
    low, middle, high = levels(draws)
    figure, axes = panels(1, 2, 3.6, sharex=True, sharey=True)
    views = {"Median": (middle, "viridis"), "Width of the 90% interval": (high - low, "magma")}
    for ax, (title, (values, colours)) in zip(axes, views.items(), strict=True):
        mesh = ax.pcolormesh(places[1], places[0], values, cmap=colours, shading="nearest")
        figure.colorbar(mesh, ax=ax, label=_label(draws))
        ax.set(title=title, xlabel=labels[1])
    axes[0].set_ylabel(labels[0])
    return figure
