"""The user's description of a basin problem, and the checks that need nothing derived from it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from geozoo._fields import set_fields
from geozoo.errors import require
from geozoo.models.basin.survey import Boreholes, Outcrop, Stations, require_enough
from geozoo.ops.distributions import as_positive, is_distribution
from geozoo.physics.density_laws import DensityLaw, contrast_prior

MAX_STATIONS = 200_000
REGIONAL_DEGREE = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True, eq=False, repr=False)
class BasinInputs:
    """The arguments of `Basin`, which documents them. A distribution is kept as `Distribution`."""

    stations: Stations
    _: KW_ONLY
    density: DensityLaw
    cell_size: Any = None
    outline: Any = None
    ground: Any = None
    regional: str = "none"
    boreholes: Boreholes | None = None
    sites: Mapping[str, Any] = field(default_factory=dict)
    depth_scale: Any = None
    correlation_length: Any = None
    density_uncertainty: float = 0.0
    student_nu: float | None = None
    strike_length: float | None = None
    outcrop: Outcrop | None = None
    residual_field: bool = True
    open_edge: bool | None = None
    depth_prior: str = "inferred"
    residual_length: Any = None
    average: bool | None = None

    def __post_init__(self) -> None:
        set_fields(self, sites=dict(self.sites))
        for name in ("density_uncertainty", "student_nu", "strike_length"):
            require(not is_distribution(getattr(self, name)), f"{name} must be a number.")
        self._check_density()
        self._check_options()
        self._check_layout()

    def _check_density(self) -> None:
        require(isinstance(self.density, DensityLaw), "density must be a law, like Constant(-600).")
        require(
            0 <= self.density_uncertainty <= 0.5,
            "The density's uncertainty is a fraction from 0 to 0.5: 0.1 means 10%.",
        )
        require(
            not (self.density_uncertainty and contrast_prior(self.density)),
            "The density contrast has both a prior and an uncertainty. Leave out the uncertainty, "
            "or give the contrast as a number.",
        )

    def _check_options(self) -> None:
        require(
            self.regional in REGIONAL_DEGREE,
            f"regional must be one of {', '.join(REGIONAL_DEGREE)}, not '{self.regional}'.",
        )
        require(self.average in (None, True, False), "average is True, False or None.")
        require(self.depth_prior in ("inferred", "slab"), "depth_prior is 'inferred' or 'slab'.")
        lengths = ("depth_scale", "correlation_length", "residual_length")
        for name in (*lengths, "student_nu", "strike_length"):
            if is_distribution(value := getattr(self, name)):
                set_fields(self, **{name: as_positive(name, value)})
            else:
                require(value is None or 0 < value < np.inf, f"{name} must be positive.")
        require(
            self.residual_field or self.residual_length is None,
            "residual_length is given, but residual_field is off. Leave out one of the two.",
        )

    def _check_layout(self) -> None:
        require(isinstance(self.stations, Stations), "stations must be basin.Stations(x, ...).")
        require_enough(len(self.stations))
        require(
            len(self.stations) <= MAX_STATIONS,
            f"{len(self.stations):,} stations is too many, as the limit is {MAX_STATIONS:,}. Crop "
            "the survey.",
        )
        is_profile = self.stations.y is None
        require(is_profile or not self.strike_length, "Only a profile has a strike length.")
        require(np.ptp(self.stations.x) > 0, "All stations have the same x.")
        require(
            is_profile or np.ptp(self.stations.y) > 0,
            "All stations have the same y. Leave y out to treat them as a profile.",
        )
        require(
            self.boreholes is None or (self.boreholes.y is None) == is_profile,
            "Boreholes need a y on a map, and none on a profile.",
        )
        require(
            self.outcrop is None
            or not self.outcrop.x.size
            or (self.outcrop.y is None) == is_profile,
            "Outcrop needs a y on a map, and none on a profile.",
        )
