"""How a survey's errors accumulate down the hole.

Each model gives `_sources(survey, depth)`: the displacement (east, north, down) at each depth from
one standard deviation of each independent source, shaped (depth, 3, source). It also names the
sources that every well in a field shares.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from geozoo.errors import import_extra, require
from geozoo.models.wellpath.geometry import Survey

type Sources = tuple[np.ndarray, dict[str, np.ndarray]]

REVISIONS = {4: "ISCWSA MWD Rev4", 5: "ISCWSA MWD Rev5.11"}
MAX_MWD_STATIONS = 2000


@dataclass(frozen=True)
class Increments:
    """A random walk that gains these standard deviations, in metres, over each `per` metres.

    Above the measured depth `start` the path is exact.
    """

    lateral: float
    vertical: float
    _: KW_ONLY
    per: float = 30.0
    start: float = 0.0

    def __post_init__(self) -> None:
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

    def _sources(self, survey: Survey, depth: np.ndarray) -> Sources:
        ends = np.unique(depth[depth > self.start])
        walk = (depth[:, None] >= ends) * np.sqrt(np.diff(ends, prepend=self.start) / self.per)
        spreads = np.diag([self.lateral, self.lateral, self.vertical])
        return np.kron(walk, spreads).reshape(depth.size, 3, 3 * ends.size), {}


@dataclass(frozen=True)
class MWD:
    """ISCWSA's error model for a magnetic tool, through welleng.

    The Earth's field at the well is given in nT and degrees. `revision` is 4 or 5.
    """

    total_field: float
    dip: float
    declination: float
    _: KW_ONLY
    revision: int = 4

    def __post_init__(self) -> None:
        require(self.revision in REVISIONS, "The ISCWSA revision must be 4 or 5.")
        require(15_000 <= self.total_field <= 80_000, "The total field is 15,000 to 80,000 nT.")
        require(
            abs(self.dip) < 90 and abs(self.declination) <= 180,
            "The field's dip must be under 90 degrees, and its declination within 180.",
        )

    def __str__(self) -> str:
        return (
            f"{REVISIONS[self.revision]}, in a field of {self.total_field:g} nT, dip {self.dip:g} "
            f"and declination {self.declination:g} degrees"
        )

    def _sources(self, survey: Survey, depth: np.ndarray) -> Sources:
        welleng = import_extra("welleng.survey", "wells", "The ISCWSA error model")
        require(
            3 <= survey.depth.size <= MAX_MWD_STATIONS,
            f"The ISCWSA model takes 3 to {MAX_MWD_STATIONS} stations. Give the measured ones.",
        )
        # With all three given, welleng asks no web service for the field.
        field = {"b_total": self.total_field, "dip": self.dip, "declination": self.declination}
        header = welleng.SurveyHeader(**field, convergence=0.0, azi_reference="true")
        angles = survey.depth, survey.inclination, survey.azimuth % 360
        model = welleng.Survey(*angles, header=header, error_model=REVISIONS[self.revision])

        def at_depths(vectors: np.ndarray) -> np.ndarray:
            return make_interp_spline(survey.depth, vectors[:, [1, 0, 2]], k=1)(depth)

        own, shared, count = [], {}, survey.depth.size
        for name, term in model.err.errors.errors.items():
            if term.propagation == "random":
                # A station's own error moves it by one vector, and those below by another.
                below = np.tri(count, k=-1)[:, None] * term.e_NEV.T
                own.append(at_depths(below + np.eye(count)[:, None] * term.e_NEV_star.T))
            elif term.propagation == "global":
                shared[f"{self.revision} {name}"] = at_depths(term.sigma_e_NEV)
            else:
                own.append(at_depths(term.sigma_e_NEV)[..., None])
        return np.concatenate(own, axis=-1), shared
