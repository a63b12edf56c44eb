"""What follows from a basin's inputs: its grid, prisms, prior scales and gravity tables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geozoo._fields import finite_vector
from geozoo.errors import InputError, require
from geozoo.models.basin import known
from geozoo.models.basin.blocks import Blocks
from geozoo.models.basin.field import CosineField
from geozoo.models.basin.grid import Grid, cover, station_spacing, surface_at
from geozoo.models.basin.inputs import BasinInputs
from geozoo.models.basin.layers import LIGHTEST_SEDIMENT
from geozoo.models.basin.picks import PickMeans
from geozoo.models.basin.priors import SCATTER, Priors, derive, trend_design
from geozoo.models.basin.reduction import Reduction
from geozoo.models.basin.residual import ResidualField
from geozoo.models.basin.split import SplitPull, split
from geozoo.models.basin.surfaces import read_at
from geozoo.models.basin.survey import (
    FEWEST_STATIONS,
    RELATIVE_ERROR,
    Boreholes,
    Stations,
    known_noise,
    positions,
)
from geozoo.models.basin.tables import tabulate
from geozoo.models.basin.tiled import TiledPull

MOST_UNAVERAGED = 10_000  # stations, by default
# Stations times cells, up to which each pair is tabulated: as a rule, and for full accuracy.
TILED_PAIRS = 4_000_000
MAX_TILED_PAIRS = 40_000_000
LONGEST_SPLIT = 2000  # cells along one side
ENDLESS_STRIKE = 1e9
TABLE_ERROR = 0.1  # of the gravity that the cells cannot resolve in any case
EDGE_REACH = 3  # widths of the grid
THINNEST = 0.02  # of the shore: the least depth of a starting surface
USUAL_OF_DEEPEST = 0.7
ICE_CONTRAST = -1700  # kg/m3: against usual basement, water is about -1640 and ice about -1750
SLABS = (0.02, 50)  # that a starting surface's deepest point may be


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """Everything derived from the `inputs`, each part computed when it is first needed.

    Lengths are in metres. Arrays over cells hold only those inside the outline. If there are
    `blocks`, the stations of the `inputs` are their means. Any `reduction` has been taken from
    their anomaly.
    """

    inputs: BasinInputs
    blocks: Blocks | None = None
    reduction: Reduction | None = None

    def as_fitted(self, average: bool | None) -> "Setup":
        """This, or with its stations averaged in cells if that is wanted and any share one."""
        stations = self.inputs.stations
        if not (len(stations) > MOST_UNAVERAGED if average is None else average):
            return self
        blocks = Blocks.of(stations, self.grid)
        if not FEWEST_STATIONS <= blocks.count.size < len(stations):
            return self
        reduction = self.reduction and self.reduction.averaged(blocks.mean)
        return Setup(replace(self.inputs, stations=blocks.means(), average=True), blocks, reduction)

    @property
    def stations(self) -> Stations:
        """Those that are fitted."""
        return self.inputs.stations

    @property
    def surveyed(self) -> Stations:
        """All of them, before any averaging."""
        return self.blocks.surveyed if self.blocks else self.stations

    @property
    def is_profile(self) -> bool:
        return self.inputs.stations.y is None

    @property
    def has_data(self) -> bool:
        """Whether the stations and any boreholes have their readings."""
        holes = self.inputs.boreholes
        is_drilled = holes is None or holes.depth is not None
        return self.inputs.stations.anomaly is not None and is_drilled

    @property
    def is_open(self) -> bool:
        """Whether the fill of the grid's rim runs on outwards."""
        inputs = self.inputs
        return inputs.outline is None if inputs.open_edge is None else inputs.open_edge

    @property
    def coords(self) -> dict[str, np.ndarray]:
        """Cell centres along each dimension of `depth`."""
        return {"x": self.grid.x} if self.is_profile else {"y": self.grid.y, "x": self.grid.x}

    @cached_property
    def grid(self) -> Grid:
        """The cells, which cover the outline, or else the stations."""
        if self.blocks:
            return self.blocks.grid
        inputs = self.inputs
        points, outline = positions(inputs.stations), None
        if inputs.outline is not None:
            outline = self._polygon("The outline", inputs.outline)
        cell = inputs.cell_size
        if cell is None:
            cell = _default_cell_size(points, outline, self.is_profile)
        size = finite_vector("cell_size", cell, 1 if self.is_profile else 2)
        require((size > 0).all(), "cell_size must be positive.")
        across = (inputs.strike_length or ENDLESS_STRIKE) if self.is_profile else size[1]
        grid = cover(points, (float(size[0]), float(across)), outline)
        require(
            (grid.cell_at(points) >= 0).any(),
            "No station lies inside the outline. Give both in the same coordinates.",
        )
        return grid

    @cached_property
    def columns(self) -> np.ndarray:
        """A row for each cell: its west, east, south and north edges, and its top's elevation."""
        centres, stations, ground = self.grid.centres, self.inputs.stations, self.inputs.ground
        if ground is None:
            top = surface_at(centres, positions(stations), stations.elevation)
        elif np.ndim(ground) == 0:
            top = finite_vector("ground", ground, len(centres))
        else:
            rows = np.atleast_2d(ground)
            points = self.points("The ground's positions", rows[:, :-1])
            overlap = (points.min(0) <= centres.max(0)) & (points.max(0) >= centres.min(0))
            require(overlap.all(), "The ground's points miss the grid. Check their coordinates.")
            top = surface_at(centres, points, finite_vector("The ground's elevation", rows[:, -1]))
        return np.column_stack([self.grid.edges, top])

    @cached_property
    def prisms(self) -> np.ndarray:
        """The `columns` as they pull on the stations: those on an open edge run on outwards."""
        if not self.is_open:
            return self.columns
        reach = EDGE_REACH * np.ptp(self.grid.centres, axis=0).max()
        return np.column_stack([self.grid.opened(reach, not self.is_profile), self.columns[:, 4]])

    @cached_property
    def station_levels(self) -> np.ndarray:
        """The `levels` of the stations."""
        return self.levels(positions(self.inputs.stations), self.inputs.stations.elevation)

    def levels(self, points: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """Station elevations, raised where needed to the flat top of the column underfoot.

        On a slope half the stations lie below that top. Left there, thin fill would pull upwards
        on them, which is false and gives the posterior false modes.
        """
        cell = self.grid.cell_at(points)
        return np.maximum(elevation, np.where(cell < 0, -np.inf, self.columns[cell, 4]))

    @property
    def station_height(self) -> float:
        """How far the stations stand above the fill, typically."""
        cell = self.grid.cell_at(positions(self.inputs.stations))
        return float(np.median((self.station_levels - self.columns[cell, 4])[cell >= 0]))

    @cached_property
    def priors(self) -> Priors:
        """The scales of the priors."""
        return derive(self.inputs, self.grid)

    @cached_property
    def pull(self) -> TiledPull | SplitPull:
        """The pull of the `prisms` against depth, as the model uses it."""
        return self.pull_on(self._places, self.prisms, TABLE_ERROR * self.priors.unresolved)

    @cached_property
    def closed_pull(self) -> TiledPull | SplitPull:
        """The pull of the `columns` alone, at full accuracy."""
        return self.pull_on(self._places, self.columns)

    def pull_on(
        self, places: np.ndarray, columns: np.ndarray, tolerance: float = 0.0
    ) -> TiledPull | SplitPull:
        """The pull on rows of x, y and elevation, which may err by `tolerance` mGal."""
        law = self.inputs.density, self.priors.depth_limit
        if self.is_split(len(places), tolerance):
            return split(places, self.grid, columns, *law, self.contrast_factors)
        return TiledPull(tabulate(places, columns, *law, tolerance, self.contrast_factors))

    @cached_property
    def contrast_factors(self) -> np.ndarray:
        """What multiplies the density law in each cell."""
        if (given := self.inputs.contrast_map) is None:
            return np.ones(len(self.columns))
        return read_at(given, self.grid.centres) / self.inputs.density(0.0)

    @cached_property
    def prior_surface(self) -> np.ndarray:
        """The surface that bends to the starting depths."""
        shore = self.priors.shore
        depth = (read_at(self.inputs.prior_depth, self.grid.centres) / shore).clip(THINNEST)
        return shore * (depth + np.log(-np.expm1(-depth)))

    def variance_of_relief(self, length: Any) -> Any:
        """Each residual pattern's variance, for a metre of relief at a usual depth."""
        scales = self.priors
        depth = max(0.5 * scales.slab, USUAL_OF_DEEPEST * scales.data_scale.drilled)
        distance = self.station_height + depth
        return self.residual.shares_from_below(length, distance, scales.amplitude / scales.slab)

    @property
    def fill(self) -> str:
        """As it was named, or else judged by its contrast."""
        contrast = self.inputs.density(0.0)
        usual = "ice" if contrast < ICE_CONTRAST else "water"
        return self.inputs.fill or (usual if contrast < LIGHTEST_SEDIMENT else "sediment")

    def is_split(self, stations: int, tolerance: float) -> bool:
        """Whether that pull is too large to tabulate pair by pair."""
        is_worthwhile = tolerance and max(self.grid.inside.shape) <= LONGEST_SPLIT / 2
        return stations * len(self.columns) > (TILED_PAIRS if is_worthwhile else MAX_TILED_PAIRS)

    @property
    def _places(self) -> np.ndarray:
        return np.column_stack([positions(self.stations), self.station_levels])

    @cached_property
    def noise_share(self) -> np.ndarray | None:
        """Where the noise is inferred, each mean's error over that of a lone station.

        Averaging lessens the noise, here taken at its prior's median, but not the unresolved part.
        """
        if self.blocks is None or known_noise(self.stations) is not None:
            return None
        noise, unresolved = self.priors.noise, self.priors.unresolved
        return np.hypot(noise / np.sqrt(self.blocks.count), unresolved) / np.hypot(
            noise, unresolved
        )

    @cached_property
    def field(self) -> CosineField:
        """The waves whose sum is the surface that depth follows."""
        return CosineField.on(self.grid)

    @cached_property
    def residual(self) -> ResidualField:
        """The patterns of the gravity of other geology."""
        points, given = positions(self.inputs.stations), known_noise(self.inputs.stations)
        noise = self.noise_share if given is None else np.hypot(given, self.priors.unresolved)
        terms, length = trend_design(self.inputs, points), self.priors.residual_length
        return ResidualField.at(
            points, 1.0 if noise is None else noise, terms, length, len(self.coords)
        )

    @cached_property
    def outcrop_cells(self) -> np.ndarray:
        """The numbers of the cells that hold outcrop."""
        if (outcrop := self.inputs.outcrop) is None:
            return np.zeros(0, int)
        areas = [self._polygon("An outcrop polygon", one) for one in outcrop.polygons]
        return known.bare_cells(self.grid, positions(outcrop), areas)

    @property
    def site_positions(self) -> np.ndarray:
        """A row of x and y for each site."""
        rows = [self.points(f"Site '{name}'", [at]) for name, at in self.inputs.sites.items()]
        return np.vstack([np.zeros((0, 2)), *rows])

    @cached_property
    def pick_means(self) -> PickMeans:
        """The picks as they are fitted."""
        picks = self.inputs.picks
        assert picks is not None
        return PickMeans.of(picks, self.grid, self.columns[:, 4], self.priors.quarter_width)

    @property
    def given_scatter(self) -> Any:
        """None if it is inferred. Under a narrow prior, a stated relative error stands for it."""
        inputs = self.inputs
        is_stated = inputs.boreholes and inputs.boreholes.relative_error != RELATIVE_ERROR
        return (
            0.0 if inputs.scatter is None and is_stated and not inputs.is_wide else inputs.scatter
        )

    @property
    def scatter(self) -> float:
        """The typical error of the model's smooth surface at a point, before any fit."""
        given = self.given_scatter
        return SCATTER * self.priors.depth_scale if given is None else float(given)

    def borehole_error(self, holes: Boreholes, depth: Any, scatter: Any = None) -> Any:
        """The sd of each hole's reading about the model's `depth`, by default at usual scatter."""
        scatter = self.scatter if scatter is None else scatter
        return known.reading_error(holes, depth, self.priors.slope, scatter)

    def points(self, name: str, values: Any) -> np.ndarray:
        """Checked rows of x and y, from x alone on a profile. `name` is for messages."""
        array = np.asarray(values)
        flat = finite_vector(name, array.ravel())
        if self.is_profile:
            require(flat.size == len(array), f"{name} must be x alone, as this is a profile.")
            return np.column_stack([flat, np.zeros_like(flat)])
        require(array.ndim == 2 and array.shape[1] == 2, f"{name} must be given as x and y.")
        return flat.reshape(-1, 2)

    def check(self) -> None:
        """Refuse inputs that are too large, or do not fit the grid, the anomaly or each other."""
        stations, cells, holes = len(self.inputs.stations), len(self.columns), self.inputs.boreholes
        require(
            stations * cells <= MAX_TILED_PAIRS or max(self.grid.inside.shape) <= LONGEST_SPLIT,
            f"With {stations:,} stations, the grid may be at most {LONGEST_SPLIT:,} cells long, "
            f"and it is {max(self.grid.inside.shape):,}. Crop the survey, or use larger cells.",
        )
        if holes is not None:
            self.check_inside("Borehole", holes.names, positions(holes))
        self.check_inside("Site", list(self.inputs.sites), self.site_positions)
        self.priors  # noqa: B018  (refuses an anomaly that this density cannot explain)
        if self.inputs.prior_depth is not None and self.stations.anomaly is not None:
            deepest = read_at(self.inputs.prior_depth, self.grid.centres).max()
            require(
                SLABS[0] < deepest / self.priors.slab < SLABS[1],
                f"The starting surface is at most {deepest:.3g} m deep, and the anomaly needs "
                f"about {self.priors.slab:.0f} m of fill. Check its unit.",
            )
        if self.inputs.picks is not None:
            self.pick_means  # noqa: B018  (refuses picks that miss the grid)
        if self.outcrop_cells.size and holes is not None and holes.depth is not None:
            bare, slope = self.outcrop_cells, self.priors.slope
            known.check_agreement(self.grid, bare, holes, self.borehole_error, slope)

    def check_inside(self, kind: str, names: Any, points: np.ndarray) -> None:
        """Refuse the first of these points that lies in no cell, by its `kind` and its name."""
        west, _, south, _ = self.grid.edges.min(axis=0)
        _, east, _, north = self.grid.edges.max(axis=0)
        span = f"x {west:.0f} to {east:.0f}"
        span += "" if self.is_profile else f", y {south:.0f} to {north:.0f}"
        for index in np.flatnonzero(self.grid.cell_at(points) < 0)[:1]:
            position = ", ".join(f"{value:.0f}" for value in points[index, : len(self.coords)])
            raise InputError(
                f"{kind} '{names[index]}' at ({position}) is outside the basin's grid ({span}"
                f"{'' if self.inputs.outline is None else ', within the outline'}). Correct its "
                "position, remove it, or widen the grid with an outline (extent_m on a profile)."
            )

    def _polygon(self, name: str, values: Any) -> np.ndarray:
        """Checked corners of an area on a map, or the two ends of a stretch of a profile."""
        corners = self.points(name, values)
        wanted = "a profile's two ends" if self.is_profile else "at least 3 corners"
        enough = len(corners) == 2 if self.is_profile else len(corners) >= 3
        require(enough, f"{name} must give {wanted}.")
        return corners


def _default_cell_size(points: np.ndarray, outline: np.ndarray | None, profile: bool) -> float:
    """The station spacing, within what samples in a minute or two, to two figures."""
    span = np.ptp(points if outline is None else outline, axis=0)
    spacing = station_spacing(points)
    extent = span[0] if profile else np.sqrt(span.prod())
    finest, coarsest = (120, 30) if profile else (25, 15)
    return float(f"{np.clip(spacing, extent / finest, extent / coarsest):.2g}")
