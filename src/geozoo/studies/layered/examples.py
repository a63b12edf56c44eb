"""Synthetic thin sands. Each reads its own study file, so the earth is described once."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo.formats.segy_writer import write_segy
from geozoo.models.layered import Layered, Wavelet
from geozoo.models.layered.layers import has_sand
from geozoo.models.layered.wedge import wedge_vectors
from geozoo.physics.band import band_limited_noise
from geozoo.studies.base import Example
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import read_toml, validate
from geozoo.studies.layered.keys import LayersKeys
from geozoo.studies.layered.reading import read_problem

_HERE = Path(__file__).parent
WEDGE, THIN_SAND = _HERE / "wedge.toml", _HERE / "thin-sand.toml"
WEDGE_THICKNESS = np.arange(0.0, 23, 2)
WEDGE_TRACE = 6


def template(study: Path, folder: Path, time: np.ndarray, count: int = 1) -> Layered:
    """The study's problem, on stand-in traces that the caller then replaces."""
    content = read_toml(study)[1]
    settings = validate(LayersKeys, {key: content[key] for key in content.keys() - {"wedge"}})
    for stack in settings.stacks:
        write_segy(folder / stack.file, np.tile(0.01 * np.sin(time / 5), (count, 1)), time, "")
    return read_problem(settings, Inputs(folder))


def noisy_traces(problem: Layered, vector: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    time = problem.stacks[0].time
    noise = [s.noise * band_limited_noise(s.wavelet.power, time, rng) for s in problem.stacks]
    return problem.setup.traces(vector, time) + noise


def truth(problem: Layered, vector: np.ndarray) -> dict[str, float]:
    earth = problem.setup.describe(vector)
    values: dict[str, float] = {}
    for i, layer in list(enumerate(problem.layers))[1:-1]:
        if has_sand(layer):
            gross, share = earth["gross"][i], earth["net_to_gross"][i]
            found = {
                "net_sand": gross * share,
                "gross": gross,
                "net_to_gross": share,
                "top_time": earth["top"][i],
            }
            values |= {f"{name}[{layer.name}]": float(value) for name, value in found.items()}
    return values


def write_wedge(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    time = np.arange(1880, 2140, 4.0)
    problem = template(WEDGE, folder, time, WEDGE_THICKNESS.size)
    vectors = wedge_vectors(problem.setup, "reservoir", WEDGE_THICKNESS)
    traces = np.concatenate([noisy_traces(problem, vector, rng) for vector in vectors])
    write_segy(folder / "wedge.sgy", traces, time, "Synthetic wedge, 0 to 22 m in steps of 2 m")
    return truth(problem, vectors[WEDGE_TRACE - 1])


def write_thin_sand(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """The earth is a draw from the priors, except that the target holds 14 m at 55% N/G."""
    time = np.arange(2100, 2600, 2.0)
    broad = template(THIN_SAND, folder, time)
    narrow = replace(broad.stacks[0], wavelet=Wavelet.ormsby(8, 14, 35, 50), noise=0.02)
    vector = rng.normal(*broad.setup.moments)
    for variable, value in (("thickness", 14), ("sand_fraction", 0.55)):
        vector[broad.setup.parameters.keys.index((variable, "a sand"))] = value
    for name, problem in (("broad", broad), ("narrow", replace(broad, stacks=narrow))):
        write_segy(
            folder / f"{name}.sgy",
            noisy_traces(problem, vector, rng),
            time,
            f"Synthetic {name}-band trace",
        )
    return truth(broad, vector)


EXAMPLES = {
    "wedge": Example("the thin-sand paper's wedge: a soft sand from 0 to 22 m", WEDGE, write_wedge),
    "thin-sand": Example(
        "twelve layers, five sands: is there 4 m in the deepest?", THIN_SAND, write_thin_sand
    ),
}
