"""What a geophysicist would do by hand: krige the known depths, or a Bouguer slab's misses."""

import numpy as np

from geozoo.models.basin import Basin, Boreholes, known
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.kriging import krige
from geozoo.models.basin.surfaces import read_at
from geozoo.models.basin.survey import positions, subset
from geozoo.physics.gravity import slab_curve

DRAWS = 2000
FEWEST_FOR_SPREAD = 3  # with fewer known depths, the misses' spread is judged by the depth


def can_krige(basin: Basin) -> bool:
    """Outcrop alone says nothing of how deep the fill goes."""
    return bool(basin.picks or (basin.boreholes and basin.boreholes.reached.any()))


def kriged(
    basin: Basin,
    holes: Boreholes | None,
    targets: np.ndarray,
    rng: np.random.Generator,
    with_slab: bool = False,
) -> np.ndarray:
    """Draws of depth from these holes, the picks and the outcrop, as a column for each target."""
    points, depth, error = _known_depths(basin, holes and subset(holes, holes.reached))
    length = basin.setup.priors.quarter_width
    if not with_slab:
        return krige(points, depth, error, targets, length, DRAWS, rng)
    at_known, at_targets = np.split(_slab(basin, np.vstack([points, targets]), depth), [depth.size])
    misses = depth - at_known
    shift = misses.mean() - depth.mean() * (depth.size < FEWEST_FOR_SPREAD)
    return at_targets + shift + krige(points, misses - shift, error, targets, length, DRAWS, rng)


def _known_depths(basin: Basin, wells: Boreholes | None) -> list[np.ndarray]:
    """Their positions, depths and errors of measurement. Kriging finds its own nugget."""
    setup = basin.setup
    bare = setup.grid.centres[setup.outcrop_cells]
    at_outcrop = np.full(len(bare), known.outcrop_error(setup.grid, setup.priors.slope))
    parts = [(bare, np.zeros(len(bare)), at_outcrop)]
    if wells:
        parts.insert(
            0, (positions(wells), wells.depth, setup.borehole_error(wells, wells.depth, 0))
        )
    if basin.picks:
        means = setup.pick_means
        parts.append((means.points, means.depth, means.error))
    return [np.concatenate(one) for one in zip(*parts, strict=True)]


def _slab(basin: Basin, points: np.ndarray, known_depths: np.ndarray) -> np.ndarray:
    """The slab's thickness, at the law's mean contrast down to the usual known depth."""
    setup = basin.setup
    stations = setup.surveyed
    anomaly = surface_at(points, positions(stations), stations.anomaly)
    thickness, pull = slab_curve(basin.density)
    usual = np.clip(known_depths.mean(), thickness[1], thickness[-1])
    surface = setup.inputs.density(0.0)
    per_metre = np.sign(surface) * np.interp(usual, thickness, pull) / usual
    if basin.contrast_map is not None:
        per_metre = per_metre * read_at(basin.contrast_map, points) / surface
    return anomaly / per_metre
