"""A well: its survey, the survey's errors, and an impedance log."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.wellpath.geometry import Survey
from geozoo.models.wellpath.survey_errors import MWD, Increments

PLAUSIBLE_IMPEDANCE = (1e6, 3e7)


@dataclass(frozen=True, eq=False, repr=False)
class Well:
    """A logged hole.

    Parameters
    ----------
    log_depth, impedance
        Increasing measured depths in metres, and impedance in kg/m3 x m/s with NaN in its gaps.
    head, elevation
        The wellhead's easting and northing, and the height of depth 0 above the seismic's datum.
    noise
        The upscaled log's standard error, as a fraction.
    points
        How many points the log is upscaled to. By default one for every two cells, up to 60.
    """

    survey: Survey
    log_depth: Any
    impedance: Any
    _: KW_ONLY
    errors: Increments | MWD
    head: Any = (0.0, 0.0)
    elevation: float = 0.0
    noise: float = 0.03
    points: int | None = None
    name: str = "well"

    def __post_init__(self) -> None:
        depth = finite_vector("The log's depths", self.log_depth)
        impedance = np.array(self.impedance, dtype=float)
        require(impedance.shape == depth.shape, "The log needs one impedance for each depth.")
        for i in np.flatnonzero(np.diff(depth) <= 0)[:1]:
            raise InputError(
                f"A log's depths must increase, but {depth[i + 1]:g} m follows {depth[i]:g} m."
            )
        require(np.isfinite(impedance).any(), f"The log of '{self.name}' has no values.")
        sound = (impedance > PLAUSIBLE_IMPEDANCE[0]) & (impedance < PLAUSIBLE_IMPEDANCE[1])
        require(
            sound.sum() > 0.8 * np.isfinite(impedance).sum(),
            f"The impedance of '{self.name}' is about {np.nanmedian(impedance):.4g}, but rock has "
            "2 to 20 million kg/m3 x m/s. Check its unit.",
        )
        require(0 < self.noise <= 0.5, "A log's noise is a fraction up to 0.5: 0.03 means 3%.")
        require(self.points is None or self.points >= 2, "A log needs at least 2 points.")
        require(isinstance(self.errors, Increments | MWD), "errors must be Increments or MWD.")
        head = finite_vector("The wellhead", self.head, 2)
        finite_vector("The well's elevation", self.elevation, 1)
        set_fields(self, log_depth=depth, impedance=np.where(sound, impedance, np.nan), head=head)

    def __repr__(self) -> str:
        return f"{self.name}: {self.survey}; errors are {self.errors}"

    def _position(self, depth: np.ndarray) -> np.ndarray:
        """Easting, northing and depth below the datum, as surveyed."""
        return self.survey.position(depth) + np.r_[self.head, -self.elevation]
