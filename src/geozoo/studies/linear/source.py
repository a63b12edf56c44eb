"""A source history study."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from geozoo.formats.export import write_csv
from geozoo.models.linear import SourceHistory
from geozoo.reports import linear as figures
from geozoo.reports.design import advice
from geozoo.reports.page import Block, interval
from geozoo.studies.base import Example
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import ColumnKey, ColumnSpec, Section, TableFile
from geozoo.studies.linear.exact import (
    ExactStudy,
    Prepared,
    Prospects,
    ScenariosKeys,
    read_scenarios,
)

DISTANCE = ("distance", "dist", "x")
CANDIDATES = 200


class SamplesKeys(TableFile):
    distance: ColumnKey | None = None
    concentration: ColumnKey | None = None
    noise: PositiveFloat | str | ColumnSpec


class AquiferKeys(Section):
    elapsed_days: PositiveFloat
    velocity_m_day: PositiveFloat
    diffusion_m2_day: PositiveFloat


class SourceKeys(Section):
    prior_sd: PositiveFloat
    correlation_days: PositiveFloat
    steps: int = Field(100, ge=2)


class WellsKeys(ScenariosKeys):
    distance: ColumnKey | None = None


def write_plume(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """Two pulses. The wells' places are our own, as the paper gives them only in a figure."""
    sampled, noise = np.arange(20, 300, 35.0), 0.02
    proposed = {
        "near": [30, 45, 65, 80],
        "middle": [110, 140, 175, 210],
        "far": [215, 245, 280, 295],
    }
    options = {
        "elapsed": 300,
        "velocity": 1,
        "diffusion": 1,
        "prior_sd": 1,
        "correlation_time": 10,
        "steps": 600,
    }
    fine = SourceHistory(sampled, 0, noise=noise, **options)  # type: ignore[arg-type]
    pulses = [(1.6, 130, 9), (0.9, 195, 14)]
    source = sum(
        height * np.exp(-(((fine.time - day) / width) ** 2) / 2) for height, day, width in pulses
    )

    def read(distance: np.ndarray) -> np.ndarray:
        return rng.normal(fine.forward(distance) @ source, noise).round(4)

    write_csv(
        folder / "samples.csv",
        "Synthetic samples",
        {"distance (m)": sampled, "concentration": read(sampled)},
    )
    places = np.ravel(list(proposed.values()))
    columns = {
        "scenario": np.repeat(list(proposed), 4).tolist(),
        "distance (m)": places,
        "reading": read(places),
    }
    write_csv(folder / "scenarios.csv", "Synthetic scenarios", columns)
    write_csv(
        folder / "true_source.csv",
        "Synthetic source",
        {"day": fine.time, "source": np.round(source, 5)},
    )
    return {"total_release": float(np.sum(source)) * 300 / 600}


class SourceStudy(ExactStudy):
    about: ClassVar[str] = "when a pollutant was released, and where to sample next"
    examples: ClassVar[dict[str, Example]] = {
        "source-history": Example(
            "three scenarios of four new wells",
            Path(__file__).with_name("source.toml"),
            write_plume,
        )
    }
    targets: ClassVar[str] = "the source's concentration"

    samples: SamplesKeys
    aquifer: AquiferKeys
    source: SourceKeys
    scenarios: WellsKeys | None = None
    truth: TableFile | None = None

    def problem(self, inputs: Inputs) -> Prepared:
        table, keys, aquifer = inputs.table("samples", self.samples), self.samples, self.aquifer
        distance = table.required("distance", keys.distance, "m", DISTANCE)
        found = table.required(
            "concentration", keys.concentration, "", ("concentration", "conc", "c")
        )
        noise = table.number_or_column("noise", keys.noise, "")
        rows = table.complete_rows(distance, found, noise)
        problem = SourceHistory(
            distance[rows],
            found[rows],
            noise=noise[rows],
            elapsed=aquifer.elapsed_days,
            velocity=aquifer.velocity_m_day,
            diffusion=aquifer.diffusion_m2_day,
            prior_sd=self.source.prior_sd,
            correlation_time=self.source.correlation_days,
            steps=self.source.steps,
        )
        reach = max(1.1 * problem.velocity * problem.elapsed, problem.distance.max())
        along = np.linspace(0, reach, CANDIDATES + 1)[1:]
        self.design.check(np.ones(CANDIDATES))
        scenarios, groups = (
            {},
            {
                "plume": xr.Dataset(
                    {"forward": (("x", "time"), problem.forward(along))}, {"x": along}
                )
            },
        )
        if self.scenarios:
            table = inputs.table("scenarios", self.scenarios)
            places = {"x": table.required("distance", self.scenarios.distance, "m", DISTANCE)}
            scenarios = read_scenarios(table, self.scenarios, places, "", np.ones_like)
            problem.forward(np.concatenate([one.places["x"] for one in scenarios.values()]))
        if self.truth:
            table = inputs.table("truth", self.truth)
            day, value = (table.required(name, None, "", [name]) for name in ("day", "source"))
            groups["truth"] = xr.Dataset({"source": ("day", value)}, {"day": day})
        return Prepared(problem, Prospects({"x": along}, np.ones(CANDIDATES)), scenarios, groups)

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        return (
            f"Total release {interval(result['posterior']['total_release'].drop_attrs())}. "
            f"{advice(result)}"
        )

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        return figures.source_blocks(result)
