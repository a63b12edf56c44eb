"""The sections of a basin study for what is known beforehand: layers, picks and maps."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from geozoo.errors import require
from geozoo.studies.basin.keys import DepthsKeys, GroundKeys, PositionsFile
from geozoo.studies.keys import ColumnKey, Section, validate


class SurfaceKeys(GroundKeys):
    elevation: ColumnKey | None = Field(None, description="The surface's elevations.")


def _table_as_surface(value: Any) -> Any:
    """Check a table alone, so that its fault is not lost among those of other types."""
    return validate(SurfaceKeys, value) if isinstance(value, dict) else value


Face = Annotated[float | Literal["ground"] | SurfaceKeys, BeforeValidator(_table_as_surface)]


class LayerKeys(Section):
    name: str = Field(min_length=1, description="The layer's name, for messages and the report.")
    top: Face = Field(
        description='An elevation in metres, `"ground"`, or a grid or points, as in '
        '`{ file = "moho.csv" }`.'
    )
    bottom: Face | None = Field(
        None,
        description="The same for its bottom. With none it goes down for ever, and only the "
        "relief of its top pulls.",
    )
    contrast_kg_m3: float = Field(
        description="Its density, less what the anomaly assumes there. In a free-air anomaly that "
        "is air above sea level, and basement below it."
    )
    uncertainty_percent: float = Field(
        0, ge=0, le=50, description="The uncertainty of that contrast, which is then inferred."
    )
    slab: bool = Field(
        False,
        description="Whether to take a Bouguer slab under each station, in place of prisms.",
    )


class RegionalKeys(PositionsFile):
    anomaly: ColumnKey | None = Field(None, description="The regional's values.")


class ContrastMapKeys(PositionsFile):
    contrast: ColumnKey | None = Field(
        None, description="The contrasts at the surface, as fill minus basement."
    )


class PicksKeys(DepthsKeys):
    time: ColumnKey | None = Field(
        None,
        description="The two-way times, in place of `depth`. They are guessed if there is a "
        "`velocity_m_s`.",
    )
    velocity_m_s: PositiveFloat | None = Field(
        None, description="For times, the average velocity from their zero down to the basement."
    )
    velocity_uncertainty_percent: float = Field(
        10, ge=0, le=30, description="The uncertainty of that velocity, which all the picks share."
    )
    datum_elevation_m: float | None = Field(
        None, description="The elevation at which the times are zero. By default it is the ground."
    )
    line: str | int | None = Field(
        None,
        description="The column that names each pick's line. By default it is guessed, and with "
        "none they are all on one line.",
    )
    error_m: PositiveFloat | None = Field(
        None,
        description="The error that is correlated along each line. By default it is 5% of the "
        "picks' mean depth.",
    )
    error_length_m: PositiveFloat | None = Field(
        None,
        description="That error's correlation length. By default a quarter of the grid's width.",
    )

    @model_validator(mode="after")
    def _is_in_one_domain(self) -> Self:
        of_time = {"time", "velocity_uncertainty_percent", "datum_elevation_m"}
        of_depth = {"depth", "basement_elevation", "positive"}
        if self.velocity_m_s:
            require(not of_depth & self.model_fields_set, "give depths, or times and a velocity.")
        else:
            require(not of_time & self.model_fields_set, "picks in time need velocity_m_s.")
        return self
