"""Cycle skips, spikes and washouts, found from the logs alone and mended.

A real bed shows in both the sonic and the density. So a wild reading is a fault if the other log
does not share it, or if the hole is bad there. Curves here are natural logarithms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

USUAL_SPAN = 20.0  # m, over which a curve's usual value is found
SCATTER_SPAN = 60.0  # m, and its scatter
GAUGE_SPAN = 15.0  # m, and the hole's own size
THICKEST_SKIP = 8.0  # m
THICKEST_SPIKE = 1.5
TOOL_REACH = 0.5  # m: a tool feels a fault, and a bed, from this far
CLUSTER = 2.0  # m: skips come in bursts
WILD = 5.0  # sds of the scatter
ODD = 2.0
WILD_SONIC = 0.2
WILD_DENSITY = 0.08
SLOWEST_BED = 0.6  # coal among sandstones reads this far under them
SHARED = 0.08  # of a bed's change in velocity, the least that its density shows
WASHED_OUT = 0.012  # m over the hole's size nearby
MOST_CORRECTION = 100.0  # kg/m3
LEAST_ERROR = 0.01
MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Edit:
    """A stretch of `vp` or `density` that was replaced. `error` is a share of its mean value."""

    curve: str
    top: float
    base: float
    cause: str
    error: float


@dataclass(frozen=True, eq=False)
class Curve:
    """A log, against its usual value nearby. `is_left_out` samples have no say in that."""

    depth: np.ndarray
    values: np.ndarray
    is_left_out: np.ndarray

    def width(self, metres: float) -> int:
        """An odd number of samples."""
        return 1 + 2 * round(metres / 2 / np.median(np.diff(self.depth)))

    def running(self, values: np.ndarray, metres: float, percentile: float = 50) -> np.ndarray:
        """Over the samples that count, and straight between them."""
        counts = np.isfinite(values) & ~self.is_left_out
        if not counts.any():
            return np.full(self.depth.size, np.nan)
        width = self.width(metres)
        found = ndimage.percentile_filter(values[counts], percentile, width, mode="reflect")
        return np.interp(self.depth, self.depth[counts], found)

    @cached_property
    def usual(self) -> np.ndarray:
        return self.running(self.values, USUAL_SPAN)

    @cached_property
    def apart(self) -> np.ndarray:
        return np.nan_to_num(self.values - self.usual)

    @cached_property
    def scatter(self) -> np.ndarray:
        return MAD_TO_SD * self.running(np.abs(self.values - self.usual), SCATTER_SPAN)

    def widened(self, where: np.ndarray, metres: float) -> np.ndarray:
        return ndimage.maximum_filter1d(where, self.width(2 * metres))

    def excursions(self, least: float, thickest: float) -> list[slice]:
        """Thin stretches that reach a wild value, down to where they rejoin the rest."""
        size = np.abs(self.apart)
        is_wild = size > np.maximum(least, WILD * self.scatter)
        is_odd = size > np.maximum(least / 4, ODD * self.scatter)
        found = _runs(is_odd & (self.apart > 0)) + _runs(is_odd & (self.apart < 0))
        return [run for run in found if is_wild[run].any() and np.ptp(self.depth[run]) < thickest]

    def error_of(self, run: slice) -> float:
        """How far the usual value misses the mean of sound stretches nearby, of the same length."""
        reach = self.width(SCATTER_SPAN) // 2
        near = slice(max(run.start - reach, 0), run.stop + reach)
        sound = self.apart[near][~self.is_left_out[near] & np.isfinite(self.values[near])]
        if not sound.size:
            return WILD_SONIC
        # Over a long stretch the usual value is itself a guess, so its error stops falling.
        length = min(run.stop - run.start, self.width(USUAL_SPAN / 4))
        means = ndimage.uniform_filter1d(sound, length)
        return max(float(np.sqrt(np.mean(means**2))), LEAST_ERROR)


def mend(
    depth: np.ndarray,
    vp: np.ndarray,
    density: np.ndarray,
    caliper: np.ndarray | None,
    correction: np.ndarray | None,
) -> tuple[dict[str, np.ndarray], list[Edit]]:
    """The two curves with their usual values in place of faults, and each edit, by depth."""
    none = np.zeros(depth.size, bool)
    sonic = Curve(depth, np.log(vp), none)
    is_bad_hole = _bad_hole(sonic, caliper, correction)
    weight = Curve(depth, np.log(density), is_bad_hole)
    faults = {
        "vp": {"cycle skip": _skips(sonic, weight, is_bad_hole)},
        "density": {
            "washout": _washouts(weight, is_bad_hole),
            "spike": _spikes(weight, sonic),
        },
    }
    curves = {}
    edits = []
    for name, raw in (("vp", vp), ("density", density)):
        is_faulty = np.any(list(faults[name].values()), axis=0) & np.isfinite(raw)
        sound = Curve(depth, np.log(raw), is_faulty)
        curves[name] = np.where(is_faulty, np.exp(sound.usual), raw)
        for run in _runs(is_faulty):
            cause = next(cause for cause, where in faults[name].items() if where[run].any())
            top, base = depth[run][[0, -1]].tolist()
            edits.append(Edit(name, top, base, cause, sound.error_of(run)))
    return curves, sorted(edits, key=lambda edit: edit.top)


def _bad_hole(
    any_log: Curve, caliper: np.ndarray | None, correction: np.ndarray | None
) -> np.ndarray:
    """A wide, smooth hole does no harm. A pad loses the wall where the size changes quickly."""
    is_bad = np.zeros(any_log.depth.size, bool)
    if caliper is not None:
        is_bad |= caliper - any_log.running(caliper, GAUGE_SPAN, 25) > WASHED_OUT
    if correction is not None and np.isfinite(correction).any():
        is_bad |= np.abs(correction - np.nanmedian(correction)) > MOST_CORRECTION
    return any_log.widened(is_bad, TOOL_REACH)


def _skips(sonic: Curve, weight: Curve, is_bad_hole: np.ndarray) -> np.ndarray:
    runs = sonic.excursions(WILD_SONIC, THICKEST_SKIP)
    is_skip = np.zeros(sonic.depth.size, bool)
    for run in runs:
        is_shared = abs(weight.apart[run].mean()) > SHARED * abs(sonic.apart[run].mean())
        is_too_slow = sonic.apart[run].min() < -SLOWEST_BED
        # With no density there, nothing says that it is not a bed.
        can_tell = np.isfinite(weight.values[run]).any()
        is_skip[run] = (can_tell and not is_shared) or is_too_slow or is_bad_hole[run].any()
    is_near = sonic.widened(is_skip, CLUSTER)
    for run in runs:
        is_skip[run] |= is_near[run].any()
    return is_skip


def _washouts(weight: Curve, is_bad_hole: np.ndarray) -> np.ndarray:
    """Mud is lighter than rock, so bad hole that reads no lighter than usual is left alone."""
    is_light = weight.apart < -np.maximum(WILD_DENSITY / 4, ODD * weight.scatter)
    is_washout = np.zeros(is_light.size, bool)
    for run in _runs(is_light):
        is_washout[run] = is_bad_hole[run].mean() > 0.5
    return is_washout | (is_light & is_bad_hole)


def _spikes(weight: Curve, sonic: Curve) -> np.ndarray:
    is_spike = np.zeros(weight.depth.size, bool)
    reach = weight.width(2 * TOOL_REACH) // 2
    for run in weight.excursions(WILD_DENSITY, THICKEST_SPIKE):
        near = slice(max(run.start - reach, 0), run.stop + reach)
        is_shared = np.abs(sonic.apart[near]).max() > np.abs(weight.apart[run]).mean() / 2
        is_spike[run] = np.isfinite(sonic.values[run]).any() and not is_shared
    return is_spike


def _runs(where: np.ndarray) -> list[slice]:
    return [run for (run,) in ndimage.find_objects(ndimage.label(where)[0])]
