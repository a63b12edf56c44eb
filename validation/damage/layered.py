"""A synthetic oil sand at one trace, with a well that found its top and its gross thickness."""

import numpy as np

from geozoo.formats.segy_writer import write_segy
from geozoo.studies.layered.examples import noisy_traces, template, truth
from validation.damage import traces
from validation.damage.traces import either_sign, restate
from validation.damage.trial import Subject

TIME = np.arange(1800, 2200, 4.0)
STUDY = f"""
model = "layered"
title = "Synthetic oil sand"
[[stacks]]
file = "{traces.SEISMIC}"
ricker_hz = 35
noise_rms = 0.008
[rocks.shale]
vp_m_s = {{ mean = 3070, sd = 100 }}
vs_m_s = {{ mean = 1500, sd = 70 }}
density_kg_m3 = {{ mean = 2410, sd = 35 }}
correlation = 1
[rocks.sand]
vp_m_s = {{ mean = 2970, sd = 87 }}
vs_m_s = {{ mean = 1550, sd = 142 }}
porosity = {{ mean = 0.274, sd = 0.017 }}
[[layers]]
name = "cap"
[[layers]]
name = "sand"
top_ms = {{ mean = 2000, sd = 4 }}
thickness_m = {{ mean = 15, sd = 10 }}
net_to_gross = {{ mean = 0.6, sd = 0.25 }}
fluid = "oil"
[[layers]]
name = "floor"
"""


def write(folder, seed):
    rng = np.random.default_rng(seed)
    study = folder / "study.toml"
    study.write_text(f"seed = {seed}{STUDY}")
    problem = template(study, folder, TIME)
    vector = rng.normal(*problem.setup.moments)
    vector[1] = rng.uniform(10, 25)  # thickness
    vector[2] = rng.uniform(0.5, 0.9)  # net-to-gross
    write_segy(folder / traces.SEISMIC, noisy_traces(problem, vector, rng), TIME, "Synthetic")
    true = truth(problem, vector)
    top = rng.normal(true["top_time[sand]"], 2)
    gross = rng.normal(true["gross[sand]"], 2)
    with study.open("a") as file:
        file.write(f"[well.sand]\ntop_ms = {{ mean = {top:.1f}, sd = 2 }}\n")
        file.write(f"gross_m = {{ mean = {gross:.1f}, sd = 2 }}\n")
    return {"net_sand[sand]": true["net_sand[sand]"]}


def _wrong_pick(folder, rng):
    restate(folder, r"top_ms = \{ mean = ", lambda top: top + either_sign(rng, 20, 60))


def _well_in_feet(folder, rng):
    restate(folder, r"gross_m = \{ mean = ", lambda gross: gross / 0.3048)


def _wrong_well_top(folder, rng):
    restate(folder, r"sand\]\ntop_ms = \{ mean = ", lambda top: top + either_sign(rng, 12, 40))


SUBJECT = Subject(
    write,
    traces.DAMAGES
    | {
        "wrong pick": _wrong_pick,
        "well's thickness in feet": _well_in_feet,
        "wrong top at the well": _wrong_well_top,
    },
)
