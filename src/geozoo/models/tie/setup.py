"""What follows from a well tie's input: its data, its reflectivity, and its priors' shapes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, ndimage
from threadpoolctl import threadpool_limits

from geozoo._fields import set_fields
from geozoo.errors import require
from geozoo.inference.conditioning import InformationForm
from geozoo.models.tie.kernels import TABLE_STEPS
from geozoo.models.tie.logs import Logs, bridged, two_way_times
from geozoo.physics import reflection
from geozoo.physics.band import FILTER_REACH, Band, low_pass, noise_correlation
from geozoo.physics.traces import Trace, angle_terms, check_window, polarity_sign
from geozoo.physics.wavelets import FREQUENCIES

KNOT_SPACING = 150.0  # ms
OFFSET_SD = 3.0  # ms: of a further well's shift about its scan's
LONGEST_GAP = 5.0  # m; shorter gaps in the logs are bridged
SHORTEST_WINDOW = 100.0
SPECTRUM_WINDOW = 1000.0
CLEARANCE = 0.6  # periods: past the side lobes of what is not logged
MUTE_CLEARANCE = 1.0  # periods: past what is left of a taper, and the low-pass filter's main lobes
MOST_DRIFT = 4.0  # sds that are scanned
SONIC_ERROR = 0.02  # of its times, with no checkshots: seismic waves are slower than a sonic's


def keep_spectrum(trace: Trace, power: np.ndarray) -> Trace:
    """Have a simulated trace carry the spectrum that drew it. A changed copy does not."""
    set_fields(trace, _power=power)
    return trace


@dataclass(frozen=True, eq=False)
class Setup:
    """The fields are `WellTie`'s. `fitted` fills in the window, length and `log_shift`.

    The next three stand in for what is otherwise derived: `log_time`, `power` and `coarse_shift`.
    `others` are the wells that share this one's wavelet.
    """

    logs: Logs
    trace: Trace
    checkshots: np.ndarray
    leave_out: Sequence[Sequence[float]]
    max_shift: float
    drift: float
    window: tuple[float, float] = (np.nan, np.nan)
    wavelet_length: float = np.nan
    log_shift: Any = 0.0
    known_time: np.ndarray | None = None
    shared_power: np.ndarray | None = None
    aligned_shift: np.ndarray | None = None
    others: Sequence["Setup"] = ()

    def fitted(self, window: tuple[float, float] | None, wavelet_length: float | None) -> "Setup":
        """With these, or their defaults, and with data that follow the scanned shift."""
        scan = replace(self, window=self.checked_window(window))
        # The scan says where the logs' ends and gaps lie on the trace.
        shift = np.interp(scan.log_time, scan.band.time, scan.coarse_shift)
        length = wavelet_length or round(4 * scan.period)
        require(
            4 * scan.band.spacing <= length <= 600,
            f"The wavelet's length must be {4 * scan.band.spacing:.0f} to 600 ms.",
        )
        return replace(scan, wavelet_length=length, log_shift=shift)

    def checked_window(self, given: tuple[float, float] | None) -> tuple[float, float]:
        """The window. By default it is all that the logs and the trace share."""
        (first, last), (start, end) = self.log_time[self.logged][[0, -1]], self.trace.time[[0, -1]]
        window = given or (float(max(first, start)), float(min(last, end)))
        missed = "the window ({:g} to {:g} ms)" if given else "the trace ({:g} to {:g} ms)"
        require(
            min(last, window[1]) - max(first, window[0]) > SHORTEST_WINDOW,
            f"The sonic and density logs cover {first:.0f} to {last:.0f} ms, which misses "
            f"{missed.format(*given or (start, end))}: they must share over "
            f"{SHORTEST_WINDOW:g} ms. Check the time-depth relation.",
        )
        # Samples with no value are left out of the data, so only a wholly dead window is refused.
        amplitude = None if self.trace.amplitude is None else np.nan_to_num(self.trace.amplitude)
        check_window(replace(self.trace, amplitude=amplitude), *window)
        return window

    @cached_property
    def log_time(self) -> np.ndarray:
        """Each log sample's two-way time, from the sonic and the checkshots."""
        if self.known_time is not None:
            return self.known_time
        return two_way_times(self.logs, self.checkshots)

    @property
    def seismic_time(self) -> np.ndarray:
        """Roughly where each log sample lies on the trace."""
        return self.log_time + self.log_shift

    @cached_property
    def logged(self) -> np.ndarray:
        """Which samples have all the logs that the tie needs."""
        logs = self.logs
        known = np.isfinite(logs.vp + logs.density + (logs.vs if self.trace.angles.any() else 0))
        require(known.sum() > 10, "The sonic and density logs do not overlap in depth.")
        return known

    @cached_property
    def power(self) -> np.ndarray:
        """The trace's smoothed spectrum. In a short window it would be that of a few events."""
        from scipy import signal

        if self.shared_power is not None:
            return self.shared_power
        if (kept := getattr(self.trace, "_power", None)) is not None:
            return kept
        reach = max(np.ptp(self.window), SPECTRUM_WINDOW) / 2
        inside = np.abs(self.trace.time - np.mean(self.window)) <= reach
        step = self.trace.time[1] - self.trace.time[0]
        length = min(inside.sum(), round(256 / step))
        frequency, power = signal.welch(
            np.nan_to_num(self.trace.amplitude[inside]),
            1000 / step,
            nperseg=length,
            nfft=8 * length,
        )
        return ndimage.gaussian_filter1d(np.interp(FREQUENCIES, frequency, power, right=0), 6)

    @cached_property
    def period(self) -> float:
        """The trace's dominant period, in ms."""
        return float(1000 / np.average(FREQUENCIES, weights=self.power))

    @cached_property
    def band(self) -> Band:
        """Data that lie clear of every end or gap of the logs, and of samples with no value."""
        depth, time = self.logs.depth[self.logged], self.seismic_time[self.logged]
        hidden = np.cumsum(self.logs.within(self.leave_out))[self.logged]
        gaps = np.flatnonzero((np.diff(depth) > LONGEST_GAP) | (np.diff(hidden) > 0))
        starts = np.maximum(time[[0, *gaps + 1]] + CLEARANCE * self.period, self.window[0])
        ends = np.minimum(time[[*gaps, -1]] - CLEARANCE * self.period, self.window[1])
        live_starts, live_ends = self._live_spans()
        starts = np.maximum.outer(starts, live_starts).ravel()
        ends = np.minimum.outer(ends, live_ends).ravel()
        windows = [(a, b) for a, b in zip(starts, ends, strict=True) if b > a]
        require(
            sum(b - a for a, b in windows) > 1.5 * self.period,
            "Too little of the window is clear of the logs' ends and gaps, and of muted or null "
            "seismic. Widen it, or leave out less.",
        )
        return Band.over(self.trace.time, self.power, windows)

    def _live_spans(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last times of each stretch of the trace that is clear of dead samples."""
        dead = self.trace.time[np.isnan(self.trace.amplitude)]
        clearance = MUTE_CLEARANCE * self.period
        return np.r_[-np.inf, dead + clearance], np.r_[dead - clearance, np.inf]

    @cached_property
    def observed(self) -> np.ndarray:
        """The trace at the band's times, in normal polarity."""
        return (
            polarity_sign(self.trace)
            * self.band.resample
            @ np.nan_to_num(self.trace.amplitude[self.band.samples])
        )

    def reflectivity_table(
        self, logs: Logs, spacing: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Log times, and there the low-passed reflectivity and its slope per step.

        It serves a wavelet whose taps are `spacing` ms apart, by default as the data are.
        """
        from scipy import signal

        vs = logs.vp / 2 if logs.vs is None else logs.vs
        elastic = np.array([bridged(logs, curve) for curve in (logs.vp, vs, logs.density)])
        spikes = reflection.reflectivity(
            tuple(elastic[:, :-1]), tuple(elastic[:, 1:]), *angle_terms(self.trace)
        )
        spacing = spacing or self.band.spacing
        split = 8
        fine = spacing / TABLE_STEPS / split
        time = np.arange(self.window[0] - 700, self.window[1] + 700, fine)
        # Each spike is shared between the two fine steps about it, so that none is moved.
        position = ((self.log_time[1:] + self.log_time[:-1]) / 2 - time[0]) / fine
        inside = (position >= 0) & (position < time.size - 1)
        index, share, spikes = position[inside].astype(int), position[inside] % 1, spikes[inside]
        binned = np.bincount(index, spikes * (1 - share), time.size) + np.bincount(
            index + 1, spikes * share, time.size
        )
        reach = FILTER_REACH * TABLE_STEPS * split
        smooth = signal.fftconvolve(
            binned, spacing * low_pass(fine * np.arange(-reach, reach + 1), spacing), "same"
        )
        return time[::split], np.column_stack([smooth, split * np.gradient(smooth)])[::split].copy()

    @cached_property
    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """The `reflectivity_table` of the well's own logs."""
        return self.reflectivity_table(self.logs)

    def lags(self, length: float) -> np.ndarray:
        """Of the taps of a wavelet this many ms long."""
        half = round(length / 2 / self.band.spacing)
        return self.band.spacing * np.arange(-half, half + 1)

    def wavelet_root(self, lags: np.ndarray) -> np.ndarray:
        """wavelet = root @ standard normals, scaled so that the synthetic has the trace's RMS."""
        from scipy import signal

        values, vectors = linalg.eigh(noise_correlation(self.power, self.band.spacing, lags.size))
        taper = signal.windows.hann(lags.size + 2)[1:-1]
        root = taper[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T
        synthetic_power = ((self.design(lags) @ root) ** 2).sum()
        require(
            synthetic_power > 1e-12, "The logs are flat in the window, so there is nothing to tie."
        )
        return root * np.sqrt((self.observed**2).sum() / synthetic_power)

    def design(self, lags: np.ndarray, shift: Any = 0, table: tuple | None = None) -> np.ndarray:
        """synthetic = design @ wavelet, for one shift or one at each datum."""
        time, values = table or self.table
        return np.interp((self.band.time - shift)[..., None] - lags, time, values[:, 0])

    @cached_property
    def coarse_shift(self) -> np.ndarray:
        """At each datum: the straight line along which a short wavelet of any phase fits best."""
        if self.aligned_shift is not None:
            return self.aligned_shift
        lags = self.lags(2.5 * self.period)
        root = 2 * self.wavelet_root(lags) / self.observed.std()
        data = self.whitened

        def misfit(shifts: np.ndarray) -> np.ndarray:
            """Minus twice the log evidence, with the wavelet and the noise integrated out."""
            update = InformationForm.of(self.whiten @ self.design(lags, shifts) @ root, data)
            left = data @ data - update.explained_misfit
            return update.log_determinant + data.size * np.log(left)

        return self.scan(misfit)

    @property
    def drift_sd(self) -> float:
        """Of the change in the shift down the window, in ms."""
        span = np.ptp(self.band.time)
        steady = SONIC_ERROR * span * (len(self.checkshots) == 1)
        return float(np.hypot(self.drift * np.sqrt(span / 100), steady))

    def scan(self, misfit: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The straight line of least misfit and drift. `misfit` takes lines as rows of shifts."""
        time = self.band.time
        drifts = np.linspace(-MOST_DRIFT, MOST_DRIFT, 33 if len(self.checkshots) == 1 else 17)
        ramp = (time - time.mean()) / np.ptp(time) * self.drift_sd
        shifts = np.linspace(-self.max_shift, self.max_shift, 2 * int(self.max_shift / 2) + 1)
        lines = shifts[:, None, None] + drifts[:, None] * ramp
        with threadpool_limits(1):
            costs = np.array([misfit(rows) for rows in lines]) + drifts**2
        return lines.reshape(-1, time.size)[costs.argmin()]

    @cached_property
    def edited_times(self) -> np.ndarray:
        """Rows of each edit's top and base on the trace, with half a sample beyond each."""
        half = np.median(np.diff(self.logs.depth)) / 2
        spans = [[edit.top - half, edit.base + half] for edit in self.logs.edits]
        return np.interp(np.reshape(spans, (-1, 2)), self.logs.depth, self.seismic_time)

    @cached_property
    def whiten(self) -> np.ndarray:
        """The band's, with the error of each edit added to noise of half the trace's RMS."""
        if not self.logs.edits:
            return self.band.whiten
        lags = self.lags(2.5 * self.period)
        root = 2 * self.wavelet_root(lags) / self.observed.std()
        spacing = self.band.spacing
        colour = np.linalg.inv(self.band.whiten)
        covariance = colour @ colour.T
        for edit, times in zip(self.logs.edits, self.edited_times, strict=True):
            near = np.abs(self.band.time - times.mean()) < np.ptp(times) + 3 * self.period
            top, base = spacing * low_pass(
                self.band.time[near, None] - lags - times[:, None, None], spacing
            )
            error = edit.error / 2 * (top - base) @ root
            covariance[np.ix_(near, near)] += error @ error.T
        values, vectors = linalg.eigh(covariance)
        return vectors / np.sqrt(values) @ vectors.T

    def drift_variance(self, time: np.ndarray) -> np.ndarray:
        """That which the drift's prior gathers down to these times, with each mended sonic's."""
        variance = self.drift**2 * time / 100
        for edit, (top, base) in zip(self.logs.edits, self.edited_times, strict=True):
            if edit.curve == "vp":
                variance = variance + (edit.error * (time.clip(top, base) - top)) ** 2
        return variance

    @cached_property
    def whitened(self) -> np.ndarray:
        """The `observed` data, with noise that is independent from one to the next."""
        return self.whiten @ self.observed

    @cached_property
    def knots(self) -> np.ndarray:
        """The times between which the drift is straight."""
        first, last = self.band.time[[0, -1]]
        return np.linspace(first, last, max(2, round((last - first) / KNOT_SPACING) + 1))

    @cached_property
    def drift_basis(self) -> np.ndarray:
        """drift = basis @ standard normal steps. Its mean is zero, since the wavelet holds that."""
        ramps = ((self.band.time[:, None] - self.knots[:-1]) / np.diff(self.knots)).clip(0, 1)
        ramps *= np.sqrt(np.diff(self.drift_variance(self.knots)))
        return ramps - ramps.mean(axis=0)

    def shift_basis(self, is_first: bool) -> np.ndarray:
        """shift = the scan's + basis @ standard normals.

        The wavelet holds the first well's mean. A further well has a last column for its own.
        """
        own = np.full((self.band.time.size, 0 if is_first else 1), OFFSET_SD)
        return np.hstack([self.drift_basis, own])
