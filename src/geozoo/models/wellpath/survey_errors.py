"""How a survey's errors accumulate down the hole."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from geozoo.errors import import_extra, require
from geozoo.ops.distributions import require_known
from geozoo.physics.well_paths import Survey

type Sources = tuple[np.ndarray, dict[str, np.ndarray]]

REVISIONS = {4: "ISCWSA MWD Rev4", 5: "ISCWSA MWD Rev5.11"}
MAX_MWD_STATIONS = 2000


@dataclass(frozen=True)
class Increments:
    """Survey errors as a random walk down the hole.

    Along each of east, north and down, the error in position at measured depth s has::

        variance = sd^2 (s - start) / per

    where sd is `lateral` or `vertical`. The three are independent, and so are different wells.

    Parameters
    ----------
    lateral : float
        The standard deviation in metres that the easting and the northing each gain over `per`.
    vertical : float
        The same for the depth.
    per : float
        The length of hole, in metres, to which they apply.
    start : float
        The measured depth in metres above which the path is exact.

    Examples
    --------
    >>> print(Increments(4, 1.5, start=1600))
    a random walk from 1600 m, of 4 m sideways and 1.5 m down in each 30 m
    """

    lateral: float
    vertical: float
    _: KW_ONLY
    per: float = 30.0
    start: float = 0.0

    def __post_init__(self) -> None:
        require_known(self)
        require(
            all(0 < value < np.inf for value in (self.lateral, self.vertical, self.per))
            and 0 <= self.start < np.inf,
            "A survey's error increments, and the length they apply to, must be positive.",
        )

    def __str__(self) -> str:
        return (
            f"a random walk from {self.start:g} m, of {self.lateral:g} m sideways and "
            f"{self.vertical:g} m down in each {self.per:g} m"
        )


@dataclass(frozen=True)
class MWD:
    """Survey errors by ISCWSA's model for a magnetic measurement-while-drilling tool.

    ::

        error in position = sum over sources k of d_k e_k,    e_k ~ Normal(0, 1)

    where d_k is the displacement in metres from one standard deviation of a source, such as a
    sensor's bias or the drill string's stretch. Wells share the model's global sources. The
    displacements come from welleng, in the `wells` extra.

    Parameters
    ----------
    total_field : float
        The strength of the Earth's magnetic field at the well, in nT.
    dip : float
        The field's angle below the horizontal, in degrees.
    declination : float
        The field's angle east of true north, in degrees.
    revision : int
        The model's revision, 4 or 5.
    convergence : float
        True azimuth less grid azimuth, in degrees. A survey's azimuths are from grid north, and
        the model's from true north.

    Examples
    --------
    >>> print(MWD(50_000, 72, -4))
    ISCWSA MWD Rev4, in a field of 50000 nT, dip 72 and declination -4 degrees
    """

    total_field: float
    dip: float
    declination: float
    _: KW_ONLY
    revision: int = 4
    convergence: float = 0.0

    def __post_init__(self) -> None:
        require_known(self)
        require(self.revision in REVISIONS, "The ISCWSA revision must be 4 or 5.")
        require(abs(self.convergence) <= 180, "The convergence must be within 180 degrees.")
        require(15_000 <= self.total_field <= 80_000, "The total field is 15,000 to 80,000 nT.")
        require(
            abs(self.dip) < 90 and abs(self.declination) <= 180,
            "The field's dip must be under 90 degrees, and its declination within 180.",
        )

    def __str__(self) -> str:
        return (
            f"{REVISIONS[self.revision]}, in a field of {self.total_field:g} nT, dip {self.dip:g} "
            f"and declination {self.declination:g} degrees"
            + (f", with a convergence of {self.convergence:.3g}" if self.convergence else "")
        )


def error_sources(errors: Increments | MWD, survey: Survey, depth: np.ndarray) -> Sources:
    """How far one standard deviation of each independent source moves the hole at each depth.

    The well's own sources are shaped (depth, axis, source), in metres east, north and down. Those
    that all the wells in a field share follow by name, each shaped (depth, axis).
    """
    if isinstance(errors, Increments):
        return _random_walk_sources(errors, depth)
    return _iscwsa_sources(errors, survey, depth)


def _random_walk_sources(errors: Increments, depth: np.ndarray) -> Sources:
    ends = np.unique(depth[depth > errors.start])
    walk = (depth[:, None] >= ends) * np.sqrt(np.diff(ends, prepend=errors.start) / errors.per)
    spreads = np.diag([errors.lateral, errors.lateral, errors.vertical])
    return np.kron(walk, spreads).reshape(depth.size, 3, 3 * ends.size), {}


def _iscwsa_sources(errors: MWD, survey: Survey, depth: np.ndarray) -> Sources:
    from scipy.interpolate import make_interp_spline

    welleng = import_extra("welleng.survey", "wells", "The ISCWSA error model")
    require(
        3 <= survey.depth.size <= MAX_MWD_STATIONS,
        f"The ISCWSA model takes 3 to {MAX_MWD_STATIONS} stations. Give the measured ones.",
    )
    # With all three given, welleng asks no web service for the field.
    field = {"b_total": errors.total_field, "dip": errors.dip, "declination": errors.declination}
    header = welleng.SurveyHeader(**field, convergence=0.0, azi_reference="true")
    angles = survey.depth, survey.inclination, (survey.azimuth + errors.convergence) % 360
    model = welleng.Survey(*angles, header=header, error_model=REVISIONS[errors.revision])

    # From true north, true east and down, to the grid's east, north and down.
    sine, cosine = np.sin(np.radians(errors.convergence)), np.cos(np.radians(errors.convergence))
    to_grid = np.array([[-sine, cosine, 0], [cosine, sine, 0], [0, 0, 1]])

    def at_depths(vectors: np.ndarray) -> np.ndarray:
        on_grid = np.einsum("ab,sb...->sa...", to_grid, vectors)
        return make_interp_spline(survey.depth, on_grid, k=1)(depth)

    own, shared, count = [], {}, survey.depth.size
    for name, term in model.err.errors.errors.items():
        if term.propagation == "random":
            # A station's own error moves it by one vector, and those below by another.
            below = np.tri(count, k=-1)[:, None] * term.e_NEV.T
            own.append(at_depths(below + np.eye(count)[:, None] * term.e_NEV_star.T))
        elif term.propagation == "global":
            shared[f"{errors.revision} {name}"] = at_depths(term.sigma_e_NEV)
        else:
            own.append(at_depths(term.sigma_e_NEV)[..., None])
    return np.concatenate(own, axis=-1), shared
