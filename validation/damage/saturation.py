"""The synthetic saturation curve of the example, with a smaller swarm and its default tolerance."""

import json

import numpy as np

from geozoo import studies
from validation.damage import tables
from validation.damage.tables import recolumn, times
from validation.damage.trial import Subject

CURVE = "curve.csv"
NOISE = 0.6


def write(folder, seed):
    studies.example("saturation-curve", folder, seed=seed)
    tables.reword(folder, "particles = 100\niterations = 100", "particles = 40\niterations = 40")
    tables.reword(folder, "tolerance_percent = 9\n", "")
    return json.loads((folder / "truth.json").read_text())


def axes_swapped(table, rng):
    return table.rename(columns={"x": "y", "y": "x"})


def clipped(y, rng):
    return y.clip(max=rng.uniform(0.5, 0.7) * y.max())


def offset(y, rng):
    return y + rng.uniform(2, 5) * rng.choice([-1, 1])


def zeros(y, rng):
    """Readings that were not made are written as 0."""
    y[rng.choice(np.arange(10, y.size), 4, replace=False)] = 0
    return y


def narrow_prior(folder, rng):
    tables.reword(folder, "alpha = [5, 60]", f"alpha = [5, {rng.uniform(14, 16):.1f}]")


SUBJECT = Subject(
    write,
    {
        "readings of the wrong sign": recolumn(CURVE, "y", times(-1)),
        "readings in the wrong unit": recolumn(CURVE, "y", times(0.1, 10)),
        "x in the wrong unit": recolumn(CURVE, "x", times(1 / 60, 60)),
        "one wild reading": recolumn(CURVE, "y", tables.wild(1)),
        "three wild readings": recolumn(CURVE, "y", tables.wild(3)),
        "a slipped decimal point": recolumn(CURVE, "y", tables.slipped_point),
        "a repeat that disagrees": tables.bad_repeat(CURVE, "y"),
        "a null value": recolumn(CURVE, "y", tables.null),
        "zeros for missing readings": recolumn(CURVE, "y", zeros),
        "noise stated far too small": recolumn(CURVE, "error", times(0.1, 0.2)),
        "pure noise": recolumn(CURVE, "y", tables.only_noise(NOISE)),
        "shuffled rows": recolumn(CURVE, "y", tables.shuffled),
        "x and y swapped": tables.rewrite(CURVE, axes_swapped),
        "a clipped sensor": recolumn(CURVE, "y", clipped),
        "a zero offset": recolumn(CURVE, "y", offset),
        "half the readings missing": tables.stretch_lost(CURVE),
        "a prior that excludes the truth": narrow_prior,
    },
)
