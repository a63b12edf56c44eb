"""Choose a survey's banks: one of the prior, then more where its traces find too few draws."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.cluster.vq import kmeans2

from geozoo.inference.student_mixture import Mixture
from geozoo.inference.survey import traces
from geozoo.inference.survey.shared_draws import Bank, widening
from geozoo.inference.survey.traces import Chunk, Job

FIRST = 2**16
REFINED = (2**18, 2**21)
MOST_BYTES = 400e6  # of all the banks together
DRAWS_SAVED = 4000  # a trace that the banks cannot answer costs as much as this many draws
EACH = 32  # draws from each trace that a mixture is fitted to
TRACES_A_COMPONENT = 50
FITTED_DRAWS = 6000
COMPONENTS = 8
STEPS = 6
WIDER = 1.2


def with_first_banks(job: Job, scouts: Chunk) -> Job:
    """The job with a bank of each prior, wide enough for traces that move it as the scouts do."""
    rng = np.random.default_rng([job.seed, len(scouts)])
    banks = [
        [Bank.draw(model, FIRST, *_reach(job, number, scouts.moves), rng)]
        for number, model in enumerate(job.models)
    ]
    return replace(job, banks=banks)


def with_banks(
    job: Job, scouts: Chunk, count: int, report: Callable[[float], None] = lambda fraction: None
) -> Job:
    """The job with banks for `count` traces, of which the scouts are a fair sample.

    A bank is added only where it should save more time than it takes.
    """
    rng = np.random.default_rng([job.seed, len(scouts), count])
    reaches = [_reach(job, number, scouts.moves) for number in range(len(job.models))]
    banks = [list(own) for own in with_first_banks(job, scouts).banks]
    job = replace(job, banks=banks)
    each = count / len(scouts)
    given_up = set[int]()
    short = _short(job, scouts, rng)
    for _ in range(len(REFINED) * len(banks)):
        report(1 - sum(len(rows) for rows, _ in short.values()) / len(scouts))
        if not (needy := short.keys() - given_up):
            break
        number = max(sorted(needy), key=lambda one: len(short[one][0]))
        rows, draws = short[number]
        own = banks[number]
        room = (MOST_BYTES - sum(_bytes(b) for one in banks for b in one)) / _bytes(own[0]) * FIRST
        most = min(DRAWS_SAVED * each * len(rows) / 2, room, REFINED[len(own) - 1])
        if most < FIRST:
            given_up.add(number)
            continue
        movable, widths = reaches[number]
        mixture = _fit(draws @ np.linalg.inv(widening(movable, widths)), rng)
        size = 2 ** int(np.log2(most))
        own.append(Bank.draw(job.models[number], size, movable, widths, rng, mixture))
        scouts = scouts[np.concatenate([rows for rows, _ in short.values()])]
        short = _short(job, scouts, rng)
        if len(own) > len(REFINED):
            given_up.add(number)
    return job


def _bytes(bank: Bank) -> int:
    return bank.leaves.nbytes + bank.points.nbytes + bank.outputs.nbytes


def _reach(job: Job, number: int, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The directions in which traces shift a model's prior, and the widths that cover them."""
    model = job.models[number]
    iterated = model.directions(job.iterated if number == 0 else ())
    span = np.hstack([model.sway.T, iterated])
    basis = linalg.orth(span, 1e-9) if span.any() else span[:, :0]
    shifts = moves @ model.sway @ basis
    extra = iterated.T @ basis
    variances, turn = np.linalg.eigh(shifts.T @ shifts / len(moves) + extra.T @ extra)
    return basis @ turn, np.sqrt(1 + variances.clip(0))


def _short(
    job: Job, scouts: Chunk, rng: np.random.Generator
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each model, the scouts that its banks cannot answer, and draws from what they found."""
    rows: dict[int, list] = {}
    draws: dict[int, list] = {}
    for row, (_, data, moves) in enumerate(scouts):
        found = traces.posterior(job, None, data, moves)
        if (number := found.wanting) is not None:
            answer = found.answers[number]
            picks = rng.choice(answer.weights.size, EACH, p=answer.weights)
            rows.setdefault(number, []).append(row)
            shift = moves @ job.models[number].sway
            draws.setdefault(number, []).append(answer.points[picks] + shift)
    return {number: (np.array(rows[number]), np.vstack(draws[number])) for number in rows}


def _fit(points: np.ndarray, rng: np.random.Generator) -> Mixture:
    """A mixture a little wider than the points, by k-means and then EM."""
    count = int(np.clip(len(points) // (EACH * TRACES_A_COMPONENT), 1, COMPONENTS))
    points = rng.permutation(points)[:FITTED_DRAWS]
    points = points + rng.normal(0, 0.02, points.shape)
    size = points.shape[1]
    spread = np.atleast_2d(np.cov(points.T)) + 0.01 * np.eye(size)
    centres = kmeans2(points, count, 4, minit="++", missing="warn", rng=rng)[0]
    mixture = Mixture(np.full(count, 1 / count), centres, np.tile(spread, (count, 1, 1)))
    for _ in range(STEPS):
        weights = np.full(len(points), 1 / len(points))
        mixture = mixture.refit(points, weights, mixture.weigh(points)[1], count)
    return replace(mixture, shapes=WIDER * mixture.shapes + 0.003 * np.eye(size))
