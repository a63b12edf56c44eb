"""Well logs, and their two-way times."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from scipy import integrate

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.tie.edits import Edit, mend

PLAUSIBLE = {"vp": (1200, 8500, "m/s"), "vs": (100, 5000, "m/s"), "density": (1000, 3500, "kg/m3")}


@dataclass(frozen=True, eq=False, repr=False)
class Logs:
    """A well's elastic logs. NaN marks a gap, and impossible values become gaps.

    Parameters
    ----------
    depth
        Increasing measured depths, in metres.
    vp, vs
        Velocities in m/s. Only a tie at an angle needs `vs`.
    density
        In kg/m3.
    vertical_depth
        For a deviated well, in metres down from the same datum.
    edits
        What `mended` replaced. Each has a `curve`, a `top` and `base`, a `cause`, and an `error`
        as a share of the value. A tie allows for those errors.

    Examples
    --------
    >>> Logs(np.arange(1000.0, 1020), vp=np.full(20, 3000), density=np.full(20, 2400))
    logs from 1000 to 1019 m
    """

    depth: Any
    _: KW_ONLY
    vp: Any
    density: Any
    vs: Any = None
    vertical_depth: Any = None
    edits: Sequence[Edit] = ()

    def __post_init__(self) -> None:
        depth = finite_vector("Log depth", self.depth)
        require(
            depth.size > 10 and (np.diff(depth) > 0).all(), "Logs need over 10 increasing depths."
        )
        vertical = depth if self.vertical_depth is None else self.vertical_depth
        set_fields(
            self, depth=depth, vertical_depth=finite_vector("Vertical depth", vertical, depth.size)
        )
        for name, (low, high, unit) in PLAUSIBLE.items():
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), dtype=float)
            require(values.shape == depth.shape, f"The {name} log needs one value for each depth.")
            sound = (values >= low) & (values <= high)
            require(np.isfinite(values).any(), f"The {name} log has no values in the depths used.")
            require(
                sound.sum() > 0.8 * np.isfinite(values).sum(),
                f"The {name} log is about {np.nanmedian(values):.4g} {unit}, which is not "
                "physical. Check its unit.",
            )
            set_fields(self, **{name: np.where(sound, values, np.nan)})

    def __repr__(self) -> str:
        return f"logs from {self.depth[0]:.0f} to {self.depth[-1]:.0f} m"

    def within(self, intervals: Sequence[Sequence[float]]) -> np.ndarray:
        """Which samples lie in any of some intervals, as an array of booleans.

        Parameters
        ----------
        intervals
            Pairs of (top, base) measured depths in metres. Both ends count as inside.

        Examples
        --------
        >>> logs = Logs(np.arange(1000.0, 1020), vp=np.full(20, 3000), density=np.full(20, 2400))
        >>> logs.depth[logs.within([(1003, 1005)])]
        array([1003., 1004., 1005.])
        """
        inside = np.zeros(self.depth.size, dtype=bool)
        for top, base in intervals:
            require(top < base, f"The interval {top:g} to {base:g} m must be given top first.")
            inside |= (self.depth >= top) & (self.depth <= base)
        return inside

    def without(self, hidden: np.ndarray) -> "Logs":
        """A copy with gaps in every curve, as for a blind test.

        Parameters
        ----------
        hidden
            True at each sample to hide.

        Examples
        --------
        >>> logs = Logs(np.arange(1000.0, 1020), vp=np.full(20, 3000), density=np.full(20, 2400))
        >>> logs.without(logs.depth < 1002).vp[:3]
        array([  nan,   nan, 3000.])
        """
        vp, vs, density = (
            None if curve is None else np.where(hidden, np.nan, curve)
            for curve in (self.vp, self.vs, self.density)
        )
        return replace(self, vp=vp, vs=vs, density=density)

    def mended(self, *, caliper: Any = None, density_correction: Any = None) -> "Logs":
        """A copy with the usual values nearby in place of cycle skips, spikes and washouts.

        A wild reading counts as a bed, and is kept, if the sonic and the density both show it and
        the hole is sound. Washouts are found only with one of the two arguments.

        Parameters
        ----------
        caliper : array_like, optional
            The hole's diameter at each depth, in metres.
        density_correction : array_like, optional
            The density tool's own correction, often DRHO, in kg/m3.

        Examples
        --------
        >>> depth = np.arange(1000.0, 1100, 0.5)
        >>> vp = np.where((depth >= 1050) & (depth <= 1052), 1600, 3000)
        >>> logs = Logs(depth, vp=vp, density=2400 + 0 * depth).mended()
        >>> round(logs.vp.min()), logs.edits[0].cause, logs.edits[0].top
        (3000, 'cycle skip', 1050.0)
        """
        given = {"caliper": caliper, "density_correction": density_correction}
        for name, values in given.items():
            require(
                values is None or np.shape(values) == self.depth.shape,
                f"{name} needs one value for each depth.",
            )
        hole = [None if one is None else np.asarray(one, float) for one in given.values()]
        curves, edits = mend(self.depth, self.vp, self.density, *hole)
        return replace(
            self, vp=curves["vp"], density=curves["density"], edits=(*self.edits, *edits)
        )


def is_edited(logs: Logs) -> np.ndarray:
    """Which samples hold a mend, and not a reading."""
    found = np.zeros(logs.depth.size, bool)
    for edit in logs.edits:
        found[
            np.searchsorted(logs.depth, edit.top) : np.searchsorted(logs.depth, edit.base) + 1
        ] = 1
    return found


def bridged(logs: Logs, values: np.ndarray) -> np.ndarray:
    """A curve with straight lines across its gaps."""
    known = np.isfinite(values)
    return np.interp(logs.depth, logs.depth[known], values[known])


def two_way_times(logs: Logs, checkshots: np.ndarray) -> np.ndarray:
    """The integrated sonic in ms, bent to pass through rows of vertical depth and time."""
    require(
        (np.diff(logs.vertical_depth) > 0).all(),
        "The well turns upwards. Tie the part above that.",
    )
    sonic = integrate.cumulative_trapezoid(
        2000 * bridged(logs, 1 / logs.vp), logs.vertical_depth, initial=0
    )
    top, base = logs.vertical_depth[np.isfinite(logs.vp)][[0, -1]]
    depths, times = checkshots.T
    require(
        depths[0] <= base and depths[-1] >= top,
        f"The time-depth table covers {depths[0]:.0f} to {depths[-1]:.0f} m, but the sonic "
        f"covers {top:.0f} to {base:.0f} m. They must overlap.",
    )
    ties = depths[(depths >= top) & (depths <= base)]
    ties = ties if ties.size else np.array([top, base])
    drift = np.interp(ties, depths, times) - np.interp(ties, logs.vertical_depth, sonic)
    if np.ptp(ties) > 100:
        ratio = 1 + (drift[-1] - drift[0]) / np.ptp(np.interp(ties, logs.vertical_depth, sonic))
        require(
            0.7 < ratio < 1.4,
            f"The time-depth table's intervals are {ratio:.2g} times the sonic's. It must be "
            "in two-way milliseconds and metres, and the sonic in the unit that it states.",
        )
    return np.maximum.accumulate(sonic + np.interp(logs.vertical_depth, ties, drift))
