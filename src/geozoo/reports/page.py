"""The parts that a report is made of, and how it writes numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo.results.interval import QUANTILES
from geozoo.results.interval import Z90 as Z90
from geozoo.results.units import units_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Block:
    """A heading and a few words, over a figure or a table (whose first row is its headings)."""

    title: str
    caption: str
    figure: "Figure | None" = None
    table: Sequence[Sequence[str]] = ()
    is_prose: bool = False  # sentences are set left, and numbers right


def rounded(value: float | None, spread: float | None = None, digits: int = 3) -> str:
    """A number as text, with no more digits than its spread warrants."""
    if value is None or not np.isfinite(value):
        return "-"
    if not spread or (abs(value) >= 1e6 and spread > 1e3):
        return (
            f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e")
            if not 1e3 <= abs(value) < 1e6
            else f"{value:.0f}"
        )
    decimals = int(np.clip(np.ceil(-np.log10(spread / 5)), 0, 6))
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def interval(draws: xr.DataArray) -> str:
    """The median and interval in words, as in "317 m, 90% interval 300-334 m"."""
    low, middle, high = (rounded(q, float(draws.std())) for q in np.quantile(draws, QUANTILES))
    unit = f" {units_of(draws)}".rstrip()
    return f"{middle}{unit}, 90% interval {low}{' to ' if low.startswith('-') else '-'}{high}{unit}"
