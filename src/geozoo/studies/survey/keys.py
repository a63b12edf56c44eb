"""The sections that a survey study adds to a layered one."""

from typing import ClassVar, Literal, get_args

from pydantic import Field, PositiveFloat

from geozoo.studies import horizons, tops
from geozoo.studies.keys import ColumnKey, Pair, Section
from geozoo.studies.layered.keys import LayerKeys, LayersKeys
from geozoo.studies.maps import MapKeys

Unknown = Literal["thickness", "net_to_gross", "alternatives", "scale", "noise", "rocks"]


class HorizonKeys(horizons.HorizonKeys):
    section: ClassVar[str] = "layers.horizon"

    sd_ms: PositiveFloat = Field(description="The standard error of the picks.")

    @property
    def tolerance(self) -> float:
        return self.sd_ms


class PickedLayerKeys(LayerKeys):
    horizon: HorizonKeys | None = Field(
        None, description="The horizon that is picked at the layer's top."
    )


class SurveyKeys(Section):
    inlines: Pair[int] | None = Field(
        None, description="The first and last inlines to invert. By default all are inverted."
    )
    crosslines: Pair[int] | None = Field(
        None, description="The first and last crosslines to invert. By default all are inverted."
    )
    window_ms: Pair[float] | None = Field(
        None,
        description="The times to fit, relative to the first horizon, as in `[-40, 60]`. By "
        "default they follow from the layers.",
    )
    correlation_length_m: PositiveFloat | None = Field(
        None,
        description="The distance over which the errors of different traces are correlated. By "
        "default it is estimated from the maps, or else is a quarter of the area's length.",
    )
    infer: list[Unknown] = Field(
        list(get_args(Unknown)),
        description="The unknowns that the whole field shares. With `[]`, every trace has the "
        "priors and noise as stated, and no error is shared by the whole field.",
    )
    realisations: int = Field(
        5, ge=0, le=200, description="How many possible maps of net sand to write."
    )
    effective_draws: int = Field(
        1000,
        ge=200,
        le=20_000,
        description="The least number of effective draws at each trace. Under 1,000 "
        "counts as 1,000.",
    )
    precision_sds: float = Field(
        0.04,
        ge=0.01,
        le=1,
        description="The sampling error that is sought in the quantiles of net sand, in "
        "standard deviations, within a limit on draws. Over 0.06 counts as 0.06. For a final "
        "run, try 0.02 with 4,000 `effective_draws`.",
    )


class LineKeys(Section):
    file: str = Field(description="The line's SEG-Y file. It takes the other keys of `[[stacks]]`.")
    name: str | None = Field(None, description="The line's name. By default it is its file's.")
    horizons: list[str] = Field(
        default_factory=list,
        description="This line's own file for each layer that has a horizon, from the top down. "
        "By default they are the first line's files.",
    )


class LayerTopsKeys(tops.TopsKeys):
    top: str = Field(description="The name of the top at which the mapped layer starts.")
    base: str = Field(description="The name of the top at which it ends.")


class WellsKeys(MapKeys):
    inline: ColumnKey | None = Field(None, description="The inline numbers, in place of `x`.")
    crossline: ColumnKey | None = Field(None, description="The crossline numbers, in place of `y`.")
    name: str | int | None = Field(None, description="The column that names each well.")
    net_sand: ColumnKey | None = Field(
        None, description="The vertical thickness of net sand in the layer that is mapped."
    )
    gross: ColumnKey | None = Field(None, description="That layer's gross vertical thickness.")
    time: ColumnKey | None = Field(None, description="The two-way time of that layer's top.")
    tops: LayerTopsKeys | None = Field(
        None,
        description="A table of formation tops in depth, which gives each well's gross thickness. "
        "`file` is then the well headers.",
    )
    gross_sd_m: PositiveFloat = Field(1.0, description="The standard error of a gross thickness.")
    max_offset_m: PositiveFloat = Field(
        250.0, description="How far beside a 2D line a well may lie, and still count."
    )
    net_sand_sd_m: PositiveFloat = Field(
        1.0, description="The standard error of a well's net sand, as that of its whole trace."
    )
    time_sd_ms: PositiveFloat = Field(2.0, description="The standard error of a well's top.")
    withhold: bool | list[str] = Field(
        False, description="The names of wells to score and not to fit, or `true` for all."
    )


class SurveySections(LayersKeys):
    layers: list[PickedLayerKeys] = Field(  # type: ignore[assignment]
        description="The layers, from the top down, as in a layered study. A layer's top may "
        "follow a horizon."
    )
    survey: SurveyKeys = Field(
        SurveyKeys(), description="Which traces to invert, and how precisely."
    )
    other_lines: list[LineKeys] = Field(
        default_factory=list,
        max_length=100,
        description="More 2D lines. Each is corrected in time, gain and phase to match the line "
        "of `[[stacks]]`, by the traces where lines cross.",
    )
    polygon: MapKeys | None = Field(
        None, description="The corners of a polygon. Traces outside it are left out."
    )
    wells: WellsKeys | None = Field(
        None, description="A table of wells, with any of net sand, gross thickness and top."
    )
