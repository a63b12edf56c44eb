"""A synthetic dense sphere under 49 gravity stations."""

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.studies.linear.examples import sphere_gravity
from validation.damage import tables
from validation.damage.tables import recolumn, restate, times
from validation.damage.trial import Subject

STATIONS = "stations.csv"
GRAVITY = "anomaly (mGal)"
NOISE = 0.01
CONTRAST = 800
STUDY = """model = "density"
seed = {seed}
[stations]
file = "stations.csv"
noise_mgal = 0.01
[box]
extent_m = [0, 1000, 0, 1000]
depth_m = 500
cell_size_m = 100
prior_sd_kg_m3 = 100
"""


def write(folder, seed):
    rng = np.random.default_rng([seed, 1])
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(110, 890, 7)] * 2))
    sphere = rng.uniform([400, 400, 220, 90], [600, 600, 280, 110])
    anomaly = rng.normal(sphere_gravity(x, y, sphere, CONTRAST), NOISE).round(4)
    write_csv(folder / STATIONS, "Synthetic stations", {"x (m)": x, "y (m)": y, GRAVITY: anomaly})
    (folder / "study.toml").write_text(STUDY.format(seed=seed))
    return {"excess_mass": 4 / 3 * np.pi * sphere[3] ** 3 * CONTRAST}


def regional(anomaly, rng):
    return anomaly + rng.uniform(0.5, 5) * rng.choice([-1, 1])


def tare(anomaly, rng):
    anomaly[rng.integers(15, 35) :] += rng.uniform(0.2, 0.5) * rng.choice([-1, 1])
    return anomaly


def in_km(table, rng):
    return table.assign(**{axis: table[axis] / 1000 for axis in ("x (m)", "y (m)")})


SUBJECT = Subject(
    write,
    {
        "anomaly of the wrong sign": recolumn(STATIONS, GRAVITY, times(-1)),
        "anomaly in too small a unit": recolumn(STATIONS, GRAVITY, times(10, 1000)),
        "anomaly in too large a unit": recolumn(STATIONS, GRAVITY, times(0.001, 0.00001)),
        "one wild station": recolumn(STATIONS, GRAVITY, tables.wild(1)),
        "three wild stations": recolumn(STATIONS, GRAVITY, tables.wild(3)),
        "a slipped decimal point": recolumn(STATIONS, GRAVITY, tables.slipped_point),
        "a repeat that disagrees": tables.bad_repeat(STATIONS, GRAVITY),
        "a null value": recolumn(STATIONS, GRAVITY, tables.null),
        "a tare": recolumn(STATIONS, GRAVITY, tare),
        "regional left in": recolumn(STATIONS, GRAVITY, regional),
        "noise stated far too small": recolumn(STATIONS, GRAVITY, tables.noisier(NOISE)),
        "pure noise": recolumn(STATIONS, GRAVITY, tables.only_noise(NOISE)),
        "shuffled rows": recolumn(STATIONS, GRAVITY, tables.shuffled),
        "half the stations missing": tables.stretch_lost(STATIONS),
        "positions in km": tables.rewrite(STATIONS, in_km),
        "a prior in g/cm3": restate("prior_sd_kg_m3", 100, [0.001]),
    },
)
