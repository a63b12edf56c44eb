"""The user's description of a basin problem, and the checks that need nothing derived from it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from geozoo._fields import set_fields
from geozoo.errors import require
from geozoo.models.basin.layers import Layer
from geozoo.models.basin.layers import check as check_layers
from geozoo.models.basin.picks import Picks
from geozoo.models.basin.surfaces import as_surface, require_over, values_of
from geozoo.models.basin.survey import Boreholes, Outcrop, Stations, positions, require_enough
from geozoo.ops.distributions import as_positive, is_distribution
from geozoo.physics.density_laws import DensityLaw, contrast_prior

MAX_STATIONS = 200_000
REGIONAL_DEGREE = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}
FILLS = ("sediment", "water", "ice")
MOST_RATIO = 10
SURFACES = {
    "known_regional": "The known regional",
    "prior_depth": "The starting surface",
    "contrast_map": "The map of the contrast",
}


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
    depth_prior: str = "wide"
    residual_length: Any = None
    average: bool | None = None
    scatter: Any = None
    layers: Sequence[Layer] = ()
    known_regional: Any = None
    picks: Picks | None = None
    prior_depth: Any = None
    contrast_map: Any = None
    fill: str | None = None

    @property
    def is_wide(self) -> bool:
        """Whether the wide priors apply. With no depth to hold them, they give too deep a basin."""
        is_held = self.has_known_depths or self.prior_depth is not None
        return self.depth_prior == "wide" and is_held

    @property
    def has_known_depths(self) -> bool:
        """Whether any borehole or pick is fitted."""
        return self.boreholes is not None or self.picks is not None

    def __post_init__(self) -> None:
        set_fields(self, sites=dict(self.sites))
        for name in ("density_uncertainty", "student_nu", "strike_length"):
            require(not is_distribution(getattr(self, name)), f"{name} must be a number.")
        self._check_density()
        self._check_options()
        self._check_layout()
        self._check_surfaces()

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
        require(
            self.depth_prior in ("wide", "inferred", "slab"),
            "depth_prior is 'wide', 'inferred' or 'slab'.",
        )
        require(self.fill in (None, *FILLS), f"fill must be one of {', '.join(FILLS)}.")
        if is_distribution(self.scatter):
            set_fields(self, scatter=as_positive("scatter", self.scatter))
        else:
            require(0 <= (self.scatter or 0) < np.inf, "scatter must not be negative.")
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
        require(isinstance(self.picks, Picks | None), "picks must be basin.Picks(x, ...).")
        require(
            self.picks is None or (self.picks.y is None) == is_profile,
            "Picks need a y on a map, and none on a profile.",
        )

    def _check_surfaces(self) -> None:
        stations = self.stations
        require(isinstance(self.layers, list | tuple), "layers must be a list of basin.Layer.")
        set_fields(self, layers=tuple(self.layers))
        check_layers(self.layers, stations, self.ground)
        for name, label in SURFACES.items():
            if (given := getattr(self, name)) is not None:
                set_fields(self, **{name: (surface := as_surface(label, given))})
                require_over(label, surface, positions(stations), stations.y is None)
        if self.prior_depth is not None:
            require(self.is_wide, "A starting surface needs the default depth_prior, 'wide'.")
            require(
                values_of(self.prior_depth).min() >= 0, "The starting surface's depth is negative."
            )
        if self.contrast_map is not None:
            ratio = values_of(self.contrast_map) / self.density(0.0)
            require(
                1 / MOST_RATIO <= ratio.min() <= ratio.max() <= MOST_RATIO,
                f"The map of the contrast must keep within a factor of {MOST_RATIO} of the density "
                f"law's {self.density(0.0):g} kg/m3, and have its sign. Give it in kg/m3.",
            )
