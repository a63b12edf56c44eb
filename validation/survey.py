"""The survey's engine against long SMC runs, its maps against a known channel, and Penobscot."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo import studies
from geozoo.formats.export import write_csv
from geozoo.formats.las import read_logs
from geozoo.formats.segy import open_segy
from geozoo.formats.table import read_table
from geozoo.inference.survey import shared_proposals, single_trace, summaries, traces
from geozoo.inference.survey.priors import Adjusted
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered.examples import WEDGE, noisy_traces, template
from geozoo.studies.tie import saved
from validation.common import DATA, OUT, met, publish, run_field_study, table, tempered

TRACES, PARTICLES, RUNS, MOST_RUNS, REFERENCE_ERROR = 50, 2000, 6, 24, 0.035
FINE_DRAWS, FINE = 4000, 0.02
NOISES, SCOUTS, CUBE = (0.0125, 0.005, 0.0025), 300, 250_000
LIMITS = {"net sand (sd)": 0.15, "gross (sd)": 0.15, "N/G (sd)": 0.15, "log evidence (nat)": 0.2}
SAND = 1757.9, 1769.8  # a model-labelled gamma-ray pick in L-30
WELL_INLINE = 1177
PENOBSCOT = """model = "survey"
title = "A sand along Penobscot crossline 1155"
survey = {{ inlines = [1077, 1377] }}
stacks = [{{ file = "{seismic}", tie = "../../tie/penobscot" }}]
decision = {{ net_sand_m = 5 }}

[rocks.shale]
vp_m_s = {{ mean = {0:.0f}, sd = 150 }}
density_kg_m3 = {{ mean = {1:.0f}, sd = 40 }}
correlation = 0.7

[rocks.sand]
vp_m_s = {{ mean = {2:.0f}, sd = 100 }}
porosity = {{ mean = {3:.3f}, sd = 0.02 }}

[[layers]]
name = "cap"

[[layers]]
name = "sand"
horizon = {{ file = "top.csv", sd_ms = 4 }}
thickness_m = {{ mean = 15, sd = 15 }}
net_to_gross = {{ mean = 0.6, sd = 0.3 }}

[[layers]]
name = "floor"
"""


def varied_traces(count, rng):
    """The wedge's earth at three levels of noise. Every other sand is under 6 m, or absent."""
    with tempfile.TemporaryDirectory() as scratch:
        base = template(WEDGE, Path(scratch), np.arange(1880, 2140, 4.0), 12)
    problems = [replace(base, stacks=replace(base.stacks[0], noise=n)) for n in NOISES]
    for i in range(count):
        problem, vector = problems[i % 3], rng.normal(*base.setup.moments)
        if i % 2:
            vector[base.setup.parameters.keys.index(("thickness", "reservoir"))] = rng.uniform(
                -1, 6
            )
        yield problem, noisy_traces(problem, vector, rng)[0]


def as_chunk(data):
    return traces.Chunk(np.arange(len(data)), np.array(data), np.zeros((len(data), 1)))


def banked(model, scouts, *options):
    """A job with the banks that a cube of traces like the scouts would get."""
    job = traces.Job([Adjusted.as_stated(model)], np.ones(1), 1, *options)
    return shared_proposals.with_banks(job, as_chunk(scouts), CUBE)


def wedges(count, rng):
    """For each level of noise: the problem, its model, and `count` varied traces."""
    cases = list(varied_traces(len(NOISES) * count, rng))
    for first in range(len(NOISES)):
        problem, own = cases[first][0], cases[first :: len(NOISES)]
        yield problem, WhitenedLayers.of(problem, "reservoir"), [trace for _, trace in own]


def reference(problem, model, trace, rng):
    """Runs are added until their own scatter pins the quantiles of net sand, or to a limit."""
    draws, evidence = [], []
    while len(draws) < MOST_RUNS:
        vectors, runs = tempered(problem, trace, rng, PARTICLES, RUNS)
        draws += [model.evaluate((run - model.mean) / model.sd)[1] for run in vectors]
        evidence += list(runs["log_marginal_likelihood"].values)
        net = np.array(draws)[:, 0]
        error = (
            np.quantile(net, summaries.QUANTILES, 1).std(axis=1, ddof=1).max()
            / net.std()
            / len(net) ** 0.5
        )
        if error < REFERENCE_ERROR:
            break
    return np.hstack(draws), np.logaddexp.reduce(evidence) - np.log(len(evidence))


def gaps(fast, slow, evidence):
    found = np.quantile(
        fast.outputs, summaries.QUANTILES, 1, weights=fast.weights, method="inverted_cdf"
    )
    apart = np.abs(found - np.quantile(slow, summaries.QUANTILES, 1)).max(axis=0) / slow.std(axis=1)
    return [*apart[[0, 3, 2]], abs(fast.log_evidence - evidence)]


def engine_rows():
    found, statuses = [], []
    cases = list(enumerate(varied_traces(TRACES, np.random.default_rng(1))))
    for first, (problem, model, scouts) in enumerate(wedges(SCOUTS, np.random.default_rng(2))):
        usual = banked(model, [problem.setup.whitened([trace]) for trace in scouts])
        jobs = usual, replace(usual, effective=FINE_DRAWS, precision=FINE)
        for i, (_, trace) in cases[first :: len(NOISES)]:
            data = problem.setup.whitened([trace])
            slow, evidence = reference(problem, model, trace, np.random.default_rng([1, i]))
            answers = [traces.posterior(job, i, data, np.zeros(1)).best for job in jobs]
            found.append([gaps(fast, slow, evidence) for fast in answers])
            statuses.append(answers[0].status - single_trace.BANK)
            print(i, statuses[-1], np.round(found[-1], 2).tolist(), flush=True)
    rungs = np.bincount(statuses, minlength=4)
    settings = ("default", f"`precision_sds = {FINE}`, `effective_draws = {FINE_DRAWS}`")
    rows = [
        (
            "" if row else setting,
            name,
            f"{np.median(gap):.3f}",
            f"{gap.max():.3f} ({met(gap.max() <= limit)})",
            f"{(gap > limit).sum()} over {limit}",
        )
        for setting, own in zip(settings, np.transpose(found, (1, 2, 0)), strict=True)
        for row, ((name, limit), gap) in enumerate(zip(LIMITS.items(), own, strict=True))
    ]
    return (
        f"{TRACES} synthetic traces, half of them thin or absent sands, at three levels of noise. "
        f"The reference is {RUNS} to {MOST_RUNS} runs of {PARTICLES:,} SMC particles on the PyMC "
        f"model, with an error of its own of up to {REFERENCE_ERROR} sd in net sand. A difference "
        f"is the worst of P90, P50 and P10. By default, the first bank answered {rungs[0]} traces, "
        f"a refined one {rungs[1]}, the fast engine {rungs[2]} and SMC {rungs[3:].sum()}.",
        table(("Setting", "Difference", "Median", "Worst", "Traces"), *rows),
    )


def channel():
    study = studies.example("sand-map", OUT / "survey" / "channel", overwrite=True)
    result, listed = (
        studies.run(study, study.parent, overwrite=True),
        read_table(study.with_name("true_net_sand.csv")),
    )
    maps = result["maps"].to_dataset()
    truth = listed.numbers(listed.find("net sand")).reshape(maps["status"].shape)
    live = maps["status"].values < single_trace.FAILED
    inside = ((maps["net_sand_p90"] <= truth) & (truth <= maps["net_sand_p10"])).values
    volume = truth[live].sum() * result["totals"].attrs["trace_size"]
    rows = [
        (one["errors"].item(), *(f"{q / 1e6:.2f}" for q in np.quantile(one, [0.1, 0.5, 0.9])))
        for one in result["totals"]["net_rock_volume"]
    ]
    return (
        f"`sand-map`: P90 to P10 holds the true net sand on "
        f"{inside[live & (truth > 0)].mean():.0%} of the channel's traces, against a nominal 80%. "
        f"The true volume is {volume / 1e6:.2f} million m3.",
        table(("Errors", "P90", "P50", "P10"), *rows),
    )


def tracked(file, start_ms):
    """Follow the waveform from the well, a trace at a time, against a slowly changing pilot."""
    traces, time = file.read(slice(None)), file.times(0)
    first, window, lags = (
        int(np.argmax(file.header(189) == WELL_INLINE)),
        np.arange(-30, 41),
        np.linspace(-3, 3, 25),
    )
    picks = np.full(len(file), start_ms)
    for step in (1, -1):
        pilot = np.interp(start_ms + window, time, traces[first])
        for i in range(first + step, len(file) if step > 0 else -1, step):
            trials = np.interp(picks[i - step] + lags[:, None] + window, time, traces[i])
            best = np.argmax(trials @ pilot / np.linalg.norm(trials, axis=1).clip(1e-9))
            picks[i], pilot = picks[i - step] + lags[best], 0.85 * pilot + 0.15 * trials[best]
    return picks


def penobscot_study():
    """Its path, or None if there is no field data."""
    source, folder = DATA / "seismic" / "penobscot-L30", OUT / "survey" / "penobscot"
    if not source.is_dir():
        return None
    run_field_study("tie/penobscot")
    logs, file = read_logs(source / "L-30.las"), open_segy(source / "penobscot_xl1155.sgy")
    depth, slowness, density = (
        logs.values(logs.find(n), u) for n, u in ((1, "m"), ("DT", "us/m"), ("RHOB", "kg/m3"))
    )
    in_sand = (depth > SAND[0]) & (depth < SAND[1])
    about = (depth > SAND[0] - 15) & (depth < SAND[1] + 15) & ~in_sand
    rocks = [
        1e6 / slowness[about].mean(),
        density[about].mean(),
        1e6 / slowness[in_sand].mean(),
        (2650 - density[in_sand].mean()) / 1620,
    ]
    folder.mkdir(parents=True, exist_ok=True)
    picks = tracked(file, saved.load(Inputs(OUT), "tie/penobscot").time_at(SAND[0]))
    write_csv(
        folder / "top.csv",
        "",
        {"inline": file.header(189), "crossline": file.header(193), "time": picks},
    )
    (folder / "study.toml").write_text(PENOBSCOT.format(*rocks, seismic=file.path.as_posix()))
    return folder / "study.toml"


def penobscot():
    if not (study := penobscot_study()):
        return ["Penobscot was skipped, as there is no field data."]
    result = studies.run(study, study.parent, overwrite=True)
    poor = int(result["tally"]["traces"].sel(outcome="poor fit"))
    maps = result["maps"].to_dataset().squeeze("crossline")
    rows = [
        (
            inline,
            *(
                f"{float(maps[name].sel(inline=inline)):.{digits}f}"
                for name, digits in (
                    ("net_sand_p90", 1),
                    ("net_sand_p50", 1),
                    ("net_sand_p10", 1),
                    ("p_enough_sand", 2),
                )
            ),
        )
        for inline in range(1077, 1378, 50)
    ]
    return (
        "Penobscot crossline 1155 (seismic: Nova Scotia Department of Energy). The sand at "
        f"{SAND[0]:.0f} m in L-30 is {SAND[1] - SAND[0]:.1f} m thick at inline {WELL_INLINE}. Its "
        "rocks come from the logs there, so that trace is no blind test, and no other well checks "
        f"the rest. The horizon is tracked by the script. {result.attrs['summary']['verdict']} "
        f"{poor} traces fit poorly, with {result['field'].attrs['noise_factor']:.2f} times the "
        "tie's noise.",
        table(("Inline", "P90 (m)", "P50", "P10", "P(5 m or more)"), *rows),
    )


if __name__ == "__main__":
    field = penobscot()
    publish(__file__, "Survey", *engine_rows(), *channel(), *field)
