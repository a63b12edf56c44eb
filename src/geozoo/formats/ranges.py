"""What each quantity can plausibly be: the one check that every reader's numbers pass."""

from dataclasses import dataclass

import numpy as np

from geozoo.formats import numbers, units

ANY = (-np.inf, np.inf)
OBSERVED_GRAVITY = (970_000, 990_000)  # mGal


@dataclass(frozen=True)
class Quantity:
    """Values outside `possible` are wrong, and a median outside `usual` earns a warning."""

    name: str
    unit: str
    possible: tuple[float, float]
    usual: tuple[float, float] = ANY
    subject: str = ""  # what a file's header would call it
    spread: float = np.inf  # the furthest that one value can lie from the median
    other_units: tuple[str, ...] = ()


POSITION = Quantity("a map coordinate", "m", (-7e7, 7e7), subject="position")
TRACE_SPACING = Quantity("a trace spacing", "m", (0, 1000), (2, 120))
_DEPTH = Quantity("a depth", "m", (-15_000, 20_000), subject="depth", other_units=("ft", "cm"))
HEIGHT = Quantity("an elevation", "m", (-20_000, 9000), subject="elevation", other_units=("ft",))
ANOMALY_SPREAD = 1000  # mGal from the median
_SPEEDS, _SLOWNESSES = ("km/s", "ft/s", "m/s"), ("us/ft", "us/m")
_BY_ROLE = {
    "anomaly": [
        Quantity(
            "a gravity anomaly",
            "mGal",
            (-2e4, 2e4),
            (-1000, 1000),
            "gravity",
            ANOMALY_SPREAD,
            ("uGal",),
        )
    ],
    "noise_mgal": [Quantity("a gravity error", "mGal", (-np.inf, 500), other_units=("uGal",))],
    "x": [POSITION],
    "y": [POSITION],
    "longitude": [Quantity("a longitude", "degree", ANY)],
    "latitude": [Quantity("a latitude", "degree", ANY)],
    "elevation": [HEIGHT],
    "basement_elevation": [HEIGHT],
    "depth": [_DEPTH],
    "measured_depth": [_DEPTH],
    "vertical_depth": [_DEPTH],
    "time": [Quantity("a seismic time", "ms", (-60_000, 60_000), subject="time")],
    "net_sand": [Quantity("a net sand", "m", (0, 2000), subject="thickness", other_units=("ft",))],
    "inclination": [Quantity("an inclination", "degree", ANY)],
    "azimuth": [Quantity("an azimuth", "degree", ANY)],
    "vp": [
        Quantity("a P velocity", "m/s", (1200, 8500), other_units=_SPEEDS),
        Quantity("a P slowness", "us/m", (1e6 / 8500, 1e6 / 1200), other_units=_SLOWNESSES),
    ],
    "vs": [
        Quantity("an S velocity", "m/s", (100, 5000), other_units=_SPEEDS),
        Quantity("an S slowness", "us/m", (1e6 / 5000, 1e6 / 100), other_units=_SLOWNESSES),
    ],
    "density": [Quantity("a density", "kg/m3", (1000, 3500), other_units=("g/cm3", "kg/m3"))],
    "gamma_ray": [Quantity("a gamma ray", "API", (-20, 5000))],
    "vsh": [Quantity("a shale volume", "fraction", (-0.5, 1.5), other_units=("%",))],
    "impedance": [
        Quantity(
            "an impedance",
            "kg/m2/s",
            (1e6, 3e7),
            other_units=("g/cm3*m/s", "g/cm3*km/s", "g/cm3*ft/s"),
        )
    ],
}
_LONG_MARKERS = (*numbers.nines(4), 32767.0, 65535.0, 9999900.0)
_SHORT_MARKERS = (999.0, 999.25, 999.9, 999.99, -99.0, -99.9, -99.99)


def quantity(role: str, unit: str) -> Quantity | None:
    """The quantity that a study reads under this key and in this unit, if it has a range."""
    wanted = (units.lookup(unit) or [unit])[0]
    return next((one for one in _BY_ROLE.get(role, []) if one.unit == wanted), None)


def voids(written: np.ndarray, what: Quantity | None = None, factor: float = 1.0) -> np.ndarray:
    """Where values, as written, are markers such as 9999.99, which could also be real.

    One counts as a marker if the quantity cannot take it, or if it lies far from all other values.
    """
    markers = _LONG_MARKERS + (_SHORT_MARKERS if what and what is not POSITION else ())
    if what is POSITION and np.nanmedian(np.abs(written)) > 1e5:
        markers += (0.0, 999.0)
    if what and what.unit == "API" and (written == 0).sum() > 4:
        is_clipped = ((written > 0) & (written < 2)).any()  # else no rock is so clean
        written = written if is_clipped else np.where(written == 0, 999.25, written)
    suspect = numbers.is_among(written, markers)
    void = np.zeros(written.shape, bool)
    if not suspect.any():
        return void
    others = written[~suspect & np.isfinite(written)]
    low, high = what.possible if what else ANY
    for marker in np.unique(written[suspect]):
        is_lone = abs(marker) < 1000 and (written == marker).sum() < 3
        reach = (5 if is_lone else 2) * np.ptp(others) if others.size > 2 else np.inf
        reach = 0.1 * marker if marker % 1 == 0.25 else reach  # no one rounds to 999.25
        if not low <= marker * factor <= high or np.abs(others - marker).min(initial=1e99) > reach:
            void |= written == marker
    return void


def impossible(values: np.ndarray, what: Quantity) -> np.ndarray:
    """Where values, in the quantity's unit, cannot be right. NaN is not counted."""
    outside = (values < what.possible[0]) | (values > what.possible[1])
    sound = values[~outside & np.isfinite(values)]
    if sound.size and np.isfinite(what.spread):
        outside |= np.abs(values - np.median(sound)) > what.spread
    return outside


def is_usual(values: np.ndarray | float, what: Quantity) -> bool:
    """Whether the median is both possible and usual."""
    known = np.asarray(values)[np.isfinite(values)]
    middle = np.median(known) if known.size else np.nan
    return all(low <= middle <= high for low, high in (what.possible, what.usual))


def is_observed_gravity(values: np.ndarray) -> bool:
    """Whether values in mGal are the whole of gravity, not an anomaly."""
    known = values[np.isfinite(values)]
    return bool(known.size and OBSERVED_GRAVITY[0] < np.median(known) < OBSERVED_GRAVITY[1])


def fitting_units(written: np.ndarray, what: Quantity) -> list[str]:
    """The units in which values, as written, would be usual."""
    factors = {unit: (units.lookup(unit) or ("", np.nan))[1] for unit in what.other_units}
    return [unit for unit, factor in factors.items() if is_usual(written * factor, what)]
