"""A station of a deviation survey at which the hole turns aside, and straight back."""

import numpy as np

from geozoo.physics.well_paths import Survey
from geozoo.results.codes import Code
from geozoo.studies.inputs import Source

SHARPEST = np.radians(8) / 30  # per metre. Steering seldom turns this fast, and never to and fro.
LEAST_MOVE = 2.0  # m


def warn_of_wild_station(source: Source, survey: Survey, lines: np.ndarray) -> None:
    """`lines` are the file's, of the stations. The survey may have added one at the surface."""
    if survey.depth.size < 3:
        return
    dip = np.radians(survey.inclination)
    bearing = np.radians(survey.azimuth)
    heading = np.c_[np.sin(dip) * np.sin(bearing), np.sin(dip) * np.cos(bearing), np.cos(dip)]

    def turn(apart: int) -> np.ndarray:
        return np.arccos(np.vecdot(heading[apart:], heading[:-apart]).clip(-1, 1))

    swerve = (turn(1)[:-1] + turn(1)[1:] - turn(2)) / 2
    length = (survey.depth[2:] - survey.depth[:-2]) / 2
    move = np.where(swerve > SHARPEST * length, swerve * length, 0)
    worst = move.argmax()
    if move[worst] > LEAST_MOVE:
        source.warn(
            Code.DATUM_DECIDES,
            f"at {survey.depth[worst + 1]:g} m, on line {lines[worst + 1 - survey.depth.size]}, "
            f"the hole turns by {np.degrees(swerve[worst]):.0f} degrees and straight back, which "
            f"moves all below it by about {move[worst]:.0f} m. Correct or remove that station.",
        )
