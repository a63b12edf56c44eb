"""A basin study."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models.basin import Basin, Boreholes
from geozoo.models.basin.survey import positions
from geozoo.reports import basin as figures
from geozoo.reports import basin_methods
from geozoo.reports.design import advice
from geozoo.reports.page import Block, interval
from geozoo.studies import design as designs
from geozoo.studies.base import Example, Study, WithProblem, labelled
from geozoo.studies.basin import design, keys, swarm
from geozoo.studies.basin.cautions import about_inputs, about_result, sign_change
from geozoo.studies.basin.design import BasinDesignKeys, Places
from geozoo.studies.basin.examples import EXAMPLES
from geozoo.studies.basin.reading import Reader
from geozoo.studies.basin.swarm import BasinSwarmKeys
from geozoo.studies.inputs import Inputs
from geozoo.studies.swarm import attach_side_by_side, linear_draws, region_groups


@dataclass(frozen=True, eq=False)
class Prepared(WithProblem[Basin]):
    withheld: Boreholes | None = None
    truth: np.ndarray | None = None
    places: Places | None = None


class BasinStudy(Study):
    about: ClassVar[str] = "depth to basement from gravity, on a profile or a map"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    replaced_whole: ClassVar[frozenset[str]] = frozenset({"density"})

    stations: keys.StationsKeys
    density: keys.DensityKeys
    basin: keys.BasinKeys = keys.BasinKeys()
    outline: keys.PlacesFile | None = None
    ground: keys.GroundKeys | None = None
    boreholes: keys.BoreholesKeys | None = None
    sites: list[keys.SiteKeys] = Field(default_factory=list)
    truth: keys.DepthsKeys | None = None
    swarm: BasinSwarmKeys | None = None
    design: BasinDesignKeys | None = None

    def problem(self, inputs: Inputs) -> Prepared:
        reader, options = Reader(inputs, self.stations), self.basin
        require(
            not (self.ground and options.ground_elevation_m is not None),
            "Give [ground] or basin.ground_elevation_m, not both.",
        )
        require(
            not options.extent_m or reader.frame.dimensions == 1,
            "A map takes an [outline], not basin.extent_m.",
        )
        sites = {site.name: reader.site(site) for site in self.sites}
        require(len(sites) == len(self.sites), "Each of the [[sites]] needs a name of its own.")
        problem = Basin(
            reader.stations,
            density=self.density.build(),
            cell_size=options.cell_size_m,
            outline=reader.outline(self.outline) if self.outline else options.extent_m,
            ground=reader.ground(self.ground) if self.ground else options.ground_elevation_m,
            regional=options.regional,
            sites=sites,
            depth_scale=options.depth_scale_m,
            correlation_length=options.correlation_length_m,
            density_uncertainty=self.density.uncertainty_percent / 100,
            student_nu=self.stations.student_nu,
            strike_length=options.strike_length_m,
        )
        inputs.defaults += self._defaults(problem)
        inputs.warnings += about_inputs(problem)
        withheld = None
        if self.boreholes:
            holes = reader.boreholes(self.boreholes, problem)
            drilled = replace(problem, boreholes=holes)
            problem, withheld = (problem, holes) if self.boreholes.withhold else (drilled, None)
        if self.swarm:
            swarm.check(self.swarm, problem)
        truth = reader.truth(self.truth, problem) if self.truth else None
        places = design.read_places(self.design, reader, problem) if self.design else None
        return Prepared(problem, withheld, truth, places)

    def _defaults(self, problem: Any) -> list[str]:
        notes = {
            "cell_size_m": f"is {problem._grid.size[0]:g}, from the station spacing.",
            "regional": "is 'none': the anomaly is taken to be the basin's alone.",
            "depth_scale_m": "comes from the Bouguer slab.",
            "correlation_length_m": "is inferred.",
        }
        defaults = [
            f"basin.{k} {note}" for k, note in notes.items() if k not in self.basin.model_fields_set
        ]
        if problem.ground is None:
            defaults.append("The ground is interpolated from the stations' elevations.")
        if problem.outline is None:
            defaults.append("Sediment may lie anywhere between the outermost stations.")
        return defaults

    def fit(self, problem: Prepared, progress: bool) -> xr.DataTree:
        result = super().fit(problem, progress)
        result["geometry"] = _geometry(problem.problem)
        if holes := problem.withheld or problem.problem.boreholes:
            result["boreholes"] = _boreholes(holes, problem, result["posterior"]["depth"])
        return result

    def prelude(self, problem: Prepared, progress: bool) -> dict[str, xr.Dataset]:
        if not self.swarm:
            return {}
        return region_groups(
            swarm.fly(self.swarm, problem.problem, self.seed, progress), self.swarm, self
        )

    def extend(self, result: xr.DataTree, problem: Prepared, progress: bool) -> None:
        basin = problem.problem
        if problem.truth is not None:
            depth = basin._outputs(problem.truth[None])["depth"][0]
            result["truth"] = depth.where(np.isfinite(result["geometry"]["ground"])).to_dataset()
        if not (self.swarm or self.design):
            return
        with Progress(progress) as bars:
            bars.task("Linearising")
            linear, depth = swarm.linearise(basin, result)
            if self.swarm:
                attach_side_by_side(
                    result, self, basin._outputs(linear_draws(linear, depth, self.seed))
                )
            if self.design and problem.places:
                bars.task("Choosing measurements")
                design.attach(result, self.design, basin, problem.places, linear, depth)

    def export_names(self) -> list[str]:
        return [designs.FILE] if self.design else []

    def export(self, result: xr.DataTree, folder: Path) -> None:
        designs.export(result, folder)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        posterior = result["posterior"]
        names = ["max_depth", "volume", "area", "density_contrast", "noise", "correlation_length"]
        sites = labelled(posterior["site_depth"]) if "site_depth" in posterior else {}
        return {name: posterior[name] for name in names if name in posterior} | sites

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        answer = f"Deepest point {interval(result['posterior']['max_depth'])}."
        return f"{answer} {advice(result)}" if "design_worth" in result else answer

    @staticmethod
    def cautions(result: xr.DataTree) -> list[str]:
        return about_result(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        return figures.blocks(result) + basin_methods.blocks(result)


def _geometry(problem: Basin) -> xr.Dataset:
    """What the report needs to know besides the draws."""
    grid, stations, dims = problem._grid, problem.stations, list(problem.coords)
    ground = np.full(grid.inside.shape, np.nan)
    ground[grid.inside] = problem._columns[:, 4]
    variables: dict[str, Any] = {
        "ground": (dims, ground[0] if len(dims) == 1 else ground, {"units": "m"}),
        "station_position": (("station", "axis"), positions(stations), {"units": "m"}),
        "station_elevation": ("station", stations.elevation, {"units": "m"}),
        "site_position": (("site", "axis"), problem._site_positions, {"units": "m"}),
    }
    if problem.outline is not None:
        variables["outline"] = (("corner", "axis"), problem._points("", problem.outline))
    coords = {**problem.coords, "site": np.array(list(problem.sites), str), "axis": ["x", "y"]}
    attrs = {"cell_size": list(grid.size), "depth_scale": problem._priors.depth_scale}
    return xr.Dataset(variables, coords, attrs | {"sign_change_depth": sign_change(problem)})


def _boreholes(holes: Boreholes, prepared: Prepared, depth: xr.DataArray) -> xr.Dataset:
    grid = prepared.problem._grid
    cells, weights = grid.bilinear(positions(holes))
    draws = depth.values.reshape(*depth.shape[:2], *grid.inside.shape)[..., grid.inside]
    variables = {
        "position": (("hole", "axis"), positions(holes)),
        "depth": ("hole", holes.depth),
        "error": ("hole", holes.error),
        "reached": ("hole", holes.reached),
        "predicted": (("chain", "draw", "hole"), (draws[..., cells] * weights).sum(axis=-1)),
    }
    attrs = {"withheld": int(prepared.withheld is not None)}
    return xr.Dataset(variables, {"hole": list(holes.names or ())}, attrs)
