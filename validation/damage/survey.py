"""The example's synthetic channel, cut down to 80 traces, with four wells."""

import numpy as np

from geozoo.studies.survey.examples import EXAMPLES, write_channel
from validation.damage import traces
from validation.damage.tables import rewrite
from validation.damage.traces import either_sign, to_seismic
from validation.damage.trial import Subject

SHAPE = 10, 8
WELLS = 4


def write(folder, seed):
    study = EXAMPLES["sand-map"].study.read_text().replace("seed = 1", f"seed = {seed}")
    (folder / "study.toml").write_text(f'{study}\n[wells]\nfile = "wells.csv"\n')
    rng = np.random.default_rng(seed)
    truth = write_channel(folder, rng, SHAPE)
    rewrite("wells.csv", lambda wells, rng: wells.sample(WELLS, random_state=rng))(folder, rng)
    return {"net_rock_volume": truth["net_rock_volume"]}


def _patch(count, rng):
    """A quarter to two thirds of the traces, in one piece."""
    size = round(count * rng.uniform(0.25, 0.67))
    start = rng.integers(count - size)
    return slice(start, start + size)


def _weak_patch(cube, time, rng):
    cube[_patch(len(cube), rng)] *= rng.choice([0.001, 0.01, 0.05])
    return cube


def _dead_patch(cube, time, rng):
    cube[_patch(len(cube), rng)] = 0
    return cube


def _reversed_patch(cube, time, rng):
    cube[_patch(len(cube), rng)] *= -1
    return cube


def _shifted(picks, rng):
    picks["time (ms)"] += either_sign(rng, 15, 55)
    return picks


def _unpicked(picks, rng):
    return picks.drop(picks.index[_patch(len(picks), rng)])


def _wild_well(wells, rng):
    wells.loc[rng.integers(WELLS), "net sand (m)"] += rng.uniform(10, 30)
    return wells


def _wells_in_feet(wells, rng):
    wells["net sand (m)"] /= 0.3048
    return wells


def _wells_out_of_order(wells, rng):
    wells["net sand (m)"] = np.roll(wells["net sand (m)"], rng.integers(1, WELLS))
    return wells


SUBJECT = Subject(
    write,
    traces.DAMAGES
    | {
        "weak patch of traces": to_seismic(_weak_patch),
        "dead patch of traces": to_seismic(_dead_patch),
        "reversed patch of traces": to_seismic(_reversed_patch),
        "shuffled traces": to_seismic(lambda cube, time, rng: rng.permutation(cube)),
        "wrong horizon": rewrite("top.csv", _shifted),
        "horizon partly picked": rewrite("top.csv", _unpicked),
        "wild well": rewrite("wells.csv", _wild_well),
        "wells in feet": rewrite("wells.csv", _wells_in_feet),
        "wells out of order": rewrite("wells.csv", _wells_out_of_order),
    },
)
