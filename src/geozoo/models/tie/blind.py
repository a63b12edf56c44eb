"""Blind predictions of a well's logs from its trace, by the impedance model.

A window's logs are hidden, with a margin, before the wavelet, drift, noise and priors are fitted.
The time-depth relation is kept: like a borehole's position, it says where the window is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geozoo.errors import InputError
from geozoo.models.impedance import TimeLogs, fit_facies, fit_impedance
from geozoo.models.impedance.logs import interval_means
from geozoo.models.impedance.sand import SandInterval
from geozoo.models.impedance.setup import RELATIVE_WINDOW as WINDOW
from geozoo.models.impedance.setup import Setup as Inversion
from geozoo.models.tie import laplace, sharing
from geozoo.models.tie.calibration import Calibration
from geozoo.models.tie.logs import is_edited
from geozoo.models.tie.setup import Setup
from geozoo.physics import reflection
from geozoo.physics.traces import Stack

MARGIN = 30.0  # ms on each side: the flanks of relative impedance, and 10 ms more
TIE_DRAWS, DRAWS = 200, 1000
MIS_TIE = 3.0  # ms: the least sd of the shift at a well that is not tied
RELATIVE = "relative_impedance"


@dataclass(frozen=True, eq=False)
class Well:
    """A tie, and its logs' sand under each definition: 1, 0, or NaN where it is not known.

    The tie's scan is its own: one aligned to another well would have seen that well's logs.
    """

    setup: Setup
    sands: Mapping[str, np.ndarray] = field(default_factory=dict)

    def without(self, top: float) -> "Well":
        """With no logs in the window at this log time, or in its margins."""
        setup, time = self.setup, self.setup.log_time
        hidden = (time >= top - MARGIN) & (time <= top + WINDOW + MARGIN)
        span = setup.logs.depth[hidden][[0, -1]]
        blind = replace(
            setup,
            logs=setup.logs.without(hidden),
            leave_out=[*setup.leave_out, span],
            log_shift=0.0,
            known_time=time,
        )
        sands = {name: np.where(hidden, np.nan, sand) for name, sand in self.sands.items()}
        return Well(blind.fitted(setup.window, setup.wavelet_length), sands)

    def in_time(self, shift: np.ndarray, sand: str | None = None) -> TimeLogs:
        """The logs, with this shift added to their times."""
        logs, time = self.setup.logs, np.maximum.accumulate(self.setup.log_time + shift)
        marked = self.sands[sand] if sand else None
        return TimeLogs(time, logs.vp * logs.density, sand=marked, vp=logs.vp)

    def truth(self, top: float) -> dict[str, float]:
        """Each target that the logs give in the window at this log time."""
        logs, time = self.setup.logs, self.setup.log_time
        edges = top + WINDOW * np.arange(-1, 3)
        measured = np.where(is_edited(logs), np.nan, np.log(logs.vp * logs.density))
        above, inside, below = interval_means(time, measured, edges)
        found = {RELATIVE: inside - (above + below) / 2}
        for name, sand in self.sands.items():
            speed = interval_means(time, sand * logs.vp, edges[1:3])[0]
            found[name] = reflection.thickness(WINDOW, speed) + 0 * found[RELATIVE]
        return {name: float(value) for name, value in found.items() if np.isfinite(value)}

    def tops(self) -> list[float]:
        """Of the windows, end to end down the tie, with logs and seismic in them and each side."""
        first, last = self.setup.window
        tops = np.arange(2 * np.ceil(first / 2), last - WINDOW + 1e-9, WINDOW)
        trace = self.setup.trace
        dead = trace.time[np.isnan(trace.amplitude)] - self.setup.coarse_shift.mean()
        is_live = (np.abs(tops[:, None] + WINDOW / 2 - dead) > WINDOW / 2 + MARGIN).all(axis=1)
        return [float(top) for top in tops[is_live] if RELATIVE in self.truth(top)]


@dataclass(frozen=True, eq=False)
class Prediction:
    """Draws of one target in one window, with the trace and without it."""

    target: str
    well: int
    top: float
    draws: np.ndarray
    prior: np.ndarray


def hide_window(
    wells: Sequence[Well], number: int, top: float, rng: np.random.Generator
) -> list[Prediction]:
    """The predictions for one window of one well, from all the other logs."""
    seen = [well.without(top) if i == number else well for i, well in enumerate(wells)]
    fitted, middle = _Fitted.of(seen, rng), top + WINDOW / 2
    shift = float(fitted.tie.shift(number, middle))
    timing = fitted.tie.timing_uncertainty(number, middle + shift)
    return fitted.predict(wells[number].setup, number, top, shift, timing, rng)


def hide_well(wells: Sequence[Well], number: int, rng: np.random.Generator) -> Iterator[Prediction]:
    """The predictions for each window of one well, from the other wells alone.

    Nothing ties this well, so its shift is taken to be like theirs.
    """
    others = [well for i, well in enumerate(wells) if i != number]
    fitted = _Fitted.of(others, rng)
    for top in wells[number].tops():
        shifts = np.array([fitted.tie.shift(i, top + WINDOW / 2) for i in range(len(others))])
        apart = shifts.var(ddof=1) * (1 + 1 / shifts.size) if shifts.size > 1 else shifts[0] ** 2
        timing = np.sqrt(fitted.tie.timing_uncertainty() ** 2 + apart + MIS_TIE**2)
        yield from fitted.predict(wells[number].setup, number, top, shifts.mean(), timing, rng)


class _Fitted:
    """The tie and the priors that some wells give, in the seismic's times."""

    def __init__(self, wells: Sequence[Well], tie: Calibration) -> None:
        shifts = [tie.shift(i, well.setup.log_time) for i, well in enumerate(wells)]
        pairs = list(zip(wells, shifts, strict=True))
        self.tie, self.facies = tie, {}
        self.prior = fit_impedance(*(well.in_time(shift) for well, shift in pairs))
        for name in dict.fromkeys(name for well in wells for name in well.sands):
            try:
                logs = (well.in_time(shift, name) for well, shift in pairs if name in well.sands)
                self.facies[name] = fit_facies(*logs)
            except InputError:  # the logs that are left hold too little of one rock
                continue

    @classmethod
    def of(cls, wells: Sequence[Well], rng: np.random.Generator) -> "_Fitted":
        setups = sharing.aligned([well.setup for well in wells])
        return cls(wells, Calibration.of(laplace.fit(setups, TIE_DRAWS, rng)))

    def predict(
        self,
        at: Setup,
        number: int,
        top: float,
        shift: float,
        timing: float,
        rng: np.random.Generator,
    ) -> list[Prediction]:
        """From the trace of the well `at`, for a window that lies `shift` ms later on it."""
        tie, trace = self.tie, at.trace
        # The window is put on the cells' edges, and the trace is moved by what is left over.
        start = 2 * round((top + shift) / 2)
        stack = Stack(
            trace.time + start - top - shift,
            trace.amplitude,
            polarity=trace.polarity,
            wavelet=tie.wavelet,
            noise=1.0,
            **tie.uncertainty(timing),
        )
        inversion = Inversion(stack, self.prior, tie.noise, (start - WINDOW, start + 2 * WINDOW))
        exact, data = (
            inversion.exact(inversion.relative(np.array([start + WINDOW / 2]))),
            inversion.observed,
        )
        normal = rng.standard_normal(DRAWS)
        found: dict[str, tuple] = {
            RELATIVE: (
                exact.mean(data) + exact.sd * normal,
                exact.prior_mean + exact.prior_sd * normal,
            )
        }
        for name, facies in self.facies.items():
            sand, seed = (
                SandInterval.of(inversion, facies, start, start + WINDOW),
                rng.integers(2**63),
            )
            found[name] = tuple(
                sand.draws(one, DRAWS, np.random.default_rng(seed)) for one in (data, None)
            )
        return [Prediction(name, number, top, *pair) for name, pair in found.items()]
