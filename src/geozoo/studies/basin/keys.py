"""The sections of a basin study."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from geozoo.errors import require
from geozoo.formats import crs
from geozoo.models import basin
from geozoo.models.basin.survey import RELATIVE_ERROR
from geozoo.physics.density_laws import DensityLaw, contrast_prior
from geozoo.studies.keys import ColumnKey, ColumnSpec, Pair, Section, TableFile, validate
from geozoo.studies.priors import Prior

MOST_UNAVERAGED = 2000

Window = Annotated[list[float], Field(min_length=2, max_length=4)]


def _table_as_prior(value: Any) -> Any:
    """Check a table as a prior alone, so that its fault is not lost among those of other types."""
    return validate(Prior, value) if isinstance(value, dict) else value


def _table_as_prior_or_column(value: Any) -> Any:
    is_prior = isinstance(value, dict) and value.keys() & Prior.model_fields.keys()
    return _table_as_prior(value) if is_prior else value


def number_or_prior(key: str, value: Any, positive: bool = True) -> Any:
    """A key's value as the model takes it: a prior becomes a distribution, unless its sd is 0."""
    if not isinstance(value, Prior):
        return value
    return value.mean if value.sd == 0 else value.build(key, positive)


Length = Annotated[PositiveFloat | Prior | None, BeforeValidator(_table_as_prior)]
Scatter = Annotated[NonNegativeFloat | Prior | None, BeforeValidator(_table_as_prior)]
Contrast = Annotated[float | Prior | None, BeforeValidator(_table_as_prior)]
Noise = Annotated[
    PositiveFloat | str | ColumnSpec | Prior | None, BeforeValidator(_table_as_prior_or_column)
]


class PositionsFile(TableFile):
    x: ColumnKey | None = Field(
        None,
        description="The eastings, or the distances along a profile. If `[stations]` gives `x` "
        "and no `y`, the study is a profile.",
    )
    y: ColumnKey | None = Field(None, description="The northings.")
    longitude: ColumnKey | None = Field(
        None,
        description="The longitudes, in place of `x`. They are WGS 84 unless a system is stated.",
    )
    latitude: ColumnKey | None = Field(None, description="The latitudes, in place of `y`.")
    crs: str | None = Field(
        None,
        description='The file\'s coordinate system, such as `"EPSG:32631"`. In `[stations]` it '
        "is also the projection for degrees, which is needed to mix them with metres. Without "
        "it they get a local Mercator projection.",
    )
    where: dict[str, float | str | Pair[float]] = Field(
        default_factory=dict,
        description="Chooses rows by a text, a number or a range in the file's own units, as in "
        '`{ kind = "well", depth = [1, 5000] }`.',
    )


class StationsKeys(PositionsFile):
    anomaly: ColumnKey | None = Field(None, description="The gravity anomalies.")
    observed_gravity: ColumnKey | None = Field(
        None,
        description="The whole of gravity, in place of `anomaly`. WGS 84's normal gravity at the "
        "station's elevation is taken from it, which leaves the pull of any terrain.",
    )
    elevation: ColumnKey | None = Field(
        None,
        description="The stations' elevations. If there are none, the stations stand on "
        "`[ground]`, or else at 0. Over a sea floor, they are at sea level.",
    )
    noise_mgal: Noise = Field(
        None,
        description="The standard deviation of the noise, as a number, a column or a prior. By "
        "default it is inferred.",
    )
    student_nu: float | None = Field(
        None,
        ge=1,
        description="The degrees of freedom of Student-t noise, of which 4 forgives bad "
        "stations. By default the noise is Gaussian.",
    )
    window_m: Window | None = Field(
        None,
        description="Keeps only the stations within `[west, east, south, north]`, or `[first, "
        "last]` on a profile.",
    )
    window_deg: Window | None = Field(None, description="The same window in degrees.")
    profile_m: Pair[Pair[float]] | None = Field(
        None,
        description="Two points, each `[x, y]`. All positions are projected onto the line "
        "between them.",
    )
    profile_deg: Pair[Pair[float]] | None = Field(
        None, description="The same two points, each `[longitude, latitude]`."
    )
    every: PositiveInt = Field(
        1,
        description="Takes every nth row of a table, or every nth node of a grid. `average` is "
        "the better way to lighten a dense survey.",
    )
    average: bool | None = Field(
        None,
        description="Whether to fit one mean station in each cell, with the smaller noise of a "
        f"mean. By default it is true for over {MOST_UNAVERAGED:,} stations.",
    )

    def averages(self, count: int) -> bool:
        """Whether this many stations are averaged in cells."""
        return count > MOST_UNAVERAGED if self.average is None else self.average

    def stated_crs(self, own: str | None) -> str | None:
        """Stations that have a system of their own are converted to a projection named here."""
        stated = super().stated_crs(own)
        return None if own and stated and not crs.is_degrees(stated) else stated


class BasinKeys(Section):
    cell_size_m: PositiveFloat | Pair[PositiveFloat] | None = Field(
        None,
        description="The size of a cell, as one number or `[x, y]`. By default it is the "
        "spacing of the stations.",
    )
    regional: Literal["none", "constant", "linear", "quadratic"] = Field(
        "none",
        description="The form of the regional trend, which is inferred along with the basin.",
    )
    extent_m: Pair[float] | None = Field(
        None,
        description="The first and last distances of a profile's cells. By default they are "
        "those of the stations.",
    )
    ground_elevation_m: float | None = Field(
        None,
        description="The elevation of level ground, as under an airborne survey. By default the "
        "ground follows the stations.",
    )
    depth_scale_m: Length = Field(
        None,
        description="The depth scale s. A number also fixes `relief`. A prior is the prior of "
        "`relief`, and its mean is s. By default s comes from the Bouguer slab.",
    )
    correlation_length_m: Length = Field(
        None,
        description="The correlation length of the basement's relief. By default it is inferred.",
    )
    strike_length_m: PositiveFloat | None = Field(
        None,
        description="The length of a profile's cells across the line. By default they are endless.",
    )
    residual_field: bool = Field(
        True,
        description="Whether to allow for gravity from geology that is not the basin. `false` "
        "also drops the unresolved gravity.",
    )
    open_edge: bool | None = Field(
        None,
        description="Whether the fill of the grid's rim runs on outwards. By default it does, "
        "unless there is an outline or `extent_m`.",
    )
    depth_prior: Literal["wide", "inferred", "slab"] = Field(
        "wide",
        description='`"inferred"` has narrower priors, and no geology that mimics relief. With '
        'no borehole, pick or starting surface, `"wide"` gives way to it. `"slab"` '
        "also fixes the mean level at 0.3 of the depth scale, and the relief at the depth scale.",
    )
    scatter_m: Scatter = Field(
        None,
        description="How far the basement at a borehole or pick lies from the model's smooth "
        "surface, as a standard deviation. By default it is inferred. Under the other two depth "
        "priors, a `boreholes.error_percent` that is given stands for it.",
    )
    fill: Literal["sediment", "water", "ice"] | None = Field(
        None, description="What the report calls the fill. By default it is judged by the contrast."
    )
    residual_length_m: Length = Field(
        None,
        description="The correlation length of the residual field, up to 20 times the grid's "
        "width. By default it is inferred.",
    )


class GroundKeys(PositionsFile):
    elevation: ColumnKey | None = Field(None, description="The elevations of the ground.")


class DepthsKeys(PositionsFile):
    depth: ColumnKey | None = Field(None, description="The depths to basement, below the ground.")
    basement_elevation: ColumnKey | None = Field(
        None, description="The elevations of the basement, in place of `depth`."
    )
    positive: Literal["down", "up"] | None = Field(
        None,
        description="Which way the depths grow. It is needed only for negative depths below "
        "sea level, where the ground is high enough for them to lie above it.",
    )


class BoreholesKeys(DepthsKeys):
    name: str | int | None = Field(None, description="The column that names each borehole.")
    reached: bool | str | int | None = Field(
        None,
        description="Whether the holes reached basement, as a yes/no column or one value for "
        "all. By default the column is guessed, and with none they all did.",
    )
    error_m: PositiveFloat | str | ColumnSpec = Field(
        5.0, description="The error of the reading itself, as a number or a column."
    )
    error_percent: float = Field(
        100 * RELATIVE_ERROR,
        ge=0,
        le=50,
        description="The part of the reading's error that grows with depth.",
    )
    off_profile_slope: float | None = Field(
        None,
        ge=0,
        le=5,
        description="The error for each metre that a hole lies off the line of `profile_m` or "
        "`profile_deg`. By default it is 4/3 of the depth scale over the grid's width.",
    )
    withhold: bool = Field(
        False, description="If `true`, none of the holes is fitted, and all are scored."
    )
    given: PositiveInt | None = Field(
        None,
        description="Fits only this many holes, which the seed chooses at random, and scores "
        "the rest.",
    )
    group_within_m: PositiveFloat | None = Field(
        None,
        description="Holes closer than this are hidden together, and count as one. By default "
        "it is 1.5 cells, or a 25th of the grid's width if that is more.",
    )

    @model_validator(mode="after")
    def _withholds_one_way(self) -> Self:
        require(not (self.withhold and self.given), "give withhold = true or given, not both.")
        return self


class OutcropKeys(PositionsFile):
    polygon: bool | str | int | None = Field(
        None,
        description="Makes the rows the corners of polygons, in order. Give the column that "
        "tells the polygons apart, or `true` for a single one. A column called polygon, ring or "
        "part is guessed. On a profile, a polygon is two distances.",
    )


class SiteKeys(Section):
    name: str = Field(min_length=1, description="The site's name in the report.")
    x_m: float | None = Field(None, description="Its easting, or its distance along a profile.")
    y_m: float | None = Field(None, description="Its northing.")
    longitude_deg: float | None = Field(None, description="Its longitude, in place of `x_m`.")
    latitude_deg: float | None = Field(None, description="Its latitude, in place of `y_m`.")


_LAWS: dict[str, tuple[type, list[str]]] = {
    "constant": (basin.Constant, ["contrast_kg_m3"]),
    "polynomial": (basin.Polynomial, ["coefficients"]),
    "exponential": (basin.Exponential, ["contrast_kg_m3", "decay_per_km", "deep_contrast_kg_m3"]),
    "hyperbolic": (basin.Hyperbolic, ["contrast_kg_m3", "scale_km"]),
    "parabolic": (basin.Parabolic, ["contrast_kg_m3", "alpha_kg_m3_per_km"]),
    "table": (basin.Tabulated, ["depths_m", "contrasts_kg_m3"]),
}


class DensityKeys(Section):
    law: Literal["constant", "polynomial", "exponential", "hyperbolic", "parabolic", "table"] = (
        Field(
            "constant",
            description="How the contrast changes with depth. The model's card gives each law's "
            "equation and keys.",
        )
    )
    contrast_kg_m3: Contrast = Field(
        None,
        description="The contrast at the surface, as fill minus basement. A prior must stay on "
        "one side of zero. The law is then the one at the prior's mean, and is scaled as a "
        "whole, deep contrast and alpha included.",
    )
    coefficients: list[float] | None = Field(
        None,
        description="The polynomial law's coefficients, for depth in km, with the lowest power "
        "first.",
    )
    decay_per_km: float | None = Field(None, description="The exponential law's rate of decay.")
    deep_contrast_kg_m3: float = Field(
        0.0, description="The contrast that the exponential law tends to at great depth."
    )
    scale_km: float | None = Field(None, description="The hyperbolic law's depth scale.")
    alpha_kg_m3_per_km: float | None = Field(None, description="The parabolic law's alpha.")
    depths_m: list[float] | None = Field(None, description="The depths of the table law.")
    contrasts_kg_m3: list[float] | None = Field(
        None, description="The table law's contrasts at those depths."
    )
    uncertainty_percent: float = Field(
        0,
        ge=0,
        le=50,
        description="The uncertainty of a factor that scales the whole law. Give this or a "
        "prior for `contrast_kg_m3`, and not both.",
    )

    @model_validator(mode="after")
    def _fits_its_law(self) -> Self:
        needed = _LAWS[self.law][1]
        given = self.model_fields_set - {"law", "uncertainty_percent"}
        require(
            given <= set(needed) and all(getattr(self, key) is not None for key in needed),
            f"the {self.law} law takes {', '.join(needed)}, but was given "
            f"{', '.join(sorted(given)) or 'nothing'}.",
        )
        require(
            not (contrast_prior(self.build()) and self.uncertainty_percent),
            "give a prior for contrast_kg_m3, or uncertainty_percent, not both.",
        )
        return self

    def build(self) -> DensityLaw:
        law, keys = _LAWS[self.law]
        return law(*(number_or_prior(key, getattr(self, key), positive=False) for key in keys))
