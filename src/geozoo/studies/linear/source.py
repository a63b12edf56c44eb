"""A source history study."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from geozoo.models.linear import SourceHistory, saved
from geozoo.reports.page import Block, interval
from geozoo.reports.sketches import Curve
from geozoo.results.changes import as_changed, vary
from geozoo.results.findings import Finding
from geozoo.studies.base import Example
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import ColumnKey, ColumnSpec, Section, TableFile
from geozoo.studies.linear.exact import (
    CandidateSet,
    ExactStudy,
    ProblemAndCandidates,
    ScenariosKeys,
    read_scenarios,
)
from geozoo.studies.linear.examples import write_plume
from geozoo.studies.linear.findings import negative_source
from geozoo.studies.wild_data import Observed

DISTANCE = ("distance", "dist", "x")


class SamplesKeys(TableFile):
    distance: ColumnKey | None = Field(None, description="The distances downstream of the source.")
    concentration: ColumnKey | None = Field(None, description="The measured concentrations.")
    noise: PositiveFloat | str | ColumnSpec = Field(
        description="The standard deviation of the noise, as a number or a column."
    )


class AquiferKeys(Section):
    elapsed_days: PositiveFloat = Field(
        description="The time from the start of the history to the sampling."
    )
    velocity_m_day: PositiveFloat = Field(description="The velocity of the groundwater.")
    diffusion_m2_day: PositiveFloat = Field(description="The diffusion coefficient.")


class SourceKeys(Section):
    prior_sd: PositiveFloat = Field(
        description="The prior standard deviation of the source's concentration."
    )
    correlation_days: PositiveFloat = Field(
        description="The time over which the source's concentration is correlated."
    )
    steps: int = Field(100, ge=2, description="The number of time steps in the history.")


class WellsKeys(ScenariosKeys):
    distance: ColumnKey | None = Field(
        None, description="The distance of each new well downstream of the source."
    )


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
    public_class: ClassVar[type] = SourceHistory
    observed: ClassVar[Observed] = Observed(
        "concentration", "predicted_concentration", ("total_release", "source")
    )
    assumptions: ClassVar[str] = "samples.noise, and the keys of [aquifer] and [source]"

    samples: SamplesKeys = Field(description="The concentrations measured in wells downstream.")
    aquifer: AquiferKeys = Field(description="How the pollutant travels.")
    source: SourceKeys = Field(description="The prior of the release's history.")
    scenarios: WellsKeys | None = Field(
        None, description="Sets of new wells to rank, with a row for each well."
    )
    truth: TableFile | None = Field(
        None,
        description="The known history, with the columns `day` and `source`. It is drawn and "
        "never fitted.",
    )

    def problem(self, inputs: Inputs) -> ProblemAndCandidates:
        table, keys, aquifer = inputs.table("samples", self.samples), self.samples, self.aquifer
        distance = table.required("distance", keys.distance, "m", DISTANCE)
        found = table.required(
            "concentration", keys.concentration, "", ("concentration", "conc", "c")
        )
        noise = table.number_or_column("noise", keys.noise, "")
        rows = table.complete_rows(distance, found, noise)
        places = table.places("concentration", rows)
        axes = "Distance (m)", "Concentration"
        inputs.sketches.append(Curve("samples", distance[rows], found[rows], *axes, downward=False))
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
        along = saved.downstream(problem)
        self.design.check(np.ones(along.size))
        scenarios = {}
        groups = {}
        if self.scenarios:
            table = inputs.table("scenarios", self.scenarios)
            positions = {"x": table.required("distance", self.scenarios.distance, "m", DISTANCE)}
            scenarios = read_scenarios(table, self.scenarios, positions, "", np.ones_like)
            problem.forward(np.concatenate([one.positions["x"] for one in scenarios.values()]))
        if self.truth:
            table = inputs.table("truth", self.truth)
            day, value = (table.required(name, None, "", [name]) for name in ("day", "source"))
            groups["truth"] = xr.Dataset({"source": ("day", value)}, {"day": day})
        return ProblemAndCandidates(
            problem, places, CandidateSet({"x": along}, np.ones(along.size)), scenarios, groups
        )

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        total = interval(as_changed(result)["posterior"]["total_release"].drop_attrs())
        return SourceStudy.with_advice(result, f"Total release {total}.")

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        posterior = as_changed(result)["posterior"]
        found = SourceStudy.found_afterwards(result)
        if vary(posterior, "source", "total_release"):
            found += negative_source(posterior["source"], posterior["total_release"])
        return found

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import linear as figures

        return figures.source_blocks(as_changed(result))
