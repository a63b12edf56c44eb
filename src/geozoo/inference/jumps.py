"""Hamiltonian Monte Carlo that jumps between a posterior's separate modes.

Each mode has a Gaussian. A chain picks one by its responsibility for the current point, takes a
Hamiltonian step in that Gaussian's metric, and proposes the point that stands to another Gaussian
as this one does to its own. Every move is Metropolis-corrected, so poor Gaussians cost only speed.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import linalg
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo._progress import Progress
from geozoo.inference import laplace
from geozoo.inference.chains import MOST_RUNS, Draws, MarkovRuns
from geozoo.inference.densities import Density
from geozoo.inference.settings import DRAWS, Settings

STARTS = 60
MOST_MODES = 8
TUNE = 120
HESSIANS = 6
BURN_IN = 60
MOST_LEAPFROGS = 100
DIVERGENCE = 1000
RETRIES = 2


@dataclass
class _Mode:
    """One mode's Gaussian, and its leapfrog step.

    The roots are symmetric, so a jump leaves alone the directions that two modes share.
    """

    mean: np.ndarray
    root: np.ndarray
    inverse: np.ndarray
    log_volume: float
    log_mass: float
    step: float

    @classmethod
    def of(cls, mean: np.ndarray, precision: np.ndarray, log_mass: float) -> "_Mode":
        """From a Gaussian's mean and precision, with a first step that suits its size."""
        values, vectors = linalg.eigh(precision)
        roots = (vectors * values**power @ vectors.T for power in (-0.5, 0.5))
        return cls(mean, *roots, -np.log(values).sum() / 2, log_mass, 0.7 * mean.size**-0.25)  # type: ignore[call-arg]


def find_peaks(density: Density, starts: np.ndarray, bars: Progress) -> list[laplace.Peak]:
    """The main peaks above these starts, the heaviest first."""
    report = bars.task("Looking for separate modes")

    def in_turn() -> Iterator[np.ndarray]:
        for done, start in enumerate(starts):
            report(done / len(starts))
            yield start

    with threadpool_limits(1):
        return laplace.main_peaks(density, in_turn())


class Jumps(MarkovRuns):
    """Chains with a mode at each of `peaks`, and their steps tuned to the rate of acceptance."""

    def __init__(
        self,
        density: Density,
        peaks: list[laplace.Peak],
        settings: Settings,
        rng: np.random.Generator,
        bars: Progress,
    ) -> None:
        super().__init__(MOST_RUNS * DRAWS, bars)
        self.density = density
        self.accept = settings.target_accept
        self.chains = settings.chains
        self.rng = rng
        self.stop = threading.Event()
        self.retries = RETRIES
        self.modes = [
            _Mode.of(peak.mean, np.linalg.inv(peak.root @ peak.root.T), mass)
            for mass, peak in peaks[:MOST_MODES]
        ]
        self.left_out = laplace.shares(peaks)[MOST_MODES:].sum()
        self.ends = [mode.mean for mode in self.modes]
        report = bars.task("Warm-up")
        self.modes = self._in_threads(self._refit, len(self.modes), rng, report)
        self._in_threads(self._tune, len(self.modes), rng, report)

    def sample(self, draws: int) -> Draws:
        return self.stretch(draws, self.bars.task("Sampling"))

    def take_smaller_steps(self) -> bool:
        if not self.retries:
            return False
        self.retries -= 1
        for mode in self.modes:
            mode.step *= 0.6
        return True

    def lengthen(self, shortfall: float) -> bool:
        self.wanted += DRAWS
        return self.wanted <= MOST_RUNS * DRAWS

    def stretch(self, draws: int, report: Callable[[float], None]) -> Draws:
        """The next draws of each chain.

        Chains start in different modes, so R-hat shows if they cannot pass between them.
        """

        def chain(number: int, rng: np.random.Generator) -> tuple:
            walker = _Walker(self, self.ends[number % len(self.ends)], rng)
            rows = []
            for i in range(BURN_IN + draws):
                mode = walker.choose()
                _, diverged, steps = walker.leap(mode)
                for _ in range(min(len(self.modes) - 1, 3)):
                    mode = walker.jump(mode)
                rows.append((walker.x, diverged, walker.logp, steps, mode))
                self.done[number] = i / (BURN_IN + draws)
                if self.stop.is_set():
                    break
            return tuple(zip(*rows[BURN_IN:], strict=True))

        vectors, *columns = map(
            np.array, zip(*self._in_threads(chain, self.chains, self.rng, report), strict=True)
        )
        self.ends = list(vectors[:, -1])
        names = ("diverging", "logp", "n_steps", "mode")
        stats = {name: (("chain", "draw"), v) for name, v in zip(names, columns, strict=True)}
        return vectors, xr.Dataset(stats, {"chain": range(self.chains), "draw": range(draws)})

    def _in_threads(self, work: Any, count: int, rng: np.random.Generator, report: Any) -> list:
        """The results of `work(number, rng)` for that many numbers, each with its own stream."""
        self.done = np.zeros(count)
        with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
            futures = [pool.submit(work, *job) for job in enumerate(rng.spawn(count))]
            try:
                while wait(futures, 0.1).not_done:
                    report(self.done.mean())
            except BaseException:
                self.stop.set()
                raise
        return [future.result() for future in futures]

    def _tune(self, number: int, rng: np.random.Generator) -> np.ndarray:
        """Set a mode's step, and return the later points visited in it."""
        walker = _Walker(self, self.modes[number].mean, rng)
        mode = self.modes[number]
        points = []
        for i in range(TUNE):
            chance = walker.leap(number)[0]
            mode.step = min(1.2, mode.step * np.exp((chance - self.accept) * 2 / (i + 4) ** 0.6))
            points.append(walker.x)
        self.ends[number] = walker.x
        return np.array(points[TUNE // 4 :])

    def _refit(self, number: int, rng: np.random.Generator) -> _Mode:
        """A mode's Gaussian from the mean curvature at typical points, not at the peak alone."""
        old = self.modes[number]
        points = self._tune(number, rng)
        chosen = points[np.linspace(0, len(points) - 1, HESSIANS).astype(int)]
        hessian = np.mean([laplace.curvature(self.density, x) for x in chosen], axis=0)
        values, vectors = linalg.eigh(old.root @ hessian @ old.root)
        spread = ((points - old.mean) @ old.inverse @ vectors).var(axis=0)
        values = np.maximum(np.abs(values), 0.25 / spread.clip(1e-2))
        turned = old.inverse @ vectors
        logp, gradients = self.density.batch(points)
        mode = _Mode.of(points.mean(axis=0), turned * values @ turned.T, logp.mean())
        # A Newton step on the mean gradient takes the sampling noise out of the mean.
        centre = mode.mean + mode.root @ mode.root @ gradients.mean(axis=0)
        mode.mean = centre if self.density(centre)[0] > logp.mean() else old.mean
        mode.log_mass += mode.log_volume
        return mode


class _Walker:
    """One chain's current point, and its moves."""

    def __init__(self, sampler: Jumps, start: np.ndarray, rng: np.random.Generator) -> None:
        self.density = sampler.density
        self.modes = sampler.modes
        self.rng = rng
        self.x = start
        self.logp, self.gradient = sampler.density(start)
        self.shares = self._log_shares(start)

    def _log_shares(self, x: np.ndarray) -> np.ndarray:
        """The log responsibility of each mode's Gaussian for this point."""
        heights = np.array(
            [
                mode.log_mass - mode.log_volume - ((mode.inverse @ (x - mode.mean)) ** 2).sum() / 2
                for mode in self.modes
            ]
        )
        return heights - np.logaddexp.reduce(heights)

    def choose(self) -> int:
        """Draw a mode by its responsibility for the current point."""
        return int((self.shares + self.rng.gumbel(size=self.shares.size)).argmax())

    def _consider(
        self, x: np.ndarray, state: tuple, old: int, new: int, extra: float
    ) -> tuple[float, bool]:
        """Accept or reject a point and its mode. Returns the chance it had, and the outcome."""
        if not np.isfinite(state[0] + extra):
            return 0.0, False
        shares = self._log_shares(x)
        chance = np.exp(min(0, state[0] - self.logp + shares[new] - self.shares[old] + extra))
        if accepted := self.rng.random() < chance:
            self.x = x
            self.logp, self.gradient = state
            self.shares = shares
        return chance, accepted

    def leap(self, number: int) -> tuple[float, bool, int]:
        """One Hamiltonian move in this mode's metric.

        Returns the chance of acceptance on energy alone, whether it diverged, and its steps.
        """
        mode = self.modes[number]
        step = mode.step * self.rng.uniform(0.5, 1.2)
        steps = min(int(np.ceil(self.rng.uniform(1, 2.4) / step)), MOST_LEAPFROGS)
        momentum = self.rng.standard_normal(self.x.size)
        x = self.x
        state = (self.logp, self.gradient)
        kinetic = momentum @ momentum / 2
        with np.errstate(all="ignore"):
            for i in range(steps):
                momentum += (step if i else step / 2) * (mode.root @ state[1])
                x = x + step * (mode.root @ momentum)
                state = self.density(x)
            momentum += step / 2 * (mode.root @ state[1])
            lost = float(kinetic - momentum @ momentum / 2)
            error = float(np.nan_to_num(self.logp - state[0] - lost, nan=np.inf))
        self._consider(x, state, number, number, lost)
        return float(np.exp(-max(error, 0))), bool(error > DIVERGENCE), steps

    def jump(self, number: int) -> int:
        """Propose the matching point of another mode. Returns the mode that the chain ends in."""
        other = (number + int(self.rng.integers(1, len(self.modes)))) % len(self.modes)
        here = self.modes[number]
        there = self.modes[other]
        x = there.mean + there.root @ (here.inverse @ (self.x - here.mean))
        jacobian = there.log_volume - here.log_volume
        return other if self._consider(x, self.density(x), number, other, jacobian)[1] else number
