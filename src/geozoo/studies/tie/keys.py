"""The keys of one well's tie."""

from typing import Any

from pydantic import Field, NonNegativeFloat, PositiveFloat

from geozoo.studies.keys import Pair, Section
from geozoo.studies.tie.reading import LogsKeys, TieCheckshotsKeys
from geozoo.studies.tie.tops import TopsKeys
from geozoo.studies.tie.traces import WellTraceKeys
from geozoo.studies.wells import DeviationKeys

# What a further well does not take from the first's sections.
OWN_KEYS = {
    "seismic": {"trace", "inline", "crossline", "x_m", "y_m", "follow_well"},
    "tie": {"known_depth_m", "known_time_ms"},
    "trends": {"depths_m", "other_rocks_m"},
}


class TieKeys(Section):
    window_ms: Pair[float] | None = Field(
        None,
        description="The first and last times to tie. By default the whole of the logs is tied.",
    )
    wavelet_length_ms: PositiveFloat | None = Field(
        None, description="The length of the wavelet. By default it is four periods."
    )
    max_shift_ms: NonNegativeFloat = Field(
        30, description="The largest shift between the logs and the seismic that is scanned."
    )
    drift_ms: PositiveFloat = Field(
        1.5, description="How far the shift is expected to drift over 100 ms."
    )
    known_depth_m: float | None = Field(
        None,
        description="A measured depth whose time you know, which is needed if there are no "
        "checkshots.",
    )
    known_time_ms: float | None = Field(None, description="The two-way time of `known_depth_m`.")


class TrendsKeys(Section):
    sand_below_api: float | None = Field(
        None, description="Beds with a gamma ray under this are sand."
    )
    shale_above_api: float | None = Field(
        None,
        description="Beds with a gamma ray over this are shale. By default it equals "
        "`sand_below_api`.",
    )
    sand_below_vsh: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Beds with a shale volume under this are sand. Give it in place of "
        "`sand_below_api`.",
    )
    shale_above_vsh: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Beds with a shale volume over this are shale. By default it equals "
        "`sand_below_vsh`.",
    )
    sand_above_porosity: float | None = Field(
        None,
        gt=0,
        lt=0.6,
        description="Sand must have a porosity over this fraction. It can be given alone, or "
        "with either of the other cut-offs.",
    )
    depths_m: Pair[float] | None = Field(
        None, description="The first and last measured depths from which the trends are fitted."
    )
    grain_density_kg_m3: float = Field(
        2650, description="The density of the grains, which turns the density log into porosity."
    )
    other_rocks_m: dict[str, Pair[float]] = Field(
        default_factory=dict,
        description="More rocks to fit, each from its own range of measured depths, as in `{ "
        "chalk = [900, 1100] }`.",
    )


class WellKeys(Section):
    logs: LogsKeys = Field(description="The well's logs, as a LAS file or a table.")
    seismic: WellTraceKeys = Field(
        description="The trace at the well. An angle other than 0 needs a `vs` log."
    )
    checkshots: TieCheckshotsKeys | None = Field(
        None, description="A table of time against depth, with either vertical or measured depths."
    )
    deviation: DeviationKeys | None = Field(
        None, description="The well's deviation survey. Without one, the well is vertical."
    )
    tops: TopsKeys | None = Field(
        None, description="The well's formation tops, which are put in time and shown."
    )
    tie: TieKeys = Field(
        TieKeys(), description="The window to tie, and the priors of the wavelet and of the timing."
    )
    trends: TrendsKeys | None = Field(
        None,
        description="Which beds are sand and which are shale. Without this section no rocks are "
        "fitted, and sand is scored as porosity over 15% with gamma ray, or `vsh`, under the "
        "midpoint of its 10th and 90th percentiles.",
    )


def inherit(content: Any) -> Any:
    """A study whose other wells take the seismic, tie and trends keys that they leave out."""
    others = content.get("other_wells") if isinstance(content, dict) else None
    if not isinstance(others, list) or not all(isinstance(other, dict) for other in others):
        return content
    wells = [dict(other) for other in others]
    for section, own in OWN_KEYS.items():
        if isinstance(first := content.get(section), dict):
            shared = {key: value for key, value in first.items() if key not in own}
            for well in wells:
                if isinstance(given := well.get(section, {}), dict):
                    well[section] = shared | given
    return content | {"other_wells": wells}
