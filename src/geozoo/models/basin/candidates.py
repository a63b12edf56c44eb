"""What a candidate station or borehole would measure, and how that changes with the model.

Candidates are given as `points`: rows of x and y, in metres.
"""

import numpy as np

from geozoo.models.basin import tables
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.priors import trend_design
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import positions
from geozoo.physics.gravity import G_MGAL, solid_angle


def levels(setup: Setup, points: np.ndarray) -> np.ndarray:
    """A new station stands on its cell's top, or beyond the fill at its neighbours' elevation."""
    cell = setup.grid.cell_at(points)
    beyond = surface_at(points, positions(setup.inputs.stations), setup.station_levels)
    return np.where(cell < 0, beyond, setup.columns[cell, 4] + setup.station_height)


def gravity(
    setup: Setup, points: np.ndarray, depths: np.ndarray, level: np.ndarray | None = None
) -> np.ndarray:
    """The fill's pull in mGal: a row for each row of `depths`, and a column for each point."""
    stations = np.column_stack([points, levels(setup, points) if level is None else level])
    return setup.pull_on(stations, setup.prisms).of_rows(depths)


def gravity_slopes(setup: Setup, points: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The derivative of each point's gravity (rows) by each cell's depth (columns), in mGal/m.

    It is the pull of a thin sheet at the cell's base.
    """
    stations = np.column_stack([points, levels(setup, points)])
    edges, height = tables.seen_from(stations[:, None], setup.prisms[None])
    density = setup.contrast_factors * setup.inputs.density(depth)
    return G_MGAL * density * solid_angle(edges, height + depth)


def residual_design(setup: Setup, points: np.ndarray) -> np.ndarray:
    """The matrix that takes the residual field at the stations to its values at the points."""
    at_points = setup.residual.patterns_at(points, trend_design(setup.inputs, points))
    return at_points.T @ np.linalg.pinv(setup.residual.patterns.T)


def depth_weights(setup: Setup, points: np.ndarray) -> np.ndarray:
    """The matrix that takes the cells' depths to what a borehole at each point would read."""
    return setup.grid.interpolation(points).toarray()
