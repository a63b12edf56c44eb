"""A Gaussian process in time, whose mean and spectrum change slowly, and its fit to logs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.impedance.logs import CELL, TimeLogs, in_cells
from geozoo.ops.distributions import require_number

NEARBY = 125.0  # ms: the sd of a sample's weight, which so reaches about 250 ms
FAR_WEIGHT = 0.005
MEMORY, NOISE_MEMORY = 40.0, 25.0  # ms: the sd of the window on the autocovariance's lags
TREND_ERROR = 0.4  # of the local sd
SHORTEST_LOG = 100.0  # ms
NOISE_FLOOR = 0.03  # of the mean power


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """A Gaussian process in two-way time: a prior for log impedance, or seismic noise.

        cov(t, t') = sum over knots k of sqrt(w_k(t) w_k(t')) c_k(t - t')
        c_k(lag)   = exp(-lag^2 / (2 memory^2)) sum over f of power_k(f) cos(2 pi f lag)

    The weights w_k are Gaussian about each knot and sum to 1, so the spread and the autocovariance
    change smoothly down the trace. `fit_impedance`, `fit_noise` and `Process.exponential` make one.

    Parameters
    ----------
    knots
        Increasing times, in ms.
    trend
        The mean at each knot. It is straight between them, and level beyond.
    power
        A row for each knot: the variance in each of equal bands from 0 Hz to the Nyquist frequency.
    spacing
        Of the samples that the process describes, in ms.
    trend_sd
        At each knot, of an error in the trend that changes over about 125 ms.
    memory
        In ms.

    Examples
    --------
    >>> prior = Process.exponential([1000, 2000], impedance=[5e6, 8e6], spread=0.1, length=6)
    >>> prior.covariance(np.array([1500.0, 1506])).round(4)
    array([[0.01  , 0.0037],
           [0.0037, 0.01  ]])
    """

    knots: Any
    trend: Any
    power: Any
    spacing: float = CELL
    trend_sd: Any = 0.0
    memory: float = MEMORY

    def __post_init__(self) -> None:
        knots, power = finite_vector("knots", self.knots), np.atleast_2d(self.power).astype(float)
        require(knots.size and (np.diff(knots) > 0).all(), "The knots' times must increase.")
        require(
            len(power) == knots.size and np.isfinite(power).all() and power.min() >= 0,
            "power needs a row for each knot, with no value under zero.",
        )
        require(self.spacing > 0 and self.memory > 0, "spacing and memory must be positive.")
        trend, error = (
            finite_vector(n, getattr(self, n), knots.size) for n in ("trend", "trend_sd")
        )
        set_fields(self, knots=knots, power=power, trend=trend, trend_sd=error)

    @classmethod
    def exponential(cls, time: Any, impedance: Any, spread: float, length: float) -> "Process":
        """A prior for log impedance, with cov = spread^2 exp(-abs(lag) / length).

        Parameters
        ----------
        time, impedance
            Points on the trend, in ms and kg/m2/s.
        spread
            The sd of log impedance: 0.1 is about 10%.
        length
            In ms, up to 50.
        """
        knots = finite_vector("time", time)
        impedance = finite_vector("impedance", impedance, knots.size)
        require_number("spread", spread)
        require_number("length", length)
        require(impedance.min() > 0 and spread > 0, "impedance and spread must be positive.")
        require(0 < length <= 50, "The correlation length must be 0 to 50 ms.")
        step = np.exp(-CELL / length)
        power = 1 / (1 + step**2 - 2 * step * np.cos(2 * np.pi * CELL * _frequencies(CELL, 250)))
        rows = np.tile(spread**2 * power / power.sum(), (knots.size, 1))
        return cls(knots, np.log(impedance), rows, memory=150)

    def mean(self, time: np.ndarray) -> np.ndarray:
        """The trend at these times, in ms."""
        return np.interp(time, self.knots, self.trend)

    def covariance(self, time: np.ndarray) -> np.ndarray:
        """The matrix above, between evenly spaced times in ms."""
        lag = time - time[0]
        waves = np.cos(2 * np.pi * np.outer(_frequencies(self.spacing, self.power.shape[1]), lag))
        local = self.power @ waves * np.exp(-0.5 * (lag / self.memory) ** 2)
        error = np.interp(time, self.knots, self.trend_sd)
        total = np.outer(error, error) * linalg.toeplitz(np.exp(-0.5 * (lag / NEARBY) ** 2))
        for root, row in zip(np.sqrt(_shares(self.knots, time)), local, strict=True):
            if root.max() > 1e-3:
                total += np.outer(root, root) * linalg.toeplitz(row)
        return total

    def __repr__(self) -> str:
        sd = np.sqrt(self.power.sum(axis=1) + self.trend_sd**2)
        return (
            f"sd {sd.min():.3g} to {sd.max():.3g}, {self.knots[0]:.0f} to {self.knots[-1]:.0f} ms"
        )


def fit_impedance(*wells: TimeLogs) -> Process:
    """A prior for log impedance, whose trend, spread and autocovariance are those of nearby logs.

    A log sample's weight at time t is Gaussian about t, with an sd of 125 ms. The prior takes the
    logs' statistics and not their beds, so it holds away from the wells too.

    Parameters
    ----------
    wells
        The logs of one well or several.

    Examples
    --------
    >>> rng, time = np.random.default_rng(0), np.arange(1000, 1600, 2.0) + 1
    >>> prior = fit_impedance(TimeLogs(time, 6e6 * rng.lognormal(0, 0.1, 300)))
    >>> float(np.exp(prior.mean(1300)).round(-5))
    6000000.0
    """
    require(wells, "A prior needs the logs of at least one well.")
    return fit_cells(*in_cells(wells, [np.log(well.impedance) for well in wells]))


def fit_cells(time: np.ndarray, values: np.ndarray) -> Process:
    """The process of rows of values in cells, with NaN where there is none."""
    known = np.isfinite(values)
    require(
        CELL * known.sum() >= SHORTEST_LOG and np.nanstd(values) > 1e-6,
        f"The logs vary over {CELL * known.sum():.0f} ms, and a prior needs {SHORTEST_LOG:g} ms.",
    )
    times = np.broadcast_to(time, values.shape)[known]
    knots = knots_over(times)
    line = np.polynomial.Polynomial.fit(times, values[known], 1)
    trend = line(knots) + local_mean(knots, times, values[known] - line(times))
    apart = values - np.interp(time, knots, trend)
    power = _local_power(knots, [(time, row) for row in apart], CELL)
    return Process(knots, trend, power, trend_sd=TREND_ERROR * np.sqrt(power.sum(axis=1)))


def fit_noise(residuals: Sequence[tuple[Any, Any]], spacing: float) -> Process:
    """Coloured noise, with the nearby spectrum of what a well tie leaves unexplained.

    Parameters
    ----------
    residuals
        For each well, the times in ms and the trace less its synthetic.
    spacing
        Between those times, in ms, apart from gaps. It is the Nyquist spacing of the tie's band.

    Examples
    --------
    >>> time = np.arange(1000, 2000, 8.0)
    >>> noise = fit_noise([(time, np.random.default_rng(0).normal(0, 50, time.size))], 8)
    >>> float(np.sqrt(noise.covariance(time).diagonal().mean()).round(-1))
    50.0
    """
    series = [
        (finite_vector("time", t), finite_vector("A residual", e, len(t))) for t, e in residuals
    ]
    require(any(e.any() for _, e in series), "The residuals are zero, so they show no noise.")
    knots = knots_over(np.concatenate([time for time, _ in series]))
    power = _local_power(knots, series, spacing)
    floor = NOISE_FLOOR * power.mean(axis=1, keepdims=True)
    return Process(knots, 0, power + floor, spacing, memory=NOISE_MEMORY)


def knots_over(time: np.ndarray) -> np.ndarray:
    """Evenly spaced from the first time to the last, at most half of NEARBY apart."""
    return np.linspace(time.min(), time.max(), int(np.ceil(2 * np.ptp(time) / NEARBY)) + 1)


def nearness(knots: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Each time's weight at each knot. Far ones keep a little, for where nothing is near."""
    return np.exp(-0.5 * ((knots[:, None] - time) / NEARBY) ** 2) + FAR_WEIGHT


def local_mean(knots: np.ndarray, time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of the values near each knot."""
    weights = nearness(knots, time)
    return weights @ values / weights.sum(axis=1)


def _shares(knots: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Smooth weights, a row for each knot, that sum to 1 at each time."""
    width = np.diff(knots).max(initial=1.0)
    log_weight = -0.5 * ((knots[:, None] - time) / width) ** 2
    weights = np.exp(log_weight - log_weight.max(axis=0))
    return weights / weights.sum(axis=0)


def _frequencies(spacing: float, count: int) -> np.ndarray:
    """The middles of equal bands up to the Nyquist frequency, in cycles a millisecond."""
    return (np.arange(count) + 0.5) / (2 * spacing * count)


def _local_power(knots: np.ndarray, series: Sequence[tuple], spacing: float) -> np.ndarray:
    """The periodogram about each knot, pooled over the series. It needs no even sampling."""
    frequency = _frequencies(spacing, round(500 / spacing))
    power, weight = np.zeros((knots.size, frequency.size)), np.zeros((knots.size, 1))
    for time, values in series:
        known = np.isfinite(values)
        near = nearness(knots, time[known])
        tapered = (np.sqrt(near) * values[known]).astype(np.float32)
        phase = (2 * np.pi * np.outer(time[known] - knots[0], frequency)).astype(np.float32)
        power += (tapered @ np.cos(phase)) ** 2.0 + (tapered @ np.sin(phase)) ** 2.0
        weight += near.sum(axis=1, keepdims=True)
    return power / weight / frequency.size
