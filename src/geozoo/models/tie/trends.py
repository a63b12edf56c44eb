"""End-member trends, fitted to beds and not to log samples.

An inversion needs the scatter of a whole layer's average, which is much less than a sample's.
"""

import numpy as np
from scipy import ndimage

from geozoo.errors import require
from geozoo.models.tie.logs import Logs, is_edited
from geozoo.physics.rocks import BRINE, Fluid, Sand, Shale
from geozoo.physics.trends import Trend

THINNEST_BED, THICKEST_BED = 2.0, 10.0
BEDS_FOR_A_SLOPE = 8


def fit_shale(logs: Logs, where: np.ndarray) -> Shale:
    """A shale's trends, by least squares over beds 2 to 10 m thick.

    Vp is a line in vertical depth, and Vs and density are lines in Vp. Each sd is that of a new
    bed about its line. With under eight beds the lines are level.

    Parameters
    ----------
    logs
        The well's logs.
    where
        True at the shale's samples, such as `gamma_ray > 90`.

    Examples
    --------
    >>> rng, depth = np.random.default_rng(0), np.arange(1000.0, 1300)
    >>> logs = Logs(depth, vp=rng.normal(3000, 100, 300), density=rng.normal(2240, 30, 300))
    >>> round(fit_shale(logs, depth > 1100).density.mean, -1)
    2240.0
    """
    depth, vp, vs, density = _beds(logs, where, "shale")
    return Shale(density=_line(vp, density), **_velocities(depth, vp, vs))


def fit_sand(
    logs: Logs, where: np.ndarray, grain_density: float = 2650, brine: Fluid = BRINE
) -> Sand:
    """A brine sand's trends, as `fit_shale` finds a shale's.

        porosity = (grain density - density) / (grain density - brine density)

    Parameters
    ----------
    logs
        The well's logs.
    where
        True at the sand's samples, which must hold brine.
    grain_density
        In kg/m3.
    brine
        The fluid in the pores.

    Examples
    --------
    >>> rng, depth = np.random.default_rng(0), np.arange(1000.0, 1300)
    >>> logs = Logs(depth, vp=rng.normal(3000, 100, 300), density=rng.normal(2240, 30, 300))
    >>> round(fit_sand(logs, depth > 1100).porosity.mean, 2)
    0.25
    """
    depth, vp, vs, density = _beds(logs, where, "sand")
    porosity = density_porosity(density, grain_density, brine)
    return Sand(
        porosity=_line(vp, porosity),
        grain_density=grain_density,
        brine=brine,
        **_velocities(depth, vp, vs),
    )


def density_porosity(density: np.ndarray, grain_density: float, brine: Fluid) -> np.ndarray:
    """Of a rock that holds this brine."""
    return (grain_density - density) / (grain_density - brine.density)


def _velocities(depth: np.ndarray, vp: np.ndarray, vs: np.ndarray) -> dict:
    """The trends that a sand and a shale share."""
    shear = np.isfinite(vs)
    trend = _line(vp[shear], vs[shear], vp.mean()) if shear.sum() >= 3 else None
    return {"vp": _line(depth, vp), "vs": trend, "reference_depth": float(depth.mean())}


def _beds(logs: Logs, where: np.ndarray, kind: str) -> np.ndarray:
    """Each bed's vertical depth, Vp, Vs and density. Thick beds are cut up."""
    vs = np.full(logs.depth.size, np.nan) if logs.vs is None else logs.vs
    is_measured = np.isfinite(logs.vp + logs.density) & ~is_edited(logs)
    runs, _ = ndimage.label(np.asarray(where, dtype=bool) & is_measured)
    beds = []
    for (run,) in ndimage.find_objects(runs):
        if (thickness := np.ptp(logs.vertical_depth[run])) >= THINNEST_BED:
            pieces = min(int(np.ceil(thickness / THICKEST_BED)), run.stop - run.start)
            for bed in np.array_split(np.arange(run.start, run.stop), pieces):
                speeds = (1 / np.mean(1 / speed[bed]) for speed in (logs.vp, vs))
                beds.append([logs.vertical_depth[bed].mean(), *speeds, logs.density[bed].mean()])
    require(
        len(beds) >= 3,
        f"The logs hold {len(beds)} {kind} beds of {THINNEST_BED:g} m or more, and a trend needs "
        "3. Check the cut-off, or widen the depths.",
    )
    return np.transpose(beds)


def _line(x: np.ndarray, y: np.ndarray, centre: float | None = None) -> Trend:
    """Least squares, with the spread of a new bed: the scatter, and the error of the line."""
    terms = 2 if x.size >= BEDS_FOR_A_SLOPE and np.ptp(x) > 0 else 1
    design = np.vander(x - (x.mean() if centre is None else centre), terms, increasing=True)
    fit = np.linalg.lstsq(design, y)[0]
    variance = ((y - design @ fit) ** 2).sum() / max(x.size - terms - 2, 1)
    return Trend(
        float(fit[0]), float(np.sqrt(variance * (1 + terms / x.size))), float(fit[1:].sum())
    )
