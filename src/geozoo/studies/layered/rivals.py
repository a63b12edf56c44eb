"""Would the layers fit far better with the opposite polarity, or at other times?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geozoo.inference.survey.priors import TraceModel
from geozoo.inference.survey.support import log_bayes_factors
from geozoo.models.layered import Layered
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

FURTHEST_MS = 120
STEP_MS = 4
# In nats. If the study is right, a rival gains this much less than once in 150 times.
DECISIVE = 5
SEEN = 3  # nats over noise alone, at which a trace shows a reflection
LEAST_SEEN = 0.1  # of the traces
# What each trace may gain without blame, since no prior has the field's own shape. Picks that are
# 2.5 sds off gain 3.
SIGN_TOLERANCE = 1
DELAY_TOLERANCE = 3
SAMPLING_ERROR = 0.05  # of one trace's log Bayes factor, as a share of it


def delays_to_try(problem: Layered) -> np.ndarray:
    """In ms, and in whole samples of the first stack. The first is zero."""
    interval = np.diff(problem.stacks[0].time[:2]).item()
    step = interval * max(round(STEP_MS / interval), 1)
    later = np.arange(step, FURTHEST_MS + step / 2, step)
    return np.r_[0, later, -later]


@dataclass(frozen=True, eq=False)
class Rivals:
    """Log Bayes factors of the layers against noise alone, with a column for each trace."""

    delays: np.ndarray
    delayed: np.ndarray  # a row for each delay of the picks
    reversed: np.ndarray
    in_window: np.ndarray  # whether each delay keeps the layers inside the window that was fitted

    @classmethod
    def weigh(
        cls,
        problem: Layered,
        models: Sequence[TraceModel],
        counts: Sequence[int],
        data: np.ndarray,
        moves: np.ndarray,
        noise: float,
        rng: np.random.Generator,
    ) -> "Rivals":
        """`data` is whitened, and shaped (delay, trace, datum) for `delays_to_try`."""
        delays = delays_to_try(problem)
        versions = np.concatenate([data, -data[:1]])
        factors = log_bayes_factors(models, counts, versions, moves, noise, rng)
        tops = problem.setup.parameters.mean_earth("top")[1:]
        first, last = problem.window
        in_window = (tops.min() + delays >= first) & (tops.max() + delays <= last)
        return cls(delays, factors[:-1], factors[-1], in_window)

    @property
    def stated(self) -> np.ndarray:
        return self.delayed[0]

    def _lead(self, rival: np.ndarray, independent: float) -> float:
        """The rival's mean gain where either sees a reflection, less what chance could give."""
        better = np.maximum(rival, self.stated)
        is_seen = better > SEEN
        if is_seen.mean() < LEAST_SEEN:
            return -np.inf
        count = is_seen.sum()
        chance = DECISIVE / min(max(independent, 1), count)
        chance += SAMPLING_ERROR * better[is_seen].mean() / np.sqrt(count)
        return float(np.mean((rival - self.stated)[is_seen]) - chance)

    def best_delay(self, among: np.ndarray, independent: float, excused: float = 0) -> float:
        """The best of the delays marked, if it is far better than none, and otherwise zero."""
        best = np.where(among, self.delayed.clip(0).sum(axis=1), -np.inf).argmax()
        is_better = self._lead(self.delayed[best], independent) > DELAY_TOLERANCE + excused
        return float(self.delays[best]) if is_better else 0.0

    def findings(self, independent: float, picks: str, excused: float = 0) -> list[Finding]:
        """`picks` names what places the layers. An alternative has already gained `excused`."""
        delay = self.best_delay(self.in_window, independent, excused)
        if delay:  # the window may hold only the edge of the reflection
            delay = self.best_delay(self.delays * delay > 0, independent) or delay
        delayed = self.delayed[self.delays == delay][0]
        is_reversed = self._lead(self.reversed, independent) > SIGN_TOLERANCE + excused
        if is_reversed and (not delay or self.reversed.clip(0).sum() > delayed.clip(0).sum()):
            text = (
                f"The seismic fits far better upside down, by {self._gain(self.reversed)}. Check "
                "the wavelet's polarity and phase, and whether the sand is softer or harder than "
                f"its shale. A miss of half a cycle in {picks} can look the same."
            )
            return [Finding(Code.WRONG_SIGN, text)]
        if delay:
            text = (
                f"The layers fit far better {earlier_or_later(delay)}, by {self._gain(delayed)}. "
                f"Check {picks} and the seismic's datum, and the wavelet's polarity and phase."
            )
            return [Finding(Code.STATED_VALUE_CONTRADICTED, text)]
        return []

    def _gain(self, rival: np.ndarray) -> str:
        gains = (rival - self.stated)[np.maximum(rival, self.stated) > SEEN]
        return f"{gains.mean():.0f} in the log evidence" + " of a trace" * (rival.size > 1)

    def elsewhere(self, independent: float) -> str:
        """A sentence on a reflection nearby that looks like the layers', if there is one."""
        if not (delay := self.best_delay(self.delays != 0, independent)):
            return ""
        return f"A reflection like theirs lies {earlier_or_later(delay)}. "


def earlier_or_later(delay: float) -> str:
    return f"{abs(delay):g} ms {'later' if delay > 0 else 'earlier'}"
