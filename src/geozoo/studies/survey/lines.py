"""Several 2D lines as one file of traces, each corrected to match the first where they cross."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import fft, spatial

from geozoo.formats.segy import SegyFile
from geozoo.physics.dead_samples import dead_samples

REACH = 300.0  # ms on each side of the first horizon, over which two lines are compared
LARGEST_SHIFT = 40.0  # ms
LAG_STEP = 0.25
LEAST_MATCH = 0.5  # a correlation
BETTER_TURNED = 1.2  # the ratio of unexplained powers, for a change of phase to be taken
CLOSE = 1.5  # trace spacings


@dataclass(frozen=True)
class Mistie:
    """A line is this much later and stronger than the first, and turned by this many degrees."""

    shift: float = 0.0
    gain: float = 1.0
    phase: float = 0.0
    match: float = np.nan  # the best correlation at its crossings, or NaN if it is tied to none

    def undone(self, traces: np.ndarray, step: float, samples: int) -> np.ndarray:
        """Corrected traces of this many samples. Dead ones stay dead."""
        is_dead = dead_samples(traces)
        size = fft.next_fast_len(2 * max(samples, traces.shape[1]))
        turn = 2 * np.pi * fft.rfftfreq(size, step) * self.shift - np.radians(self.phase)
        spectra = fft.rfft(np.where(is_dead, 0, traces), size) * np.exp(1j * turn)
        source = np.arange(samples) + round(self.shift / step)
        is_recorded = (source >= 0) & (source < traces.shape[1])
        is_live = is_recorded & ~is_dead[:, source.clip(0, traces.shape[1] - 1)]
        return np.where(is_live, fft.irfft(spectra, size)[:, :samples] / self.gain, np.nan)


@dataclass(frozen=True, eq=False)
class Line:
    """Arrays run over the traces that are used."""

    name: str
    file: SegyFile
    traces: np.ndarray  # in the file, or -1
    points: np.ndarray
    times: np.ndarray  # of the first horizon, or of the window's middle

    @property
    def spacing(self) -> float:
        return float(np.median(np.linalg.norm(np.diff(self.points, axis=0), axis=1)))


@dataclass(frozen=True, eq=False)
class Joined:
    """It reads as a `SegyFile` does. Traces are counted on through each file in turn."""

    lines: list[Line]

    @property
    def path(self) -> Path:
        return self.lines[0].file.path

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum([0, *(len(line.file) for line in self.lines)])

    @cached_property
    def misties(self) -> list[Mistie]:
        """By least squares over the crossings, with the first line as it is."""
        pairs = combinations(range(len(self.lines)), 2)
        crossings = {pair: _crossing(*(self.lines[i] for i in pair)) for pair in pairs}
        known = {pair: one for pair, one in crossings.items() if one}
        tied = {0}
        for _ in self.lines:
            tied |= {i for pair in known if tied & set(pair) for i in pair}
        known = {pair: one for pair, one in known.items() if pair[0] in tied}
        if not known:
            return [Mistie()] * len(self.lines)
        design = np.array([np.subtract(*np.eye(len(self.lines))[[b, a]]) for a, b in known])
        data = [[one.shift, np.log(one.gain), one.phase] for one in known.values()]
        solved = np.vstack([np.zeros(3), np.linalg.lstsq(design[:, 1:], np.array(data))[0]])
        return [
            Mistie(
                float(shift),
                float(np.exp(gain)),
                float(phase),
                max((one.match for pair, one in known.items() if i in pair), default=np.nan),
            )
            for i, (shift, gain, phase) in enumerate(solved)
        ]

    def read(self, traces: np.ndarray) -> np.ndarray:
        """On the first line's times."""
        first = self.lines[0].file
        found = np.empty((len(traces), first.samples))
        numbers = np.searchsorted(self.starts, traces, "right") - 1
        for number in np.unique(numbers):
            file = self.lines[number].file
            own = file.read(traces[numbers == number] - self.starts[number])
            if number:
                mistie = self.misties[number]
                later = mistie.shift + first.times(0)[0] - file.times(0)[0]
                correction = Mistie(later, mistie.gain, mistie.phase)
                own = correction.undone(own, first.interval, first.samples)
            found[numbers == number] = own
        return found


def _crossing(first: Line, second: Line) -> Mistie | None:
    """Of the second against the first, from their traces within a spacing or so of each other."""
    distance, nearest = spatial.KDTree(first.points).query(second.points)
    is_close = (distance < CLOSE * max(first.spacing, second.spacing)) & (second.traces >= 0)
    rows = np.flatnonzero(is_close & (first.traces[nearest] >= 0))
    rows = rows[distance[rows].argsort()[:3]]
    middles = np.r_[first.times[nearest[rows]], second.times[rows]]
    if not np.isfinite(middles).any():
        return None
    step = first.file.interval
    time = np.nanmedian(middles) + np.arange(-REACH, REACH, step)
    size = fft.next_fast_len(2 * time.size)
    ours = _spectra(first.file, first.traces[nearest[rows]], time, size)
    theirs = _spectra(second.file, second.traces[rows], time, size)
    powers = [np.sum(np.abs(one) ** 2) for one in (ours, theirs)]
    if not min(powers):
        return None
    lags = np.arange(-LARGEST_SHIFT, LARGEST_SHIFT + LAG_STEP, LAG_STEP)
    turns = np.exp(2j * np.pi * np.outer(lags, fft.rfftfreq(size, step)))
    matches = turns @ (theirs * ours.conj()).sum(axis=0) / np.sqrt(np.prod(powers))
    best = matches.real.argmax()
    phase = 0.0
    if 1 - matches.real.max() ** 2 > BETTER_TURNED * (1 - np.abs(matches).max() ** 2):
        best = np.abs(matches).argmax()
        phase = float(np.angle(matches[best], deg=True))
    match = float(np.abs(matches[best]))
    gain = float(np.sqrt(powers[1] / powers[0]))
    return Mistie(float(lags[best]), gain, phase, match) if match > LEAST_MATCH else None


def _spectra(file: SegyFile, traces: np.ndarray, time: np.ndarray, size: int) -> np.ndarray:
    """Of the tapered samples about these times, counted from the first of them."""
    record = file.times(0)
    taper = np.interp(record, time, np.hanning(time.size) ** 0.5, 0, 0)
    inside = np.flatnonzero(taper)
    if not inside.size:
        return np.zeros((len(traces), size // 2 + 1))
    values = np.nan_to_num(file.read(traces))[:, inside] * taper[inside]
    delay = record[inside[0]] - time[0]
    return fft.rfft(values, size) * np.exp(-2j * np.pi * fft.rfftfreq(size, file.interval) * delay)
