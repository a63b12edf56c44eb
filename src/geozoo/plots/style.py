"""What the figures share: colours, labels, and the axes to draw on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geozoo.errors import require
from geozoo.results.interval import QUANTILES
from geozoo.results.units import units_of

POSTERIOR, PRIOR, DATA, ACCENT = "#0072b2", "#999999", "#111111", "#d55e00"
SERIES = (POSTERIOR, ACCENT, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", PRIOR)
GROUPS = {"prior": PRIOR, "posterior": POSTERIOR}
IMPEDANCE = "Impedance (km/s g/cm³)"
TIME = "Two-way time (ms)"
LONGEST = 40  # characters of a name
UNITS = {"kg/m3": "kg/m³", "m2": "m²", "m3": "m³"}
# Each larger unit's name and size, and the least value that is given in it.
LARGER: dict[str, list[tuple[str, float, float]]] = {
    "m2": [("km²", 1e6, 1e6)],
    "m3": [("km³", 1e9, 1e9), ("million m³", 1e6, 1e5)],
    "kg": [("million t", 1e9, 1e9), ("t", 1e3, 1e5)],
    "kg/m2/s": [("km/s g/cm³", 1e6, 0)],
}


@contextmanager
def canvas(ax: Axes | None, width: float = 8, height: float = 4) -> Iterator[Axes]:
    """The user's axes, or a new pyplot figure's. A refusal leaves no empty figure behind."""
    if ax is not None:
        require(isinstance(ax, Axes), f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
        yield ax
        return
    from matplotlib import pyplot

    figure, ax = pyplot.subplots(figsize=(width, height), layout="compressed")
    ax.spines[["top", "right"]].set_visible(False)
    try:
        yield ax
    except BaseException:
        pyplot.close(figure)
        raise


def literal(text: object) -> str:
    """A user's text, safe from being read as mathematics or as a hidden legend entry."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    shown = (shown if len(shown) <= LONGEST else shown[: LONGEST - 1] + "…").replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def with_unit(name: object, unit: str | None) -> str:
    """A label such as "thickness (m)"."""
    return literal(name) + (f" ({literal(UNITS.get(unit, unit))})" if unit else "")


def in_words(name: object) -> str:
    """A variable's name as a label: "net_sand_p50" gives "Net sand P50"."""
    words = [w.upper() if w in ("p10", "p50", "p90", "sd") else w for w in str(name).split("_")]
    text = " ".join(words)
    return text[:1].upper() + text[1:]


def readable_unit(unit: str, value: float) -> tuple[str, float]:
    """The unit in which a value of this size reads best, and how many of its own make one."""
    fitting = [(name, size) for name, size, least in LARGER.get(unit, ()) if abs(value) >= least]
    return fitting[0] if fitting else (UNITS.get(unit, unit), 1)


def shown(values: xr.DataArray, name: str) -> tuple[xr.DataArray, str]:
    """The values in the unit that they are drawn in, and their label."""
    if (unit := units_of(values)) == "kg/m2/s":
        return values / 1e6, with_unit(name, "km/s g/cm³")
    return values, with_unit(name, unit)


def quantiles(draws: xr.DataArray) -> np.ndarray:
    """The 5%, 50% and 95% values, along a new first axis."""
    return np.quantile(draws.transpose("chain", "draw", ...).values, QUANTILES, axis=(0, 1))


def some(draws: xr.DataArray, count: int) -> np.ndarray:
    """Evenly spaced draws, along the first axis."""
    values = draws.transpose("chain", "draw", ...).values
    values = values.reshape(-1, *values.shape[2:])
    return values[np.linspace(0, len(values) - 1, count).astype(int)]


def downwards(ax: Axes) -> None:
    """Make the vertical axis grow downwards, however often it is asked."""
    ax.yaxis.set_inverted(True)


def legend_below(ax: Axes, columns: int) -> None:
    """A legend under the axis label, where it covers neither the data nor a title."""
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.4}
    legend_once(ax, ncols=columns, frameon=False, **place)


def legend_once(ax: Axes, **options: Any) -> None:
    """A legend with each label once, however many results share the axes."""
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    ax.legend(once.values(), once.keys(), **options)


def title(ax: Axes, text: str) -> None:
    """A title that gives way to the user's own, whether that is set before or after."""
    if not any(map(ax.get_title, ("left", "center", "right"))):  # type: ignore[arg-type]
        ax.set_title(text)


def stamp(ax: Axes, text: str, height: float = 0.93) -> None:
    """A warning across the axes, where no new title can remove it."""
    box = {"fc": "white", "ec": ACCENT, "alpha": 0.9}
    look = {"ha": "center", "va": "center", "color": ACCENT, "bbox": box, "zorder": 6}
    ax.text(0.5, height, text, look, transform=ax.transAxes)


def of_group(group: str, label: str) -> str:
    """A label that says so if it is of the prior. The posterior goes without saying."""
    return f"prior {label}" if group == "prior" else label
