"""The synthetic line with a sand lens, and what can go wrong with it or with its tie."""

import json

import numpy as np

from geozoo import studies
from validation.damage import tables, tie
from validation.damage import well_data as spoil
from validation.damage.trial import Subject


def write(folder, seed):
    studies.example("impedance-line", folder, seed=seed)
    return json.loads((folder / "truth.json").read_text())


def on_line(change):
    """`change` takes the traces, their times and the generator."""
    return lambda folder, rng: spoil.change_traces(
        folder / "line.sgy", lambda traces, time: change(traces, time, rng)
    )


def on_middle(change):
    """As `on_line`, for a stretch of traces that holds the lens's middle."""

    def partly(traces, time, rng):
        stretch = slice(rng.integers(20, 95), rng.integers(106, 180))
        traces[stretch] = change(traces[stretch], time, rng)
        return traces

    return on_line(partly)


def over_the_lens(rng):
    return rng.uniform(1740, 1805), rng.uniform(1825, 1890)


def half_dead(traces, time, rng):
    return traces * (rng.random((len(traces), 1)) < 0.5)


def spiked(traces, time, rng):
    at = np.abs(time - rng.uniform(1790, 1840)).argmin()
    return traces + spoil.either_way(rng, 5, 30) * traces.std() * (time == time[at])


def beyond_the_logs(folder, rng):
    """The logs stop well above the lens."""
    base = rng.uniform(1750, 1820)
    spoil.change_log(folder / "well.las", "RHOB", lambda v, z: np.where(z < base, v, np.nan))
    study = folder / "tie.toml"
    study.write_text(study.read_text().replace("window_ms = [1490, 2170]", ""))
    tables.reword(folder, "[1600, 2050]", "[1600, 1850]")


SUBJECT = Subject(
    write,
    {
        "wrong polarity": on_line(lambda traces, time, rng: -traces),
        "wrong phase": on_line(
            lambda traces, time, rng: spoil.rotated(traces, spoil.either_way(rng, 60, 120))
        ),
        "wrong gain": on_line(lambda traces, time, rng: traces * spoil.factor(rng, 1.7, 10)),
        "line from another datum": on_line(
            lambda traces, time, rng: spoil.moved(traces, time, spoil.either_way(rng, 15, 80))
        ),
        "line of pure noise": on_line(lambda traces, time, rng: spoil.noise_like(traces, rng)),
        "line far noisier than the tie": on_line(
            lambda traces, time, rng: traces + rng.uniform(0.8, 1.5) * spoil.noise_like(traces, rng)
        ),
        "traces shuffled": on_line(lambda traces, time, rng: rng.permutation(traces)),
        "half the traces dead": on_line(half_dead),
        "mute over the lens": on_middle(
            lambda traces, time, rng: spoil.muted(traces, time, *over_the_lens(rng))
        ),
        "tapered mute on every trace": on_line(
            lambda traces, time, rng: spoil.muted(
                traces, time, *over_the_lens(rng), 1e-3, rng.uniform(10, 40)
            )
        ),
        "nulls just above the window": on_line(
            lambda traces, time, rng: spoil.with_nulls(
                traces, time, 0, rng.uniform(1560, 1596), rng
            )
        ),
        "spikes at the lens": on_middle(spiked),
        "tie to another well's logs": tie.another_wells_logs,
        "tie with a wild checkshot": tie.SUBJECT.damages["one wild checkshot"],
        "lens beyond the logs": beyond_the_logs,
    },
)
