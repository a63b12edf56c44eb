"""The linear map from the model's free variables to each layer's parameters.

All that is linear in the rock trends is in this map: their slopes, and scatter shared by layers.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from geozoo.errors import require
from geozoo.inference.conditioning import Conditioning
from geozoo.models.layered import kernels
from geozoo.models.layered.earth import (
    NET_TO_GROSS,
    PER_LAYER,
    PICK,
    PICKED,
    SAND_VP,
    SHALE_VP,
    THICKNESS,
)
from geozoo.models.layered.layers import Layer, has_sand
from geozoo.ops.distributions import Distribution
from geozoo.physics import reflection
from geozoo.physics.rock_physics import harmonic_mix, linear_mix
from geozoo.physics.rocks import Sand, vp_at
from geozoo.physics.trends import Gaussian, Prior, Trend

# The kinds of free variable, in the order in which the model declares them.
KINDS = ("top_pick", "thickness", "sand_fraction", "rock_scatter", "log_scale")
_ANY_SAND = Sand(vp=Trend(3000), porosity=Trend(0.25))
CONFLICT_SDS = 5


@dataclass(frozen=True)
class Variable:
    """A free variable: all the Gaussian priors of one kind, by label, or one other prior."""

    name: str
    kind: str
    priors: dict[str, Prior]


@dataclass
class ParameterMap:
    """parameters = offset + vector @ matrix, where the vector is the free variables end to end."""

    offset: np.ndarray
    constants: np.ndarray
    priors: dict[str, dict[str, Prior]] = field(default_factory=lambda: defaultdict(dict))
    _conditioning: np.ndarray | None = None
    _entries: list[tuple[str, str, int, float]] = field(default_factory=list)

    def add(self, kind: str, label: str, prior: Prior, parameter: int, weight: float = 1) -> None:
        """Add `weight` times a quantity with this prior to one of the parameters."""
        if prior.sd == 0 or weight == 0:
            self.offset[parameter] += weight * prior.mean
        else:
            self.priors[kind][label] = prior
            self._entries.append((kind, label, parameter, weight))

    @property
    def variables(self) -> list[Variable]:
        """In the vector's order."""
        found = []
        for kind in KINDS:
            priors = self.priors.get(kind, {})
            gaussians = {key: one for key, one in priors.items() if isinstance(one, Gaussian)}
            found += [Variable(kind, kind, dict(gaussians))] if gaussians else []
            for label in (label for label in priors if label not in gaussians):
                name = _own_name(kind, label, [variable.name for variable in found])
                found.append(Variable(name, kind, {label: priors[label]}))
        return found

    @property
    def keys(self) -> list[tuple[str, str]]:
        """The kind and label of each entry in the vector."""
        return [(one.kind, label) for one in self.variables for label in one.priors]

    @property
    def matrix(self) -> np.ndarray:
        """A row for each entry in the vector, and a column for each parameter."""
        rows = {key: row for row, key in enumerate(self.keys)}
        matrix = np.zeros((len(rows), self.offset.size))
        for kind, label, parameter, weight in self._entries:
            matrix[rows[kind, label], parameter] += weight
        return matrix if self._conditioning is None else matrix @ self._conditioning.T

    @property
    def moments(self) -> np.ndarray:
        """The vector's prior mean and sd, as two rows."""
        pairs = [(one.mean, one.sd) for one in self.in_order]
        return np.ascontiguousarray(np.reshape(pairs, (-1, 2)).T, dtype=float)

    @property
    def is_gaussian(self) -> np.ndarray:
        """For each entry in the vector."""
        return np.array([isinstance(one, Gaussian) for one in self.in_order], dtype=bool)

    @property
    def in_order(self) -> list[Prior]:
        """The prior of each entry in the vector."""
        return [prior for variable in self.variables for prior in variable.priors.values()]

    @property
    def linear_map(self) -> tuple[np.ndarray, ...]:
        """What `kernels.describe` needs: the map onto the layers' parameters, and the constants."""
        return self.offset, self.matrix, kernels.nonzero_entries(self.matrix), self.constants

    def mean_earth(self, output: str) -> np.ndarray:
        """One of the kernels' OUTPUTS for each layer, at the priors' means."""
        return kernels.describe(self.moments[0], self.linear_map)[kernels.OUTPUTS.index(output)]

    def condition(self, gaps: dict[str, np.ndarray]) -> None:
        """Make each `gap @ parameters` zero, by Matheron's rule, so the prior stays normalised.

        The rule turns independent Gaussian draws into conditioned ones. Other priors are left as
        they were stated, and the Gaussians make way for them.
        """
        rows = np.array(list(gaps.values()))
        matrix = self.matrix
        mean, sd = self.moments
        sizes = rows @ (self.offset + mean @ matrix)
        spreads = np.linalg.norm(rows @ matrix.T * sd, axis=1)
        for name, gap, spread in zip(gaps, sizes, spreads, strict=True):
            require(
                abs(gap) <= CONFLICT_SDS * spread,
                f"The top of '{name}' is {abs(gap):.0f} ms from where the thicknesses above put "
                "it, which their spreads do not allow. Correct or remove one.",
            )
        cross = rows @ (matrix.T * (sd * self.is_gaussian) ** 2) @ matrix
        covariance = cross @ rows.T
        for count, name in enumerate(gaps, 1):
            require(
                np.linalg.matrix_rank(covariance[:count, :count]) == count,
                f"The top of '{name}' is placed both by its pick and by the thicknesses above. To "
                "make them agree, one of those needs a Gaussian prior. Or remove the pick.",
            )
        gain = Conditioning.on(covariance).gain(cross)
        self._conditioning = np.eye(self.offset.size) - gain @ rows
        self.offset = self._conditioning @ self.offset


def map_parameters(
    layers: Sequence[Layer], depths: Sequence[float | None], scales: dict[str, float], angled: bool
) -> ParameterMap:
    """For layers at these depths, under stacks with these uncertainties of scale."""
    found = ParameterMap(
        np.zeros(PER_LAYER * len(layers) + len(scales)), np.array([_constants(x) for x in layers])
    )
    for i, (layer, depth) in enumerate(zip(layers, depths, strict=True)):
        start = PER_LAYER * i
        for kind, prior, parameter in (
            ("top_pick", layer.top, PICK),
            ("thickness", layer.thickness, THICKNESS),
            ("sand_fraction", layer.net_to_gross, NET_TO_GROSS),
        ):
            if prior:
                found.add(kind, layer.name, prior, start + parameter)
        _add_rock(found, layers, layer, "shale", depth, start + SHALE_VP, angled)
        if has_sand(layer):
            needs_shear = angled or bool(layer.fluid)
            _add_rock(found, layers, layer, "sand", depth, start + SAND_VP, needs_shear)
    for i, (name, uncertainty) in enumerate(scales.items()):
        found.add("log_scale", name, Gaussian(0, uncertainty), PER_LAYER * len(layers) + i)
    _reconcile(found, layers)
    return found


def _own_name(kind: str, label: str, taken: list[str]) -> str:
    """Such as sand_fraction_upper_sand. NetCDF cannot name a variable with any text."""
    words = re.findall(r"[^\W_]+", label)
    name = "_".join([kind.removesuffix("_scatter"), *(words or ["layer"])])
    while name in taken:
        name += "_2"
    return name


def _reconcile(found: ParameterMap, layers: Sequence[Layer]) -> None:
    """Where a pick and a thickness both place a boundary, condition all of them on agreeing.

    That is linear at the mean velocities.
    """
    unit, per_metre = np.eye(found.offset.size), reflection.two_way_time(1, found.mean_earth("vp"))
    anchor = next(i for i, layer in enumerate(layers) if layer.top)
    top, gaps = unit[PER_LAYER * anchor + PICK], {}
    for i, (layer, below) in list(enumerate(pairwise(layers)))[anchor:]:
        top = top + per_metre[i] * unit[PER_LAYER * i + THICKNESS]
        if below.top:
            pick = unit[PER_LAYER * (i + 1) + PICK]
            if layer.thickness:
                gaps[below.name] = pick - top
                # The tighter of the two places the boundary, and the other takes up Vp's scatter.
                found.constants[i + 1, PICKED] = below.top.sd <= per_metre[i] * layer.thickness.sd
            top = pick
    if gaps:
        found.condition(gaps)


def _add_rock(
    found: ParameterMap,
    layers: Sequence[Layer],
    layer: Layer,
    member: str,
    depth: float | None,
    start: int,
    needs_shear: bool,
) -> None:
    """The three parameters of a layer's "sand" or "shale", from `start` on."""
    rock, third = getattr(layer, member), "porosity" if member == "sand" else "density"
    trends = {"vp": rock.vp, "vs": rock.vs, third: getattr(rock, third)}
    follows_vp = [1, rock.vs.slope, trends[third].slope]
    vp = vp_at(rock, depth)
    require(
        1200 <= vp <= 7500,
        f"Layer '{layer.name}': the {member}'s trend gives Vp {vp:.0f} m/s there, which is not "
        "physical.",
    )
    first_user = next(other.name for other in layers if getattr(other, member) == rock)
    common = f"{member} shared with {first_user}"
    shares = {f"{layer.name} {member}": 1 - rock.correlation, common: rock.correlation}
    for j, (name, trend) in enumerate(trends.items()):
        found.offset[start + j] += trend.mean + follows_vp[j] * (vp - rock.vp.mean)
        # Scatter in Vs is left out where it cannot change the data.
        weights = follows_vp if name == "vp" else np.eye(3)[j] * (needs_shear or name != "vs")
        prior, size = (Gaussian(0, 1), trend.sd) if isinstance(trend, Trend) else (trend, 1)
        is_shared = isinstance(prior, Distribution) and prior.is_shared
        for owner, share in ({common: 1.0} if is_shared else shares).items():
            for parameter, weight in enumerate(size * share**0.5 * np.array(weights), start):
                found.add("rock_scatter", f"{owner} {name}", prior, parameter, weight)
                found.offset[parameter] -= weight * prior.mean


def _constants(layer: Layer) -> list[float]:
    """The layer's fixed numbers, in the order that the kernels read them, with moduli in Pa."""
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
