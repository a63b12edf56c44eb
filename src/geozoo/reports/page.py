"""The parts that a report is made of, and how it writes numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo.plots.style import readable_unit
from geozoo.results.interval import QUANTILES
from geozoo.results.interval import Z90 as Z90
from geozoo.results.units import units_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type Figures = Mapping[str, Mapping[str, Any]]  # each quantity, as `described`

LEVELS = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}
MOST_ROWS = 60  # of a section's table of quantities
TINY = 1e-5  # a spread under this needs more decimals than can be read


@dataclass(frozen=True)
class Block:
    """A heading and a few words, over a figure or a table (whose first row is its headings)."""

    title: str
    caption: str
    figure: "Figure | None" = None
    table: Sequence[Sequence[str]] = ()
    is_prose: bool = False  # sentences are set left, and numbers right


@dataclass(frozen=True)
class Section:
    """A heading over a sentence, a table of quantities and some blocks, each of them optional."""

    heading: str
    blocks: Sequence[Block] = ()
    quantities: Figures = field(default_factory=dict)
    answer: str = ""


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What is known of how a result was made."""

    priors: str
    defaults: Sequence[str] = ()
    read: str = ""
    study: str = ""
    software: str = ""  # the seed and the versions


@dataclass(frozen=True, kw_only=True)
class Page:
    """A whole report. Its `summary` has the headline and the verdict, as summary.json does."""

    title: str
    summary: Mapping[str, Any]
    sections: Sequence[Section]
    origin: Origin


def rounded(value: float | None, spread: float | None = None, digits: int = 3) -> str:
    """A number as text, with no more digits than its spread warrants."""
    if value is None or not np.isfinite(value):
        return "-"
    if not spread or not np.isfinite(spread):
        return _significant(value, digits)
    is_huge = abs(value) >= 1e6 and spread > 1e3
    is_tiny = spread < TINY and 0 < abs(value) < 100 * TINY
    if is_huge or is_tiny:
        needed = int(np.ceil(np.log10(abs(value) / spread)))
        return _significant(value, int(np.clip(needed, digits, 8)))
    decimals = int(np.clip(np.ceil(-np.log10(spread / 5)), 0, 6))
    value = round(value, min(decimals, int(np.ceil(-np.log10(spread / 20)))))
    return f"{value + 0.0:.{decimals}f}" if value or spread >= TINY else "0"


def _significant(value: float, digits: int) -> str:
    if 1e3 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def interval(draws: xr.DataArray) -> str:
    """The median and interval in words, as in "317 m, 90% interval 300-334 m"."""
    unit, size = readable_unit(units_of(draws), float(np.median(draws.values.astype(float))))
    values = draws.values / size
    low, middle, high = (rounded(q, float(values.std())) for q in np.quantile(values, QUANTILES))
    unit = f" {unit}".rstrip()
    return f"{middle}{unit}, 90% interval {low}{' to ' if '-' in low else '-'}{high}{unit}"


def described(draws: xr.DataArray) -> dict[str, Any]:
    """One quantity's unit, mean, standard deviation and quantiles."""
    values = draws.values.astype(float)
    # Taken about the first draw, so that a fixed value has no spread from rounding.
    figures = {"mean": values.mean(), "sd": (values - values.flat[0]).std(ddof=1)}
    figures |= {name: np.quantile(values, level) for name, level in LEVELS.items()}
    return {"unit": units_of(draws)} | {name: finite(value) for name, value in figures.items()}


def finite(value: float) -> float | None:
    """The value, or None if it is not finite, since JSON has no NaN."""
    return float(value) if np.isfinite(value) else None


def quantity_table(quantities: Figures) -> list[list[str]]:
    """A row for each of the first. P90 is the value exceeded with 90% probability."""
    rows = [["Quantity", "Unit", "Median (P50)", "90% interval", "P90", "P10", "Mean", "SD"]]
    for name, one in islice(quantities.items(), MOST_ROWS):
        text = {key: rounded(one[key], one["sd"]) for key in (*LEVELS, "mean", "sd")}
        rest = [text[key] for key in ("q10", "q90", "mean", "sd")]
        rows.append([name, one["unit"], text["q50"], f"{text['q05']} to {text['q95']}", *rest])
    return rows
