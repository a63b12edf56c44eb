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
REVERSED = -1  # the last row
# In nats. If the study is right, a rival gains this much less than once in 150 times.
DECISIVE = 5
SEEN = 3  # nats over noise alone, at which a trace shows a reflection
LEAST_SEEN = 0.1  # of the traces
# What each trace may gain without blame, since no prior has the field's own shape. Picks that are
# 2.5 sds off gain 3.
SIGN_TOLERANCE = 1
DELAY_TOLERANCE = 3
# Prior draws fall short of a perfect fit by about 5 nats under a few layers, and by far more under
# many. The error of a log Bayes factor grows with the rest of that shortfall.
USUAL_SHORTFALL = 5
SAMPLING_ERROR = 1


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
    factors: np.ndarray  # a row for each delay of the picks, and a last for the opposite polarity
    shortfalls: np.ndarray  # from the factors of a perfect fit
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
        factors, shortfalls = log_bayes_factors(models, counts, versions, moves, noise, rng)
        tops = problem.setup.parameters.mean_earth("top")[1:]
        first, last = problem.window
        in_window = (tops.min() + delays >= first) & (tops.max() + delays <= last)
        return cls(delays, factors, shortfalls, in_window)

    @property
    def stated(self) -> np.ndarray:
        return self.factors[0]

    def _lead(self, row: int, independent: float) -> float:
        """A rival's mean gain where either sees a reflection, less what chance could give."""
        is_seen = np.maximum(self.factors[row], self.stated) > SEEN
        if is_seen.mean() < LEAST_SEEN:
            return -np.inf
        chance = DECISIVE / min(max(independent, 1), is_seen.sum())
        chance += SAMPLING_ERROR * max(self.shortfalls[row, is_seen].mean() - USUAL_SHORTFALL, 0)
        return float(np.mean((self.factors[row] - self.stated)[is_seen]) - chance)

    @property
    def _totals(self) -> np.ndarray:
        return self.factors.clip(0).sum(axis=1)

    def _best_delay(self, among: np.ndarray, independent: float, excused: float = 0) -> int:
        """The row of the best of the delays marked, if it is far better than none, or else 0."""
        best = int(np.where(among, self._totals[:-1], -np.inf).argmax())
        return best if self._lead(best, independent) > DELAY_TOLERANCE + excused else 0

    def findings(self, independent: float, picks: str, excused: float = 0) -> list[Finding]:
        """`picks` names what places the layers. An alternative has already gained `excused`."""
        if row := self._best_delay(self.in_window, independent, excused):
            # The window may hold only the edge of the reflection.
            row = self._best_delay(self.delays * self.delays[row] > 0, independent) or row
        is_reversed = self._lead(REVERSED, independent) > SIGN_TOLERANCE + excused
        if is_reversed and (not row or self._totals[REVERSED] > self._totals[row]):
            text = (
                f"The seismic fits far better upside down, by {self._gain(REVERSED)}. Check "
                "the wavelet's polarity and phase, and whether the sand is softer or harder than "
                f"its shale. A miss of half a cycle in {picks} can look the same."
            )
            return [Finding(Code.WRONG_SIGN, text)]
        if row:
            text = (
                f"The layers fit far better {self._when(row)}, by {self._gain(row)}. "
                f"Check {picks} and the seismic's datum, and the wavelet's polarity and phase."
            )
            return [Finding(Code.STATED_VALUE_CONTRADICTED, text)]
        return []

    def _gain(self, row: int) -> str:
        rival = self.factors[row]
        gains = (rival - self.stated)[np.maximum(rival, self.stated) > SEEN]
        return f"{gains.mean():.0f} in the log evidence" + " of a trace" * (rival.size > 1)

    def elsewhere(self, independent: float) -> str:
        """A sentence on a reflection nearby that looks like the layers', if there is one."""
        row = self._best_delay(self.delays != 0, independent)
        return f"A reflection like theirs lies {self._when(row)}. " if row else ""

    def _when(self, row: int) -> str:
        delay = self.delays[row]
        return f"{abs(delay):g} ms {'later' if delay > 0 else 'earlier'}"
