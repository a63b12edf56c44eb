"""A basin study's next stations or borehole."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

from geozoo.errors import require
from geozoo.models.basin import Basin, candidates, outputs
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.priors import trend_design
from geozoo.models.basin.surfaces import with_y
from geozoo.models.basin.survey import WHOLE_RELATIVE_ERROR, known_noise, positions
from geozoo.physics.density_laws import contrast_prior
from geozoo.results.groups import DesignWorth
from geozoo.studies import design
from geozoo.studies.basin.keys import PositionsFile
from geozoo.studies.basin.reading import Reader, row_names
from geozoo.studies.basin.swarm import check_linearisable
from geozoo.studies.keys import ColumnKey

GRID_CANDIDATES, MAX_CANDIDATES = 2500, 10_000
CHECKED = 60
TARGETS = {
    "depth": "depth (m) over the basin",
    "max_depth": "the deepest point (m)",
    "volume": "the volume (m³)",
    "area": "the section's area (m²)",
    "site_depth": "depth (m) at the sites",
}


class CostsKeys(PositionsFile):
    cost: ColumnKey | None = Field(None, description="The cost of measuring at each place.")


class CandidatesKeys(CostsKeys):
    name: str | int | None = Field(None, description="The column that names each place.")


class BasinDesignKeys(design.DesignKeys):
    measure: Literal["gravity", "borehole"] = Field(
        "gravity", description="Whether the next measurement is a gravity station or a borehole."
    )
    target: Literal["depth", "max_depth", "volume", "area", "site_depth"] = Field(
        "depth", description="The quantity whose uncertainty should fall."
    )
    noise_mgal: PositiveFloat | None = Field(
        None,
        description="The noise of a new station. By default it is that of the existing stations.",
    )
    error_m: PositiveFloat = Field(5.0, description="The error of a new borehole's reading.")
    error_percent: float = Field(
        100 * WHOLE_RELATIVE_ERROR,
        ge=0,
        le=50,
        description="The part of a new borehole's error that grows with depth.",
    )
    cost: NonNegativeFloat = Field(
        1.0, description="The cost of a measurement, if it is the same everywhere."
    )
    candidates: CandidatesKeys | None = Field(
        None,
        description="A table of the places where you could measure. By default they are a grid.",
    )
    cost_map: CostsKeys | None = Field(
        None, description="A table of places and their costs, to use in place of one `cost`."
    )


@dataclass(frozen=True, eq=False)
class Locations:
    """Where a new measurement could be made, as rows of x and y, and what each would cost."""

    points: np.ndarray
    cost: np.ndarray
    names: list[str] | None = None


def read_locations(keys: BasinDesignKeys, reader: Reader, problem: Basin) -> Locations:
    """Check [design], and read its candidates, or else lay them on a grid."""
    check_linearisable(problem)
    known = outputs.of_depth(problem.setup, np.zeros(len(problem.setup.columns)))
    require(keys.target in known, f"design.target must be one of {', '.join(known)} here.")
    _check_targets(keys, problem)
    for unused in ("error_m", "error_percent") if keys.measure == "gravity" else ("noise_mgal",):
        require(
            unused not in keys.model_fields_set,
            f"design.{unused} is not for measure = '{keys.measure}'.",
        )
    points, cost, names = grid_locations(problem, keys.measure), None, None
    if keys.candidates:
        source = reader.inputs.table("design.candidates", keys.candidates)
        points = with_y(reader.points(source, keys.candidates))
        cost = design.read_costs(source, keys.candidates.cost)
        rows = source.complete_rows(*points.T, cost)
        names = row_names(source, keys.candidates.name, rows)
        points, cost = points[rows], None if cost is None else cost[rows]
        require(len(points) <= MAX_CANDIDATES, f"The limit is {MAX_CANDIDATES:,} candidates.")
        if keys.measure == "borehole":
            problem.setup.check_inside("Candidate", names, points)
        design.require_nearby(source, points, positions(problem.setup.stations))
    if keys.cost_map:
        require(cost is None, "Give the candidates' costs or design.cost_map, not both.")
        source = reader.inputs.table("design.cost_map", keys.cost_map)
        nodes = with_y(reader.points(source, keys.cost_map))
        cost = surface_at(
            points,
            *design.read_cost_map(
                source, keys.cost_map.cost, nodes, positions(problem.setup.stations)
            ),
        )
    locations = Locations(points, np.full(len(points), keys.cost) if cost is None else cost, names)
    keys.check(locations.cost)
    return locations


def _check_targets(keys: BasinDesignKeys, problem: Basin) -> None:
    from geozoo.inference.design.linear_posterior import DENSE

    too_many = (keys.criterion, keys.target) == ("E", "depth") and len(
        problem.setup.columns
    ) > DENSE
    require(not too_many, f"Criterion E takes up to {DENSE:,} cells.")
    if (keys.criterion, keys.target) == ("D", "site_depth"):
        rank = np.linalg.matrix_rank(
            candidates.depth_weights(problem.setup, problem.setup.site_positions), 1e-3
        )
        require(
            rank == len(problem.sites),
            "Sites in one cell depend on each other, which criterion D cannot take. Use A.",
        )


def grid_locations(problem: Basin, measure: str) -> np.ndarray:
    """The cells' centres. For gravity their lattice goes on as far as the stations do."""
    grid = problem.setup.grid
    if measure == "borehole":
        return grid.centres
    span = np.vstack([grid.centres, positions(problem.setup.stations)])
    low, high = (
        np.round((edge - grid.centres[0]) / grid.size) for edge in (span.min(0), span.max(0))
    )
    stride = int(np.ceil((np.prod(high - low + 1) / GRID_CANDIDATES) ** (1 / len(problem.coords))))
    axes = (np.arange(first, last + 1, stride) for first, last in zip(low, high, strict=True))
    return grid.centres[0] + np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) * grid.size


def linear_candidates(
    keys: BasinDesignKeys, problem: Basin, locations: Locations, linear: Any, depth: Any
) -> Any:
    """Each location's measurement as a row of the Jacobian, with its noise and cost."""
    from geozoo import workflows

    points, by_depth = locations.points, linear.jacobian(depth)
    noise: Any = keys.error_m
    relative_error = keys.error_percent / 100
    if keys.measure == "borehole":
        weights = candidates.depth_weights(problem.setup, points)
        rows, noise = (
            weights @ by_depth,
            np.hypot(noise, relative_error * weights @ linear.value(depth)),
        )
    else:
        cells, known = linear.value(depth), known_noise(problem.setup.stations)
        rows = candidates.gravity_slopes(problem.setup, points, cells) @ by_depth
        if problem.density_uncertainty or contrast_prior(problem.density):
            pull = candidates.gravity(problem.setup, points, cells[None])
            by_contrast = pull.T @ linear.jacobian("density_contrast")
            rows = (linear.value("density_contrast") * rows + by_contrast) / problem.density(0.0)
        if problem.regional != "none":
            rows += trend_design(problem, points) @ linear.jacobian("trend")
        if problem.residual_field:
            rows += candidates.residual_design(problem.setup, points) @ linear.jacobian("residual")
        noise = keys.noise_mgal or float(
            linear.value("noise") if known is None else np.median(known)
        )
        noise = float(np.hypot(noise, problem.setup.priors.unresolved))
    return workflows.Candidates(rows, noise, cost=locations.cost, names=locations.names)


def attach(
    result: xr.DataTree,
    keys: BasinDesignKeys,
    problem: Basin,
    locations: Locations,
    linear: Any,
    depth: Any,
) -> None:
    """Add the ranking of the candidates, the chosen ones, and a check by draws to the result."""
    pool = linear_candidates(keys, problem, locations, linear, depth)
    targets = depth if keys.target == "depth" else keys.target
    # The depths are a function of the parameters, so D learns as much of the one as of the other.
    plan = keys.build(linear, None if (keys.criterion, keys.target) == ("D", "depth") else targets)
    coordinates = dict(zip("xy"[: len(problem.coords)], locations.points.T, strict=False))
    found = design.groups(plan, keys, TARGETS[keys.target], pool, coordinates)
    stations = positions(problem.setup.stations)
    worth = found["design_worth"]
    replace(DesignWorth.read(worth), measure=keys.measure).write(worth)
    for i, axis in enumerate(coordinates):
        worth[axis] = (
            "measurement",
            np.pad(
                stations[:, i],
                (0, worth.sizes["measurement"] - len(stations)),
                constant_values=np.nan,
            ),
        )
    found["design_worth"] = worth
    if keys.criterion == "A":
        ranking = found["design_ranking"]
        picks = np.unique(
            np.linspace(0, np.sqrt(ranking.sizes["candidate"] - 1), CHECKED) ** 2 // 1
        ).astype(int)
        checked = ranking.isel(candidate=picks)
        index = checked["index"].values
        noise = np.broadcast_to(pool.noise, len(locations.points))[index]
        by_draws = _by_draws(result, keys, problem, locations.points[index], noise)
        found["design_check"] = checked[["benefit"]].assign(by_draws=("candidate", by_draws))
    for name, group in found.items():
        result[name] = group


def _by_draws(
    result: xr.DataTree, keys: BasinDesignKeys, problem: Basin, points: np.ndarray, noise: Any
) -> np.ndarray:
    """Each point's benefit as the posterior draws estimate it, with no linearisation."""
    from geozoo import workflows

    posterior = result["posterior"]
    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    if count < 100:
        return np.full(len(points), np.nan)

    def rows(name: str) -> np.ndarray:
        return posterior[name].values.reshape(count, -1)

    depths = rows("depth")[:, problem.setup.grid.inside.ravel()]
    if keys.measure == "borehole":
        predicted = depths @ candidates.depth_weights(problem.setup, points).T
    else:
        predicted = candidates.gravity(problem.setup, points, depths)
        if "density_contrast" in posterior:
            predicted *= rows("density_contrast") / problem.density(0.0)
        if problem.regional != "none":
            predicted += rows("trend") @ trend_design(problem, points).T
        if problem.residual_field:
            predicted += rows("residual") @ candidates.residual_design(problem.setup, points).T
    return workflows.expected_reduction(
        predicted, noise, depths if keys.target == "depth" else rows(keys.target)
    )
