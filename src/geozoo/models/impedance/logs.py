"""Logs in two-way time, averaged over the model's cells."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require

CELL = 2.0  # ms; edges lie on its multiples
LEAST_LOGGED = 0.7  # of a cell's time
PLAUSIBLE = {"impedance": (1e6, 3e7, "kg/m2/s"), "vp": (1200, 8500, "m/s"), "sand": (0, 1, "")}


@dataclass(frozen=True, eq=False, repr=False)
class TimeLogs:
    """One well's logs against two-way time. NaN marks a gap.

    Parameters
    ----------
    time
        Of each log sample on the seismic, in ms, in increasing order.
    impedance
        Vp times density, in kg/m2/s.
    sand
        1 or True in sand, and 0 or False in any other rock. Only `fit_facies` needs it.
    vp
        In m/s. Only `fit_facies` needs it, to turn time into thickness.

    Examples
    --------
    >>> time = np.arange(1000, 1400, 0.5)
    >>> TimeLogs(time, 6e6 + 5e5 * np.sin(time / 5))
    logs from 1000 to 1400 ms
    """

    time: Any
    impedance: Any
    _: KW_ONLY
    sand: Any = None
    vp: Any = None

    def __post_init__(self) -> None:
        time = finite_vector("Log times", self.time)
        require(
            time.size > 10 and (np.diff(time) >= 0).all() and np.ptp(time) <= 20_000,
            "Logs need over 10 increasing times, in ms.",
        )
        set_fields(self, time=time)
        for name, (low, high, unit) in PLAUSIBLE.items():
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), dtype=float)
            require(values.shape == time.shape, f"The {name} log needs one value for each time.")
            require(
                not ((values < low) | (values > high)).any(),
                f"The {name} log must lie from {low:g} to {high:g} {unit}".strip() + ", or be NaN.",
            )
            set_fields(self, **{name: values})

    def __repr__(self) -> str:
        return f"logs from {self.time[0]:.0f} to {self.time[-1]:.0f} ms"


def cell_centres(first: float, last: float) -> np.ndarray:
    """Of the cells that cover these times."""
    return CELL * (np.arange(np.floor(first / CELL), np.ceil(last / CELL)) + 0.5)


def interval_means(time: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A log's mean over time between each pair of edges, or NaN where too little is logged."""
    bounds = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    span = np.diff(bounds)
    # A sample beside missing rows does not stand for the time that they span.
    known = np.isfinite(values) & (span <= max(4 * np.median(span), CELL))
    total, logged = (
        np.diff(np.interp(edges, bounds, np.r_[0, np.cumsum(np.where(known, one * span, 0))]))
        for one in (values, 1.0)
    )
    return np.where(logged >= LEAST_LOGGED * np.diff(edges), total / logged.clip(1e-12), np.nan)


def in_cells(wells: Sequence[TimeLogs], curves: Sequence[np.ndarray]) -> tuple:
    """The cells' centres, and each well's curve over them as a row."""
    time = cell_centres(min(w.time[0] for w in wells), max(w.time[-1] for w in wells))
    edges = np.r_[time - CELL / 2, time[-1] + CELL / 2]
    rows = [interval_means(w.time, curve, edges) for w, curve in zip(wells, curves, strict=True)]
    return time, np.array(rows)
