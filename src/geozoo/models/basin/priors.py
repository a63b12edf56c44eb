"""Prior scales, taken from the size of the survey and of its anomaly."""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from geozoo.errors import require
from geozoo.models.basin.grid import Grid
from geozoo.models.basin.inputs import REGIONAL_DEGREE, BasinInputs
from geozoo.models.basin.surfaces import values_of
from geozoo.models.basin.survey import DataScale, Stations, kept_scale, positions
from geozoo.ops.distributions import is_distribution
from geozoo.physics.density_laws import contrast_prior
from geozoo.physics.gravity import slab_curve


@dataclass(frozen=True)
class Shape:
    """What a `depth_prior` means. Depths are in depth scales."""

    shore: float  # over which depth bends to zero
    level: float  # the surface's mean, or the mode of its Gumbel distribution
    level_scale: float  # that distribution's, or 0 if the mean is fixed
    length: float  # in widths of the grid
    log_length_sd: float
    log_relief_sd: float


# A wide shore makes thin fill smooth. Under a narrow one, smooth data are read as bare ground.
SHAPES = {
    "wide": Shape(0.6, -0.2, 0.8, 0.25, 0.8, 0.7),
    "inferred": Shape(0.1, 0.3, 0.7, 0.5, 0.5, 0.5),
    "slab": Shape(0.1, 0.3, 0.0, 0.25, 0.5, 0.5),
}

# In units of the depth scale.
ABOUT_PRIOR_DEPTH = 0.3  # the level's sd and the relief's median, about a starting surface
SCATTER = 0.09
DEPTH_LIMIT = 10
INFERRED_LIMIT = 30  # where the depth's mean and spread are inferred
WIDE_LIMIT = 60
MOST_DEEPENING = 10  # of the limit, for a contrast that may be weak

RESIDUAL_SHARE = 0.12  # of the anomaly
LEAST_RESIDUAL = 0.03  # no ground is cleaner, and a field that could vanish makes a funnel
LONGEST_RESIDUAL = 20  # in widths of the grid
LOG_RESIDUAL_SD = 0.7
MIMICRY = 0.4  # of the relief
LOG_MIMICRY_SD = 0.7
LOG_SCATTER_SD = 1.0
# Of the anomaly's change across a cell. Data of unknown noise are often a smoothed compilation.
UNRESOLVED = 0.5
UNRESOLVED_IN_COMPILATION = 1.5
LEAST_UNRESOLVED = 0.015  # of the anomaly
MOST_INDEPENDENT = 600  # stations. More share the model's error, and do not average it away.
LOG_NOISE_SD = 1.0
STAND_IN_DEPTH = 0.1  # of the grid's width: a bare layout's scale, which only sizes its tables


@dataclass(frozen=True, eq=False)
class Priors:
    """The scales of a basin's priors, in metres and mGal. A user's distribution gives its mean."""

    shape: Shape
    amplitude: float  # the basin's anomaly, roughly
    slab: float  # the Bouguer slab's thickness, or the depth scale if that was given
    depth_scale: float
    depth_limit: float  # where the gravity tables end
    level_scale: float  # in depth scales
    relief: float
    length: float  # the typical correlation length of depth
    residual_length: float  # and that of the residual field
    quarter_width: float  # of the grid: a length that no choice of prior changes
    noise: float
    unresolved: float  # the sd of the gravity that the cells are too coarse to model
    regional_terms: dict[str, np.ndarray]  # each term's value at the stations
    regional_guess: np.ndarray  # a trend along the top of the data
    regional_mean: np.ndarray
    regional_sd: np.ndarray
    data_scale: DataScale

    @property
    def shore(self) -> float:
        """The width over which depth bends to zero."""
        return self.shape.shore * self.depth_scale

    @property
    def slope(self) -> float:
        """How quickly depth may change away from where it was measured."""
        return self.depth_scale / self.quarter_width / 3


def has_scale(inputs: BasinInputs) -> bool:
    """Whether anything gives the priors their size. A bare layout has only stand-ins."""
    stations = inputs.stations
    return bool(stations.anomaly is not None or inputs.depth_scale or kept_scale(stations))


def slab_scale(inputs: BasinInputs, thickness: float) -> DataScale:
    """As if the anomaly were a Bouguer slab's, but short of the most that the law can give."""
    thicknesses, anomalies = slab_curve(inputs.density)
    amplitude = float(min(np.interp(thickness, thicknesses, anomalies), 0.9 * anomalies[-1]))
    return DataScale(amplitude, amplitude)


def _data_scale(inputs: BasinInputs, terms: dict[str, np.ndarray], extent: float) -> DataScale:
    """That which drew a simulated anomaly, that of a real one, or with none that of a slab."""
    if kept := kept_scale(inputs.stations):
        return kept
    if inputs.stations.anomaly is None:
        return slab_scale(inputs, float(inputs.depth_scale or STAND_IN_DEPTH * extent))
    anomaly = despiked(inputs.stations)
    sign = float(np.sign(inputs.density(0.0)))
    trend, local = _split_off_trend(anomaly, terms, sign)
    _check_sign(inputs, local)
    amplitude = float((sign * local).max())
    whole = max(amplitude, float(np.ptp(anomaly)))
    return DataScale(amplitude, whole, dict(zip(terms, trend, strict=True)), _drilled(inputs))


def _drilled(inputs: BasinInputs) -> float:
    """The deepest that the basement is known to lie."""
    holes = inputs.boreholes
    picks = inputs.picks
    known = [[0.0], [] if holes is None or holes.depth is None else holes.depth]
    if picks is not None:
        known.append(picks.depth if picks.time is None else picks.time * picks.velocity / 2000)
    return float(np.concatenate(known).max())


def derive(inputs: BasinInputs, grid: Grid) -> Priors:
    """The scales. Unless the prior is the slab's, a known depth can only widen one."""
    stations, given_scale = inputs.stations, float(inputs.depth_scale or 0)
    terms = regional_terms(inputs, positions(stations))
    narrow = "slab" if inputs.depth_prior == "slab" else "inferred"
    shape = SHAPES["wide" if inputs.is_wide else narrow]
    is_inferred = bool(shape.level_scale)
    extent = grid.x.size * grid.size[0]
    if stations.y is not None:
        extent = np.sqrt(grid.inside.sum() * np.prod(grid.size))
    data = _data_scale(inputs, terms, extent)
    amplitude = data.amplitude
    guess = np.array([data.trend.get(term, 0.0) for term in terms])
    slab = given_scale or max(_slab(inputs, amplitude), 0 if is_inferred else data.drilled / 2)
    require(
        given_scale or slab < 2 * extent,
        f"The anomaly of {amplitude:.3g} mGal needs a basin over {slab:.0f} m deep, under a "
        f"survey only {extent:.3g} m across. Are the positions in km or degrees, or the anomaly in "
        "microgal? Give the unit in the column's heading. Or remove a regional field.",
    )
    residual_length = float(inputs.residual_length or extent / 4)
    require(
        residual_length <= LONGEST_RESIDUAL * extent,
        f"A residual length of {residual_length:.3g} m is over {LONGEST_RESIDUAL} times the grid's "
        "width, so that field could not be told from a regional. Give a shorter one, in metres.",
    )
    scale, limit, mean, sd = slab, DEPTH_LIMIT * slab, guess, np.full(guess.size, amplitude)
    if is_inferred:
        # The basin may own the level and the slope that a trend would take out.
        whole, is_level = data.whole, np.arange(guess.size) == 0
        scale = given_scale or slab * min(float(np.sqrt(whole / amplitude)), 2)
        reach = WIDE_LIMIT if inputs.is_wide else INFERRED_LIMIT
        limit = max(reach * scale, 5 * max(data.drilled, _drilled(inputs)))
        mean, sd = guess * is_level, whole * np.where(is_level, 3, 1)
    if kept_scale(stations) and stations.anomaly is not None:  # a search starts from these data
        sign = float(np.sign(inputs.density(0.0)))
        guess = _split_off_trend(despiked(stations), terms, sign)[0]
    noise = float(stations.noise) if is_distribution(stations.noise) else stations.noise
    is_coarse = inputs.residual_field or inputs.average
    is_started = inputs.prior_depth is not None
    if is_started:
        limit = max(limit, 5 * float(values_of(inputs.prior_depth).max()))
    return Priors(
        shape=shape,
        amplitude=amplitude,
        slab=slab,
        depth_scale=scale,
        depth_limit=_limit_under_given_priors(inputs, limit),
        # Under deep water, a regional may hide many times the slab.
        level_scale=max(shape.level_scale, 0.8 * data.drilled / scale * inputs.is_wide),
        relief=scale * (ABOUT_PRIOR_DEPTH if is_started else 1),
        length=float(inputs.correlation_length or extent * shape.length),
        residual_length=residual_length,
        quarter_width=extent / 4,
        noise=0.02 * amplitude if noise is None else float(np.median(noise)),
        unresolved=_unresolved(inputs, grid, amplitude, extent) if is_coarse else 0.0,
        regional_terms=terms,
        regional_guess=guess,
        regional_mean=mean,
        regional_sd=sd,
        data_scale=data,
    )


def _limit_under_given_priors(inputs: BasinInputs, limit: float) -> float:
    """The depth limit, raised so as not to cut off a prior's high relief or weak contrast."""
    if is_distribution(inputs.depth_scale):
        limit = max(limit, DEPTH_LIMIT * inputs.depth_scale.high)
    if contrast := contrast_prior(inputs.density):
        limit *= min(
            max(contrast.mean / contrast.low, contrast.mean / contrast.high), MOST_DEEPENING
        )
    return limit


def _unresolved(inputs: BasinInputs, grid: Grid, amplitude: float, extent: float) -> float:
    """A share of the anomaly's mean change across a cell, which all the stations in a cell share.

    Without it, gridded or very precise data are fitted to the last ripple of the prisms' steps,
    and those ripples decide how much of the anomaly is basin.
    """
    stations = inputs.stations
    cell = grid.size[0] if stations.y is None else np.sqrt(np.prod(grid.size))
    crowding = (grid.cell_at(positions(stations)) >= 0).sum() / grid.inside.sum()
    change = float(amplitude * cell / extent * np.sqrt(crowding))
    if not inputs.is_wide:
        return UNRESOLVED * change
    share = UNRESOLVED_IN_COMPILATION if stations.noise is None else UNRESOLVED
    least = LEAST_UNRESOLVED * amplitude * np.sqrt(max(1, len(stations) / MOST_INDEPENDENT))
    return float(np.hypot(share * change, least))


def despiked(stations: Stations) -> np.ndarray:
    """The anomaly with a few wild stations replaced by their neighbours' median."""
    if len(stations) < 20:
        return stations.anomaly
    points = positions(stations)
    median = np.median(stations.anomaly[spatial.KDTree(points).query(points, k=5)[1]], axis=1)
    wild = np.abs(stations.anomaly - median) > 0.4 * np.ptp(median)
    return np.where(wild, median, stations.anomaly) if wild.mean() < 0.05 else stations.anomaly


def regional_terms(inputs: BasinInputs, points: np.ndarray) -> dict[str, np.ndarray]:
    """Monomials of position, which is scaled to run from -1 to 1 across the stations."""
    stations = positions(inputs.stations)
    half = np.ptp(stations, axis=0) / 2
    x, y = ((points - stations.min(axis=0) - half) / np.where(half > 0, half, 1)).T
    return {
        ("x" * (degree - power) + "y" * power) or "level": x ** (degree - power) * y**power
        for degree in range(REGIONAL_DEGREE[inputs.regional] + 1)
        for power in range(1 if inputs.stations.y is None else degree + 1)
    }


def trend_design(inputs: BasinInputs, points: np.ndarray) -> np.ndarray:
    """The regional's design matrix: a row for each point, and a column for each term."""
    return np.reshape(list(regional_terms(inputs, points).values()), (-1, len(points))).T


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


def _check_sign(inputs: BasinInputs, local: np.ndarray) -> None:
    """Refuse an anomaly, less its regional, that is flat or of the wrong sign for the contrast."""
    contrast = float(inputs.density(0.0))
    towards = np.sign(contrast) * local
    require(
        np.abs(local).max() > 1e-6,
        "The anomaly is flat, so there is no basin to find. Check the column and its unit.",
    )
    require(
        towards.max() > 0 and (inputs.regional != "none" or towards.mean() > 0),
        f"The anomaly ({local.min():.3g} to {local.max():.3g} mGal) is mostly "
        f"{'positive' if contrast < 0 else 'negative'}, but a density contrast of {contrast:g} "
        "kg/m3 gives the opposite sign. Check the sign of both (light fill is negative), or set "
        "regional to 'constant' or 'linear' if the anomaly still holds a regional field. A "
        "free-air anomaly needs its terrain as a layer.",
    )


def _slab(inputs: BasinInputs, amplitude: float) -> float:
    """The Bouguer slab's thickness. No shallower basin gives this anomaly."""
    thickness, anomaly = slab_curve(inputs.density)
    require(
        amplitude < anomaly[-1],
        f"The anomaly reaches {amplitude:.3g} mGal, but {inputs.density} gives at most "
        f"{anomaly[-1]:.3g} mGal however deep the basin. Check the anomaly's unit and the density "
        "law, or set regional to 'constant' or 'linear' if the anomaly holds a regional field.",
    )
    return float(np.interp(amplitude, anomaly, thickness))
