"""The unknowns that a whole field shares, inferred by reweighting the draws of its pilot traces.

Rocks and scales are drawn in scenarios. In each, the priors' means and the alternatives' shares
are fitted. The pilots count only as many independent traces as the geology allows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from geozoo.inference.survey import correlation, pilots
from geozoo.inference.survey.pilots import Pilots
from geozoo.inference.survey.priors import Key
from geozoo.inference.survey.traces import Chunk, Job

SHARED = 0.85  # of the prior variance of a rock or a scale. The rest varies from trace to trace.
MEAN_SD = 0.7  # of a prior's mean, in that prior's sds
SHARE_WEIGHT = 2.0  # the stated shares count as this many traces
MOST_INDEPENDENT = 30
# No field has its prior's shape. An even sheet, say, fits better with a weaker contrast, which
# narrows the amplitudes that the prior expects. So this many nats a trace count as no evidence.
TOLERANCE = 0.5
ACTIVE = 3
LEAST_INFORMATION = 0.02
SCENARIOS = 64
ROUNDS = 3
NEWTON_STEPS = 4
LONGEST_STEP = 0.8
DRAWS = 2000


@dataclass(frozen=True)
class Unknowns:
    """Parameters that the field shares, and those whose prior's mean it fits."""

    shared: tuple[Key, ...] = ()
    means: tuple[Key, ...] = ()
    shares: bool = False
    noise: bool = False

    @property
    def keys(self) -> list[Key]:
        """The shared, and then the means."""
        return [*self.shared, *self.means]


@dataclass(frozen=True, eq=False)
class Field:
    """Draws of the unknowns, as rows, and what they mean for the summed outputs."""

    unknowns: Unknowns
    scores: np.ndarray  # of each key's mean
    shares: np.ndarray
    noise: np.ndarray
    spread: np.ndarray  # of the logarithm of each summed output's total
    noise_share: float  # of the first output's variance at a trace
    likeness: np.ndarray | None  # the correlations of the outputs' errors, if any were drawn
    independent: float  # the number of traces that the pilots counted as
    repeated: float = 0  # the share of the noise's variance that is the same at every trace

    def applied(self, job: Job) -> Job:
        """The job under the prior that these draws predict for one more trace."""
        keys = self.unknowns.keys
        count = len(self.unknowns.shared)
        within = np.diag(np.where(np.arange(len(keys)) < count, 1 - SHARED, 1))
        mean = self.scores.mean(axis=0)
        models = []
        covariance = within + (self.scores - mean).T @ (self.scores - mean) / len(self.scores)
        for model in job.models:
            held = [i for i, key in enumerate(keys) if key in model.model.keys]
            columns = [model.model.keys.index(keys[i]) for i in held]
            centre = np.zeros(model.size)
            spread = np.eye(model.size)
            centre[columns] = mean[held]
            spread[np.ix_(columns, columns)] = covariance[np.ix_(held, held)]
            noise = float(np.median(self.noise))
            models.append(replace(model, mean=centre, root=np.linalg.cholesky(spread), noise=noise))
        return replace(job, models=models, probabilities=self.shares.mean(axis=0))


def infer(
    job: Job,
    unknowns: Unknowns,
    chunk: Chunk,
    points: np.ndarray,
    report: Callable[[float], None] = lambda fraction: None,
) -> Field:
    """From a fair sample of the traces, which lie at these points."""
    rng = np.random.default_rng(job.seed)
    shares = job.probabilities / job.probabilities.sum()
    job = pilots.with_fitted_noise(job, chunk) if unknowns.noise else pilots.roughly(job, chunk, 1)
    noise = job.models[0].noise
    count = len(unknowns.shared)
    if (drawn := Pilots.draw(job, chunk, unknowns.keys, report)) is None:
        scores = np.zeros((DRAWS, len(unknowns.keys)))
        scores[:, :count] = rng.normal(0, SHARED**0.5, (DRAWS, count))
        stated = np.tile(shares, (DRAWS, 1)), np.full(DRAWS, noise)
        return Field(unknowns, scores, *stated, np.zeros(2), 0, None, 0)
    independent = min(
        correlation.independent(points[drawn.rows], drawn.outputs[..., 0].mean(axis=1)),
        MOST_INDEPENDENT,
    )
    strengths, axes = np.linalg.eigh(drawn.information[:count, :count])
    idle = count - min(ACTIVE, (strengths > LEAST_INFORMATION * strengths.max(initial=1)).sum())
    tilt = _Tilt(drawn, axes[:, idle:], shares, unknowns.shares, independent, chunk.data.shape[1])
    noise_sd = unknowns.noise / np.sqrt(2 * chunk.data.shape[1] * independent)
    active, fitted, log_noise, totals, weights = _scenarios(tilt, noise_sd, rng)
    table = np.hstack([active, fitted, log_noise[:, None], np.log(totals + 1e-9)])
    mean, covariance = _moments(table, weights)
    table = rng.multivariate_normal(mean, covariance, DRAWS, check_valid="ignore", method="eigh")
    active, fitted, log_noise, totals = np.split(
        table, np.cumsum([active.shape[1], fitted.shape[1], 1]), axis=1
    )
    unseen = rng.normal(0, SHARED**0.5, (DRAWS, idle)) @ axes[:, :idle].T
    # What the data cannot see still moves the outputs, as porosity moves the pore volume.
    totals += unseen @ drawn.response[:count] / np.exp(mean[-2:])
    squares = drawn.scatter.sum(axis=0) + 1e-12 * np.eye(drawn.scatter.shape[1])
    return Field(
        unknowns,
        np.hstack([unseen + active @ axes[:, idle:].T, fitted[:, : len(unknowns.means)]]),
        tilt.shares(fitted),
        noise * np.exp(log_noise[:, 0] - mean[-3]),
        totals.std(axis=0),
        float(drawn.noise_variance.sum() / squares[0, 0]),
        squares / np.sqrt(np.outer(squares.diagonal(), squares.diagonal())),
        independent,
        drawn.repeated,
    )


class _Tilt:
    """The pilots under other priors. Each scenario adds to a draw's log weight in a linear way.

    `fitted` holds the means' scores and then, if they are free, the log odds of each alternative
    but the first, as changes from those stated.
    """

    def __init__(
        self,
        drawn: Pilots,
        axes: np.ndarray,
        shares: np.ndarray,
        are_free: bool,
        independent: float,
        data: int,
    ) -> None:
        self.stated = shares
        self.independent = independent
        self.data = data
        active = drawn.scores[..., : len(axes)] @ axes
        means = drawn.scores[..., len(axes) :]
        is_model = drawn.model[..., None] == np.arange(1, shares.size if are_free else 1)
        own = np.dstack([means, is_model])
        self.active = axes.shape[1]
        self.means = means.shape[2]
        self.size = own.shape[2]
        self.features = np.dstack([own, active, np.vecdot(active, active), drawn.misfit]).astype(
            "f"
        )
        self.averaged = np.dstack([own, drawn.outputs]).astype("f")

    def shares(self, fitted: np.ndarray) -> np.ndarray:
        """Of each alternative, for each row."""
        changes = np.zeros((len(fitted), self.stated.size))
        changes[:, 1 : 1 + self.size - self.means] = fitted[:, self.means :]
        return special.softmax(np.log(self.stated) + changes, axis=1)

    def __call__(self, active: np.ndarray, fitted: np.ndarray, log_noise: np.ndarray) -> tuple:
        """For each scenario: its log density, the slope and curvature in `fitted`, and totals."""
        count = len(active)
        within = 1 - SHARED
        means = fitted[:, : self.means]
        shares = self.shares(fitted)
        narrowing = np.full(count, (1 - 1 / within) / 2)
        slopes = np.column_stack(
            [fitted, active / within, narrowing, -np.expm1(-2 * log_noise) / 2]
        )
        evidence, first, second = self._averages(slopes.astype("f"))
        evidence -= np.vecdot(active, active) / within / 2 + np.vecdot(means, means) / 2
        evidence += np.log(shares[:, 0]) - self.data * log_noise
        density = self.independent * np.minimum(evidence - evidence.max() + TOLERANCE, 0)
        density -= np.vecdot(active, active) / SHARED / 2
        density += SHARE_WEIGHT * np.log(shares) @ self.stated
        density -= np.vecdot(means, means) / MEAN_SD**2 / 2
        free = shares[:, 1 : 1 + self.size - self.means]
        pull = np.hstack(
            [-means / MEAN_SD**2, SHARE_WEIGHT * (self.stated[1 : 1 + free.shape[1]] - free)]
        )
        slope = self.independent * (first[:, : self.size] - np.hstack([means, free])) + pull
        curvature = -self.independent * second
        curvature[:, : self.means, : self.means] += np.eye(self.means) * (
            self.independent + MEAN_SD**-2
        )
        curvature[:, self.means :, self.means :] += (self.independent + SHARE_WEIGHT) * (
            free[:, :, None] * (np.eye(free.shape[1]) - free[:, None])
        )
        values, vectors = np.linalg.eigh(curvature)
        root = vectors / np.sqrt(values.clip(SHARE_WEIGHT / 4))[:, None]
        return density, slope, root, first[:, self.size :]

    def _averages(self, slopes: np.ndarray) -> tuple:
        """Over the pilots: the log evidence, the posterior means, and their own covariance."""
        size = self.size
        count = len(slopes)
        evidence = np.zeros(count)
        first = np.zeros((count, self.averaged.shape[2]))
        second = np.zeros((count, size, size))
        for features, averaged in zip(self.features, self.averaged, strict=True):
            weights = slopes @ features.T
            top = weights.max(axis=1, keepdims=True)
            weights = np.exp(np.maximum(weights - top, np.float32(-40)))
            total = weights.sum(axis=1, keepdims=True)
            own = averaged[:, :size]
            mean = weights @ averaged / total
            products = (own[:, :, None] * own[:, None]).reshape(len(own), -1)
            second += (weights @ products / total).reshape(second.shape)
            second -= mean[:, :size, None] * mean[:, None, :size]
            evidence += (top + np.log(total))[:, 0]
            first += mean
        return tuple(part / len(self.features) for part in (evidence, first, second))


def _scenarios(tilt: _Tilt, noise_sd: float, rng: np.random.Generator) -> tuple:
    """Adaptive importance sampling of the active directions, with Laplace's method for the rest."""
    sizes = np.cumsum([tilt.active, tilt.size])
    even = qmc.Sobol(sizes[-1] + 1, rng=rng).random(SCENARIOS // 2).clip(1e-3, 1 - 1e-3)
    normals = np.vstack([special.ndtri(even), -special.ndtri(even)])
    steps, jitter, log_noise = np.split(normals, sizes, axis=1)
    log_noise = noise_sd * log_noise[:, 0]
    mean = np.zeros(tilt.active)
    covariance = SHARED * np.eye(tilt.active)
    trend = np.zeros((1 + tilt.active, tilt.size))
    for _ in range(ROUNDS):
        active = mean + 1.15 * steps @ np.linalg.cholesky(covariance).T
        design = np.column_stack([np.ones(SCENARIOS), active])
        fitted = design @ trend
        for _ in range(NEWTON_STEPS if tilt.size else 0):
            _, slope, root, _ = tilt(active, fitted, 0 * log_noise)
            fitted += np.matvec(root @ root.mT, slope).clip(-LONGEST_STEP, LONGEST_STEP)
        density, _, root, _ = tilt(active, fitted, 0 * log_noise)
        weights = _tempered(density + np.vecdot(steps, steps) / 2)
        scale = np.sqrt(weights + 0.01 / SCENARIOS)[:, None]
        trend = np.linalg.lstsq(scale * design, scale * fitted)[0]
        mean, spread = _moments(active, weights)
        covariance = 0.9 * spread + 0.1 * covariance
    fitted += np.matvec(root, jitter)
    return active, fitted, log_noise, tilt(active, fitted, log_noise)[3], weights


def _tempered(log_weights: np.ndarray) -> np.ndarray:
    """Weights, flattened if need be until a quarter of the scenarios count. That only widens."""
    for power in 0.8 ** np.arange(30):
        weights = special.softmax(power * log_weights)
        if weights @ weights < 4 / SCENARIOS:
            break
    return weights


def _moments(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = weights @ rows
    return mean, (rows - mean).T * weights @ (rows - mean) / (1 - weights @ weights)
