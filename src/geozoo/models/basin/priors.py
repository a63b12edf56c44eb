"""Prior scales, taken from the size of the survey and of its anomaly."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import spatial

from geozoo.errors import require
from geozoo.models.basin.physics import slab_curve
from geozoo.models.basin.survey import Stations, positions

if TYPE_CHECKING:
    from geozoo.models.basin.problem import Basin

REGIONAL_DEGREE = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}

# In units of the depth scale.
MEAN_DEPTH = 0.3
SHORE_WIDTH = 0.1
DEPTH_LIMIT = 10

LOG_LENGTH_SD = 0.5
LOG_NOISE_SD = 1.0


@dataclass(frozen=True, eq=False)
class Priors:
    amplitude: float  # mGal: the basin's anomaly, roughly
    depth_scale: float
    depth_limit: float
    length: float
    noise: float
    regional_terms: dict[str, np.ndarray]  # each term's value at the stations
    regional_mean: np.ndarray


def derive(basin: "Basin") -> Priors:
    terms = regional_terms(basin, positions(basin.stations))
    sign = float(np.sign(basin.density(0.0)))
    regional_mean, local = _split_off_trend(despiked(basin.stations), terms, sign)
    _check_sign(basin, local)
    amplitude = float((sign * local).max())
    scale = basin.depth_scale or _depth_scale(basin, amplitude)
    grid = basin._grid
    extent = grid.x.size * grid.size[0]
    if not basin._is_profile:
        extent = np.sqrt(grid.inside.sum() * np.prod(grid.size))
    require(
        basin.depth_scale or scale < 2 * extent,
        f"The anomaly of {amplitude:.3g} mGal needs a basin over {scale:.0f} m deep, under a "
        f"survey only {extent:.3g} m across. Are the positions in km or degrees, or the anomaly in "
        "microgal? Give the unit in the column's heading. Or remove a regional field.",
    )
    noise = 0.02 * amplitude if basin.stations.noise is None else np.median(basin.stations.noise)
    length = basin.correlation_length or extent / 4
    return Priors(amplitude, scale, DEPTH_LIMIT * scale, length, noise, terms, regional_mean)


def describe(basin: "Basin") -> dict[str, str]:
    """The priors in words."""
    priors, scale = basin._priors, basin._priors.depth_scale
    source = "given" if basin.depth_scale else "from the Bouguer slab"
    rows = {
        "depth": f"a Matern-3/2 field of mean {MEAN_DEPTH * scale:.0f} m and sd {scale:.0f} m "
        f"({source}), bent to stay above zero by a softplus {SHORE_WIDTH * scale:.0f} m wide",
        "correlation length": f"LogNormal, median {priors.length:.0f} m, log sd {LOG_LENGTH_SD}",
        "density contrast": f"{basin.density}",
        "regional": "none",
        "noise": f"LogNormal, median {priors.noise:.2g} mGal, log sd {LOG_NOISE_SD}",
    }
    if basin.correlation_length:
        rows["correlation length"] = f"fixed at {priors.length:.0f} m"
    if basin.density_uncertainty:
        rows["density contrast"] += f" times LogNormal(0, {basin.density_uncertainty})"
    if priors.regional_terms:
        rows["regional"] = (
            f"{basin.regional}; each term Normal with sd {priors.amplitude:.3g} mGal, about a "
            "trend along the top of the data"
        )
    if basin.stations.noise is not None:
        rows["noise"] = f"as given (median {priors.noise:.3g} mGal)"
    rows["noise"] += f"; Student-t with nu = {basin.student_nu:g}" if basin.student_nu else ""
    return rows


def despiked(stations: Stations) -> np.ndarray:
    """The anomaly with a few wild stations replaced by their neighbours' median."""
    if len(stations) < 20:
        return stations.anomaly
    points = positions(stations)
    median = np.median(stations.anomaly[spatial.KDTree(points).query(points, k=5)[1]], axis=1)
    wild = np.abs(stations.anomaly - median) > 0.4 * np.ptp(median)
    return np.where(wild, median, stations.anomaly) if wild.mean() < 0.05 else stations.anomaly


def regional_terms(basin: "Basin", points: np.ndarray) -> dict[str, np.ndarray]:
    """Monomials of position, which is scaled to run from -1 to 1 across the stations."""
    stations = positions(basin.stations)
    half = np.ptp(stations, axis=0) / 2
    x, y = ((points - stations.min(axis=0) - half) / np.where(half > 0, half, 1)).T
    return {
        ("x" * (degree - power) + "y" * power) or "level": x ** (degree - power) * y**power
        for degree in range(REGIONAL_DEGREE[basin.regional] + 1)
        for power in range(1 if basin._is_profile else degree + 1)
    }


def _split_off_trend(
    anomaly: np.ndarray, terms: dict[str, np.ndarray], sign: float
) -> tuple[np.ndarray, np.ndarray]:
    """A first guess at the regional, hugging the stations that feel the basin least."""
    if not terms:
        return np.zeros(0), anomaly
    design, weight = np.column_stack(list(terms.values())), np.ones(anomaly.size)
    for _ in range(10):
        trend = np.linalg.lstsq(design * weight[:, None], anomaly * weight)[0]
        local = anomaly - design @ trend
        weight = np.where(sign * local > 0, 0.1, 1)
    return trend, local


def _check_sign(basin: "Basin", local: np.ndarray) -> None:
    contrast = float(basin.density(0.0))
    towards = np.sign(contrast) * local
    require(
        np.abs(local).max() > 1e-6,
        "The anomaly is flat, so there is no basin to find. Check the column and its unit.",
    )
    require(
        towards.max() > 0 and (basin.regional != "none" or towards.mean() > 0),
        f"The anomaly ({local.min():.3g} to {local.max():.3g} mGal) is mostly "
        f"{'positive' if contrast < 0 else 'negative'}, but a density contrast of {contrast:g} "
        "kg/m3 gives the opposite sign. Check the sign of both (light fill is negative), or set "
        "regional to 'constant' or 'linear' if the anomaly still holds a regional field.",
    )


def _depth_scale(basin: "Basin", amplitude: float) -> float:
    """The Bouguer slab's thickness. No shallower basin gives this anomaly."""
    thickness, anomaly = slab_curve(basin.density)
    require(
        amplitude < anomaly[-1],
        f"The anomaly reaches {amplitude:.3g} mGal, but {basin.density} gives at most "
        f"{anomaly[-1]:.3g} mGal however deep the basin. Check the anomaly's unit and the density "
        "law, or set regional to 'constant' or 'linear' if the anomaly holds a regional field.",
    )
    drilled = 0 if basin.boreholes is None else basin.boreholes.depth.max(initial=0)
    return float(max(np.interp(amplitude, anomaly, thickness), drilled / 2))
