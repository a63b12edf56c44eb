"""What one well's inputs show before any sampling: mutes, odd logs, and times that disagree."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage

from geozoo.errors import InputError
from geozoo.models.tie import Logs, WellTie, laplace
from geozoo.models.tie.logs import bridged, two_way_times
from geozoo.models.tie.problem import LONGEST_SHIFT
from geozoo.models.tie.setup import MOST_DRIFT
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

MOST_STRETCH = 0.15  # of the sonic's times. Dispersion and bad hole give a few percent.
ODD_DENSITY = 0.2  # off Gardner's relation. Salt is 17% under it.
IMPOSSIBLE_DENSITY = 0.3
HIGHEST_VS = np.sqrt(3) / 2  # of Vp, where the bulk modulus reaches zero
LONGEST_LEVEL = 100.0  # m
SKIP_SPAN = 40.0  # m, over which the usual velocity is found
SKIPPED = 0.8  # of that velocity
SUSPECTS = 2  # since a wild checkshot also makes its neighbour look odd
MUCH_BETTER = 1.5  # the ratio of two ties' unexplained powers
DECISIVE = 1000  # a ratio of likelihoods
GOOD = 0.75  # a correlation, under which a better tie is sought beyond the stated shifts
FURTHER = 70.0  # ms


def findings(tie: WellTie, shot_places: Sequence[str], has_deviation: bool) -> list[Finding]:
    """`shot_places` has the file and line of each checkshot, in order of depth."""
    # A stretch puts every checkshot off its neighbours.
    stretch = list(_of_stretch(tie, has_deviation))
    return [
        *_of_dead_samples(tie),
        *_of_rocks(tie),
        *_of_level_logs(tie.logs),
        *_of_skips(tie),
        *(stretch or _of_checkshots(tie, shot_places)),
        *_of_shift(tie, has_checkshots=bool(shot_places)),
        *_of_drift(tie, has_checkshots=len(shot_places) > 1),
    ]


def _of_dead_samples(tie: WellTie) -> Iterator[Finding]:
    time = tie.trace.time
    inside = (time >= tie.window[0]) & (time <= tie.window[1])
    dead = time[inside & np.isnan(tie.trace.amplitude)]
    if dead.size:
        yield Finding(
            Code.SAMPLES_LEFT_OUT,
            f"The trace is null or muted from {dead[0]:g} to {dead[-1]:g} ms, at {dead.size} of "
            f"the window's {inside.sum()} samples. They are left out of the tie, with one period "
            "on each side.",
        )


def _of_rocks(tie: WellTie) -> Iterator[Finding]:
    """Logs that are each possible, but that no rock has together."""
    logs = tie.logs
    gardner = 310 * logs.vp**0.25
    ratio = np.nanmedian(logs.density / gardner)
    if abs(ratio - 1) > ODD_DENSITY:
        yield Finding(
            Code.UNPHYSICAL_VALUE if abs(ratio - 1) > IMPOSSIBLE_DENSITY else Code.INPUT_UNLIKELY,
            f"The density log is about {np.nanmedian(logs.density):.0f} kg/m3, where rock of its "
            f"velocity has about {np.nanmedian(gardner):.0f}. Check both curves and their units.",
        )
    if logs.vs is None or not np.isfinite(logs.vs + logs.vp).any():
        return
    if (ratio := np.nanmedian(logs.vs / logs.vp)) > HIGHEST_VS:
        yield Finding(
            Code.UNPHYSICAL_VALUE,
            f"Vs is about {ratio:.2f} times Vp, and no rock has over {HIGHEST_VS:.2f}. Check "
            "which curves logs.vp and logs.vs name, and their units.",
        )


def _of_level_logs(logs: Logs) -> Iterator[Finding]:
    """A stuck tool, or a value that fills a gap."""
    for name, curve in (("sonic", logs.vp), ("density", logs.density)):
        firsts = np.flatnonzero(np.diff(curve, prepend=np.nan) != 0)
        tops = logs.depth[firsts]
        bases = logs.depth[np.r_[firsts[1:], curve.size] - 1]
        longest = np.argmax(bases - tops)
        if bases[longest] - tops[longest] > LONGEST_LEVEL:
            yield Finding(
                Code.INPUT_UNLIKELY,
                f"The {name} log has one value from {tops[longest]:.0f} to {bases[longest]:.0f} "
                "m, so the wavelet must make up for the contrasts that it lacks. If that was not "
                "measured, leave it out with logs.leave_out_m.",
            )


def _of_skips(tie: WellTie) -> Iterator[Finding]:
    """Short, slow stretches of the sonic may be coal. If so, the trace shows them too."""
    logs = tie.logs
    width = 1 + 2 * round(SKIP_SPAN / 2 / np.median(np.diff(logs.depth)))
    usual = ndimage.median_filter(bridged(logs, logs.vp), width, mode="reflect")
    is_slow = logs.vp < SKIPPED * usual
    if not is_slow.any():
        return
    with suppress(InputError):  # the edited logs may not make a tie
        edited = replace(tie, logs=replace(logs, vp=np.where(is_slow, usual, logs.vp)))
        before = _match(tie)
        after = _match(edited)
        if _is_much_better(tie, before, after):
            tops = logs.depth[np.flatnonzero(np.diff(is_slow, prepend=False))[::2]]
            listed = ", ".join(f"{top:.0f}" for top in tops[:8]) + ", ..." * (tops.size > 8)
            yield Finding(
                Code.DATUM_DECIDES,
                f"The sonic reads far too slow at {listed} m, as when it skips cycles. Without "
                f"that the tie's correlation rises from {before:.2f} to {after:.2f}. Edit the "
                "log, or use logs.leave_out_m.",
            )


def _sonic_time(tie: WellTie) -> np.ndarray:
    """At each log sample, from the first that is logged."""
    top = tie.logs.vertical_depth[tie.setup.logged][0]
    return two_way_times(tie.logs, np.array([[top, 0.0]]))


def _of_stretch(tie: WellTie, has_deviation: bool) -> Iterator[Finding]:
    logged = tie.setup.logged
    ratio = np.ptp(tie.setup.log_time[logged]) / np.ptp(_sonic_time(tie)[logged])
    if abs(ratio - 1) > MOST_STRETCH:
        yield Finding(
            Code.STATED_VALUE_CONTRADICTED,
            f"The checkshots' times are {ratio:.2f} times the sonic's. Check their depths and units"
            + ("." if has_deviation else ", and add [deviation] if the well is not vertical."),
        )


def _of_checkshots(tie: WellTie, places: Sequence[str]) -> Iterator[Finding]:
    """The sonic picks out the oddest checkshots, and the trace says whether one is wrong."""
    top, base = tie.logs.vertical_depth[np.isfinite(tie.logs.vp)][[0, -1]]
    used = np.flatnonzero((tie.checkshots[:, 0] >= top) & (tie.checkshots[:, 0] <= base))
    if used.size < 2:
        return
    depth, time = tie.checkshots[used].T
    drift = time - np.interp(depth, tie.logs.vertical_depth, _sonic_time(tie))
    misses = _off_neighbours(depth, drift)
    period = tie.setup.period
    oddest = [i for i in np.argsort(-np.abs(misses))[:SUSPECTS] if abs(misses[i]) > period / 8]
    if not oddest:
        return

    def named(i: int) -> str:
        return (
            f"{places[used[i]]}: the checkshot at {depth[i]:.0f} m is {misses[i]:+.0f} ms from "
            "what the sonic and its neighbours give."
        )

    without = {}
    for i in oddest:
        with suppress(InputError):  # the rest may not make a tie
            without[i] = _match(replace(tie, checkshots=np.delete(tie.checkshots, used[i], 0)))
    before = _match(tie)
    best = max(without, key=without.__getitem__, default=oddest[0])
    after = without.get(best, before)
    if _is_much_better(tie, before, after):
        yield Finding(
            Code.DATUM_DECIDES,
            f"{named(best)} Without it the tie's correlation rises from {before:.2f} to "
            f"{after:.2f}. Correct it or remove it.",
        )
    elif abs(misses[oddest[0]]) > period / 2:
        yield Finding(Code.OUTLIERS, f"{named(oddest[0])} The logs' times pass through it.")


def _off_neighbours(depth: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Each drift, less that which the other checkshots would give at its depth."""
    share = (depth[1:-1] - depth[:-2]) / (depth[2:] - depth[:-2]).clip(1e-9)
    between = drift[:-2] + share * (drift[2:] - drift[:-2])
    return drift - np.r_[drift[1], between, drift[-2]]


def _match(tie: WellTie) -> float:
    """The correlation of the best synthetic with the trace."""
    return laplace.best_fit(tie.setup)[1]


def _is_much_better(tie: WellTie, before: float, after: float) -> bool:
    """Whether the second correlation beats the first, by much and beyond chance."""
    gain = (1 - before**2) / (1 - after**2)
    return gain > MUCH_BETTER and tie.setup.band.time.size / 2 * np.log(gain) > np.log(DECISIVE)


def _of_shift(tie: WellTie, has_checkshots: bool) -> Iterator[Finding]:
    """The priors are centred on the scan, so it is there that a stated limit can be broken."""
    shift = tie.setup.coarse_shift.mean()
    is_at_limit = tie.max_shift and abs(shift) > tie.max_shift - 1
    if (before := _match(tie)) < GOOD or is_at_limit:
        with suppress(InputError):  # a far shift may leave too little of the window
            wider = replace(tie, max_shift=min(tie.max_shift + FURTHER, LONGEST_SHIFT))
            further = wider.setup.coarse_shift.mean()
            if abs(further) > tie.max_shift and _is_much_better(
                tie, before, after := _match(wider)
            ):
                yield Finding(
                    Code.STATED_VALUE_CONTRADICTED,
                    f"At a shift of {further:+.0f} ms, beyond tie.max_shift_ms, the tie's "
                    f"correlation rises from {before:.2f} to {after:.2f}. Check the time-depth "
                    "relation and its datum, or raise that limit.",
                )
                return
    if is_at_limit:
        yield Finding(
            Code.AT_LIMIT,
            "The best shift lies at the limit of the search. Check the time-depth relation and "
            "its datum, or raise tie.max_shift_ms.",
        )
    elif has_checkshots and abs(shift) > tie.setup.period / 2:
        yield Finding(
            Code.INPUT_INCONSISTENT,
            f"The seismic lies about {shift:+.0f} ms from the checkshots' times, which is over "
            "half a period. The tie allows for that, but check the datum of each.",
        )


def _of_drift(tie: WellTie, has_checkshots: bool) -> Iterator[Finding]:
    """A sonic alone may drift far, but not one that checkshots hold."""
    setup = tie.setup
    drift = setup.coarse_shift[-1] - setup.coarse_shift[0]
    if np.isclose(abs(drift), MOST_DRIFT * setup.drift_sd):
        yield Finding(
            Code.STATED_VALUE_CONTRADICTED if has_checkshots else Code.AT_LIMIT,
            f"The shift drifts by {drift:+.0f} ms or more down the window, which is "
            f"{MOST_DRIFT:g} times what tie.drift_ms expects, and the limit of the search. Check "
            "the sonic, the checkshots and the sample interval, or raise tie.drift_ms.",
        )
