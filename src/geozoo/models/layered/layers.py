"""Layers, and the linear map from their Gaussian variables onto the kernels' slots."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.models._common import set_fields
from geozoo.models.layered import kernels as k
from geozoo.models.layered.physics import harmonic_mix, linear_mix
from geozoo.models.layered.rocks import Fluid, Gaussian, Sand, Shale, Trend, as_prior

MAX_LAYERS = 60
VARIABLES = {
    "top_pick": "picked",
    "thickness": "sized",
    "sand_fraction": "mixed",
    "rock_scatter": "property",
    "log_scale": "scaled",
}
_ANY_SAND = Sand(vp=Trend(3000), porosity=Trend(0.25))


@dataclass(frozen=True, repr=False)
class Layer:
    """A laminated mix of sand and shale. Priors are (mean, sd), or a number if known.

    A boundary is placed by the `top` (ms) of the layer under it, by the `thickness` (m) of the
    layer over it, or by both. Thickness is clipped at 0 and `net_to_gross` at 0 and 1, so the
    limits have real probability. A `fluid` replaces that `saturation` of the sand's brine.
    """

    name: str
    shale: Shale
    _: KW_ONLY
    sand: Sand | None = None
    top: Any = None
    thickness: Any = None
    net_to_gross: Any = 0.0
    fluid: Fluid | None = None
    saturation: float = 0.8

    def __post_init__(self) -> None:
        for name in ("top", "thickness", "net_to_gross"):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: as_prior(Gaussian, f"Layer '{self.name}' {name}", value)})
        where = f"Layer '{self.name}'"
        require(isinstance(self.shale, Shale), f"{where} needs a shale: a rock with a density.")
        require(
            -1 <= self.net_to_gross.mean <= 2 and self.net_to_gross.sd <= 2,
            f"{where}: net-to-gross is a fraction, not a percentage.",
        )
        require(
            not self._has_sand or isinstance(self.sand, Sand),
            f"{where} has a net-to-gross, so it needs a sand: a rock with a porosity.",
        )
        require(0 <= self.saturation <= 1, f"{where}: saturation is a fraction from 0 to 1.")
        if self.fluid and self.sand and self._has_sand:
            self.sand._check_frame()

    @property
    def _has_sand(self) -> bool:
        return self.net_to_gross.mean > 0 or self.net_to_gross.sd > 0

    def __repr__(self) -> str:
        parts = [f"top {self.top} ms"] if self.top else []
        parts += [f"thickness {self.thickness} m"] if self.thickness else []
        parts += [f"N/G {self.net_to_gross}" if self._has_sand else "no sand"]
        parts += [f"{self.saturation:.0%} {self.fluid}"] if self.fluid and self._has_sand else []
        return f"{self.name}: {', '.join(parts)}"


def check_sequence(layers: Sequence[Layer]) -> None:
    require(3 <= len(layers) <= MAX_LAYERS, f"There must be 3 to {MAX_LAYERS} layers.")
    require(len({layer.name for layer in layers}) == len(layers), "Each layer needs its own name.")
    first, last = layers[0], layers[-1]
    require(
        not (first.top or first.thickness or last.thickness),
        f"The first and last layers extend for ever, so '{first.name}' takes no top or thickness "
        f"and '{last.name}' no thickness. Add a layer beyond them.",
    )
    picked = [i for i, layer in enumerate(layers) if layer.top]
    require(picked, "At least one layer needs a top time.")
    for i, (layer, below) in enumerate(pairwise(layers[1:]), 1):
        require(
            layer.thickness or (below.top and i >= picked[0]),
            f"Nothing sets the thickness of '{layer.name}'. Give it one, or give "
            f"'{below.name if i >= picked[0] else layer.name}' a top.",
        )
        both = layer.thickness and below.top and i >= picked[0]
        require(
            not both or layer.thickness.sd or below.top.sd,
            f"The base of '{layer.name}' is fixed twice, by its thickness and by the next top.",
        )
    for upper, lower in pairwise(picked):
        a, b = layers[upper].top, layers[lower].top
        require(
            b.mean >= a.mean - 2 * np.hypot(a.sd, b.sd),
            f"The top of '{layers[lower].name}' is above that of '{layers[upper].name}'. List the "
            "layers from the top down.",
        )


@dataclass
class SlotMap:
    """slots = offset + vector @ matrix, where the vector is all the variables end to end."""

    offset: np.ndarray
    constants: np.ndarray
    priors: dict[str, dict[str, Gaussian]] = field(default_factory=lambda: defaultdict(dict))
    _entries: list[tuple[str, str, int, float]] = field(default_factory=list)

    def add(self, variable: str, label: str, prior: Gaussian, slot: int, weight: float = 1) -> None:
        if prior.sd == 0 or weight == 0:
            self.offset[slot] += weight * prior.mean
        else:
            self.priors[variable][label] = prior
            self._entries.append((variable, label, slot, weight))

    @property
    def variables(self) -> dict[str, dict[str, Gaussian]]:
        return {name: self.priors[name] for name in VARIABLES if name in self.priors}

    @property
    def keys(self) -> list[tuple[str, str]]:
        """The variable and label of each place in the vector."""
        return [(name, label) for name, priors in self.variables.items() for label in priors]

    @property
    def matrix(self) -> np.ndarray:
        keys = self.keys
        matrix = np.zeros((len(keys), self.offset.size))
        for variable, label, slot, weight in self._entries:
            matrix[keys.index((variable, label)), slot] += weight
        return matrix


def map_slots(
    layers: Sequence[Layer], depths: Sequence[float | None], scales: dict[str, float], angled: bool
) -> SlotMap:
    slots = SlotMap(
        np.zeros(k.SLOTS * len(layers) + len(scales)), np.array([_constants(x) for x in layers])
    )
    for i, (layer, depth) in enumerate(zip(layers, depths, strict=True)):
        start = k.SLOTS * i
        for variable, prior, slot in (
            ("top_pick", layer.top, k.PICK),
            ("thickness", layer.thickness, k.THICKNESS),
            ("sand_fraction", layer.net_to_gross, k.NET_TO_GROSS),
        ):
            if prior:
                slots.add(variable, layer.name, prior, start + slot)
        _add_rock(slots, layers, layer, "shale", depth, start + k.SHALE_VP, angled)
        if layer._has_sand:
            _add_rock(
                slots, layers, layer, "sand", depth, start + k.SAND_VP, angled or bool(layer.fluid)
            )
    for i, (name, uncertainty) in enumerate(scales.items()):
        slots.add("log_scale", name, Gaussian(0, uncertainty), k.SLOTS * len(layers) + i)
    return slots


def _add_rock(
    slots: SlotMap,
    layers: Sequence[Layer],
    layer: Layer,
    kind: str,
    depth: float | None,
    start: int,
    shear: bool,
) -> None:
    rock, third = getattr(layer, kind), "porosity" if kind == "sand" else "density"
    trends = {"vp": rock.vp, "vs": rock.vs, third: getattr(rock, third)}
    follows_vp = [1, rock.vs.slope, trends[third].slope]
    vp = rock._vp_at(depth)
    require(
        1200 <= vp <= 7500,
        f"Layer '{layer.name}': the {kind}'s trend gives Vp {vp:.0f} m/s there, which is not "
        "physical.",
    )
    first_user = next(other.name for other in layers if getattr(other, kind) == rock)
    shares = {
        f"{layer.name} {kind}": 1 - rock.correlation,
        f"{kind} shared with {first_user}": rock.correlation,
    }
    for j, (name, trend) in enumerate(trends.items()):
        slots.offset[start + j] += trend.mean + follows_vp[j] * (vp - rock.vp.mean)
        # Scatter in Vs is left out where the data cannot feel it.
        weights = follows_vp if name == "vp" else np.eye(3)[j] * (shear or name != "vs")
        for owner, share in shares.items():
            for slot, weight in enumerate(weights, start):
                slots.add(
                    "rock_scatter",
                    f"{owner} {name}",
                    Gaussian(0, 1),
                    slot,
                    trend.sd * share**0.5 * weight,
                )


def _constants(layer: Layer) -> list[float]:
    sand = layer.sand or _ANY_SAND
    brine, density, modulus = sand.brine, sand.brine.density, sand.brine.modulus
    if layer.fluid:
        density = linear_mix(layer.fluid.density, brine.density, layer.saturation)
        modulus = harmonic_mix(layer.fluid.modulus, brine.modulus, layer.saturation)
    sds = [prior.sd if prior else -1 for prior in (layer.top, layer.thickness)]
    return [
        sand.grain_density,
        1e9 * sand.grain_modulus,
        brine.density,
        1e9 * brine.modulus,
        density,
        1e9 * modulus,
        *sds,
    ]
