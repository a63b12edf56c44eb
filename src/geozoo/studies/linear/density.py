"""A density anomaly study."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from geozoo.formats.export import write_csv
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.physics import G_MGAL
from geozoo.models.linear import DensityAnomaly
from geozoo.reports import linear as figures
from geozoo.reports.design import advice
from geozoo.reports.page import Block, interval
from geozoo.studies.base import Example
from geozoo.studies.basin.frame import EAST, NORTH
from geozoo.studies.basin.reading import ANOMALY
from geozoo.studies.design import read_cost_map
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, Section, TableFile
from geozoo.studies.linear.exact import (
    ExactStudy,
    Prepared,
    Prospects,
    ScenariosKeys,
    read_scenarios,
)

SPHERES = np.array([[330, 500, 190, 90], [670, 500, 190, 90]])  # x, y, depth and radius
CONTRAST = 800


class MapKeys(TableFile):
    x: ColumnKey | None = None
    y: ColumnKey | None = None

    def places(self, source: Source) -> dict[str, np.ndarray]:
        return {
            "x": source.required("x", self.x, "m", EAST),
            "y": source.required("y", self.y, "m", NORTH),
        }


class StationsKeys(MapKeys):
    anomaly: ColumnKey | None = None
    noise_mgal: PositiveFloat | str | ColumnSpec


class LinesKeys(MapKeys, ScenariosKeys):
    pass


class CostMapKeys(MapKeys):
    cost: ColumnKey | None = None


class BoxKeys(Section):
    extent_m: list[float] = Field(min_length=4, max_length=4)
    depth_m: PositiveFloat
    cell_size_m: PositiveFloat
    prior_sd_kg_m3: PositiveFloat


class SphereKeys(Section):
    x_m: float
    y_m: float
    depth_m: float
    radius_m: PositiveFloat


def sphere_gravity(x: np.ndarray, y: np.ndarray, sphere: np.ndarray, contrast: float) -> np.ndarray:
    east, north, depth, radius = sphere
    mass = 4 / 3 * np.pi * radius**3 * contrast
    return G_MGAL * mass * depth / ((x - east) ** 2 + (y - north) ** 2 + depth**2) ** 1.5


def write_spheres(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """The places are our own, as the paper gives them only in a figure."""

    def survey(x: np.ndarray, y: np.ndarray, name: str) -> dict[str, np.ndarray]:
        pull = np.sum([sphere_gravity(x, y, sphere, CONTRAST) for sphere in SPHERES], axis=0)
        return {"x (m)": x, "y (m)": y, f"{name} (mGal)": rng.normal(pull, 0.01).round(4)}

    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(125, 875, 4)] * 2))
    write_csv(folder / "stations.csv", "Synthetic stations", survey(x, y, "anomaly"))
    lines = {
        "south": [(150, 250), (850, 250)],
        "centre": [(150, 500), (850, 500)],
        "diagonal": [(200, 800), (800, 200)],
    }
    places = np.vstack([np.linspace(first, last, 8) for first, last in lines.values()]).round(1)
    columns = {"scenario": np.repeat(list(lines), 8).tolist()} | survey(
        places[:, 0], places[:, 1], "reading"
    )
    write_csv(folder / "scenarios.csv", "Synthetic scenarios", columns)
    east, north = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1000, 41)] * 2))
    walk = np.hypot(east[:, None] - x, north[:, None] - y).min(axis=1)
    cost = 0.2 + walk / 200 + np.hypot(east - 1000, north) / 700
    write_csv(
        folder / "costs.csv",
        "Synthetic costs",
        {"x (m)": east, "y (m)": north, "cost": cost.round(3)},
    )
    return {"excess_mass": float((4 / 3 * np.pi * SPHERES[:, 3] ** 3 * CONTRAST).sum())}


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

    stations: StationsKeys
    box: BoxKeys
    scenarios: LinesKeys | None = None
    cost_map: CostMapKeys | None = None
    true_spheres: list[SphereKeys] = Field(default_factory=list)

    def problem(self, inputs: Inputs) -> Prepared:
        source, keys = inputs.table("stations", self.stations), self.stations
        x, y = keys.places(source).values()
        anomaly = source.required("anomaly", keys.anomaly, "mGal", ANOMALY)
        noise = source.number_or_column("noise_mgal", keys.noise_mgal, "mGal")
        rows, box = source.complete_rows(x, y, anomaly, noise), self.box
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
            nodes = np.column_stack(list(self.cost_map.places(source).values()))
            nodes, costs = read_cost_map(
                source, self.cost_map.cost, nodes, np.c_[problem.x, problem.y]
            )

        def price(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return surface_at(np.c_[x, y], nodes, costs)

        grid = dict(zip("xy", map(np.ravel, np.meshgrid(*problem._axes[:2])), strict=True))
        candidates, scenarios = Prospects(grid, price(*grid.values())), {}
        self.design.check(candidates.cost)
        if self.scenarios:
            source = inputs.table("scenarios", self.scenarios)
            scenarios = read_scenarios(
                source, self.scenarios, self.scenarios.places(source), "mGal", price
            )
            for one in scenarios.values():
                problem._check_inside(*one.places.values())
        spheres = np.reshape([list(dict(sphere).values()) for sphere in self.true_spheres], (-1, 4))
        geometry = {
            "x": ("station", problem.x),
            "y": ("station", problem.y),
            "spheres": (("sphere", "part"), spheres),
        }
        return Prepared(problem, candidates, scenarios, {"geometry": xr.Dataset(geometry)})

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        return f"Excess mass {interval(result['posterior']['excess_mass'])}. {advice(result)}"

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        return figures.density_blocks(result)
