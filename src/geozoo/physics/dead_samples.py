"""Seismic samples that are not data: nulls, mutes, and the tapers that lead into them."""

from dataclasses import dataclass

import numpy as np

HUGE = 1e19  # as 1e20, 1e30 and the largest float are
NINES = (999, 9_999, 99_999, 999_999, 9_999_999)  # with any sign and decimals
OUT_OF_PLACE = 20  # times the trace's level, beyond which a number of nines is a null
QUIET = 0.02  # of the trace's level
LEAST_DROP = 30  # the ratio of the levels on the two sides of a mute's edge
VANISHED = 1e-5  # of the trace's level
# Recorded data stay within 10^-d of zero for n half periods with a chance of about 10^(-d n).
LEAST_SURPRISE = 4
SHORTEST = 3  # samples
REACH = 48  # samples that are examined on each side of an edge


def dead_samples(amplitude: np.ndarray) -> np.ndarray:
    """Mark the samples of seismic traces that are not data.

    These are NaN, null values such as -999.25 and 1e30, runs of one value, stretches under 2% of
    the trace's level into which it drops abruptly, and the deeper half of any taper beside them.
    Each trace is judged alone, so pass whole traces and cut out a window afterwards.

    A zone that grows quiet gradually is data. So are a clipped peak, a short run in coarsely
    rounded values, and the silence of a noise-free synthetic whose wavelet dies away smoothly.

    The caller decides whether to leave dead samples out, to blank their trace or to distrust the
    result, and must allow for any filter that reaches them. A spike, a gain above about 0.02 and a
    whole trace that is weak are not marked: only a stated noise or the neighbours can show those.
    A noise-free synthetic whose wavelet is cut short looks muted, so prefer a finding to a refusal.

    Parameters
    ----------
    amplitude
        In any unit, with the samples along the last axis.

    Returns
    -------
    numpy.ndarray
        Of the same shape, and True where a sample is dead.

    Examples
    --------
    >>> trace = np.cos(np.arange(60.0))
    >>> trace[20:30] *= 0.001
    >>> trace[45] = -999.25
    >>> np.flatnonzero(dead_samples(trace)).tolist()
    [20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 45]
    """
    values = np.reshape(amplitude, (-1, np.shape(amplitude)[-1]))
    is_null = _nulls(values)
    traces = _Traces.of(np.where(is_null, 0, values).astype(np.float32))
    quiet = _Runs.of(traces.size < QUIET * traces.level[:, None])
    quiet = quiet[quiet.length >= traces.period[quiet.row] / 2]
    is_noise_free = np.zeros(len(values), bool)
    is_noise_free[quiet.row[_dies_away(traces, quiet)]] = True
    quiet = quiet[~is_noise_free[quiet.row]]
    dead = is_null | (traces.values == traces.values[:, :1]).all(axis=1, keepdims=True)
    for runs in (_filled(traces, is_noise_free), _turned_down(traces, quiet)):
        _with_tapers(traces, runs).mark(dead)
    return dead.reshape(np.shape(amplitude))


def _nulls(values: np.ndarray) -> np.ndarray:
    """-999 may be an amplitude where they run to thousands, but -999.25 never is."""
    size = np.abs(values, dtype=float)
    is_null = ~(size < HUGE)
    rows = np.flatnonzero((size >= NINES[0]).any(axis=1))
    size = np.where(is_null[rows], 0, size[rows])
    is_nines = np.isin(np.floor(size), NINES)
    level = _quantile(np.sort(np.where(is_nines, 0, size)), 0.9)
    is_null[rows] |= is_nines & ((size > OUT_OF_PLACE * level[:, None]) | (size == 999.25))
    return is_null


def _quantile(ordered: np.ndarray, share: float) -> np.ndarray:
    """Of the values above zero in each sorted row."""
    above = ((1 - share) * np.count_nonzero(ordered, axis=1)).astype(int)
    return ordered[np.arange(len(ordered)), -1 - above]


@dataclass(frozen=True, eq=False)
class _Traces:
    """Rows of samples, and what is usual in each row."""

    values: np.ndarray
    size: np.ndarray
    level: np.ndarray  # the size that a tenth of the samples exceed
    median: np.ndarray  # size
    rounding: np.ndarray  # the step between values, or next to nothing if they are not rounded
    period: np.ndarray  # in samples

    @classmethod
    def of(cls, values: np.ndarray) -> "_Traces":
        size = np.abs(values)
        ordered = np.sort(size)
        level = _quantile(ordered, 0.9).astype(float)
        gaps = np.diff(ordered)
        is_rounded = np.count_nonzero(gaps, axis=1) < 0.9 * np.count_nonzero(ordered, axis=1)
        step = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
        rounding = np.where(is_rounded, step, 1e-30 * level)
        slope = np.sign(np.diff(values))
        turns = np.count_nonzero(slope[:, 1:] * slope[:, :-1] < 0, axis=1)
        period = 2 * np.count_nonzero(slope, axis=1) / turns.clip(1)
        median = _quantile(ordered, 0.5)
        return cls(values, size, level, median, rounding, period.clip(4, REACH))


@dataclass(frozen=True, eq=False)
class _Runs:
    """Stretches of consecutive samples, each within one row."""

    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "_Runs":
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        row, column = np.divmod(edges, mask.shape[1] + 1)
        return cls(row[::2], column[::2], column[1::2])

    def __getitem__(self, kept: np.ndarray) -> "_Runs":
        return _Runs(self.row[kept], self.start[kept], self.stop[kept])

    @property
    def length(self) -> np.ndarray:
        return self.stop - self.start

    def outside(self, size: np.ndarray) -> np.ndarray:
        """Shaped (edge, run, distance from the edge), with zeros beyond the row's ends."""
        away = np.arange(REACH)
        index = np.array([self.start[:, None] - 1 - away, self.stop[:, None] + away])
        kept = index.clip(0, size.shape[1] - 1)
        return np.where(index == kept, size[self.row[:, None], kept], 0)

    def inside(self, size: np.ndarray) -> np.ndarray:
        """Likewise, with NaN beyond the run's other edge."""
        away = np.minimum(np.arange(REACH), self.length[:, None] - 1)
        index = np.array([self.start[:, None] + away, self.stop[:, None] - 1 - away])
        return np.where(away == np.arange(REACH), size[self.row[:, None], index], np.nan)

    def mark(self, mask: np.ndarray) -> None:
        before = np.cumsum(self.length) - self.length
        columns = np.arange(self.length.sum()) + np.repeat(self.start - before, self.length)
        mask[np.repeat(self.row, self.length), columns] = True


def _within(sizes: np.ndarray, count: np.ndarray) -> np.ndarray:
    """With NaN beyond `count` samples from each run's edges."""
    return np.where(np.arange(REACH) < count[:, None], sizes, np.nan)


def _is_surprising(drop: np.ndarray, runs: _Runs, traces: _Traces) -> np.ndarray:
    half_periods = 2 * runs.length / traces.period[runs.row]
    return half_periods * np.log10(drop.clip(1)) >= LEAST_SURPRISE


def _dies_away(traces: _Traces, quiet: _Runs) -> np.ndarray:
    """Whether the trace falls steadily, for long or to next to nothing, as noise never does."""
    inside = quiet.inside(traces.size) / traces.level[quiet.row, None]
    is_gone = inside < VANISHED
    is_falling = np.diff(inside, prepend=np.inf) < 0
    is_steady = np.logical_and.accumulate(is_falling | is_gone, axis=-1)
    stays_gone = is_gone[..., :-2] & is_gone[..., 1:-1] & is_gone[..., 2:] & is_steady[..., 2:]
    arrives = (stays_gone & (inside[..., :-2] > 0)).any(axis=-1)
    is_long_tail = is_falling.all(axis=-1)
    return ((arrives & (inside[..., 0] > 10 * VANISHED)) | is_long_tail).any(axis=0)


def _filled(traces: _Traces, is_noise_free: np.ndarray) -> _Runs:
    """Runs of one value that cut into the signal, and that rounding or clipping do not explain."""
    repeats = _Runs.of(np.diff(traces.values) == 0)
    runs = _Runs(repeats.row, repeats.start, repeats.stop + 1)
    runs = runs[runs.length >= SHORTEST]
    period = traces.period[runs.row]
    value = traces.values[runs.row, runs.start]
    is_extreme = (value == traces.values.max(axis=1)[runs.row]) | (
        value == traces.values.min(axis=1)[runs.row]
    )
    is_clipped = is_extreme & (runs.length < 2 * period)
    # A noise-free trace is loud just before it falls silent, so only its last sample tells.
    looked_at = np.where(is_noise_free[runs.row], 1, period)
    beside = np.nanmax(_within(runs.outside(traces.size), looked_at), axis=(0, 2))
    drop = beside / traces.rounding[runs.row].clip(1e-300)
    is_cut = (beside > QUIET / 2 * traces.level[runs.row]) & (drop > 5)
    return runs[is_cut & ~is_clipped & _is_surprising(drop, runs, traces)]


def _turned_down(traces: _Traces, quiet: _Runs) -> _Runs:
    """The quiet stretches that have an edge at which the level drops."""
    period = traces.period[quiet.row]
    outside = np.nanmax(_within(quiet.outside(traces.size), period), axis=-1)
    inside = np.nanmedian(_within(quiet.inside(traces.size), 2 * period), axis=-1)
    # Zeros are judged as runs of one value.
    floor = np.where(inside > 0, traces.rounding[quiet.row], np.inf)
    drop = (outside / np.maximum(inside, floor)).max(axis=0)
    return quiet[(drop > LEAST_DROP) & _is_surprising(drop, quiet, traces)]


def _with_tapers(traces: _Traces, runs: _Runs) -> _Runs:
    """Live data regain the median size within half a period. Where they do not, it is a taper."""
    is_live = runs.outside(traces.size) >= traces.median[runs.row, None]
    taper = is_live.argmax(axis=-1)
    before, after = np.where(taper > traces.period[runs.row] / 2, taper, 0)
    return _Runs(runs.row, runs.start - before, runs.stop + after)
