"""A few hundred traces that stand for the field, each as draws that can be reweighted."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geozoo.inference.survey import shared_proposals, single_trace, traces
from geozoo.inference.survey.priors import Adjusted, Key
from geozoo.inference.survey.traces import Chunk, Job

DRAWS = 1024
EFFECTIVE = 600
NOISE_LIMITS = 0.5, 2.0  # past these, it is likelier that the layers are wrong
NOISE_ROUNDS = 3
NOISE_SETTLED = 0.04
PROBED = 16  # draws of each trace at which slopes are taken
STEP = 0.05


@dataclass(frozen=True, eq=False)
class Pilots:
    """Equally weighted draws under the stated priors. Arrays start with (trace, draw)."""

    rows: np.ndarray  # of the chunk: those that the layers explain
    scores: np.ndarray  # of each key. A model that lacks one draws it from the prior.
    model: np.ndarray
    misfit: np.ndarray
    outputs: np.ndarray  # those that are summed
    noise_variance: np.ndarray  # of each trace: the part of its first output's that noise causes
    residual: np.ndarray  # (trace, datum): the mean over the draws
    scatter: np.ndarray  # (trace, output, output): the covariance of all the outputs' errors
    information: np.ndarray  # (key, key): the data's mean Gauss-Newton precision
    response: np.ndarray  # (key, output): the mean slope

    @classmethod
    def draw(
        cls, job: Job, chunk: Chunk, keys: list[Key], report: Callable[[float], None]
    ) -> "Pilots | None":
        """None if the layers explain no trace."""
        found = []
        for row, trace in enumerate(chunk):
            if parts := _draws(job, keys, *trace):
                found.append((row, *parts))
            report(row / len(chunk))
        if not found:
            return None
        *columns, information, response = map(np.array, zip(*found, strict=True))
        return cls(*columns, information.mean(axis=0), response.mean(axis=0))  # type: ignore[call-arg]

    @property
    def repeated(self) -> float:
        """The variance of the residual that all traces share, where the noise's is 1."""
        count = len(self.residual)
        if count < 2:
            return 0.0
        chance = self.residual.var(axis=0, ddof=1) / count
        return max(float(np.mean(self.residual.mean(axis=0) ** 2 - chance)), 0)


def roughly(job: Job, chunk: Chunk, noise: float) -> Job:
    """The job at a low precision, under the stated priors with this much noise."""
    models = [Adjusted.as_stated(one.model, noise) for one in job.models]
    job = replace(job, models=models, effective=EFFECTIVE // 4, precision=1, iterated=())
    return shared_proposals.with_first_banks(job, chunk)


def with_fitted_noise(job: Job, chunk: Chunk) -> Job:
    """`roughly`, with the noise at which the median trace's misfit is as expected."""
    size = chunk.data.shape[1]
    noise = 1.0
    for _ in range(NOISE_ROUNDS):
        job = roughly(job, chunk, noise)
        misfits = [traces.posterior(job, *trace).best.misfit for trace in chunk]
        ratio = np.sqrt(np.median(misfits) / special.chdtri(size, 0.5))
        last = noise
        noise = float(np.clip(noise * ratio**1.15, *NOISE_LIMITS))  # over-relaxed
        if abs(np.log(noise / last)) < NOISE_SETTLED:
            break
    return roughly(job, chunk, noise)


def _draws(job: Job, keys: list[Key], key: int, data: np.ndarray, moves: np.ndarray) -> tuple:
    """One trace's part of each field of `Pilots`, or nothing if it fits poorly."""
    rng = np.random.default_rng([job.seed, key])
    found = traces.posterior(job, key, data, moves)
    if found.status(data) >= single_trace.FAILED or traces.fit(found, data) < traces.POOR_FIT:
        return ()
    counts = np.diff(np.r_[0, np.cumsum(found.probability) * DRAWS + rng.random()].astype(int))
    scores = rng.standard_normal((DRAWS, len(keys)))
    predicted = []
    outputs = []
    information = np.zeros((len(keys), len(keys)))
    response = np.zeros((len(keys), traces.SUMMED))
    numbers = np.repeat(np.arange(counts.size), counts)
    for number in np.flatnonzero(counts):
        model = job.models[number]
        answer = found.answers[number]
        scaled = data / model.noise
        model = model.shifted(moves @ model.sway)
        # A bank's sampling error is the same at every trace, and would add up as false evidence.
        if answer.status < single_trace.FAST:
            answer = single_trace.invert(model, scaled, rng, EFFECTIVE, 1, answer)
        levels = (np.arange(counts[number]) + rng.random()) / counts[number]
        points = answer.points[np.searchsorted(answer.weights.cumsum()[:-1], levels)]
        held = [i for i, one in enumerate(keys) if one in model.model.keys]
        columns = [model.model.keys.index(keys[i]) for i in held]
        scores[np.ix_(numbers == number, held)] = points[:, columns]
        synthetics, own = model.evaluate(points)
        predicted.append(synthetics - scaled)
        outputs.append(own.T)
        by_data, by_output = _slopes(model, rng.choice(points, PROBED), columns)
        share = counts[number] / DRAWS
        information[np.ix_(held, held)] += share * (by_data @ by_data.mT).mean(axis=0)
        response[held] += share * by_output.mean(axis=0)
    every = np.vstack(outputs)
    summed = every[:, : traces.SUMMED]
    residuals = np.vstack(predicted)
    misfit = np.concatenate([np.vecdot(part, part) for part in predicted])
    by_noise = (summed[:, 0] - summed[:, 0].mean()) @ residuals / DRAWS
    residual = residuals.mean(axis=0)
    scatter = np.atleast_2d(np.cov(every.T, bias=True))
    of_noise = by_noise @ by_noise
    return scores, numbers, misfit, summed, of_noise, residual, scatter, information, response


def _slopes(model: Adjusted, points: np.ndarray, columns: list[int]) -> tuple:
    """Of the data and of the summed outputs, each shaped (point, column, value)."""
    steps = STEP * np.vstack([np.zeros(model.size), np.eye(model.size)[columns]])
    data, outputs = model.evaluate((points[:, None] + steps).reshape(-1, model.size))
    probed = (v.reshape(len(points), len(steps), -1) for v in (data, outputs[: traces.SUMMED].T))
    return tuple((values[:, 1:] - values[:, :1]) / STEP for values in probed)
