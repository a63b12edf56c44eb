"""Find the prior mean that an inversion hands back unchanged.

The map from prior mean to posterior mean has Jacobian (posterior covariance)(prior precision). Its
eigenvalues are the rates at which plain iteration contracts, and give Newton's step. Where a
function of the variable is fed back, the covariance is that of the function with the variable.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import linalg, special

from geozoo.inference import convergence, importance, laplace
from geozoo.inference.iteration.feedback import Feedback
from geozoo.inference.iteration.gaussian_prior import GaussianPrior
from geozoo.inference.targets import Target
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

# All in prior standard deviations.
TOLERANCE = {"mean": 0.02, "mode": 0.001}
LONGEST_STEP = {"mean": 3.0, "mode": 0.5}
FLAT = 0.01  # a rate this near 1, with a pull this small, means that the prior dominates
VAGUE = 0.1  # and so is a fixed point with a Monte Carlo error this large
RUNAWAY = 0.75

USABLE_WEIGHTS = 0.3  # effective share of reweighted draws
FINAL_WEIGHTS = 0.7
REWEIGHTINGS = 20
DISAGREEMENT = 4.5  # standard errors
MODE_STARTS = 8

type Invert = Callable[[], tuple[np.ndarray, xr.Dataset]]


@dataclass(frozen=True, eq=False)
class Update:
    """What one prior mean leads to."""

    prior: GaussianPrior
    mean: np.ndarray
    answer: np.ndarray  # what is fed back, at the posterior mean or mode
    covariance: np.ndarray  # of what is fed back, with the whole block
    error: np.ndarray  # Monte Carlo covariance of the answer

    @cached_property
    def modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Rates, largest first, and their directions as columns of length one prior sd."""
        precision = self.prior.precision
        chosen = self.prior.chosen
        sd = self.prior.sd
        jacobian = self.covariance @ precision[:, chosen] * sd / sd[:, None]
        rates, directions = linalg.eig(jacobian)
        order = np.argsort(-rates.real)
        # Sampling noise can pair two near-equal rates as complex. Their plane is still real.
        real = np.where(rates.imag < 0, directions.imag, directions.real)[:, order]
        return rates.real[order], real / np.linalg.norm(real, axis=0) * sd[:, None]

    @cached_property
    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """Along each direction: how far the answer lies from the prior mean, and its error."""
        inverse = np.linalg.pinv(self.modes[1])
        return inverse @ (self.answer - self.mean), np.sqrt(
            np.diag(inverse @ self.error @ inverse.T).clip(0)
        )

    @property
    def is_flat(self) -> np.ndarray:
        """Along each direction: whether the answer merely follows the prior mean."""
        pull, error = self.pull
        return (np.abs(1 - self.modes[0]) < FLAT + error / VAGUE) & (
            np.abs(pull) < FLAT + 2 * error
        )

    @property
    def newton(self) -> np.ndarray:
        """The step along each direction. Where the map expands, it still goes with the pull."""
        return np.where(self.is_flat, 0, self.pull[0] / np.abs(1 - self.modes[0]).clip(FLAT))

    @property
    def fixed_point_error(self) -> np.ndarray:
        """Its Monte Carlo error in each chosen value. A flat direction has no fixed point."""
        rates, directions = self.modes
        along = np.where(self.is_flat, 0, self.pull[1] / np.abs(1 - rates).clip(1e-3))
        return np.linalg.norm(directions * along, axis=1)

    def is_settled(self, tolerance: float) -> bool:
        pull, error = self.pull
        return bool(((np.abs(self.newton) < tolerance) | (np.abs(pull) < 2 * error)).all())

    def stepped(self, longest: float) -> np.ndarray:
        return self.mean + self.modes[1] @ self.newton.clip(-longest, longest)


class Draws:
    """One inversion's draws, which reweighting lends to nearby prior means."""

    def __init__(
        self,
        target: Target,
        prior: GaussianPrior,
        feedback: Feedback,
        mean: np.ndarray,
        vectors: np.ndarray,
        stats: xr.Dataset,
    ) -> None:
        self.prior = prior
        self.mean = mean
        self.vectors = vectors
        self.stats = stats
        self.rows = vectors.reshape(-1, target.size)
        self.gradients = target.density.batch(self.rows)[1]
        self.fed_back = feedback(self.rows)

    def _tilt(self, mean: np.ndarray) -> np.ndarray:
        size = self.rows.shape[1]
        return self.prior.tilt(mean, size) - self.prior.tilt(self.mean, size)

    def weights(self, mean: np.ndarray) -> np.ndarray:
        return special.softmax(self.rows @ self._tilt(mean))

    def share(self, mean: np.ndarray) -> float:
        """The effective share of the draws, once they are reweighted to this prior mean."""
        return float(1 / (self.weights(mean) ** 2).sum() / len(self.rows))

    def update(self, mean: np.ndarray) -> Update:
        """Moments with the gradient as a control variate, which is exact for a Gaussian.

        Regress f(x) = answer - B gradient + residual. As the gradient has mean zero and covariance
        -I with x, the covariance of f with x is B plus that of the residual with x. A step in the
        density, or a wrong gradient, breaks that, so the plain moments must bear the answer out.
        """
        block = self.prior.block
        weights = self.weights(mean)
        others = np.setdiff1d(np.arange(self.rows.shape[1]), block)
        used = (
            np.concatenate([block, others]) if self.rows.shape[1] < len(self.rows) / 10 else block
        )
        gradients = (self.gradients + self._tilt(mean))[:, used]
        design = np.column_stack([np.ones(len(self.rows)), -gradients])
        root = np.sqrt(weights)[:, None]
        fit = np.linalg.lstsq(design * root, self.fed_back * root)[0]
        terms = (self.fed_back - design @ fit).T * weights
        covariance = fit[1 : 1 + block.size].T + terms @ self.rows[:, block]
        plain = weights @ self.fed_back
        offsets = (self.fed_back - plain).T * weights
        error = self._error(offsets)
        if (np.abs(fit[0] - plain) > DISAGREEMENT * np.sqrt(error.diagonal()) + 1e-9).any():
            return Update(self.prior, mean, plain, offsets @ self.rows[:, block], error)
        return Update(self.prior, mean, fit[0], covariance, self._error(terms))

    def _error(self, terms: np.ndarray) -> np.ndarray:
        """The Monte Carlo covariance of the sums of these rows."""
        effective = convergence.ess(terms.reshape(len(terms), len(self.vectors), -1)).min()
        return len(self.rows) / effective * terms @ terms.T

    def resampled(self, mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Indices into each chain."""
        weights = self.weights(mean).reshape(len(self.vectors), -1)
        offset = rng.random()
        return np.array(
            [importance.systematic(w / w.sum(), weights.shape[1], offset) for w in weights]
        )


@dataclass
class Search:
    """`history` holds an update for each inversion, and `last` the one that the search ended on."""

    target: Target
    prior: GaussianPrior
    feedback: Feedback
    statistic: str
    accelerate: bool
    history: list[Update] = field(default_factory=list)
    draws: Draws | None = None
    settled: bool = False

    def run(self, start: np.ndarray, invert: Invert, most: int) -> Update:
        """From this prior mean, until it settles or has taken `most` inversions."""
        mean = start
        tolerance = TOLERANCE[self.statistic]
        longest = LONGEST_STEP[self.statistic]
        self._mode = self.target.start.copy()
        self._mode[self.prior.indices] = start
        while not self.settled and len(self.history) < most:
            self.move_prior(mean)
            if self.statistic == "mode":
                update = self._climb(mean)
            else:
                self.draws = Draws(self.target, self.prior, self.feedback, mean, *invert())
                update = self.draws.update(mean)
            self.history.append(update)
            self.last = update
            self.settled = update.is_settled(tolerance)
            if self.settled or not self.accelerate:
                mean = update.answer
            elif self.draws is None:
                # A step that overshoots is followed by shorter ones, as at a kink.
                if len(self.history) > 1 and self._turned_back():
                    longest /= 2
                mean = (
                    update.stepped(longest) if update.modes[0][0] > 0.5 else update.stepped(np.inf)
                )
            else:
                mean = self._reweight(self.draws, update, tolerance, longest)
        return self.last

    def move_prior(self, mean: np.ndarray) -> None:
        """Give the model this prior mean, without compiling it again."""
        self.target.tilt = self.prior.tilt(mean, self.target.size)

    def _turned_back(self) -> bool:
        before, now = ((u.answer - u.mean) / self.prior.sd for u in self.history[-2:])
        return bool(before @ now < 0)

    def _climb(self, mean: np.ndarray) -> Update:
        """The update by the posterior mode, with the Laplace covariance."""
        density = self.target.density
        block = self.prior.block
        starts = [self._mode]
        if not self.history:
            # A plateau, such as a pinch-out, would hold a single climb.
            scattered = np.tile(self._mode, (MODE_STARTS, 1))
            scattered[:, self.prior.indices] += self.prior.sd * np.random.default_rng(0).normal(
                0, 0.7, (MODE_STARTS, mean.size)
            )
            starts += list(scattered)
        self._mode = max((laplace.climb(density, x) for x in starts), key=lambda peak: peak[1])[0]
        covariance = np.linalg.pinv(laplace.curvature(density, self._mode), hermitian=True)
        polished = self._mode + covariance @ density(self._mode)[1]
        if density(polished)[0] >= density(self._mode)[0]:
            self._mode = polished
        # Differences along the covariance's columns give the function's covariance with the block.
        sd = np.sqrt(np.abs(covariance.diagonal()[block])).clip(1e-300)[:, None]
        steps = 1e-4 * covariance[block] / sd
        behind, ahead = (self.feedback(self._mode + side * steps) for side in (-1, 1))
        answer = self.feedback(self._mode[None])[0]
        across = ((ahead - behind) * sd / 2e-4).T
        return Update(self.prior, mean, answer, across, np.zeros((mean.size,) * 2))

    def _reweight(
        self, draws: Draws, update: Update, tolerance: float, longest: float
    ) -> np.ndarray:
        """Newton steps on the reweighted draws, for as long as the weights hold up."""
        for _ in range(REWEIGHTINGS):
            # Far outside the draws a nonlinear map is unknown, so only a near-exact fit leaps.
            is_linear = update.pull[1].max() < 1e-3 * np.sqrt(np.abs(update.modes[0]).max())
            mean = update.stepped(
                np.inf if is_linear else longest if update.modes[0][0] < 0.5 else 1
            )
            if draws.share(mean) < USABLE_WEIGHTS:
                break
            update = draws.update(mean)
            if np.abs(update.newton).max() < tolerance:
                self.last = update
                self.settled = draws.share(mean) >= FINAL_WEIGHTS
                break
        return mean

    def outcome(self) -> tuple[str, list[Finding]]:
        """The status, and a finding for each thing wrong."""
        last = self.last
        sd = self.prior.sd
        travel = np.linalg.pinv(last.modes[1]) @ (last.mean - self.history[0].mean)
        status = "settled" if self.settled else "unsettled"
        findings = []
        for index in np.flatnonzero(last.is_flat):
            name = _combination(self.prior.names, last.modes[1][:, index], sd)
            if abs(travel[index]) > RUNAWAY:
                status = "runaway"
                findings.append(
                    Finding(
                        Code.PRIOR_RAN_AWAY,
                        f"The prior mean of {name} ran away, to where the data no longer constrain "
                        "it (a pinch-out or another limit). There is no fixed point: use the "
                        "flat-topped prior.",
                    )
                )
            else:
                status = "undetermined" if status == "settled" else status
                findings.append(
                    Finding(
                        Code.PRIOR_UNDETERMINED,
                        f"The data cannot pin down {name}, so its answer is still the prior's. "
                        "Iterate fewer variables.",
                    )
                )
        if not self.settled:
            findings.append(
                Finding(
                    Code.PRIOR_UNSETTLED,
                    f"The prior mean was still moving after {len(self.history)} inversions, at a "
                    f"rate of {last.modes[0][0]:.2f}. It may be running away; allow more, or "
                    "accelerate.",
                )
            )
        return status, findings


def _combination(names: list[str], direction: np.ndarray, sd: np.ndarray) -> str:
    weight = direction / sd
    parts = np.flatnonzero(np.abs(weight) > 0.15 * np.abs(weight).max())
    if parts.size == 1:
        return names[parts[0]]
    moves = direction[parts] / direction[parts[0]]
    return "the combination " + ", ".join(
        f"{names[i]} {move:+.2g}" for i, move in zip(parts, moves, strict=True)
    )
