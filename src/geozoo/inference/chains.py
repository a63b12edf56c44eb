"""Chains that run until they mix, at any length, in bounded memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.inference import convergence
from geozoo.inference.settings import DRAWS
from geozoo.inference.targets import Target
from geozoo.results.groups import Posterior

MOST_RUNS = 4

type Draws = tuple[np.ndarray, xr.Dataset]  # vectors shaped (chain, draw, size), and statistics


class ThinnedChains:
    """Evenly spaced draws, at most `most` a chain. A divergence in between marks the next one."""

    def __init__(self, most: int) -> None:
        self.most = most
        self.stride = 1
        self.length = 0
        self.vectors: np.ndarray = np.zeros(0)
        self.stats = xr.Dataset()

    def make_room(self, draws: int) -> int:
        """Thin further if that many more would not fit. Returns a count that thins evenly."""
        while self.length + draws > self.most * self.stride:
            self.stride *= 2
            self.vectors, self.stats = thin(self.vectors, self.stats, 2)
        return draws + -draws % self.stride

    def add(self, vectors: np.ndarray, stats: xr.Dataset) -> None:
        """Append a run's draws, shaped (chain, draw, size), at the current thinning."""
        count = vectors.shape[1]
        vectors, stats = thin(vectors, stats, self.stride)
        if self.length:
            vectors = np.concatenate([self.vectors, vectors], axis=1)
            stats = xr.concat([self.stats, stats], "draw")
        self.vectors = vectors
        self.stats = stats.assign_coords(draw=np.arange(vectors.shape[1]))
        self.length += count


def thin(vectors: np.ndarray, stats: xr.Dataset, stride: int) -> Draws:
    """One draw in `stride`, ending with the last."""
    kept = np.arange(vectors.shape[1] - 1, -1, -stride)[::-1]
    diverged = np.diff(stats["diverging"].values.cumsum(axis=1)[:, kept], axis=1, prepend=0) > 0
    stats = stats.isel(draw=kept).assign(diverging=(("chain", "draw"), diverged))
    return vectors[:, kept], stats.assign_coords(draw=np.arange(kept.size))


class Runs(ABC):
    """A sampler's chains, which can be asked for more when they have not mixed."""

    stride = 1  # one draw in this many is kept

    @abstractmethod
    def sample(self, draws: int) -> Draws:
        """Exactly this many draws a chain, with no second try."""

    @abstractmethod
    def so_far(self) -> Draws:
        """The draws that are wanted at present."""

    @abstractmethod
    def lengthen(self, shortfall: float) -> bool:
        """Want more, for chains that need to be so many times as long. False if it is no use."""


def until_mixed(target: Target, runs: Runs, draws: int | None) -> xr.DataTree:
    """The result of the draws asked for, or else of as many as it takes to mix."""
    if draws:
        return target.result(*runs.sample(draws))
    while True:
        idata = target.result(*runs.so_far())
        Posterior(thinning=runs.stride).write(idata["posterior"])
        shortfall = convergence.shortfall(idata["posterior"].to_dataset())
        if shortfall < 1 or not runs.lengthen(shortfall):
            return idata
        del idata  # or it would be held beside the next, which is larger


class MarkovRuns(Runs):
    """Chains that go on from where they stopped. A stretch that diverges is run again, finer."""

    def __init__(self, most_kept: int, bars: Progress) -> None:
        self.kept = ThinnedChains(most_kept)
        self.bars = bars
        self.wanted = DRAWS
        self.label = "Sampling"

    @abstractmethod
    def stretch(self, draws: int, report: Callable[[float], None]) -> Draws:
        """The next draws of each chain."""

    @abstractmethod
    def take_smaller_steps(self) -> bool:
        """False if they are as small as they may be, so that the divergences are reported."""

    def so_far(self) -> Draws:
        kept = self.kept
        while kept.length < self.wanted:
            if kept.length:
                self.label = f"Sampling further, from draw {kept.length:,} of {self.wanted:,}"
            count = kept.make_room(min(self.wanted - kept.length, DRAWS))
            vectors, stats = self.stretch(count, self.bars.task(self.label))
            if stats["diverging"].any() and self.take_smaller_steps():
                self.label = "Sampling again, with smaller steps"
            else:
                kept.add(vectors, stats)
        self.label = "Sampling further"
        self.stride = kept.stride
        return kept.vectors, kept.stats
