"""All that is asked of one trace: each alternative, their average, and an iterated prior.

An answer comes from the first of these that is good enough: the bank of prior draws, each refined
bank, importance sampling for the trace alone, and SMC.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geozoo.inference.survey import single_trace, summaries
from geozoo.inference.survey.priors import Adjusted
from geozoo.inference.survey.shared_draws import Bank

STATISTICS = ("mean", "sd", "q10", "q50", "q90")
SCORES = np.linspace(-3, 3, 25)  # the outputs' quantiles are kept at these normal scores
LEVELS = np.r_[summaries.QUANTILES, special.ndtr(SCORES)]
SUMMED = 2  # the first outputs, which add up over an area
NEGLIGIBLE_ODDS = 1e-4
SETTLED = 0.05
STEEPEST_RATE = 0.9
FURTHEST = 3.0
LEAST_EFFECTIVE = 0.3  # of the draws wanted, for an alternative that is still in the running
AMPLE = 6  # times the draws that a Gaussian's quantiles would need, past which none are sought
ROUGH = 200  # effective draws from the last bank, to start the engine from
POOR_FIT = 1e-3


@dataclass(frozen=True, eq=False)
class Job:
    """What every trace shares. `iterated` lists the first model's parameters to iterate."""

    models: list[Adjusted]
    probabilities: np.ndarray
    seed: int
    effective: int = single_trace.EFFECTIVE
    precision: float = single_trace.PRECISION
    threshold: float = np.nan
    iterated: tuple[int, ...] = ()
    max_inversions: int = 8
    banks: Sequence[Sequence[Bank]] = ()  # for each model, in the order to try

    @property
    def wanted(self) -> float:
        """The effective draws that a Gaussian's P90 and P10 would need."""
        return max(1.1 * self.effective, (1.9 / self.precision) ** 2)


@dataclass(frozen=True, eq=False)
class Chunk:
    """A row for each trace. Its key seeds it, so no answer depends on how the work is shared."""

    keys: np.ndarray
    data: np.ndarray
    moves: np.ndarray

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: slice | np.ndarray) -> "Chunk":
        return Chunk(self.keys[rows], self.data[rows], self.moves[rows])

    def __iter__(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        return zip(self.keys, self.data, self.moves, strict=True)


@dataclass(frozen=True, eq=False)
class Posterior:
    """One trace's answer under each model, and their draws pooled by the models' probabilities.

    `wanting` is a model whose banks fell short, where nothing else was to be tried.
    """

    answers: list[single_trace.Answer]
    probability: np.ndarray
    outputs: np.ndarray
    weights: np.ndarray
    wanting: int | None = None

    @classmethod
    def of(cls, answers: list[single_trace.Answer], shares: np.ndarray) -> "Posterior":
        """`shares` are the models' prior probabilities."""
        evidence = np.array([answer.log_evidence for answer in answers])
        odds = shares * np.exp(evidence - evidence.max())
        probability = odds / odds.sum()
        counted = [(p, a) for p, a in zip(probability, answers, strict=True) if p > NEGLIGIBLE_ODDS]
        if len(counted) == 1:
            return cls(answers, probability, counted[0][1].outputs, counted[0][1].weights)
        weights = np.concatenate([p * answer.weights for p, answer in counted])
        return cls(answers, probability, np.hstack([a.outputs for _, a in counted]), weights)

    @property
    def best(self) -> single_trace.Answer:
        """Under the likeliest model."""
        return self.answers[self.probability.argmax()]

    def status(self, data: np.ndarray) -> int:
        """A failure matters unless its model trails by more than it could be wrong."""
        if self.best.status >= single_trace.FAST and single_trace.is_hopeless(self.best, data):
            return single_trace.UNEXPLAINED
        least = max(answer.log_evidence for answer in self.answers) - 20
        return max(answer.status for answer in self.answers if answer.log_evidence >= least)


def invert_chunk(job: Job, chunk: Chunk) -> dict[str, np.ndarray]:
    """Invert each trace of a chunk. Each answer has a row for each trace."""
    rows = [_invert(job, *trace) for trace in chunk]
    return {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}


def posterior(job: Job, key: int | None, data: np.ndarray, moves: np.ndarray) -> Posterior:
    """One trace under every model, each improved until their average can be relied on.

    With no key to seed it, only the banks are tried.
    """
    ladders = [_ladder(job, i, key, data, moves @ model.sway) for i, model in enumerate(job.models)]
    return _climb(job, ladders, job.probabilities, data.size)


def _ladder(
    job: Job, number: int, key: int | None, data: np.ndarray, shift: np.ndarray
) -> Iterator[single_trace.Answer]:
    """Ever costlier answers under one model."""
    model = job.models[number]
    banks = job.banks[number] if job.banks else ()
    rough = None
    scaled = data / model.noise
    change = data.size * np.log(model.noise)
    for bank in banks:
        for answer in bank.answers(scaled, shift, job.wanted, ROUGH * (bank is banks[-1])):
            rough = answer if not rough or _betters(answer, rough) else rough
            yield replace(answer, log_evidence=answer.log_evidence - change) if change else answer
    if key is not None:
        rng = np.random.default_rng([job.seed, key, number])
        moved = model.shifted(shift)
        answer = single_trace.invert(moved, scaled, rng, job.effective, job.precision, rough)
        yield replace(answer, log_evidence=answer.log_evidence - change)


def _climb(job: Job, ladders: list, shares: np.ndarray, size: int) -> Posterior:
    answers = [next(ladder) for ladder in ladders]
    while (weak := _weakest(job, found := Posterior.of(answers, shares), size)) is not None:
        rivals = (
            a for a in ladders[weak] if a.status >= single_trace.FAST or _betters(a, answers[weak])
        )
        if (better := next(rivals, None)) is None:
            return replace(found, wanting=weak)
        answers[weak] = better
    return found


def _betters(answer: single_trace.Answer, other: single_trace.Answer) -> bool:
    """More effective draws win, unless the new answer found mass that the other missed."""
    return answer.effective > other.effective or answer.log_evidence > other.log_evidence + 1


def _weakest(job: Job, found: Posterior, size: int) -> int | None:
    """The model whose answer from a bank most needs bettering, if any does."""
    is_explained = special.chdtrc(size, found.best.misfit) > POOR_FIT
    blame = {}
    for number, (chance, answer) in enumerate(zip(found.probability, found.answers, strict=True)):
        if answer.status >= single_trace.FAST:
            continue
        # Evidence from a few draws may be far too low, so such a model must trail by far more.
        is_out = chance < NEGLIGIBLE_ODDS * np.exp(-40 / np.sqrt(answer.effective))
        if answer.effective < LEAST_EFFECTIVE * job.effective and not (is_out and is_explained):
            return number
        if chance > 0.05:
            blame[number] = chance**2 / answer.effective
    if not blame:
        return None
    effective = 1 / (found.weights @ found.weights)
    is_sound = effective >= job.effective and found.weights.max() < single_trace.HEAVIEST
    if is_sound and (
        effective >= AMPLE * job.wanted
        or summaries.quantile_error(found.outputs[0], found.weights) <= job.precision
    ):
        return None
    worst = max(blame, key=blame.__getitem__)
    return worst if not is_sound or blame[worst] * effective > 0.3 else None


def _invert(job: Job, key: int, data: np.ndarray, moves: np.ndarray) -> dict[str, object]:
    """All that is kept of one trace."""
    found = posterior(job, key, data, moves)
    table = summaries.describe(found.outputs, found.weights, LEVELS)
    delay = moves[0] * job.models[0].model.delayed
    table[:, 0] += delay
    table[:, 2:] += delay[:, None]
    kept = {
        "statistics": table[:, : len(STATISTICS)],
        "curves": table[:, len(STATISTICS) :],
        "p_enough": found.weights @ (found.outputs[0] >= job.threshold) / found.weights.sum(),
        "probability": found.probability,
        "log_evidence": [answer.log_evidence for answer in found.answers],
        "effective": _effective(found),
        "fit": fit(found, data),
        "status": found.status(data),
    }
    if job.iterated:
        kept["iterated"] = _iterate(job, key, data, moves @ job.models[0].sway)
    return kept


def fit(found: Posterior, data: np.ndarray) -> float:
    """The p-value of the likeliest model's misfit."""
    return special.chdtrc(data.size, found.best.misfit)


def _effective(found: Posterior) -> float:
    """Of the pooled draws. SMC's equal weights would overstate it."""
    pairs = zip(found.probability, found.answers, strict=True)
    return 1 / sum(chance**2 / answer.effective for chance, answer in pairs)


def _iterate(job: Job, key: int, data: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The first output's statistics at the prior's fixed point, by Newton steps, or NaN."""
    block = job.models[0].directions(job.iterated)
    job = replace(job, precision=2 * job.precision)
    shift = np.zeros(block.shape[1])
    for _ in range(job.max_inversions):
        ladder = _ladder(job, 0, key, data, start + block @ shift)
        answer = _climb(job, [ladder], np.ones(1), data.size).best
        if answer.status == single_trace.FAILED:
            break
        draws = answer.points @ block
        mean = answer.weights @ draws
        rates, directions = np.linalg.eigh((draws - mean).T * answer.weights @ (draws - mean))
        pull = mean @ directions
        noise = 2 * np.sqrt(np.abs(rates) / answer.effective)
        if (np.abs(pull) < np.maximum(SETTLED * (1 - rates), noise)).all():
            if rates.max() > STEEPEST_RATE:
                break
            return summaries.describe(answer.outputs[:1], answer.weights, summaries.QUANTILES)[0]
        shift += directions @ (pull / (1 - rates.clip(max=STEEPEST_RATE))).clip(-1, 1)
        if np.abs(shift).max() > FURTHEST:
            break
    return np.full(len(STATISTICS), np.nan)
