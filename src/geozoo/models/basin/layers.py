"""Bodies whose shape is known, such as terrain or water, and whose pull is taken from the data."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from geozoo._fields import set_fields
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models.basin.grid import station_spacing
from geozoo.models.basin.surfaces import as_surface, points_of, read_at, require_over, values_of
from geozoo.models.basin.survey import Stations, positions
from geozoo.physics.gravity import G_MGAL
from geozoo.physics.layers import cell_along, layer_gravity

MOST_LAYERS = 8
MOST_NODES = 250_000
ENDLESS = 1e7  # metres, to which the cells on a layer's rim run on
QUIET_STATIONS = 5000
ON_TOP = 10  # metres: stations that are typically nearer than this to a top stand on it
# Surfaces from different grids may seem to cross by this many metres and this share of their gap.
SLACK = (5, 0.05)
MOST_CROSSED = 0.02  # of the stations
MOST_COMPARED = 3000
SHALLOWEST_ENDLESS = 100  # metres
LIGHTEST_SEDIMENT = -1400  # kg/m3, as a contrast

# By layer and then by stations. A problem is made again whenever it is changed, and this is slow.
_pulls: WeakKeyDictionary = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """A body of known shape, whose pull is taken from the anomaly before the basin is fitted::

        pull = G contrast sum over cells of integral from bottom to top of solid_angle(z) dz

    The cells are prisms on the nodes of its surfaces, and those on the rim run on outwards. Where
    layers or the fill overlap, their contrasts add.

    Parameters
    ----------
    name : str
        For messages and the report.
    top, bottom : float or array_like
        Elevations in metres: one level, or rows of x, (y,) and elevation. The layer is absent where
        a surface lies on the wrong side of a level, as terrain is at sea. With no `bottom` it goes
        down for ever, as the mantle does, and only the relief of its top pulls.
    contrast : float
        Its density in kg/m3, less what the anomaly assumes there. In a free-air anomaly that is air
        above sea level and basement below, so terrain is about 2670 and sea water about -1640.
    uncertainty : float
        The contrast's standard deviation as a fraction of itself, from 0 to 0.5. The model then
        infers `layer_contrast`.
    slab : bool
        Whether to take the pull of a Bouguer slab under each station, in place of prisms.

    Examples
    --------
    >>> Layer("sea", top=0, bottom=[[0, -100], [9000, -900]], contrast=-1640)
    sea, -1640 kg/m3
    """

    name: str
    _: KW_ONLY
    top: Any
    contrast: float
    bottom: Any = None
    uncertainty: float = 0.0
    slab: bool = False

    def __post_init__(self) -> None:
        for label, given in _faces(self).items():
            set_fields(self, **{label.split()[1]: as_surface(label.capitalize(), given)})
        require(
            np.ndim(self.contrast) == 0 and 10 <= abs(self.contrast) <= 5000,
            f"Layer '{self.name}' needs a contrast of 10 to 5000 kg/m3 in size, not g/cm3.",
        )
        require(
            0 <= self.uncertainty <= 0.5,
            f"The uncertainty of layer '{self.name}' is a fraction from 0 to 0.5: 0.1 means 10%.",
        )

    def __repr__(self) -> str:
        spread = f" +- {self.uncertainty:.0%}" if self.uncertainty else ""
        return f"{self.name}, {self.contrast:g} kg/m3{spread}"


def _faces(layer: Layer) -> dict[str, Any]:
    faces = {"top": layer.top} | ({} if layer.bottom is None else {"bottom": layer.bottom})
    return {f"the {face} of '{layer.name}'": one for face, one in faces.items()}


def check(layers: Sequence[Layer], stations: Stations, ground: Any) -> None:
    """Refuse layers that miss the stations, lie above them, are upside down or cross."""
    require(all(isinstance(one, Layer) for one in layers), "layers must be a list of basin.Layer.")
    require(len(layers) <= MOST_LAYERS, f"A basin takes at most {MOST_LAYERS} layers.")
    require(len({one.name for one in layers}) == len(layers), "Each layer needs its own name.")
    some = slice(None, None, -(-len(stations) // MOST_COMPARED))
    points = positions(stations)[some]
    is_laid_out = np.ndim(ground) == 0 or np.shape(ground)[1:] == (2 if stations.y is None else 3,)
    has_ground = bool(layers) and ground is not None and is_laid_out
    top_of_fill = (
        read_at(as_surface("The ground", ground), points)
        if has_ground
        else stations.elevation[some]
    )
    uneven = {"the ground": top_of_fill} if has_ground and np.ndim(ground) else {}
    for layer in layers:
        heights = []
        for label, surface in _faces(layer).items():
            require_over(f"T{label[1:]}", surface, points, stations.y is None)
            heights.append(read_at(surface, points))
            if np.ndim(surface):
                uneven[label] = heights[-1]
        require(
            np.quantile(heights[0] - stations.elevation[some], 0.25) < 10 * ON_TOP,
            f"The top of '{layer.name}' lies above the stations. Give elevations, positive up and "
            "on the stations' datum, and give the stations' own elevations.",
        )
        require(
            layer.bottom is None or (heights[0] > heights[1]).any(),
            f"The top of '{layer.name}' lies nowhere above its bottom. Both are elevations, "
            "positive up. Under a sea, the ground is the sea floor and must be given.",
        )
        if layer.bottom is None and np.ndim(layer.top):
            below = np.median(stations.elevation[some] - heights[0])
            require(
                below > SHALLOWEST_ENDLESS,
                f"The top of '{layer.name}', which has no bottom, lies only {below:.0f} m under "
                "the stations. If it is in km, give that unit. Otherwise give it a bottom.",
            )
        _require_above_fill(layer, heights, top_of_fill)
    for (first, upper), (second, lower) in combinations(uneven.items(), 2):
        gap = upper - lower
        slack = SLACK[0] + SLACK[1] * max(np.abs(gap).max(), np.ptp(upper))
        crossed = min((gap > slack).mean(), (gap < -slack).mean())
        require(
            crossed <= MOST_CROSSED,
            f"T{first[1:]} crosses {second}: it lies from {-gap.min():.0f} m below it to "
            f"{gap.max():.0f} m above. Check that both are elevations, on one datum.",
        )


def _require_above_fill(layer: Layer, heights: list[np.ndarray], ground: np.ndarray) -> None:
    """The fill hangs from the ground, so would share its place with water or ice below that."""
    if layer.bottom is None or not np.ndim(layer.bottom) or layer.contrast > LIGHTEST_SEDIMENT:
        return
    top, bottom = heights
    is_inside = np.minimum(top, ground) - bottom > SLACK[0] + (top - bottom) / 2
    require(
        is_inside.sum() <= (top > bottom).sum() / 2,
        f"The ground lies at the top of '{layer.name}', so the fill would lie inside that layer. "
        "Give the layer's bottom as the ground too.",
    )


def pull_of(layer: Layer, stations: Stations) -> np.ndarray:
    """In mGal at each station."""
    known = _pulls.setdefault(layer, WeakKeyDictionary())
    if stations not in known:
        known[stations] = layer.contrast * _unit_pull(layer, stations)
    return known[stations]


def _unit_pull(layer: Layer, stations: Stations) -> np.ndarray:
    points = positions(stations)
    surfaces = [one for one in _faces(layer).values() if np.ndim(one)]
    if layer.slab or not surfaces:
        return 2 * np.pi * G_MGAL * np.subtract(*_top_and_bottom(layer, points))
    x, y = _nodes(np.vstack([points_of(one) for one in surfaces]), max(surfaces, key=len))
    faces = _top_and_bottom(layer, np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    faces = faces.reshape(2, y.size, x.size)
    lines = [np.r_[one[0] - ENDLESS, (one[1:] + one[:-1]) / 2, one[-1] + ENDLESS] for one in (x, y)]
    top, bottom = faces[:, cell_along(lines[1], points[:, 1]), cell_along(lines[0], points[:, 0])]
    # A station on a slope is off its cell's flat top, and a thin slab makes up the difference.
    lifted = stations.elevation - top
    gap = lifted[top != bottom]
    is_on_top = np.ndim(layer.top) and gap.size and abs(np.median(gap)) < ON_TOP + gap.std() / 4
    lifted = (lifted if is_on_top else lifted.clip(max=0)) * (top != bottom)
    places = np.column_stack([points, stations.elevation - lifted])
    with Progress(len(stations) > QUIET_STATIONS) as bars:
        pull = layer_gravity(places, lines, faces, bars.task(f"Finding the pull of {layer.name}"))
    return pull + 2 * np.pi * G_MGAL * lifted


def _top_and_bottom(layer: Layer, points: np.ndarray) -> np.ndarray:
    top = read_at(layer.top, points)
    if layer.bottom is None:
        level = values_of(layer.top).mean()
        return np.array([top, np.full(top.size, level)])
    bottom = read_at(layer.bottom, points)
    if np.ndim(layer.top):
        return np.array([np.maximum(top, bottom), bottom])
    return np.array([top, np.minimum(top, bottom)])


def _nodes(points: np.ndarray, finest: np.ndarray) -> list[np.ndarray]:
    """An x and a y axis over the points: the finest surface's own, if it is a grid of them all."""
    own = points_of(finest)
    axes = [np.unique(one) for one in own.T]
    span = np.ptp(points, axis=0)
    is_whole = (np.ptp(own, axis=0) >= 0.99 * span).all()
    if is_whole and axes[0].size * axes[1].size <= min(1.5 * len(own), MOST_NODES):
        return axes
    used = span[span > 0]
    most = min(4 * len(own), MOST_NODES)
    step = max(station_spacing(own), (used.prod() / most) ** (1 / used.size))
    ends = zip(points.min(axis=0), points.max(axis=0), strict=True)
    return [np.linspace(low, high, round((high - low) / step) + 1) for low, high in ends]
