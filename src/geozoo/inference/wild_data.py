"""Which data do the others contradict, and how far do they move the answer?

A flexible model fits a wild datum, so its own residual shows nothing. Each datum is therefore
predicted from the rest, which also set the scale: an externally studentised residual.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

# Chances that the worst of all the data is so far out.
SUSPECT = 0.2
WILD = 0.001
MOST_WILD_SHARE = 0.2
MOST_WILD = 30
RIVAL = 0.9  # of the wild datum's sds
STATED_WEIGHT = 10  # a stated noise counts as this many data, in setting the scale


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each datum less its prediction from others, which is Student-t with the scale `sd`."""

    excess: np.ndarray
    sd: np.ndarray
    freedom: float

    @property
    def sds(self) -> np.ndarray:
        return np.abs(self.excess) / self.sd

    @property
    def chance(self) -> np.ndarray:
        """That any of so many data is as far out, by Bonferroni's bound."""
        return 2 * self.excess.size * stats.t.sf(self.sds, self.freedom)


type Predictor = Callable[[np.ndarray], Residuals]  # from a mask of the data that may be used


@dataclass(frozen=True, eq=False)
class Screening:
    """The `wild` data by number, the worst first, and every datum's residual without them.

    `rivals` maps a wild datum to another whose removal would have served about as well.
    """

    wild: list[int]
    rivals: dict[int, int]
    residuals: Residuals

    @property
    def kept(self) -> np.ndarray:
        return ~np.isin(np.arange(self.residuals.excess.size), self.wild)


def screen(predict: Predictor, count: int) -> Screening:
    """Set suspects aside one by one, since they mask each other, and test each against the rest.

    This is Rosner's generalised extreme studentised deviate test.
    """
    kept = np.ones(count, bool)
    residuals = predict(kept)
    rivals = {}
    limit = min(int(np.ceil(MOST_WILD_SHARE * count)), MOST_WILD)
    for _ in range(limit):
        before = np.where(kept, residuals.sds, 0)
        worst = int(before.argmax())
        if residuals.chance[worst] > SUSPECT:
            break
        kept[worst] = False
        residuals = predict(kept)
        second = int((before * kept).argmax())
        was_as_wild = kept[second] and before[second] > RIVAL * before[worst]
        if was_as_wild and residuals.chance[second] > SUSPECT:
            rivals[worst] = second
    while (is_cleared := ~kept & (residuals.chance >= WILD)).any():
        kept |= is_cleared
        residuals = predict(kept)
    wild = sorted(np.flatnonzero(~kept).tolist(), key=lambda datum: -residuals.sds[datum])
    return Screening(wild, rivals, residuals)


class LinearPredictor:
    """For data ~ Normal(design @ standard normals, noise), in which it is exact."""

    def __init__(self, design: np.ndarray, data: np.ndarray, noise: np.ndarray) -> None:
        self.noise = noise
        self.data = data / noise
        self.design = design / noise[:, None]
        if design.shape[1] > len(design):  # only design @ design' matters
            self.design = np.linalg.qr(self.design.T, mode="r").T

    def __call__(self, kept: np.ndarray) -> Residuals:
        count = int(kept.sum())
        mean, basis, triangle = self._fit(kept)
        excess = self.data - self.design @ mean
        variance = np.empty(excess.size)
        unexplained = (1 - (basis[:count] ** 2).sum(axis=1)).clip(1e-14)
        excess[kept] /= unexplained
        variance[kept] = 1 / unexplained
        spread = linalg.solve_triangular(triangle, self.design[~kept].T, trans="T")
        variance[~kept] = 1 + (spread**2).sum(axis=0)
        of_others = self._misfit(kept, mean) - kept * excess**2 / variance
        scale = (STATED_WEIGHT + of_others) / (STATED_WEIGHT + count - kept)
        sd = np.sqrt(variance * scale.clip(1))
        return Residuals(excess * self.noise, sd * self.noise, STATED_WEIGHT + count - 1)

    def chi_squared(self, kept: np.ndarray) -> float:
        """Of these data under the prior and the noise. It has one degree of freedom for each."""
        return self._misfit(kept, self._fit(kept)[0])

    def _fit(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The posterior mean, and the QR factors. Normal equations would lose a leverage near 1."""
        rows = np.vstack([self.design[kept], np.eye(self.design.shape[1])])
        basis, triangle = np.linalg.qr(rows)
        projected = self.data[kept] @ basis[: kept.sum()]
        return linalg.solve_triangular(triangle, projected), basis, triangle

    def _misfit(self, kept: np.ndarray, mean: np.ndarray) -> float:
        left = (self.data - self.design @ mean)[kept]
        return float(left @ left + mean @ mean)


def pull(answers: np.ndarray, fitted: np.ndarray, noise: float, excess: float) -> float:
    """How many posterior sds a datum's excess moves the answer that it moves most.

    Under Gaussian noise, d E[answer] / d datum = cov(answer, fitted) / noise^2. Draws are rows.
    """
    varied = answers[:, np.ptp(answers, axis=0) > 0]
    covariance = (fitted - fitted.mean()) @ stats.zscore(varied) / fitted.size
    return float(np.abs(covariance * excess).max(initial=0) / noise**2)
