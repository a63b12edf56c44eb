"""A basin study."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.formats import results
from geozoo.models.basin import Basin, Boreholes, outputs
from geozoo.models.basin.saved import boreholes, drilled
from geozoo.models.basin.survey import subset
from geozoo.reports.page import Block
from geozoo.results.changes import as_changed
from geozoo.results.codes import Code
from geozoo.results.data_findings import DataFindings
from geozoo.results.findings import Finding
from geozoo.results.model_groups import BasinGeometry, BasinHoles
from geozoo.studies import design as designs
from geozoo.studies import gis, stated
from geozoo.studies.base import Example, Study, WithProblem, labelled
from geozoo.studies.basin import (
    afterwards,
    cost,
    design,
    exports,
    findings,
    keys,
    known,
    known_keys,
    misfits,
    saved,
    scores,
    swarm,
)
from geozoo.studies.basin.densities import about_density
from geozoo.studies.basin.design import BasinDesignKeys, Locations
from geozoo.studies.basin.examples import EXAMPLES
from geozoo.studies.basin.reading import Reader
from geozoo.studies.basin.repeats import Readings
from geozoo.studies.basin.signs import about_signs
from geozoo.studies.basin.swarm import BasinSwarmKeys
from geozoo.studies.basin.terrain import about_terrain
from geozoo.studies.basin.wells import about_wells
from geozoo.studies.inputs import Inputs
from geozoo.studies.scores import attach
from geozoo.studies.swarm import attach_side_by_side, linear_draws, region_groups


@dataclass(frozen=True, eq=False)
class BasinAndHoles(WithProblem[Basin]):
    """The problem, with what it is scored against and the candidates of a design."""

    reader: Reader
    readings: Readings
    holes: Boreholes | None = None  # fitted or withheld
    withheld: Boreholes | None = None
    truth: np.ndarray | None = None
    locations: Locations | None = None
    crs: str | None = None
    hole_places: dict[str, str] = field(default_factory=dict)


class BasinStudy(Study):
    about: ClassVar[str] = "depth to basement from gravity, on a profile or a map"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    replaced_whole: ClassVar[frozenset[str]] = frozenset({"density"})
    takes_quick: ClassVar[bool] = True
    stated: ClassVar[tuple[str, ...]] = ("density_contrast",)

    stations: keys.StationsKeys = Field(
        description="The gravity readings. Readings within 0.1 m of each other are averaged and "
        "count as one, with the smallest of their errors."
    )
    density: keys.DensityKeys = Field(
        description="The density contrast between the fill and the basement."
    )
    basin: keys.BasinKeys = Field(
        keys.BasinKeys(),
        description="The grid of cells, and the priors of the basement and of other geology.",
    )
    outline: keys.PositionsFile | None = Field(
        None,
        description="The corners of the basin's outline, in order. The depth is zero outside it.",
    )
    ground: keys.GroundKeys | None = Field(
        None, description="Points or a grid that give the elevation of the ground."
    )
    boreholes: keys.BoreholesKeys | None = Field(
        None,
        description="Drilled depths to basement. A borehole outside the grid is refused, as is "
        "one that found thick fill in a cell with outcrop.",
    )
    outcrop: keys.OutcropKeys | None = Field(
        None,
        description="Points or polygons where the basement is at the surface. Outcrop beyond "
        "the grid is not used.",
    )
    layers: list[known_keys.LayerKeys] = Field(
        default_factory=list,
        description="Bodies of known shape, such as terrain, water or the mantle. Their pull is "
        "taken from the anomaly. Where they overlap each other or the fill, the contrasts add.",
    )
    known_regional: known_keys.RegionalKeys | None = Field(
        None, description="A grid or points of a regional field, which is taken from the anomaly."
    )
    picks: known_keys.PicksKeys | None = Field(
        None,
        description="The basement along seismic lines, in depth or in time. The picks of one "
        "line in one cell are averaged, and count as one.",
    )
    prior_depth: keys.DepthsKeys | None = Field(
        None, description="A starting surface, on which the prior of depth is centred."
    )
    contrast_map: known_keys.ContrastMapKeys | None = Field(
        None,
        description="A grid or points of the contrast at the surface. Each cell's density law is "
        "scaled to it.",
    )
    sites: list[keys.SiteKeys] = Field(
        default_factory=list,
        description="Places at which the depth is reported, such as planned wells.",
    )
    truth: keys.DepthsKeys | None = Field(
        None, description="Known depths, which are scored and never fitted."
    )
    swarm: BasinSwarmKeys | None = Field(
        None,
        description="Sets a particle swarm's region of equivalence beside the posterior. The "
        "swarm searches depths within bounds from the Bouguer slab and the boreholes.",
    )
    design: BasinDesignKeys | None = Field(
        None,
        description="Maps the worth of the next measurement. Posterior draws check the "
        "linearised ranking.",
    )

    def problem(self, inputs: Inputs) -> BasinAndHoles:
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
        lengths = {
            name: keys.number_or_prior(f"basin.{name}_m", getattr(options, f"{name}_m"))
            for name in ("depth_scale", "correlation_length", "residual_length", "scatter")
        }
        outline = reader.outline(self.outline) if self.outline else None
        ground = reader.ground(self.ground, outline) if self.ground else options.ground_elevation_m
        if not reader.has_elevations:
            where = "on the [ground]" if self.ground else "at elevation 0"
            inputs.defaults.append(f"There is no elevation column, so stations are {where}.")
        problem = Basin(
            reader.stations,
            density=self.density.build(),
            cell_size=options.cell_size_m,
            outline=options.extent_m if outline is None else outline,
            ground=ground,
            regional=options.regional,
            sites=sites,
            density_uncertainty=self.density.uncertainty_percent / 100,
            student_nu=self.stations.student_nu,
            strike_length=options.strike_length_m,
            outcrop=reader.outcrop(self.outcrop) if self.outcrop else None,
            residual_field=options.residual_field,
            open_edge=options.open_edge,
            depth_prior=options.depth_prior,
            average=self.stations.averages(len(reader.stations)),
            layers=[known.layer(reader, one, ground) for one in self.layers],
            known_regional=self.known_regional and known.regional(reader, self.known_regional),
            contrast_map=self.contrast_map and known.contrast_map(reader, self.contrast_map),
            fill=options.fill,
            **lengths,
        )
        if self.prior_depth:
            start = known.depths(reader, "prior_depth", self.prior_depth, problem)
            problem = replace(problem, prior_depth=start)
        if self.picks:
            problem = replace(problem, picks=known.picks(reader, self.picks, problem))
        if blocks := problem.setup.blocks:
            inputs.read.append(
                f"The {len(reader.stations):,} stations are fitted as {blocks.count.size:,} means, "
                "one in each cell that holds any."
            )
        inputs.defaults += self._defaults(problem)
        inputs.findings += findings.about_inputs(problem) + about_terrain(problem)
        holes = withheld = None
        if self.boreholes:
            holes = reader.boreholes(self.boreholes, problem)
            replace(problem, boreholes=holes)  # checks the withheld holes too
            fitted = self._fitted(self.boreholes, holes.depth.size)
            problem, withheld = (
                replace(problem, boreholes=subset(holes, fitted)),
                subset(holes, ~fitted),
            )
            inputs.read.append(f"  {fitted.sum()} fitted, and {(~fitted).sum()} withheld")
        inputs.findings += about_signs(problem, holes)
        if self.swarm:
            swarm.check(self.swarm, problem)
        truth = reader.truth(self.truth, problem) if self.truth else None
        locations = design.read_locations(self.design, reader, problem) if self.design else None
        if reader.frame.dimensions == 2:
            gis.note_gaps(inputs)
        return BasinAndHoles(
            problem,
            reader,
            reader.readings.in_blocks(blocks.number) if blocks else reader.readings,
            holes,
            withheld,
            truth,
            locations,
            inputs.crs,
            reader.hole_places,
        )

    def _fitted(self, section: keys.BoreholesKeys, count: int) -> np.ndarray:
        """Which boreholes the model sees."""
        if not section.given:
            return np.full(count, not section.withhold)
        require(section.given <= count, f"boreholes.given is {section.given}, of only {count}.")
        chosen = np.random.default_rng(self.seed).choice(count, section.given, replace=False)
        return np.isin(np.arange(count), chosen)

    def _defaults(self, problem: Basin) -> list[str]:
        """A sentence for each choice that the study left to its default."""
        notes = {
            "cell_size_m": f"is {problem.setup.grid.size[0]:g}: the stations' spacing, kept to "
            + ("30 to 120 cells." if problem.setup.is_profile else "15 to 25 cells across."),
            "regional": "is 'none': the anomaly is taken to be the basin's alone.",
            "depth_scale_m": "comes from the Bouguer slab"
            + (", and the relief is inferred about it." if problem.depth_prior != "slab" else "."),
            "residual_field": "is true: other geology may explain part of the anomaly.",
            "correlation_length_m": "is inferred.",
        }
        if problem.residual_field:
            notes["residual_length_m"] = "is inferred."
        defaults = [
            f"basin.{k} {note}" for k, note in notes.items() if k not in self.basin.model_fields_set
        ]
        if problem.ground is None:
            defaults.append("The ground is interpolated from the stations' elevations.")
        if problem.outline is None:
            beyond = ", and run on past them" if problem.setup.is_open else ""
            fill = problem.setup.fill.capitalize()
            defaults.append(f"{fill} may lie anywhere between the outermost stations{beyond}.")
        return defaults

    def cost(self, problem: BasinAndHoles) -> list[str]:
        sampler = self.sampler
        return cost.sentences(problem.problem, self.method, sampler.draws, sampler.chains)

    def fit(self, problem: BasinAndHoles, progress: bool) -> xr.DataTree:
        result = stated.as_checked(super().fit(problem, progress))
        results.halve(result)
        basin = problem.problem
        replace(BasinGeometry.of(result), crs=problem.crs or None).write(result["geometry"])
        if problem.holes and problem.withheld:  # which the model has never seen
            posterior = result["posterior"]
            result["boreholes"] = boreholes(basin.setup, problem.holes, posterior)
            if basin.sites and not basin.boreholes:
                result["drilled"] = drilled(basin.setup, problem.holes, posterior, self.seed)
        found = misfits.about_stations(basin, problem.readings, result)
        found += about_wells(basin, problem.hole_places, result)
        found += about_density(basin.density, result)
        DataFindings(findings=found, screened="anomaly").write(result[DataFindings.group])
        return result

    def cross_validate(self, problem: BasinAndHoles, progress: bool) -> xr.DataTree:
        if self.boreholes and self.boreholes.withhold:
            with_holes = replace(problem.problem, boreholes=problem.holes)
            problem = replace(problem, problem=with_holes, withheld=None)
        are_some_given = bool(self.boreholes and self.boreholes.given)
        labels = scores.folds(problem.problem, self._close, are_some_given)
        result = self.fit(problem, progress)
        table = scores.cross_validate(
            problem.problem, labels, result, seed=self.seed, progress=progress, **self.sampling
        )
        attach(result, "cross_validation", "depth", "m", table)
        self._score(result, problem)
        return result

    @property
    def _close(self) -> float | None:
        return self.boreholes.group_within_m if self.boreholes else None

    def _score(self, result: xr.DataTree, problem: BasinAndHoles) -> None:
        """Against the withheld boreholes and the [truth]."""
        basin, rng, target = problem.problem, np.random.default_rng(self.seed), "depth"
        if holes := problem.withheld:
            test = basin, holes, result, self._close, rng
            too_deep = scores.short_holes_contradict(*test)
            replace(BasinHoles.of(result), too_deep=too_deep).write(result["boreholes"])
            if (table := scores.of_withheld(*test)) is not None:
                attach(result, "withheld", "depth", "m", table)
                target = "true_depth"
        if problem.truth is not None:
            attach(
                result, "withheld", target, "m", scores.of_truth(basin, problem.truth, result, rng)
            )
            depth = outputs.dataset(basin.setup, problem.truth[None])["depth"][0]
            result["truth"] = depth.where(np.isfinite(result["geometry"]["ground"])).to_dataset()

    def prelude(self, problem: BasinAndHoles, progress: bool) -> dict[str, xr.Dataset]:
        if not self.swarm:
            return {}
        return region_groups(
            swarm.run(self.swarm, problem.problem, self.seed, progress), self.swarm, self
        )

    def extend(self, result: xr.DataTree, problem: BasinAndHoles, progress: bool) -> None:
        basin = problem.problem
        self._score(result, problem)
        if not (self.swarm or self.design):
            return
        with Progress(progress) as bars:
            bars.task("Linearising")
            linear, depth = swarm.linearise(basin, result)
            if self.swarm:
                attach_side_by_side(
                    result,
                    self,
                    outputs.dataset(basin.setup, linear_draws(linear, depth, self.seed)),
                )
            if self.design and problem.locations:
                bars.task("Choosing measurements")
                design.attach(result, self.design, basin, problem.locations, linear, depth)

    def export_names(self) -> list[str]:
        return exports.NAMES + ([designs.FILE] if self.design else [])

    def export(self, result: xr.DataTree, folder: Path) -> None:
        designs.export(result, folder)
        exports.export(result, folder)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        posterior = as_changed(result)["posterior"]
        names = ["max_depth", "volume", "area", "density_contrast", "noise", "correlation_length"]
        names += ["residual_sd", "residual_length", "scatter", "velocity"]
        sites = labelled(posterior["site_depth"]) if "site_depth" in posterior else {}
        sites |= labelled(result["drilled"]["drilled_depth"]) if "drilled" in result else {}
        layers = labelled(posterior["layer_contrast"]) if "layer_contrast" in posterior else {}
        return {name: posterior[name] for name in names if name in posterior} | sites | layers

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        from geozoo.reports.basin import deepest_point
        from geozoo.reports.design import advice

        result = as_changed(result)
        untested = ", and untested by any borehole" * findings.is_untested(result)
        answer = f"{deepest_point(result)}{untested}."
        if stated.is_from_python(result):
            of_stations = DataFindings(findings=afterwards.about_stations(result))
        else:
            of_stations = DataFindings.of(result)
        if of_stations.has(Code.NO_SIGNAL):
            answer = f"No basin was found, since the anomaly is only noise. {answer}"
        if (share := findings.unsurveyed_share(result)) > findings.MUCH_UNSURVEYED:
            answer += f" {share:.0%} of the grid has no station near it."
        if findings.went_too_deep(result):
            answer += " Withheld holes were still in fill below the predicted basement."
        return f"{answer} {advice(result)}" if "design_worth" in result else answer

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        result = as_changed(result)
        found = findings.about_result(result)
        if stated.is_from_python(result):
            found += afterwards.about_stations(result) + afterwards.about_problem(result)
        return found

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import basin as figures
        from geozoo.reports import basin_methods, basin_residual

        result = as_changed(result)
        residual = basin_residual.blocks(saved.with_residual_length(result))
        return figures.blocks(result) + residual + basin_methods.blocks(result)
