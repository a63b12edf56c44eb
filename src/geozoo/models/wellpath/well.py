"""A well: its survey, the survey's errors, and an impedance log."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import InputError, require
from geozoo.models.wellpath.survey_errors import MWD, Increments
from geozoo.ops.distributions import require_known
from geozoo.physics.well_paths import Survey

PLAUSIBLE_IMPEDANCE = (1e6, 3e7)


@dataclass(frozen=True, eq=False, repr=False)
class Well:
    """A hole with a deviation survey and an impedance log.

    The log is upscaled to points, each the mean of log impedance across one cell of the seismic::

        upscaled log ~ Normal(log impedance at the point's true position, noise)

    Parameters
    ----------
    survey : Survey
        Where the hole is thought to go.
    log_depth : array_like
        The log's measured depths in metres, increasing.
    impedance : array_like, optional
        Acoustic impedance at each, in kg/m3 x m/s, with NaN in gaps. Values outside 1 to 30
        million count as gaps. With none, the log is planned, for a problem's `simulate`.
    errors : Increments or MWD
        How the survey's errors accumulate.
    head : array_like
        The wellhead's easting and northing, in metres.
    elevation : float
        The height in metres of measured depth 0 above the seismic's datum, positive up.
    noise : float
        The upscaled log's standard error, as a fraction: 0.03 means 3%.
    points : int, optional
        How many points the log is upscaled to. By default one for every two cells, up to 60.
    name : str
        The well's label in results.

    Examples
    --------
    >>> survey = Survey([500, 1200], [0, 40], 90)
    >>> well = Well(survey, [1100, 1150], [5.1e6, 5.6e6], errors=Increments(4, 1.5), name="A-1")
    >>> print(well)  # doctest: +ELLIPSIS
    A-1: 3 stations to 1200 m, inclined up to 40 degrees; errors are a random walk ...
    """

    survey: Survey
    log_depth: Any
    impedance: Any = None
    _: KW_ONLY
    errors: Increments | MWD
    head: Any = (0.0, 0.0)
    elevation: float = 0.0
    noise: float = 0.03
    points: int | None = None
    name: str = "well"

    def __post_init__(self) -> None:
        require_known(self)
        depth = finite_vector("The log's depths", self.log_depth)
        for i in np.flatnonzero(np.diff(depth) <= 0)[:1]:
            raise InputError(
                f"A log's depths must increase, but {depth[i + 1]:g} m follows {depth[i]:g} m."
            )
        if self.impedance is not None:
            set_fields(self, impedance=self._sound_impedance(depth.shape))
        require(0 < self.noise <= 0.5, "A log's noise is a fraction up to 0.5: 0.03 means 3%.")
        require(self.points is None or self.points >= 2, "A log needs at least 2 points.")
        require(isinstance(self.errors, Increments | MWD), "errors must be Increments or MWD.")
        head = finite_vector("The wellhead", self.head, 2)
        finite_vector("The well's elevation", self.elevation, 1)
        set_fields(self, log_depth=depth, head=head)

    def _sound_impedance(self, shape: tuple[int, ...]) -> np.ndarray:
        """With gaps in place of values that no rock has."""
        impedance = np.array(self.impedance, dtype=float)
        require(impedance.shape == shape, "The log needs one impedance for each depth.")
        require(np.isfinite(impedance).any(), f"The log of '{self.name}' has no values.")
        sound = (impedance > PLAUSIBLE_IMPEDANCE[0]) & (impedance < PLAUSIBLE_IMPEDANCE[1])
        require(
            sound.sum() > 0.8 * np.isfinite(impedance).sum(),
            f"The impedance of '{self.name}' is about {np.nanmedian(impedance):.4g}, but rock has "
            "2 to 20 million kg/m3 x m/s. Check its unit.",
        )
        return np.where(sound, impedance, np.nan)

    def __repr__(self) -> str:
        return f"{self.name}: {self.survey}; errors are {self.errors}"


def log_values(well: Well) -> np.ndarray:
    """Log impedance at each of the log's depths, or zeros if it is only planned."""
    return 0 * well.log_depth if well.impedance is None else np.log(well.impedance)


def surveyed_position(well: Well, depth: np.ndarray) -> np.ndarray:
    """Easting, northing and depth below the datum in metres, at these measured depths."""
    return well.survey.position(depth) + np.r_[well.head, -well.elevation]
