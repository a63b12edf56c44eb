"""The attributes of the groups that belong to one model.

The names and forms here are released: add to them, and never change one.
"""

from dataclasses import dataclass, field

from geozoo.results.attributes import Attributes, Json


@dataclass(frozen=True, kw_only=True)
class BasinGeometry(Attributes):
    group = "geometry"

    cell_size: list[float]
    depth_scale: float
    sign_change_depth: float
    open_edge: bool = False
    residual_length: float | None = None
    fill: str = "sediment"
    crs: str | None = None


@dataclass(frozen=True, kw_only=True)
class BasinForward(Attributes):
    """Of the gravity of a given surface, which is no group of a result."""

    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class BasinHoles(Attributes):
    group = "boreholes"

    withheld: bool  # all of them
    too_deep: bool | None = None  # withheld holes were still in fill below the predicted basement


@dataclass(frozen=True, kw_only=True)
class LayeredTraces(Attributes):
    """The layer that is asked about, and any decision on it."""

    group = "traces"

    target: str
    threshold: float | None = None
    confidence: float | None = None
    of_what: str | None = field(default=None, metadata={"key": "of"})  # as in " of gas sand"
    pays: bool | None = None


@dataclass(frozen=True, kw_only=True)
class TieRocks(Attributes):
    """What the first well of a tie hands on."""

    group = "well"

    rocks: Json
    polarity: str
    angles: list[float]
    clutter: float


@dataclass(frozen=True, kw_only=True)
class TieWell(Attributes):
    """Of each of the groups `well`, `well_2` and so on."""

    group = "well"

    name: str | None = None
    sand: str | None = None  # how sand was defined
    place: list[float] | None = None  # the x and y of its trace


@dataclass(frozen=True, kw_only=True)
class Feasibility(Attributes):
    group = "feasibility"

    measured: Json = field(metadata={"key": "findings"})


@dataclass(frozen=True, kw_only=True)
class ImpedanceTrace(Attributes):
    """Of the one trace that is shown."""

    group = "trace"

    name: str
    relative_sd: float
    relative_prior_sd: float
    scores: Json  # of the tie's blind test
    tie_is_trusted: bool
    net_sand_prior_sd: float | None = None
    sand_window: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class ImpedanceMaps(Attributes):
    group = "maps"

    traces: int
    likeness: float  # the strongest correlation of any trace with the well's


@dataclass(frozen=True, kw_only=True)
class ImpedanceSection(Attributes):
    group = "section"

    along: str = "trace"
    shown: int = 0
    correlation_length: float | None = None  # of the beds, if they follow horizons


@dataclass(frozen=True, kw_only=True)
class SurveyMaps(Attributes):
    group = "maps"

    target: str
    threshold: float
    fluid: str
    prior_sd: float
    line: str | None = None  # the name of the first line, or of the cube


@dataclass(frozen=True, kw_only=True)
class MapSystem(Attributes):
    """Of a survey's maps, and of its realisations."""

    group = "maps"

    crs: str | None = None
    length_unit: float = 1.0  # of the seismic's own coordinates, in metres


@dataclass(frozen=True, kw_only=True)
class SurveyTotals(Attributes):
    group = "totals"

    correlation_length: float
    trace_size: float
    noise_length: float = 0.0
    length_origin: str = "given"


@dataclass(frozen=True, kw_only=True)
class SurveyField(Attributes):
    """Of what all the traces share."""

    group = "field"

    independent_traces: float
    shared_sd: float
    noise_factor: float = 1.0
    repeated_noise: float = 0.0
    furthest_sds: float = 0.0


@dataclass(frozen=True, kw_only=True)
class WellPathLogs(Attributes):
    group = "logs"

    misfit: float
    survey_misfit: float
    depth_error: float


@dataclass(frozen=True, kw_only=True)
class Landscape(Attributes):
    """The settings of a saturation curve's maps of misfit."""

    group = "landscape"

    noise_percent: list[float]
    damping: float
    alpha: list[float]
    beta: list[float]
