"""The basement as it was picked along seismic lines."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import linalg

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.basin.grid import Grid
from geozoo.models.basin.residual import matern, spread_evenly
from geozoo.models.basin.survey import check_vectors, positions

MAX_PICKS = 1_000_000
MAX_MEANS = 10_000
MAX_LINES = 500
MOST_PATTERNS = 1500  # of all the lines' errors
MOST_LANDMARKS = 200  # on a line
FAINTEST = 0.01  # of a line's strongest pattern, in variance
LINE_ERROR = 0.05  # of the picks' mean depth
OWN_SHARE = 0.2  # of that error, which the picks in one cell share with no others
VELOCITIES = (300, 8000)


@dataclass(frozen=True, eq=False, repr=False)
class Picks:
    """The basement along seismic lines, in depth or in time. Each pick observes::

        depth = basement + line_error + scatter e
        depth = velocity time / 2000 - (datum - ground)

    Here `line_error` is a Matern-3/2 field along each line, and `scatter` is the model's own error,
    as for a borehole. The picks of one line in one cell are averaged, and count as one. Those
    beyond the grid are not used.

    Parameters
    ----------
    x, y : array_like
        In metres. On a profile there is no `y`.
    depth : array_like, optional
        Metres below ground. Give this or `time`.
    time : array_like, optional
        Two-way time in ms.
    velocity : float, optional
        For `time`, the average velocity down to the basement, in m/s.
    velocity_uncertainty : float
        Its standard deviation as a fraction of itself, from 0 to 0.3. All the picks share the
        velocity, and the model infers it as `velocity`.
    datum : float, optional
        The elevation in metres at which `time` is zero. By default that is the ground.
    line : array_like, optional
        Each pick's line, as a name or a number. By default they are all on one.
    error : float, optional
        The standard deviation of `line_error` in metres. By default 5% of the mean depth.
    error_length : float, optional
        Its correlation length in metres. By default a quarter of the grid's width.

    Examples
    --------
    >>> Picks([1000, 1100, 1200], time=[410, 455, 470], velocity=2200)
    3 picks in time, on 1 line
    """

    x: Any
    depth: Any = None
    _: KW_ONLY
    y: Any = None
    time: Any = None
    velocity: float | None = None
    velocity_uncertainty: float = 0.1
    datum: float | None = None
    line: Any = 0
    error: float | None = None
    error_length: float | None = None

    def __post_init__(self) -> None:
        size = finite_vector("Pick x", self.x).size
        require(0 < size <= MAX_PICKS, f"Give 1 to {MAX_PICKS:,} picks.")
        check_vectors(self, "Pick", ("x", "y", "depth", "time"), size)
        require((self.depth is None) != (self.time is None), "Picks take a depth or a time.")
        require(np.size(self.line) in (1, size), "Give one line for all the picks, or one each.")
        names = np.broadcast_to(np.asarray(self.line).astype(str), size)
        set_fields(self, line=np.unique(names, return_inverse=True)[1])
        require(self.line.max() < MAX_LINES, f"The picks may lie on at most {MAX_LINES} lines.")
        if self.time is None:
            require(
                self.velocity is None and self.datum is None,
                "A velocity and a datum are for picks in time, and these are in depth.",
            )
        else:
            require(
                self.velocity is not None and VELOCITIES[0] <= self.velocity <= VELOCITIES[1],
                "Picks in time need a velocity of {} to {} m/s.".format(*VELOCITIES),
            )
        require(
            (self.depth if self.time is None else self.time).min() >= 0,
            "A pick is negative, but depth and time are positive down.",
        )
        require(0 <= self.velocity_uncertainty <= 0.3, "velocity_uncertainty lies in 0 to 0.3.")
        for name in ("error", "error_length"):
            value = getattr(self, name)
            require(value is None or 0 < value < np.inf, f"The picks' {name} must be positive.")

    def __repr__(self) -> str:
        lines = self.line.max() + 1
        domain = "depth" if self.time is None else "time"
        return f"{self.x.size} picks in {domain}, on {lines} line{'s' * int(lines > 1)}"


@dataclass(frozen=True, eq=False)
class PickMeans:
    """One pick for each line in each cell, in metres at the stated velocity.

    Their shared errors are standard normal weights times the `patterns`. The first of those is the
    velocity's, if that is uncertain.
    """

    points: np.ndarray
    depth: np.ndarray
    patterns: np.ndarray  # (pattern, pick)
    own_error: float

    @classmethod
    def of(cls, picks: Picks, grid: Grid, ground: np.ndarray, length: float) -> "PickMeans":
        """`ground` is each cell's top, and `length` the default of `error_length`."""
        cell = grid.cell_at(positions(picks))
        inside = cell >= 0
        require(inside.any(), "No pick lies in the basin's grid. Check their coordinates.")
        keys, number = np.unique(picks.line[inside] * ground.size + cell[inside], False, True)
        require(
            keys.size <= MAX_MEANS,
            f"The lines cross {keys.size:,} cells, and the limit is {MAX_MEANS:,}. Use fewer lines "
            "or larger cells.",
        )

        def mean(values: np.ndarray) -> np.ndarray:
            return np.bincount(number, values[inside]) / np.bincount(number)

        points = np.column_stack([mean(one) for one in positions(picks).T])
        line, cell = np.divmod(keys, ground.size)
        rows = []
        if picks.time is None:
            depth = mean(picks.depth)
        else:
            path = mean(picks.time) * picks.velocity / 2000
            depth = path if picks.datum is None else path - picks.datum + ground[cell]
            require(
                np.median(depth) > 0,
                "The picks' times put the basement above the ground. Check the datum, the velocity "
                "and that the times are in ms.",
            )
            # A faster ground is deeper than the picks read.
            rows += [-picks.velocity_uncertainty * path] if picks.velocity_uncertainty else []
        error = picks.error or max(LINE_ERROR * depth.mean(), 1.0)
        along = _line_patterns(points, line, picks.error_length or length)
        return cls(points, depth, np.vstack([*rows, error * along]), OWN_SHARE * error)

    @property
    def error(self) -> np.ndarray:
        """Each one's whole sd."""
        return np.sqrt(self.own_error**2 + (self.patterns**2).sum(axis=0))


def _line_patterns(points: np.ndarray, line: np.ndarray, length: float) -> np.ndarray:
    """Rows whose sum under standard normal weights is a field of unit variance on each line."""
    lines = np.unique(line)
    found = []
    for number in lines:
        own = points[line == number]
        landmarks = own[spread_evenly(own, MOST_LANDMARKS)]
        power, shapes = linalg.eigh(matern(landmarks, landmarks, length))
        kept = np.flatnonzero(power > FAINTEST * power[-1])[-(MOST_PATTERNS // lines.size) :]
        rows = np.zeros((kept.size, len(points)))
        rows[:, line == number] = (shapes[:, kept] / np.sqrt(power[kept])).T @ matern(
            landmarks, own, length
        )
        found.append(rows)
    return np.vstack(found)
