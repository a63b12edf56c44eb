"""Boreholes that cannot be reconciled with the gravity.

A fitted hole is honoured whatever it says, so its own misfit seldom shows the fault. What shows it
is the residual field that it forces, and a Bouguer slab fitted to the other holes.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.inference.wild_data import WILD, LinearPredictor, screen
from geozoo.models.basin import Basin, Boreholes, outputs
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.priors import despiked, trend_design
from geozoo.models.basin.survey import positions
from geozoo.physics.gravity import slab_curve
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.basin.findings import HALF_CANCELLED, cancelled_by_regional

# The slab of a basin's depth pulls this many times more than the basin: a mean and an sd.
SLAB_GAIN = (1.25, 0.35)
# In units of the anomaly's amplitude. The residual field's prior puts 1 place in 10 beyond STRAIN,
# and 1 in 70 beyond IMPOSSIBLE.
SLAB_SCATTER = 0.2
STRAIN = 0.3
IMPOSSIBLE = 0.6
MOST_NAMED = 3


def about_wells(problem: Basin, places: Mapping[str, str], result: xr.DataTree) -> list[Finding]:
    """`places` says where each hole is in its file, by its name."""
    holes = problem.boreholes
    if holes is None:
        return []
    depth, sds, residual = _fit_at(problem, holes, result["posterior"])
    strain = np.abs(residual) / problem.setup.priors.amplitude
    is_missed = np.abs(sds) > stats.norm.isf(WILD / 2 / sds.size)
    suspects = against_slab(problem, holes)
    is_strained = (strain[suspects] > STRAIN).any() or is_missed[suspects].any()
    # Among many holes some lie on other geology, and one that is passed by does little harm.
    is_impossible = (strain > IMPOSSIBLE) | is_missed
    is_unusable = is_strained or is_impossible.mean() > 0.1
    named = [*suspects, *np.flatnonzero(is_impossible)]
    if not named and strain.max() > STRAIN and holes.depth.size <= MOST_NAMED:
        named = np.argsort(-strain).tolist()
    if not named:
        return []
    # A regional can tilt to meet a few holes, and so hide the strain that a wrong one causes.
    is_unusable |= holes.depth.size <= MOST_NAMED and cancelled_by_regional(result) > HALF_CANCELLED

    def described(hole: int) -> str:
        name = (holes.names or ())[hole]
        forced = f", with {residual[hole]:+.2g} mGal of other geology" if residual[hole] else ""
        return (
            f"'{name}' ({places[name]}) found {holes.depth[hole]:.0f} m of fill, and the fit gives "
            f"{depth[hole]:.0f} m{forced}"
        )

    listed = "; ".join(map(described, list(dict.fromkeys(named))[:MOST_NAMED]))
    text = (
        f"Boreholes and gravity disagree: {listed}. The whole anomaly is "
        f"{problem.setup.priors.amplitude:.3g} mGal, or a slab of {problem.setup.priors.slab:.0f} "
        "m. Check the depths, their unit and the positions, and the density contrast."
    )
    return [Finding(Code.WELL_CONTRADICTS if is_unusable else Code.WELL_OUTSIDE_RANGE, text)]


def against_slab(problem: Basin, holes: Boreholes) -> list[int]:
    """Holes whose slab's pull is far from what the anomaly and the other holes suggest."""
    full = np.flatnonzero(holes.reached)
    if not full.size:
        return []
    priors = problem.setup.priors
    points = positions(holes)[full]
    terms = trend_design(problem.setup.inputs, points)
    anomaly = surface_at(
        points, positions(problem.setup.stations), despiked(problem.setup.stations)
    )
    local = np.sign(problem.density(0.0)) * (anomaly - terms @ priors.regional_guess)
    thickness, pull = slab_curve(problem.density)
    drilled = np.interp(holes.depth[full], thickness, pull)
    # A hole that is far too deep must not excuse itself by an error that grows with depth.
    usual = np.minimum(holes.depth, np.median(holes.depth))
    error = problem.setup.borehole_error(holes, usual)[full] * pull[1] / thickness[1]
    gain_sd = np.hypot(SLAB_GAIN[1], SLAB_GAIN[0] * problem.density_uncertainty)
    # Any blanket of fill could hide in a regional's level.
    trend_sd = np.where(np.arange(terms.shape[1]), priors.regional_sd, 100 * pull[-1])
    design = np.column_stack([gain_sd * local, terms * trend_sd])
    noise = np.hypot(error, SLAB_SCATTER * priors.amplitude)
    found = screen(LinearPredictor(design, drilled - SLAB_GAIN[0] * local, noise), full.size)
    rivals = [found.rivals[hole] for hole in found.wild if hole in found.rivals]
    return full[found.wild + rivals].tolist()


def _fit_at(
    problem: Basin, holes: Boreholes, posterior: xr.DataTree
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each hole: the mean depth, the hole's sds from it, and the mean residual field."""
    grid = problem.setup.grid
    cells = posterior["depth"].mean(["chain", "draw"]).values.ravel()[grid.inside.ravel()]
    depth = outputs.interpolate(grid, cells, positions(holes))
    # The usual scatter, and not the inferred one, which a wrong hole would have widened.
    sds = (holes.depth - depth) / problem.setup.borehole_error(holes, depth)
    residual = np.zeros(depth.size)
    if "residual" in posterior:
        field = posterior["residual"].mean(["chain", "draw"]).values
        residual = surface_at(positions(holes), positions(problem.setup.stations), field)
    return depth, np.where(holes.reached, sds, sds.clip(0)), residual
