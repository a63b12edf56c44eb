"""A density anomaly study."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from geozoo.formats import crs
from geozoo.models.basin.grid import surface_at
from geozoo.models.linear import DensityAnomaly
from geozoo.models.linear.box import Box
from geozoo.reports.page import Block, interval
from geozoo.reports.sketches import Points
from geozoo.results.changes import as_changed
from geozoo.results.findings import Finding
from geozoo.studies.base import Example
from geozoo.studies.basin.reading import read_anomaly
from geozoo.studies.design import read_cost_map
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import ColumnKey, ColumnSpec, Section
from geozoo.studies.linear.exact import (
    CandidateSet,
    ExactStudy,
    ProblemAndCandidates,
    ScenariosKeys,
    read_scenarios,
)
from geozoo.studies.linear.examples import write_spheres
from geozoo.studies.maps import MapKeys
from geozoo.studies.wild_data import Observed


class StationsKeys(MapKeys):
    anomaly: ColumnKey | None = Field(None, description="The gravity anomalies.")
    noise_mgal: PositiveFloat | str | ColumnSpec = Field(
        description="The standard deviation of the noise, as a number or a column."
    )


class LinesKeys(MapKeys, ScenariosKeys):
    pass


class CostMapKeys(MapKeys):
    cost: ColumnKey | None = Field(None, description="The cost of measuring at each place.")


class BoxKeys(Section):
    extent_m: list[float] = Field(
        min_length=4,
        max_length=4,
        description="The sides of the box, as `[west, east, south, north]`.",
    )
    depth_m: PositiveFloat = Field(description="The depth of the box's floor.")
    cell_size_m: PositiveFloat = Field(description="The size of a finite element.")
    prior_sd_kg_m3: PositiveFloat = Field(
        description="The prior standard deviation of the density at the centre of the box."
    )


class SphereKeys(Section):
    x_m: float = Field(description="The easting of the sphere's centre.")
    y_m: float = Field(description="The northing of its centre.")
    depth_m: float = Field(description="The depth of its centre.")
    radius_m: PositiveFloat = Field(description="Its radius.")


class DensityStudy(ExactStudy):
    about: ClassVar[str] = (
        "density under gravity stations, by finite elements, and the next line to survey"
    )
    examples: ClassVar[dict[str, Example]] = {
        "density-anomaly": Example(
            "two spheres, 16 stations, three lines and a cost map",
            Path(__file__).with_name("density.toml"),
            write_spheres,
        )
    }
    targets: ClassVar[str] = "density (kg/m³) in the box"
    public_class: ClassVar[type] = DensityAnomaly
    observed: ClassVar[Observed] = Observed(
        "anomaly", "predicted_anomaly", ("excess_mass", "density")
    )
    assumptions: ClassVar[str] = "any regional field, stations.noise_mgal and the keys of [box]"

    stations: StationsKeys = Field(description="The gravity readings that you have.")
    box: BoxKeys = Field(description="The box of ground whose density is inferred.")
    scenarios: LinesKeys | None = Field(
        None, description="Sets of new stations to rank, with a row for each station."
    )
    cost_map: CostMapKeys | None = Field(
        None, description="A table of places and the cost of measuring there."
    )
    true_spheres: list[SphereKeys] = Field(
        default_factory=list, description="Known bodies, which are drawn and never fitted."
    )

    def problem(self, inputs: Inputs) -> ProblemAndCandidates:
        source, keys = inputs.table("stations", self.stations), self.stations
        stated = source.table.crs
        inputs.crs = None if stated and crs.is_degrees(stated) else stated
        x, y = keys.coordinates(source).values()
        anomaly = read_anomaly(source, keys.anomaly)
        noise = source.number_or_column("noise_mgal", keys.noise_mgal, "mGal")
        rows, box = source.complete_rows(x, y, anomaly, noise), self.box
        places = source.places("anomaly", rows)
        inputs.sketches.append(
            Points("stations", np.c_[x, y][rows], anomaly[rows], "Anomaly (mGal)")
        )
        problem = DensityAnomaly(
            x[rows],
            y[rows],
            anomaly[rows],
            noise=noise[rows],
            box=[*box.extent_m, box.depth_m],
            cell_size=box.cell_size_m,
            prior_sd=box.prior_sd_kg_m3,
        )
        nodes, costs = np.zeros((1, 2)), np.ones(1)
        if self.cost_map:
            source = inputs.table("cost_map", self.cost_map)
            nodes = np.column_stack(list(self.cost_map.coordinates(source).values()))
            nodes, costs = read_cost_map(
                source, self.cost_map.cost, nodes, np.c_[problem.x, problem.y]
            )

        def price(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return surface_at(np.c_[x, y], nodes, costs)

        mesh = Box(problem.box, problem.cell_size)
        grid = dict(zip("xy", map(np.ravel, np.meshgrid(*mesh.axes[:2])), strict=True))
        candidates, scenarios = CandidateSet(grid, price(*grid.values())), {}
        self.design.check(candidates.cost)
        if self.scenarios:
            source = inputs.table("scenarios", self.scenarios)
            scenarios = read_scenarios(
                source, self.scenarios, self.scenarios.coordinates(source), "mGal", price
            )
            for one in scenarios.values():
                mesh.check_inside(*one.positions.values())
        return ProblemAndCandidates(problem, places, candidates, scenarios)

    def extend(self, result: xr.DataTree, problem: ProblemAndCandidates, progress: bool) -> None:
        super().extend(result, problem, progress)
        spheres = np.reshape([list(dict(sphere).values()) for sphere in self.true_spheres], (-1, 4))
        result["geometry"]["spheres"] = xr.Variable(("sphere", "part"), spheres)

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        mass = interval(as_changed(result)["posterior"]["excess_mass"])
        return DensityStudy.with_advice(result, f"Excess mass {mass}.")

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        return DensityStudy.found_afterwards(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import linear as figures

        return figures.density_blocks(as_changed(result))
