"""What the figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo.reports.page import QUANTILES

POSTERIOR, PRIOR, DATA, ACCENT = "#0072b2", "#999999", "#111111", "#d55e00"
SERIES = (POSTERIOR, ACCENT, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", PRIOR)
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


def literal(text: object) -> str:
    """A user's text, safe from being read as mathematics or as a hidden legend entry."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))[:40].replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def quantiles(draws: xr.DataArray) -> np.ndarray:
    """The 5%, 50% and 95% values, along a new first axis."""
    return np.quantile(draws.transpose("chain", "draw", ...).values, QUANTILES, axis=(0, 1))


def some(draws: xr.DataArray, count: int) -> np.ndarray:
    """Evenly spaced draws, along the first axis."""
    values = draws.transpose("chain", "draw", ...).values
    values = values.reshape(-1, *values.shape[2:])
    return values[np.linspace(0, len(values) - 1, count).astype(int)]


def distribution(ax: Axes, draws: xr.DataArray, label: str) -> None:
    """A histogram with its median and 90% interval."""
    low, middle, high = quantiles(draws)
    ax.hist(draws.values.ravel(), 50, density=True, color=POSTERIOR, alpha=0.75)
    ax.axvspan(low, high, color=POSTERIOR, alpha=0.12, lw=0, label="90% interval")
    ax.axvline(middle, color=DATA, lw=1, label="median")
    ax.set(xlabel=label, yticks=[])
    ax.spines["left"].set_visible(False)
