"""A synthetic release in two pulses, sampled in 24 wells downstream."""

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.models.linear import SourceHistory
from validation.damage import tables
from validation.damage.tables import recolumn, restate, times
from validation.damage.trial import Subject

SAMPLES = "samples.csv"
READING = "concentration"
DISTANCE = "distance (m)"
NOISE = 0.02
STUDY = """model = "source"
seed = {seed}
[samples]
file = "samples.csv"
noise = 0.02
[aquifer]
elapsed_days = 300
velocity_m_day = 1
diffusion_m2_day = 1
[source]
prior_sd = 1
correlation_days = 10
steps = 60
"""


def write(folder, seed):
    rng = np.random.default_rng([seed, 1])
    distance = np.linspace(15, 330, 24).round()
    flow = {"elapsed": 300, "velocity": 1, "diffusion": 1}
    fine = SourceHistory(
        distance, 0, noise=NOISE, prior_sd=1, correlation_time=10, steps=300, **flow
    )
    source = np.zeros(fine.steps)
    for day in (rng.uniform(100, 140), rng.uniform(180, 220)):
        source += rng.uniform(0.8, 1.8) * np.exp(-(((fine.time - day) / rng.uniform(13, 20)) ** 2))
    readings = rng.normal(fine.forward(distance) @ source, NOISE).round(4)
    write_csv(folder / SAMPLES, "Synthetic samples", {DISTANCE: distance, READING: readings})
    (folder / "study.toml").write_text(STUDY.format(seed=seed))
    return {"total_release": source.sum()}


def background(readings, rng):
    """Too much of a natural background is taken off."""
    return readings - rng.uniform(0.2, 0.4)


SUBJECT = Subject(
    write,
    {
        "readings of the wrong sign": recolumn(SAMPLES, READING, times(-1)),
        "readings 1,000 times too large": recolumn(SAMPLES, READING, times(1000)),
        "readings 1,000 times too small": recolumn(SAMPLES, READING, times(0.001)),
        "one wild reading": recolumn(SAMPLES, READING, tables.wild(1)),
        "three wild readings": recolumn(SAMPLES, READING, tables.wild(3)),
        "a slipped decimal point": recolumn(SAMPLES, READING, tables.slipped_point),
        "a repeat that disagrees": tables.bad_repeat(SAMPLES, READING),
        "a null value": recolumn(SAMPLES, READING, tables.null),
        "noise stated far too small": recolumn(SAMPLES, READING, tables.noisier(NOISE)),
        "pure noise": recolumn(SAMPLES, READING, tables.only_noise(NOISE)),
        "shuffled rows": recolumn(SAMPLES, READING, tables.shuffled),
        "a wrong background": recolumn(SAMPLES, READING, background),
        "half the wells missing": tables.stretch_lost(SAMPLES),
        "distances in feet": recolumn(SAMPLES, DISTANCE, times(3.28)),
        "wrong velocity": restate("velocity_m_day", 1, [0.3, 3]),
        "a prior far too narrow": restate("prior_sd", 1, [0.01, 0.1]),
    },
)
