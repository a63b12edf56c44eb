"""Each example's log density, gradient and named quantities at fixed points.

Run, it records the cases that `tests/fixtures/densities.json` lacks. To record one again, after a
change to its model that is meant, name it: `python -m scripts.densities wedge`.
"""

import json
import sys
import tempfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytensor
import pytensor.tensor as pt

from geozoo.studies import registry
from geozoo.studies.runner import prepare

RECORDED = Path(__file__).resolve().parent.parent / "tests" / "fixtures" / "densities.json"
POINTS = 2
STEP = 0.05
# An eigenvector's sign depends on the processor, so these move along their own gradient.
IN_AN_EIGENBASIS = {"residual_weights", "survey_error"}
# The chains are fused, as when they are sampled, but no graph is compiled.
MODE = pytensor.compile.Mode(linker="py", optimizer="fast_compile")


@dataclass(frozen=True)
class Case:
    """An example, with edits to its study file that reach the rest of its model."""

    example: str
    edits: dict[str, str] = field(default_factory=dict)
    size: tuple[int, ...] | None = None
    alternative: int = 0


CASES = {
    "basin-valley": Case("basin-valley"),
    "basin-swarm": Case("basin-swarm"),
    "basin-profile": Case("basin-profile"),
    "basin-profile, robust, with an uncertain density": Case(
        "basin-profile",
        {
            'regional = "none"': 'regional = "linear"',
            "[density]": "[density]\nuncertainty_percent = 5",
            'anomaly = "gravity"': 'anomaly = "gravity"\nstudent_nu = 4',
        },
    ),
    "basin-profile, from the slab": Case(
        "basin-profile",
        {"[basin]": '[basin]\nresidual_field = false\nopen_edge = false\ndepth_prior = "slab"'},
    ),
    "wedge": Case("wedge"),
    "wedge, with skewed priors and an angle": Case(
        "wedge",
        {
            "{ mean = 0.4, sd = 0.2 }": '{ distribution = "beta", alpha = 2, beta = 3 }',
            "{ mean = 15, sd = 15 }": '{ distribution = "lognormal", mean = 12, sd = 5 }',
            "{ mean = 2970, sd = 87 }": '{ distribution = "uniform", low = 2800, high = 3100 }',
            "ricker_hz = 42": "ricker_hz = 42\nangle_deg = 20\nscale_uncertainty_percent = 10",
            "bias_m = 5": "",
        },
    ),
    "thin-sand": Case("thin-sand"),
    "thin-sand, soft shale": Case("thin-sand", alternative=3),
    "sand-map": Case("sand-map", size=(5, 5)),
    "well-tie": Case("well-tie"),
    "impedance-line": Case("impedance-line"),
    "well-path": Case("well-path"),
    "saturation-curve": Case("saturation-curve"),
    "source-history": Case("source-history"),
    "density-anomaly": Case("density-anomaly"),
}


def build(case, folder):
    """The case's PyMC model, from its files."""
    example = registry.example(case.example)
    sizes = [case.size] if case.size else []
    example.write(folder, np.random.default_rng(1), *sizes)
    text = example.study.read_text("utf-8")
    for old, new in case.edits.items():
        if old not in text:
            raise ValueError(f"{case.example} no longer holds {old}")
        text = text.replace(old, new, 1)
    study = folder / "study.toml"
    study.write_text(text, "utf-8")
    cases = prepare(study)[2]
    return cases[case.alternative].problem.model()


def scatter(label, shape):
    """Standard normals that depend on a name, and not on the order of the model's variables."""
    return np.random.default_rng(zlib.crc32(label.encode())).standard_normal(shape)


def measure(model):
    """For the density and each named array, its size and a random projection at each point."""
    logp = model.logp()
    slopes = pt.grad(logp, model.value_vars)
    quantities = model.replace_rvs_by_values(model.deterministics)
    names = [
        "log density",
        *(f"gradient in {value.name}" for value in model.value_vars),
        *(one.name for one in model.deterministics),
    ]
    function = pytensor.function(model.value_vars, [logp, *slopes, *quantities], mode=MODE)

    def evaluate(point):
        return dict(zip(names, function(**point), strict=True))

    start = model.initial_point()
    found = {name: [] for name in names}
    for number in range(POINTS):
        for name, values in evaluate(fixed_point(start, number, evaluate)).items():
            figures = [float(np.linalg.norm(values))]
            if name.removeprefix("gradient in ") not in IN_AN_EIGENBASIS:
                figures.append(float(np.sum(values * scatter(name, values.shape))))
            found[name].append(figures)
    return found


def fixed_point(start, number, evaluate):
    """A point near the start. It stands for the same earth on every machine."""
    point = dict(start)
    for name in start.keys() - IN_AN_EIGENBASIS:
        point[name] = start[name] + STEP * scatter(f"{name} {number}", start[name].shape)
    found = evaluate(point)
    for name in start.keys() & IN_AN_EIGENBASIS:
        slope = found[f"gradient in {name}"]
        point[name] = start[name] + STEP * slope / np.sqrt(np.mean(slope**2))
    return point


def recorded():
    return json.loads(RECORDED.read_text("utf-8")) if RECORDED.exists() else {}


if __name__ == "__main__":
    record = recorded()
    for name in sys.argv[1:] or [name for name in CASES if name not in record]:
        with tempfile.TemporaryDirectory() as folder:
            record[name] = measure(build(CASES[name], Path(folder)))
        print(name, flush=True)
        blocks = []
        for case, arrays in record.items():
            lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in arrays.items()]
            blocks.append(f" {json.dumps(case)}: {{\n" + ",\n".join(lines) + "\n }")
        RECORDED.write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")
