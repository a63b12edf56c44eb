"""What the reports' figures share. The colours and labels are those of `geozoo.plots`."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo.plots.style import ACCENT, DATA, POSTERIOR, PRIOR, SERIES, literal, quantiles, some

__all__ = [
    "ACCENT",
    "DATA",
    "POSTERIOR",
    "PRIOR",
    "SERIES",
    "WIDTH",
    "distribution",
    "heading",
    "intervals_by_number",
    "literal",
    "panels",
    "quantiles",
    "some",
    "spread_out",
    "tidy",
]

WIDTH = 9.5


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.6, **options: Any
) -> tuple[Figure, Any]:
    """A figure that pyplot does not know of, so it needs no window and no closing."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def tidy(axes: Any, legend: int | None = 0) -> None:
    """Label panels that share their scales at the outside only, and keep one panel's legend."""
    for number, ax in enumerate(axes):
        ax.label_outer()
        if number != legend and (drawn := ax.get_legend()):
            drawn.remove()


def spread_out(figure: Figure) -> None:
    """Leave room between panels whose labels would otherwise meet."""
    figure.get_layout_engine().set(wspace=0.06)  # type: ignore[union-attr, call-arg]


def heading(ax: Axes, text: str) -> None:
    """A panel's title, set left."""
    ax.set_title(text, loc="left", fontsize=10)


def intervals_by_number(ax: Axes, draws: xr.DataArray, colour: str, label: str) -> np.ndarray:
    """A bar for each value's 90% interval. It returns their places, which count from 1."""
    low, _, high = quantiles(draws).reshape(3, -1)
    number = np.arange(1, low.size + 1)
    ax.bar(number, high - low, 1, low, color=colour, alpha=0.3, lw=0, label=label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.use_sticky_edges = False
    return number


def distribution(ax: Axes, draws: xr.DataArray, label: str) -> None:
    """A histogram with its median and 90% interval."""
    low, middle, high = quantiles(draws)
    ax.hist(draws.values.ravel(), 50, density=True, color=POSTERIOR, alpha=0.75)
    ax.axvspan(low, high, color=POSTERIOR, alpha=0.12, lw=0, label="90% interval")
    ax.axvline(middle, color=DATA, lw=1, label="median")
    ax.set(xlabel=label, yticks=[])
    ax.spines["left"].set_visible(False)
