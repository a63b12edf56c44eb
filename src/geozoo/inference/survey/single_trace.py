"""One small posterior in milliseconds: a search for modes, then adaptive importance sampling.

The model has standard normal priors and noise. If the weights cannot be relied on, tempered SMC
takes over, and if its runs disagree the answer is marked as failed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from geozoo.inference import convergence, smc
from geozoo.inference.conditioning import InformationForm
from geozoo.inference.densities import Density
from geozoo.inference.student_mixture import Mixture
from geozoo.inference.survey.summaries import quantile_error

PILOT_DRAWS = 1500
PRIOR_SERVES = 0.35  # at this efficiency, the prior is proposal enough
STARTS = 20
ANCHOR = 0.6
GAUSS_NEWTON_STEPS = 5
BATCH = 1000
COMPONENTS = 18
NEW_COMPONENTS = 3
ROUNDS = 4
WARM = 12  # effective draws that can stand for the search
WARM_COMPONENTS = 5
WELL_ADAPTED = 0.3
EFFECTIVE = 1000
MOST_DRAWS = 30  # for each effective one wanted, in one attempt
PRECISION = 0.04
MOST_STRETCH = 10  # a finer precision raises that limit, by up to this factor
HEAVIEST = 0.01  # the share of all the weight that one draw may hold
HOPELESS = 5  # times the expected sum of squares
ATTEMPTS = 4
SMC_RUNS = 4
SMC_RHAT = 1.05
SMC_EVIDENCE_ERROR = 0.3
BANK, REFINED, FAST, TEMPERED, FAILED, UNEXPLAINED = range(-2, 4)


class Whitened(Protocol):
    """A model of the data whose parameters and noise are independent standard normals."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def evaluate(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, a row of whitened data and a column of outputs.

        The first output is the one that is decided on.
        """

    def pull_back(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each row's gradient of `weights` times its data."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A posterior as weighted draws, with its effective sample size and how it was reached."""

    find_points: Callable[[], np.ndarray]  # few callers need them
    outputs: np.ndarray
    weights: np.ndarray
    log_evidence: float
    effective: float
    misfit: float  # the posterior mean of the squared residuals' sum
    status: int

    @cached_property
    def points(self) -> np.ndarray:
        """The draws, as rows."""
        return self.find_points()


def invert(
    model: Whitened,
    data: np.ndarray,
    rng: np.random.Generator,
    effective: int = EFFECTIVE,
    precision: float = PRECISION,
    rough: Answer | None = None,
) -> Answer:
    """The posterior given one trace's whitened data, with at least `effective` effective draws.

    More are taken, within a limit, until the first output's P90, P50 and P10 have a sampling error
    of `precision` standard deviations. A `rough` answer, from too few draws, may save the search.
    """
    if rough and rough.effective >= WARM:
        mixture = _around(model, rough, rng)
        answer = _adapt(model, data, mixture, rng, effective, precision, WELL_ADAPTED)
        if answer.status == FAST or is_hopeless(answer, data):
            return answer
    pilots = rng.standard_normal((PILOT_DRAWS, model.size))
    misfits = _misfits(model, data, pilots)
    if _normalised(-misfits / 2)[1] > PRIOR_SERVES * PILOT_DRAWS:
        prior = Mixture(np.ones(1), np.zeros((1, model.size)), np.eye(model.size)[None])
        if (answer := _sample(model, data, prior, rng, effective, precision)[0]).status == FAST:
            return answer
    mixture = _modes(model, data, pilots[np.argsort(misfits)])
    answer = _adapt(model, data, mixture, rng, effective, precision, 1)
    if answer.status == FAST or is_hopeless(answer, data):
        return answer
    return temper(model, data, max(effective // 2, 30 * model.size), rng)


def _adapt(
    model: Whitened,
    data: np.ndarray,
    mixture: Mixture,
    rng: np.random.Generator,
    effective: int,
    precision: float,
    enough: float,
) -> Answer:
    """Improve the mixture, until its efficiency is `enough` or for ROUNDS, then sample from it."""
    for attempt in range(ATTEMPTS):
        for _ in range(ROUNDS):
            points, log_weights, shares, *_ = _weigh(
                model, data, mixture, max(BATCH, 80 * model.size), rng
            )
            weights, reached = _normalised(log_weights)
            mixture = _improve(model, mixture, points, weights, shares)
            if not attempt and reached >= enough * weights.size:
                break
        answer, shares = _sample(model, data, mixture, rng, effective, precision)
        if answer.status == FAST or is_hopeless(answer, data):
            break
        mixture = _improve(model, mixture, answer.points, answer.weights, np.hstack(shares))
    return answer


def _around(model: Whitened, rough: Answer, rng: np.random.Generator) -> Mixture:
    """Components at some of a rough answer's draws, and then fitted to them all."""
    picks = rng.choice(rough.weights.size, WARM_COMPONENTS, p=rough.weights)
    points = rough.points
    masses = np.full(WARM_COMPONENTS, 1 / WARM_COMPONENTS)
    mixture = Mixture(masses, points[picks], _local_covariance(model, points[picks]))
    weights = rough.weights
    if weights.size > BATCH:
        points = points[rng.choice(weights.size, BATCH, p=weights)]
        weights = np.full(BATCH, 1 / BATCH)
    for _ in range(2):
        shares = mixture.weigh(points)[1] + 1e-200
        mixture = mixture.refit(points, weights, shares / shares.sum(axis=0), WARM_COMPONENTS)
    return mixture


def is_hopeless(answer: Answer, data: np.ndarray) -> bool:
    """So far from the data, or from the prior, that a better sample of it would be of no use."""
    return bool(
        answer.misfit + answer.weights @ np.vecdot(answer.points, answer.points)
        > HOPELESS * (data.size + answer.points.shape[1] + 8)
    )


def _misfits(model: Whitened, data: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return _squares(model.evaluate(rows)[0], data)


def _squares(predicted: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Each row's sum of squared residuals, or a huge number in place of NaN."""
    predicted -= data
    return np.fmin(np.einsum("ij,ij->i", predicted, predicted), 1e300)


def _tangent(model: Whitened, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each row: the prediction, and its Jacobian."""
    unit = np.eye(model.size)
    probes = rows[:, None] + 1e-4 * np.vstack([0 * unit[0], unit])
    predicted = model.evaluate(probes.reshape(-1, model.size))[0].reshape(*probes.shape[:2], -1)
    slopes = (predicted[:, 1:] - predicted[:, :1]) / 1e-4
    return predicted[:, 0], slopes.mT


def _local_covariance(model: Whitened, rows: np.ndarray) -> np.ndarray:
    """The posterior's covariance, with the model linearised at each row."""
    predicted, jacobian = _tangent(model, rows)
    return InformationForm.of(jacobian, np.zeros_like(predicted)).covariance


def _modes(model: Whitened, data: np.ndarray, pilots: np.ndarray) -> Mixture:
    """Levenberg-Marquardt from the better of the sorted draws, and a Gaussian where each ends.

    Each search keeps some pull towards its own start, so they spread along a ridge.
    """
    ranks = (np.arange(STARTS) + np.geomspace(1, PILOT_DRAWS / 6, STARTS) - 1).astype(int)
    x = pilots[ranks]
    anchor = ANCHOR * x
    damping = np.ones(STARTS)
    for _ in range(GAUSS_NEWTON_STEPS):
        predicted, jacobian = _tangent(model, x)
        local = InformationForm.of(jacobian, data - predicted, x - anchor)
        damped = local.precision + damping[:, None, None] * np.eye(model.size)
        trial = x + InformationForm(damped, local.pull).step
        before = ((data - predicted) ** 2).sum(axis=1) + ((x - anchor) ** 2).sum(axis=1)
        better = _misfits(model, data, trial) + ((trial - anchor) ** 2).sum(axis=1) < before
        x[better] = trial[better]
        damping = np.where(better, damping / 4, 1 + 8 * damping)
    predicted, jacobian = _tangent(model, x)
    local = InformationForm.of(jacobian, data - predicted, x)
    costs = ((data - predicted) ** 2).sum(axis=1) + np.vecdot(x, x) + local.log_determinant
    return Mixture(special.softmax(-costs / 12), x, local.covariance)


def _weigh(
    model: Whitened, data: np.ndarray, mixture: Mixture, count: int, rng: np.random.Generator
) -> tuple:
    """Draws from the mixture, their log weights, each component's share, misfits and outputs."""
    points, log_weights, shares = mixture.draw(count, rng)
    predicted, outputs = model.evaluate(points)
    misfits = _squares(predicted, data)
    return points, log_weights - misfits / 2, shares, misfits, outputs


def _normalised(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights that sum to 1, and their effective sample size."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    return weights, 1 / float(weights @ weights)


def _improve(
    model: Whitened, mixture: Mixture, points: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> Mixture:
    """Refit, and add components at the heaviest draws, which mark where the mixture is too thin."""
    heaviest = np.argpartition(weights, -NEW_COMPONENTS)[-NEW_COMPONENTS:]
    clipped = np.minimum(weights, max(weights[heaviest].min(), 0.01 * weights.max()))
    shapes = 0.7 * _local_covariance(model, points[heaviest])
    mass = float(np.clip(2 * weights[heaviest].sum(), 0.04, 0.4))
    return mixture.refit(points, clipped / clipped.sum(), shares, COMPONENTS).joined(
        points[heaviest], shapes, mass
    )


def _sample(
    model: Whitened,
    data: np.ndarray,
    mixture: Mixture,
    rng: np.random.Generator,
    wanted: int,
    precision: float,
) -> tuple[Answer, list[np.ndarray]]:
    """Fresh draws from one mixture, so that adapting adds no bias."""
    batches = []
    more = 3 * wanted
    limit = MOST_DRAWS * max(wanted, 500)
    most = max(limit, MOST_DRAWS * 1000 * min((PRECISION / precision) ** 2, MOST_STRETCH))
    while True:
        batches.append(_weigh(model, data, mixture, more, rng))
        log_weights = np.concatenate([batch[1] for batch in batches])
        weights, effective = _normalised(log_weights)
        count = log_weights.size
        is_sound = effective >= wanted and weights.max() < HEAVIEST
        needed = count * wanted / effective
        if not is_sound and (needed > limit / 2 or count >= limit):
            break
        error = quantile_error(np.concatenate([batch[4][0] for batch in batches]), weights)
        needed = max(needed, count * (error / precision) ** 2)
        if is_sound and (needed <= count or count >= most):
            break
        more = int(np.clip(1.1 * needed - count, wanted, min(3 * count, max(most - count, wanted))))
    misfits = np.concatenate([batch[3] for batch in batches])
    log_evidence = (
        log_weights.max() - np.log(weights.max() * count) - data.size * np.log(2 * np.pi) / 2
    )
    answer = Answer(
        lambda: np.vstack([batch[0] for batch in batches]),
        np.hstack([batch[4] for batch in batches]),
        weights,
        log_evidence,
        effective,
        weights @ misfits,
        FAST if is_sound else FAILED,
    )
    return answer, [batch[2] for batch in batches]


@dataclass(frozen=True, eq=False)
class _Tempered(Density):
    """The model as the SMC sampler sees one."""

    model: Whitened
    data: np.ndarray
    beta: float = 1.0

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.model.size

    def prior_vectors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((count, self.size))

    def tempered(self, beta: float) -> "_Tempered":
        return _Tempered(self.model, self.data, beta)

    def batch(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tempered log density and its gradient at each row."""
        safe = np.nan_to_num(rows).clip(-1e3, 1e3)
        residuals = self.data - self.model.evaluate(safe)[0]
        likelihood = -(np.vecdot(residuals, residuals) + self.data.size * np.log(2 * np.pi)) / 2
        return self.beta * likelihood - np.vecdot(rows, rows) / 2, self.beta * self.model.pull_back(
            safe, residuals
        ) - rows


def temper(model: Whitened, data: np.ndarray, particles: int, rng: np.random.Generator) -> Answer:
    """The posterior by tempered SMC, marked as failed if its runs disagree."""
    target = _Tempered(model, data)
    vectors, statistics = smc.sample(target, particles, SMC_RUNS, rng, lambda fraction: None)
    rhat, effective, _ = convergence.figures(np.moveaxis(vectors, -1, 0))
    runs = statistics["log_marginal_likelihood"].values
    points = vectors.reshape(-1, model.size)
    agree = rhat.max() < SMC_RHAT and runs.std(ddof=1) / np.sqrt(SMC_RUNS) < SMC_EVIDENCE_ERROR
    log_evidence = special.logsumexp(runs) - np.log(SMC_RUNS)
    weights = np.full(len(points), 1 / len(points))
    misfit = _misfits(model, data, points).mean()
    return Answer(
        lambda: points,
        model.evaluate(points)[1],
        weights,
        log_evidence,
        effective.min(),
        misfit,
        TEMPERED if agree else FAILED,
    )
