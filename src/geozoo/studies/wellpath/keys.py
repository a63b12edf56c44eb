"""The sections of a well path study."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from geozoo.errors import require
from geozoo.models.wellpath import MWD, Increments
from geozoo.studies.base import Sampler
from geozoo.studies.keys import ColumnKey, Pair, Section, TableFile
from geozoo.studies.seismic import HeaderKeys
from geozoo.studies.volumes import WaveletKeys
from geozoo.studies.wells import DeviationKeys, LogTable


class SeismicKeys(HeaderKeys, WaveletKeys):
    file: str = Field(description="The path of a straight SEG-Y line, or of a cube.")
    domain: Literal["time", "depth"] | None = Field(
        None,
        description="Whether the seismic is in time or in depth. By default its header says. "
        "Depth needs `velocity_m_s`, and time needs `[checkshots]`.",
    )
    depth_unit: Literal["m", "ft"] | None = Field(
        None, description="The unit of seismic in depth, if the headers are wrong."
    )
    sample_interval_ms: PositiveFloat | None = Field(
        None, description="The time between samples, if the headers are wrong."
    )
    sample_interval_m: PositiveFloat | None = Field(
        None, description="The depth between samples, if the headers are wrong."
    )
    inlines: Pair[int] | None = Field(
        None, description="The first and last inlines to use. By default all are used."
    )
    crosslines: Pair[int] | None = Field(
        None, description="The first and last crosslines to use. By default all are used."
    )
    window_m: Pair[float] | None = Field(
        None, description="The first and last depths to use. By default all are used."
    )
    window_ms: Pair[float] | None = Field(
        None, description="The first and last times to use. By default all are used."
    )
    velocity_m_s: PositiveFloat | None = Field(
        None, description="The velocity that converts the wavelet from time to depth."
    )
    polarity: Literal["normal", "reverse"] = Field(
        "normal", description="Under normal polarity, a rise in impedance is a positive amplitude."
    )
    scale: PositiveFloat | None = Field(
        None,
        description="A factor that multiplies the wavelet. By default it comes from the "
        "seismic's root mean square amplitude.",
    )
    signal_to_noise: PositiveFloat = Field(
        2.0,
        description="If neither `scale` nor `noise_rms` is given, this ratio splits the "
        "seismic's root mean square amplitude between them.",
    )
    coherent_noise_percent: float = Field(
        50, ge=0, le=95, description="The share of the noise that looks like geology."
    )
    depth_error_m: NonNegativeFloat = Field(
        0.0, description="The standard deviation of a bulk shift in the seismic's depth."
    )


class TrendKeys(TableFile):
    depth: ColumnKey | None = Field(None, description="The vertical depths.")
    impedance: ColumnKey | None = Field(None, description="The impedance at those depths.")


class ImpedanceKeys(Section):
    sd_percent: float | None = Field(
        None,
        ge=0.5,
        le=100,
        description="The standard deviation of the impedance about its trend. By default it is "
        "that of the logs.",
    )
    lateral_length_m: PositiveFloat | Pair[PositiveFloat] | None = Field(
        None,
        description="The correlation length sideways, as one number or `[along, across]`. By "
        "default it is ten traces.",
    )
    vertical_length_m: PositiveFloat | None = Field(
        None, description="The correlation length downwards. By default it is two samples."
    )
    azimuth_deg: float = Field(
        0.0, description="The direction of the first of two lateral lengths."
    )
    smoothness: float = Field(2.5, ge=0.5, le=10, description="The smoothness of the Matern field.")
    kernel_file: str | None = Field(
        None,
        description="A SEG-Y file of impedance, whose smoothed spectrum replaces the Matern one.",
    )
    realisations: int = Field(
        3, ge=0, le=100, description="The number of draws of the impedance volume to write."
    )


class LogsKeys(LogTable):
    depth: ColumnKey | None = Field(None, description="The measured depths.")
    impedance: ColumnKey | None = Field(None, description="The P impedance.")
    vp: ColumnKey | None = Field(None, description="The P-wave velocity or slowness.")
    density: ColumnKey | None = Field(None, description="The bulk density.")
    depths_m: Pair[float] | None = Field(
        None, description="The first and last measured depths to use."
    )
    noise_percent: float = Field(
        3, ge=0.1, le=50, description="The noise of the upscaled impedance."
    )
    points: int | None = Field(
        None,
        ge=2,
        description="The number of points that the logs are upscaled to. By default there is "
        "one for every two cells, up to 60.",
    )


_ERRORS = {
    "increments": (["lateral_m", "vertical_m"], ["per_m", "start_m"]),
    "mwd": (["total_field_nt", "dip_deg", "declination_deg"], ["revision"]),
}


class ErrorsKeys(Section):
    model: Literal["increments", "mwd"] = Field(
        "increments",
        description='`"increments"` is a random walk, and needs `lateral_m` and `vertical_m`. '
        '`"mwd"` is the ISCWSA model, and needs `total_field_nt`, `dip_deg` and '
        "`declination_deg`.",
    )
    lateral_m: PositiveFloat = Field(
        1.0,
        description="The standard deviation of the sideways error that the random walk gains in "
        "each `per_m`.",
    )
    vertical_m: PositiveFloat = Field(
        1.0,
        description="The standard deviation of the vertical error that it gains in each `per_m`.",
    )
    per_m: PositiveFloat = Field(
        30.0, description="The length of hole to which those two errors refer."
    )
    start_m: NonNegativeFloat = Field(
        0.0, description="The measured depth at which the random walk starts."
    )
    total_field_nt: float = Field(
        0.0, description="The strength of the Earth's magnetic field at the well."
    )
    dip_deg: float = Field(0.0, description="The dip of that field.")
    declination_deg: float = Field(0.0, description="The declination of that field.")
    revision: Literal[4, 5] = Field(4, description="The revision of the ISCWSA model.")

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        (needed, optional), given = _ERRORS[self.model], self.model_fields_set - {"model"}
        require(
            set(needed) <= given <= {*needed, *optional},
            f'model = "{self.model}" needs {", ".join(needed)} and may take '
            f"{', '.join(optional)}, but was given {', '.join(sorted(given)) or 'nothing'}.",
        )
        self.build()
        return self

    def build(self, convergence: float = 0.0) -> Increments | MWD:
        """`convergence` is true less grid azimuth at the well, in degrees."""
        if self.model == "mwd":
            field = self.total_field_nt, self.dip_deg, self.declination_deg
            return MWD(*field, revision=self.revision, convergence=convergence)
        return Increments(self.lateral_m, self.vertical_m, per=self.per_m, start=self.start_m)


class WellKeys(Section):
    name: str = Field(min_length=1, description="The well's name, which labels its results.")
    x_m: float | None = Field(
        None,
        description="The easting of the wellhead. It is needed unless the header of a Petrel "
        "survey or of the logs gives it.",
    )
    y_m: float | None = Field(
        None,
        description="The northing of the wellhead. It is needed unless the header of a Petrel "
        "survey or of the logs gives it.",
    )
    elevation_m: float | None = Field(
        None,
        description="The height of measured depth 0 above the seismic's datum. It is needed "
        "unless the header of the survey or the logs gives it.",
    )
    deviation: DeviationKeys | None = Field(
        None, description="The well's deviation survey. Without one, the well is vertical."
    )
    logs: LogsKeys = Field(
        description="The well's logs, with either `impedance`, or `vp` and `density`."
    )
    errors: ErrorsKeys = Field(description="The errors of the deviation survey.")


class PathSampler(Sampler):
    method: Literal["jumps", "nuts", "smc", "laplace", "pymc", "metropolis"] | None = Field(  # type: ignore[assignment]
        None,
        description='The sampling method, which is `"jumps"` by default. `"metropolis"` is the '
        "paper's sampler.",
    )
    iterations: int = Field(
        200_000, ge=100, le=10**9, description='The number of steps that `"metropolis"` takes.'
    )
