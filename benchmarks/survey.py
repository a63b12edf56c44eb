"""The survey's time for each trace, against pm.sample_smc."""

import logging
import tempfile
import time
from dataclasses import replace
from unittest import mock

import numpy as np
import pymc as pm
from threadpoolctl import threadpool_limits

from geozoo import studies
from geozoo.inference.survey import field, shared_draws, shared_proposals, single_trace, traces
from geozoo.models.layered import Layer
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.studies.layered.examples import noisy_traces
from geozoo.studies.runner import prepare
from geozoo.studies.survey import running, unknowns
from geozoo.studies.survey.examples import channel_problem
from validation.common import met, publish, table
from validation.survey import CUBE, NOISES, SCOUTS, as_chunk, banked, penobscot_study, wedges

TRACES, PEER_TRACES, PEER_DRAWS = 600, 8, 1000
MOST_MS, LEAST_RATIO = 3, 100


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def peer_seconds(problem, trace):
    """Only the tempering steps are timed, which leaves out compiling and setting up."""
    steps = []

    class Timed(pm.smc.IMH):
        def step(self):
            start = time.process_time()
            found = super().step()
            steps.append(time.process_time() - start)
            return found

    model = pm.observe(problem.model(), {"seismic": problem.setup.resampled([trace])})
    options = {"progressbar": False, "compute_convergence_checks": False}
    pm.sample_smc(PEER_DRAWS, Timed, model=model, random_seed=1, chains=1, cores=1, **options)
    return sum(steps)


def row(name, job, setting_up, chunk, problem, raw):
    """`setting_up` is in seconds, and `raw` holds traces for the peer."""
    traces.invert_chunk(job, chunk[:5])
    single_trace.temper(job.models[0], chunk.data[0], 20, np.random.default_rng(1))
    products, weigh = [], shared_draws._weigh

    def counted(*arguments):
        found, seconds = timed(weigh, *arguments)
        products.append(seconds)
        return found

    with mock.patch.object(shared_draws, "_weigh", counted):
        found, seconds = timed(traces.invert_chunk, job, chunk)
    ours = 1000 * (seconds / len(chunk) + setting_up / CUBE)
    theirs = 1000 * np.mean([peer_seconds(problem, trace) for trace in raw[:PEER_TRACES]])
    rungs = [np.mean(found["status"].clip(max=1) == code) for code in range(single_trace.BANK, 2)]
    cells = (
        name,
        f"{ours:.1f} ({met(ours <= MOST_MS)})",
        f"{theirs:.0f}",
        f"{theirs / ours:.0f} ({met(theirs / ours >= LEAST_RATIO)})",
        f"{sum(products) / seconds:.0%}",
        " / ".join(f"{100 * share:.3g}" for share in np.round(rungs, 3)),
        f"{setting_up:.0f} s",
    )
    print(cells, flush=True)
    return cells


def synthetic_row(name, problem, model, raw):
    data = [problem.setup.whitened([trace]) for trace in raw]
    job, setting_up = timed(banked, model, data[:SCOUTS])
    return row(name, job, setting_up, as_chunk(data[SCOUTS:]), problem, raw)


def five_layers(rng):
    """Two of `sand-map`'s sands, with a shale between them."""
    problem = channel_problem()
    cap, upper, floor = problem.layers
    parting, lower = (
        Layer("parting", cap.shale, thickness=(12, 5)),
        replace(upper, name="lower", top=None),
    )
    problem = replace(problem, layers=[cap, upper, parting, lower, floor])
    vectors = rng.normal(*problem.setup.moments, (SCOUTS + TRACES, problem.setup.moments.shape[1]))
    raw = [noisy_traces(problem, vector, rng)[0] for vector in vectors]
    return problem, WhitenedLayers.of(problem, "channel"), raw


def study_row(name, path):
    """As a run does it, under the prior that the field implies."""
    cases = prepare(path)[2]
    study, survey = cases[0].study, cases[0].problem
    models, (rows, sample) = study._models(cases), running.pilots(survey)
    target = study.target(survey.problem, study.decision)

    def set_up():
        job, wanted = study._job(cases, models), unknowns.chosen(models, target, study.survey.infer)
        found = field.infer(job, wanted, sample, survey.points[rows])
        return shared_proposals.with_banks(found.applied(job), sample, CUBE)

    data, moves, live = survey.read(slice(None))
    chunk = traces.Chunk(survey.traces[:, 0], data, moves)[live & np.isfinite(survey.times[:, 0])]
    level = chunk.keys[np.abs(chunk.moves[:, 0]) <= np.quantile(np.abs(chunk.moves[:, 0]), 0.1)]
    raw = survey.files[0].read(level[:: max(len(level) // PEER_TRACES, 1)])
    return row(name, *timed(set_up), chunk, survey.problem, raw)


def rows():
    rng = np.random.default_rng(1)
    for noise, case in zip(NOISES, wedges(SCOUTS + TRACES, rng), strict=True):
        yield synthetic_row(f"`wedge`, noise {noise}", *case)
    yield synthetic_row("Five layers", *five_layers(rng))
    with tempfile.TemporaryDirectory() as scratch:
        yield study_row("`sand-map`, two alternatives", studies.example("sand-map", scratch))
    if path := penobscot_study():
        yield study_row("Penobscot line", path)


if __name__ == "__main__":
    logging.getLogger("pymc").setLevel(logging.ERROR)
    with threadpool_limits(1):
        found = list(rows())
    headings = (
        "Traces",
        f"Mean ms a trace (target {MOST_MS})",
        "pm.sample_smc",
        f"Times faster (target {LEAST_RATIO})",
        "Time in the matrix product",
        "% by bank / refined / engine / SMC",
        "Setting up",
    )
    publish(
        __file__,
        "Survey: time for each trace",
        "Processor time on one core at the default setting, with fallbacks counted and compiling "
        f"not. The banks are those for a cube of {CUBE:,} such traces, and the time to set them "
        "up is spread over that many. All but Penobscot are synthetic. Half of `wedge`'s sands are "
        "thin or absent, and its pick is uncertain by 10 ms.",
        f"The peer runs the same compiled physics on {PEER_TRACES} traces and one alternative, and "
        f"only its tempering steps are timed. It has one chain of {PEER_DRAWS:,} particles, so it "
        "is the less accurate of the two.",
        table(headings, *found),
    )
