"""How much of each step an iteration should take, judged by whether it undoes the one before."""

import numpy as np

FIRST_SHARE = 0.7
LEAST_SHARE = 0.3
MOST_SHARE = 0.9
GROWTH = 1.5
LONGEST_STEP = 0.6
SHORTEST_STEP = 0.03


class Relaxation:
    """Aitken's rule, which takes one share of the whole step."""

    def __init__(self) -> None:
        self.last_share = FIRST_SHARE
        self.last_step: np.ndarray | None = None

    def share(self, step: np.ndarray, longest: float = np.inf) -> float:
        """It is cut short where the RMS of the step taken would be over `longest`."""
        share = self.last_share
        if self.last_step is not None and (turn := self.last_step - step).any():
            secant = share * (self.last_step @ turn) / (turn @ turn)
            share = min(secant if secant > 0 else np.inf, GROWTH * share)
        size = max(np.sqrt(np.mean(step**2)), 1e-30)
        self.last_share = float(min(np.clip(share, LEAST_SHARE, MOST_SHARE), longest / size))
        self.last_step = step
        return self.last_share


class TrustRegion:
    """How far each scalar may step: less after it turns back, and further if it does not."""

    def __init__(self, size: int) -> None:
        self.radius = np.full(size, LONGEST_STEP)
        self.last_step = np.zeros(size)

    def took(self, step: np.ndarray) -> None:
        turned = step * self.last_step < 0
        radius = np.where(turned, np.abs(step) / 2, GROWTH * self.radius)
        self.radius = radius.clip(SHORTEST_STEP, LONGEST_STEP)
        self.last_step = step
