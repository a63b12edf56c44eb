"""The linear map from the layers' Gaussian variables onto the kernels' slots."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from geozoo.errors import require
from geozoo.models.layered import kernels as k
from geozoo.models.layered.layers import Layer
from geozoo.models.layered.physics import harmonic_mix, linear_mix
from geozoo.models.layered.rocks import Gaussian, Sand, Trend

VARIABLES = {
    "top_pick": "picked",
    "thickness": "sized",
    "sand_fraction": "mixed",
    "rock_scatter": "property",
    "log_scale": "scaled",
}
_ANY_SAND = Sand(vp=Trend(3000), porosity=Trend(0.25))
CONFLICT_SDS = 5


@dataclass
class SlotMap:
    """slots = offset + vector @ matrix, where the vector is all the variables end to end."""

    offset: np.ndarray
    constants: np.ndarray
    priors: dict[str, dict[str, Gaussian]] = field(default_factory=lambda: defaultdict(dict))
    _conditioning: np.ndarray | None = None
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
        return matrix if self._conditioning is None else matrix @ self._conditioning.T

    @property
    def moments(self) -> np.ndarray:
        """The vector's prior mean and sd."""
        priors = [prior for variable in self.variables.values() for prior in variable.values()]
        return np.ascontiguousarray(np.reshape(priors, (-1, 2)).T, dtype=float)

    def mean_earth(self, output: str) -> np.ndarray:
        fixed = self.offset, self.matrix, self.constants
        return k.describe(self.moments[0], fixed)[k.OUTPUTS.index(output)]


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
    _reconcile(slots, layers)
    return slots


def _reconcile(slots: SlotMap, layers: Sequence[Layer]) -> None:
    """Where a pick and a thickness both place a boundary, condition all of them on agreeing.

    At the mean velocities this is linear, so Matheron's rule turns independent draws into
    conditioned ones, and the prior stays normalised.
    """
    unit, vp = np.eye(slots.offset.size), slots.mean_earth("vp")
    anchor = next(i for i, layer in enumerate(layers) if layer.top)
    top, gaps = unit[k.SLOTS * anchor + k.PICK], {}
    for i, (layer, below) in list(enumerate(pairwise(layers)))[anchor:]:
        top = top + 2000 / vp[i] * unit[k.SLOTS * i + k.THICKNESS]
        if below.top:
            pick = unit[k.SLOTS * (i + 1) + k.PICK]
            if layer.thickness:
                gaps[below.name] = pick - top
                # The tighter of the two places the boundary, and the other feels Vp's scatter.
                slots.constants[i + 1, k.PICKED] = below.top.sd <= 2000 / vp[i] * layer.thickness.sd
            top = pick
    if not gaps:
        return
    rows, matrix, (mean, sd) = np.array(list(gaps.values())), slots.matrix, slots.moments
    cross = (matrix.T * sd**2) @ matrix @ rows.T
    for name, gap, variance in zip(
        gaps, rows @ (slots.offset + mean @ matrix), np.diag(rows @ cross), strict=True
    ):
        require(
            abs(gap) <= CONFLICT_SDS * np.sqrt(variance),
            f"The top of '{name}' is {abs(gap):.0f} ms from where the thicknesses above put it, "
            "which their spreads do not allow. Correct or remove one.",
        )
    slots._conditioning = unit - cross @ np.linalg.solve(rows @ cross, rows)
    slots.offset = slots._conditioning @ slots.offset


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
    return [
        sand.grain_density,
        1e9 * sand.grain_modulus,
        brine.density,
        1e9 * brine.modulus,
        density,
        1e9 * modulus,
        bool(layer.top),
    ]
