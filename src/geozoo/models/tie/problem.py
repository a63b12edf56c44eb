"""The well tie problem."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, ndimage, signal
from threadpoolctl import threadpool_limits

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.layered import physics
from geozoo.models.layered.band import FILTER_REACH, Band, low_pass, noise_correlation
from geozoo.models.layered.seismic import Trace
from geozoo.models.layered.wavelet import FREQUENCIES
from geozoo.models.tie.kernels import TABLE_STEPS
from geozoo.models.tie.logs import Logs

if TYPE_CHECKING:
    import pymc as pm

KNOT_SPACING = 150.0  # ms
LONGEST_GAP = 5.0  # m; shorter gaps in the logs are bridged
SHORTEST_WINDOW = 100.0
SPECTRUM_WINDOW = 1000.0
CLEARANCE = 0.6  # periods: past the side lobes of what is not logged


@dataclass(frozen=True, eq=False, repr=False)
class WellTie:
    """The wavelet, time shift, drift and noise that relate a well's logs to a trace.

    Parameters
    ----------
    checkshots
        Rows of vertical depth (m, from the logs' datum) and two-way time (ms). One row is enough.
    window
        The times to fit, in ms. By default, all that the logs and the trace share.
    leave_out
        (top, base) measured depths whose logs and seismic are hidden, for a blind test.
    wavelet_length
        In ms. By default four dominant periods.
    max_shift
        The furthest the seismic is sought from the logs' times, in ms.
    drift
        The prior's wander of that shift, in ms over 100 ms.
    """

    logs: Logs
    trace: Trace
    _: KW_ONLY
    checkshots: Any
    window: Any = None
    leave_out: Sequence[Sequence[float]] = ()
    wavelet_length: float | None = None
    max_shift: float = 30.0
    drift: float = 1.5
    _seismic_time: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        shots = np.atleast_2d(np.asarray(self.checkshots, dtype=float))
        require(
            shots.shape[1:] == (2,) and np.isfinite(shots).all(),
            "Checkshots are rows of depth and time.",
        )
        shots = shots[np.argsort(shots[:, 0], kind="stable")]
        require((np.diff(shots[:, 1]) >= 0).all(), "Checkshot times must increase with depth.")
        require(
            0 <= self.max_shift <= 200 and 0 < self.drift <= 20,
            "max_shift is 0 to 200 ms, and drift 0 to 20.",
        )
        require(
            self.logs.vs is not None or not self.trace.angles.any(),
            "A tie at an angle needs a shear log.",
        )
        set_fields(self, checkshots=shots, logs=self.logs.without(self.logs.within(self.leave_out)))
        first, last = self._log_time[self._logged][[0, -1]]
        shared = max(first, self.trace.time[0]), min(last, self.trace.time[-1])
        window = finite_vector("window", shared if self.window is None else self.window, 2)
        require(
            min(last, window[1]) - max(first, window[0]) > SHORTEST_WINDOW,
            f"The sonic and density logs cover {first:.0f} to {last:.0f} ms, which misses "
            + (
                f"the trace ({self.trace.time[0]:g} to {self.trace.time[-1]:g} ms)"
                if self.window is None
                else f"the window ({window[0]:g} to {window[1]:g} ms)"
            )
            + f": they must share over {SHORTEST_WINDOW:g} ms. Check the time-depth relation.",
        )
        set_fields(self, window=tuple(window.tolist()))
        self.trace._check_window(*self.window)
        # The scan says where the logs' ends and gaps lie on the trace, and the data follow them.
        set_fields(self, _seismic_time=self._log_time)
        shift = np.interp(self._log_time, self._band.time, self._coarse_shift)
        for stale in ("_band", "_observed", "_coarse_shift"):
            del vars(self)[stale]
        set_fields(self, _seismic_time=self._log_time + shift)
        set_fields(self, wavelet_length=self.wavelet_length or round(4 * self._period))
        require(
            4 * self._band.spacing <= self.wavelet_length <= 600,  # type: ignore[operator]
            f"The wavelet's length must be {4 * self._band.spacing:.0f} to 600 ms.",
        )

    def model(self) -> "pm.Model":
        """A new PyMC model of this problem."""
        from geozoo.models.tie.model import build

        return build(self)

    def __repr__(self) -> str:
        lines = [
            f"WellTie: {self.logs} against {self.trace}",
            f"  data: {self._band.time.size} independent samples from "
            f"{self._band.time[0]:.0f} to {self._band.time[-1]:.0f} ms",
            f"  wavelet: {self.wavelet_length:g} ms long, of any phase; Gaussian with the "
            f"seismic's spectrum, tapered about a shift of {self._coarse_shift.mean():+.0f} ms "
            "found by a scan",
            f"  drift: a random walk of {self.drift:g} ms over 100 ms, about the scan's "
            f"{self._coarse_shift[-1] - self._coarse_shift[0]:+.0f} ms down the window",
            "  noise: LogNormal about half the trace's RMS, log sd 1, with the seismic's spectrum",
        ]
        return "\n".join(
            lines + [f"  left out: {top:g} to {base:g} m" for top, base in self.leave_out]
        )

    @cached_property
    def _log_time(self) -> np.ndarray:
        return self.logs._times(self.checkshots)

    @cached_property
    def _logged(self) -> np.ndarray:
        logs = self.logs
        known = np.isfinite(logs.vp + logs.density + (logs.vs if self.trace.angles.any() else 0))
        require(known.sum() > 10, "The sonic and density logs do not overlap in depth.")
        return known

    @cached_property
    def _power(self) -> np.ndarray:
        """The trace's smoothed spectrum. In a short window it would be that of a few events."""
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
    def _period(self) -> float:
        return float(1000 / np.average(FREQUENCIES, weights=self._power))

    @cached_property
    def _band(self) -> Band:
        """Data that lie clear of every end or gap of the logs."""
        depth, time = self.logs.depth[self._logged], self._seismic_time[self._logged]
        hidden = np.cumsum(self.logs.within(self.leave_out))[self._logged]
        gaps = np.flatnonzero((np.diff(depth) > LONGEST_GAP) | (np.diff(hidden) > 0))
        starts = np.maximum(time[[0, *gaps + 1]] + CLEARANCE * self._period, self.window[0])
        ends = np.minimum(time[[*gaps, -1]] - CLEARANCE * self._period, self.window[1])
        windows = [(a, b) for a, b in zip(starts, ends, strict=True) if b > a]
        require(
            sum(b - a for a, b in windows) > 1.5 * self._period,
            "Too little of the window is clear of the logs' ends and gaps. Widen it, or "
            "leave out less.",
        )
        return Band.over(self.trace.time, self._power, windows)

    @cached_property
    def _observed(self) -> np.ndarray:
        return (
            self.trace._sign
            * self._band.resample
            @ np.nan_to_num(self.trace.amplitude[self._band.samples])
        )

    def _reflectivity_table(self, logs: Logs) -> tuple[np.ndarray, np.ndarray]:
        """Log times, and there the low-passed reflectivity and its slope per step."""
        vs = logs.vp / 2 if logs.vs is None else logs.vs
        elastic = np.array([logs._filled(curve) for curve in (logs.vp, vs, logs.density)])
        spikes = physics.reflectivity(
            tuple(elastic[:, :-1]), tuple(elastic[:, 1:]), *self.trace._angle_terms
        )
        spacing, split = self._band.spacing, 8
        fine = spacing / TABLE_STEPS / split
        time = np.arange(self.window[0] - 700, self.window[1] + 700, fine)
        # Each spike is shared between the two fine steps about it, so that none is moved.
        place = ((self._log_time[1:] + self._log_time[:-1]) / 2 - time[0]) / fine
        inside = (place >= 0) & (place < time.size - 1)
        index, share, spikes = place[inside].astype(int), place[inside] % 1, spikes[inside]
        binned = np.bincount(index, spikes * (1 - share), time.size) + np.bincount(
            index + 1, spikes * share, time.size
        )
        reach = FILTER_REACH * TABLE_STEPS * split
        smooth = signal.fftconvolve(
            binned, spacing * low_pass(fine * np.arange(-reach, reach + 1), spacing), "same"
        )
        return time[::split], np.column_stack([smooth, split * np.gradient(smooth)])[::split].copy()

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        return self._reflectivity_table(self.logs)

    def _lags(self, length: float) -> np.ndarray:
        half = round(length / 2 / self._band.spacing)
        return self._band.spacing * np.arange(-half, half + 1)

    def _wavelet_root(self, lags: np.ndarray) -> np.ndarray:
        """wavelet = root @ standard normals, scaled so that the synthetic has the trace's RMS."""
        values, vectors = linalg.eigh(noise_correlation(self._power, self._band.spacing, lags.size))
        taper = signal.windows.hann(lags.size + 2)[1:-1]
        root = taper[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T
        synthetic_power = ((self._design(lags) @ root) ** 2).sum()
        require(
            synthetic_power > 1e-12, "The logs are flat in the window, so there is nothing to tie."
        )
        return root * np.sqrt((self._observed**2).sum() / synthetic_power)

    def _design(self, lags: np.ndarray, shift: Any = 0, table: tuple | None = None) -> np.ndarray:
        """synthetic = design @ wavelet, for one shift or one at each datum."""
        time, values = table or self._table
        return np.interp((self._band.time - shift)[:, None] - lags, time, values[:, 0])

    @cached_property
    def _coarse_shift(self) -> np.ndarray:
        """At each datum: the straight line along which a short wavelet of any phase fits best."""
        lags, time, whiten = self._lags(2.5 * self._period), self._band.time, self._band.whiten
        root, data = 2 * self._wavelet_root(lags) / self._observed.std(), whiten @ self._observed
        ramp, spread = (time - time.mean()) / np.ptp(time), self.drift * np.sqrt(np.ptp(time) / 100)

        def misfit(line: tuple[float, float]) -> float:
            """Minus twice the log evidence, with the wavelet and the noise integrated out."""
            design = whiten @ self._design(lags, line[0] + line[1] * spread * ramp) @ root
            precision, pull = design.T @ design + np.eye(lags.size), design.T @ data
            left = data @ data - pull @ np.linalg.solve(precision, pull)
            return np.linalg.slogdet(precision)[1] + data.size * np.log(left) + line[1] ** 2

        shifts = np.linspace(-self.max_shift, self.max_shift, 2 * int(self.max_shift / 2) + 1)
        with threadpool_limits(1):
            shift, drift = min(product(shifts, np.linspace(-4, 4, 17)), key=misfit)
        return shift + drift * spread * ramp

    @cached_property
    def _knots(self) -> np.ndarray:
        first, last = self._band.time[[0, -1]]
        return np.linspace(first, last, max(2, round((last - first) / KNOT_SPACING) + 1))

    @cached_property
    def _drift_basis(self) -> np.ndarray:
        """drift = basis @ standard normal steps. Its mean is zero, since the wavelet holds that."""
        ramps = ((self._band.time[:, None] - self._knots[:-1]) / np.diff(self._knots)).clip(0, 1)
        ramps *= self.drift * np.sqrt(np.diff(self._knots) / 100)
        return ramps - ramps.mean(axis=0)
