"""The synthetic well tie, and what can go wrong with its logs, checkshots and trace."""

import json

import numpy as np

from geozoo import studies
from geozoo.studies.tie.examples import write_well
from validation.damage import tables
from validation.damage import well_data as spoil
from validation.damage.trial import Subject


def write(folder, seed):
    """The example. Its wavelet is a 30 Hz Ricker, with an envelope that peaks at 10,000."""
    studies.example("well-tie", folder, seed=seed)
    truth = json.loads((folder / "truth.json").read_text())
    wavelet = {"peak_frequency": 30.0, "amplitude": 10_000.0}
    return {name: truth[name] for name in ("time_shift", "phase")} | wavelet


def on_trace(change):
    """`change` takes the trace, its times and the generator."""
    return lambda folder, rng: spoil.change_traces(
        folder / "trace.sgy", lambda trace, time: change(trace, time, rng)
    )


def on_log(name, change):
    return lambda folder, rng: spoil.change_log(
        folder / "well.las", name, lambda curve, depth: change(curve, depth, rng)
    )


def on_shot_times(change):
    return tables.recolumn("checkshots.csv", "twt (ms)", change)


def span(rng):
    """Of times within the window."""
    top = rng.uniform(1500, 2000)
    return top, top + rng.uniform(60, 160)


def another_wells_logs(folder, rng):
    other = folder / "other"
    other.mkdir()
    write_well(other, rng.spawn(1)[0])
    (other / "well.las").replace(folder / "well.las")


def one_wild(values, size, rng):
    return values + size * (np.arange(values.size) == rng.integers(values.size))


def spiked(trace, time, rng):
    at = np.abs(time - rng.uniform(1550, 2100)).argmin()
    return trace + spoil.either_way(rng, 10, 40) * trace.std() * (time == time[at])


def skipping(slowness, depth, rng):
    """Four stretches of a few metres at which the sonic reads far too slow."""
    apart = np.abs(depth[:, None] - rng.uniform(1600, 2500, 4)).min(axis=1)
    return np.where(apart < rng.uniform(1, 4), rng.uniform(1.4, 1.9) * slowness, slowness)


def washed_out(density, depth, rng):
    top = rng.uniform(1600, 2350)
    is_bad = (depth > top) & (depth < top + rng.uniform(30, 120))
    return density - is_bad * rng.uniform(0.3, 0.6)


SUBJECT = Subject(
    write,
    {
        "trace reversed in time": on_trace(lambda trace, time, rng: trace[:, ::-1]),
        "trace of pure noise": on_trace(lambda trace, time, rng: spoil.noise_like(trace, rng)),
        "wrong polarity": on_trace(lambda trace, time, rng: -trace),
        "trace far out of time": on_trace(
            lambda trace, time, rng: spoil.moved(trace, time, spoil.either_way(rng, 45, 200))
        ),
        "mute in the window": on_trace(
            lambda trace, time, rng: spoil.muted(trace, time, *span(rng))
        ),
        "tapered mute in the window": on_trace(
            lambda trace, time, rng: spoil.muted(trace, time, *span(rng), 1e-3, rng.uniform(10, 40))
        ),
        "nulls in the window": on_trace(
            lambda trace, time, rng: spoil.with_nulls(trace, time, *span(rng), rng)
        ),
        "spike in the trace": on_trace(spiked),
        "one wild checkshot": on_shot_times(
            lambda time, rng: one_wild(time, spoil.either_way(rng, 10, 50), rng)
        ),
        "checkshots from another datum": on_shot_times(
            lambda time, rng: time + spoil.either_way(rng, 20, 80)
        ),
        "checkshots in one-way time": on_shot_times(lambda time, rng: time / 2),
        "another well's logs": another_wells_logs,
        "sonic on the wrong scale": on_log(
            "DT", lambda curve, depth, rng: curve * spoil.factor(rng, 1.2, 1.35)
        ),
        "sonic skipping cycles": on_log("DT", skipping),
        "density washed out": on_log("RHOB", washed_out),
        "density of one value": on_log("RHOB", lambda curve, depth, rng: 0 * curve + 2.3),
    },
)
