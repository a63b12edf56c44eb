"""Layers and their priors."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from geozoo._fields import set_fields
from geozoo.errors import require
from geozoo.ops.distributions import require_number
from geozoo.physics.rocks import Fluid, Sand, Shale, check_frame
from geozoo.physics.trends import as_prior

MAX_LAYERS = 60


@dataclass(frozen=True, repr=False)
class Layer:
    """A laminated mix of sand and shale.

        gross        = max(thickness, 0)
        net_to_gross = its prior, clipped to lie in 0 to 1
        net_sand     = gross net_to_gross

    A prior is a Gaussian's (mean, sd), a PyMC distribution such as `pm.Beta.dist(2, 6)`, or a
    number if it is known. Clipping gives the limits real probability: a pinch-out, or no sand.
    A boundary is placed by the top of the layer under it, by the thickness of the layer over it,
    or by both. A variable of the enclosing model may stand for a prior, or for its mean or sd.

    Parameters
    ----------
    name
        The layer's label in results.
    shale, sand
        The two end members. A layer with no net-to-gross needs no sand.
    top
        The prior of its top's two-way time, in ms.
    thickness
        The prior of its thickness, in metres.
    net_to_gross
        The prior of the sand's share of that thickness, as a fraction.
    fluid, saturation
        This fluid replaces that fraction of the sand's brine, by Gassmann's equation.

    Examples
    --------
    >>> import pymc as pm
    >>> shale, sand = Shale(3070, density=2410), Sand(2970, porosity=0.27)
    >>> Layer("a", shale, sand=sand, top=2000, thickness=(12, 8), net_to_gross=0.5)
    a: top 2000 ms, thickness 12 +- 8 m, N/G 0.5
    >>> Layer("b", shale, sand=sand, net_to_gross=pm.Beta.dist(2, 6)).net_to_gross.mean
    0.25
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
                set_fields(self, **{name: as_prior(f"Layer '{self.name}' {name}", value)})
        where = f"Layer '{self.name}'"
        require(isinstance(self.shale, Shale), f"{where} needs a shale: a rock with a density.")
        require(
            -1 <= self.net_to_gross.mean <= 2 and self.net_to_gross.sd <= 2,
            f"{where}: net-to-gross is a fraction, not a percentage.",
        )
        require(
            not has_sand(self) or isinstance(self.sand, Sand),
            f"{where} has a net-to-gross, so it needs a sand: a rock with a porosity.",
        )
        require(
            getattr(self.thickness, "high", 1) > 0,
            f"{where}: its thickness prior lies below zero, so the layer would never be there.",
        )
        require_number(f"{where}: saturation", self.saturation)
        require(0 <= self.saturation <= 1, f"{where}: saturation is a fraction from 0 to 1.")
        if self.fluid and self.sand and has_sand(self):
            check_frame(self.sand)

    def __repr__(self) -> str:
        parts = [f"top {self.top} ms"] if self.top else []
        parts += [f"thickness {self.thickness} m"] if self.thickness else []
        parts += [f"N/G {self.net_to_gross}" if has_sand(self) else "no sand"]
        parts += [f"{self.saturation:.0%} {self.fluid}"] if self.fluid and has_sand(self) else []
        return f"{self.name}: {', '.join(parts)}"


def has_sand(layer: Layer) -> bool:
    """Whether the layer may hold any."""
    return layer.net_to_gross.mean > 0 or layer.net_to_gross.sd > 0


def check_sequence(layers: Sequence[Layer]) -> None:
    """Refuse layers whose boundaries are not all placed, once each and in order."""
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
