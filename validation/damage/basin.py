"""A synthetic gravity profile over a basin, on a regional slope, with two wells."""

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.models import basin
from validation.damage import tables
from validation.damage.tables import recolumn, restate, rewrite, times
from validation.damage.trial import Subject

STATIONS = "stations.csv"
WELLS = "wells.csv"
GRAVITY = "gravity (mGal)"
DEPTH = "depth (m)"
DISTANCE = "distance (m)"
NOISE = 0.2
STUDY = """model = "basin"
seed = {seed}
[stations]
file = "stations.csv"
noise_mgal = 0.2
[boreholes]
file = "wells.csv"
[basin]
cell_size_m = 500
regional = "linear"
[density]
contrast_kg_m3 = -450
uncertainty_percent = 10
[[sites]]
name = "flank"
x_m = 7750
"""


def write(folder, seed):
    rng = np.random.default_rng([seed, 1])
    x = np.linspace(0, 12_000, 31)
    layout = basin.Basin(basin.Stations(x, -10.0), density=basin.Constant(-450), cell_size=500)
    centres = layout.coords["x"]
    shape = np.exp(-(((centres - rng.uniform(5500, 6500)) / rng.uniform(1800, 2400)) ** 2))
    depth = rng.uniform(700, 1000) * shape
    regional = rng.uniform(-30, 30) + rng.uniform(-3, 3) * x / x.max()
    gravity = rng.normal(layout.forward(depth) + regional, NOISE)
    write_csv(folder / STATIONS, "Synthetic stations", {DISTANCE: x, GRAVITY: gravity.round(3)})
    drilled = np.array([rng.uniform(3200, 4000), rng.uniform(5500, 6500)]).round()
    found = rng.normal(np.interp(drilled, centres, depth), 5).round()
    wells = {"name": ["West", "Centre"], DISTANCE: drilled, DEPTH: found}
    write_csv(folder / WELLS, "Synthetic wells", wells)
    (folder / "study.toml").write_text(STUDY.format(seed=seed))
    return {
        "max_depth": depth.max(),
        "area": 500 * depth.sum(),
        "site_depth[flank]": float(np.interp(7750, centres, depth)),
    }


def one_well(*factors):
    def change(depths, rng):
        depths[rng.integers(depths.size)] *= rng.choice(factors)
        return depths

    return recolumn(WELLS, DEPTH, change)


def tare(gravity, rng):
    """The meter jumps part of the way along."""
    gravity[rng.integers(8, 23) :] += rng.uniform(4, 10) * rng.choice([-1, 1])
    return gravity


def wells_swapped(table, rng):
    return table.assign(**{DEPTH: table[DEPTH].to_numpy()[::-1]})


def wells_shifted(distances, rng):
    return distances + rng.uniform(2000, 3000) * rng.choice([-1, 1])


def regional_left_in(folder, rng):
    tables.reword(folder, '"linear"', '"none"')


def short_density_table(folder, rng):
    """A shallow log of loose fill stands for the whole basin."""
    table = f"depths_m = [0, {rng.integers(60, 150)}]\ncontrasts_kg_m3 = [-900, -750]"
    tables.reword(folder, "contrast_kg_m3 = -450", f'law = "table"\n{table}')


SUBJECT = Subject(
    write,
    {
        "anomaly of the wrong sign": recolumn(STATIONS, GRAVITY, times(-1)),
        "contrast of the wrong sign": restate("contrast_kg_m3", -450, [-1]),
        "anomaly in the wrong unit": recolumn(STATIONS, GRAVITY, times(0.1, 10)),
        "wrong contrast": restate("contrast_kg_m3", -450, [0.4, 2.5]),
        "one wild station": recolumn(STATIONS, GRAVITY, tables.wild(1)),
        "three wild stations": recolumn(STATIONS, GRAVITY, tables.wild(3)),
        "a repeat that disagrees": tables.bad_repeat(STATIONS, GRAVITY),
        "a null value": recolumn(STATIONS, GRAVITY, tables.null),
        "a tare": recolumn(STATIONS, GRAVITY, tare),
        "noise stated far too small": recolumn(STATIONS, GRAVITY, tables.noisier(NOISE)),
        "pure noise": recolumn(STATIONS, GRAVITY, tables.only_noise(NOISE)),
        "shuffled rows": recolumn(STATIONS, GRAVITY, tables.shuffled),
        "half the stations missing": tables.stretch_lost(STATIONS),
        "regional left in": regional_left_in,
        "a well far too deep": one_well(3.28, 10),
        "a well far too shallow": one_well(0.1, 0.3048),
        "wells in feet": recolumn(WELLS, DEPTH, times(3.28)),
        "wells swapped": rewrite(WELLS, wells_swapped),
        "wells in the wrong place": recolumn(WELLS, DISTANCE, wells_shifted),
        "a density table that stops short": short_density_table,
    },
)
