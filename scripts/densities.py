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

from geozoo.models import wellpath
from geozoo.models.layered import Wavelet
from geozoo.studies import registry
from geozoo.studies.runner import prepare

RECORDED = Path(__file__).resolve().parent.parent / "tests" / "fixtures" / "densities.json"
POINTS = 2
STEP = 0.05
# An eigenvector's sign depends on the processor, so these move along their own gradient.
IN_AN_EIGENBASIS = {"residual_weights", "survey_error"}
# The chains are fused, as when they are sampled, but no graph is compiled.
MODE = pytensor.compile.Mode(linker="py", optimizer="fast_compile")
SECOND_WELL = """
[[other_wells]]
logs.file = "2/well.las"
checkshots.file = "2/checkshots.csv"
seismic.file = "2/trace.sgy"
"""


@dataclass(frozen=True)
class Case:
    """An example, with edits to its study file that reach the rest of its model."""

    example: str
    edits: dict[str, str] = field(default_factory=dict)
    size: tuple[int, ...] | None = None
    alternative: int = 0
    has_second_well: bool = False
    is_joint: bool = False  # the example is too large for that form, so a tiny problem stands in


NARROW = {"\n[basin]": '\n[basin]\ndepth_prior = "inferred"'}
ONE_ERROR = {"[boreholes]": "[boreholes]\nerror_percent = 10"}
CASES = {
    "basin-valley": Case("basin-valley"),
    "basin-swarm": Case("basin-swarm"),
    "basin-profile": Case("basin-profile", NARROW | ONE_ERROR),
    "basin-profile, robust, with an uncertain density": Case(
        "basin-profile",
        NARROW
        | ONE_ERROR
        | {
            'regional = "none"': 'regional = "linear"',
            "[density]": "[density]\nuncertainty_percent = 5",
            'anomaly = "gravity"': 'anomaly = "gravity"\nstudent_nu = 4',
        },
    ),
    "basin-profile, from the slab": Case(
        "basin-profile",
        ONE_ERROR
        | {"[basin]": '[basin]\nresidual_field = false\nopen_edge = false\ndepth_prior = "slab"'},
    ),
    "basin-profile, under the wide prior": Case("basin-profile"),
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
    "well-tie, with a second well": Case("well-tie", has_second_well=True),
    "impedance-line": Case("impedance-line"),
    "well-path": Case("well-path"),
    "well-path, jointly with the field": Case("well-path", is_joint=True),
    "saturation-curve": Case("saturation-curve"),
    "source-history": Case("source-history"),
    "density-anomaly": Case("density-anomaly"),
}


def build(case, folder):
    """The case's PyMC model, from its files."""
    if case.is_joint:
        return tiny_well_path().joint_model()
    example = registry.example(case.example)
    sizes = [case.size] if case.size else []
    example.write(folder, np.random.default_rng(1), *sizes)
    text = example.study.read_text("utf-8")
    for old, new in case.edits.items():
        if old not in text:
            raise ValueError(f"{case.example} no longer holds {old}")
        text = text.replace(old, new, 1)
    if case.has_second_well:
        (folder / "2").mkdir()
        example.write(folder / "2", np.random.default_rng(2))
        text += SECOND_WELL
    study = folder / "study.toml"
    study.write_text(text, "utf-8")
    cases = prepare(study)[2]
    return cases[case.alternative].problem.model()


def tiny_well_path():
    """Five log points in six traces of synthetic noise."""
    seismic = wellpath.Seismic(
        0.1 * scatter("amplitude", (6, 40)),
        1000 + 4 * np.arange(40),
        steps=[[25, 0]],
        wavelet=Wavelet.ricker(40),
        velocity=2500,
        scale=2,
        noise=0.1,
        coherent_noise=0,
    )
    well = wellpath.Well(
        wellpath.Survey([1040, 1070, 1200], [0, 50, 65], 90),
        np.linspace(1070, 1130, 5),
        5e6 * np.exp(0.08 * scatter("logs", 5)),
        errors=wellpath.Increments(4, 2, per=15, start=1040),
        head=(35, 0),
        noise=0.02,
        points=5,
    )
    trend = [[1000, 4.5e6], [1200, 5.5e6]]
    return wellpath.WellPath(seismic, well, field=wellpath.Matern(0.08, 50, 7), trend=trend)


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
