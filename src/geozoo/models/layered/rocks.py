"""End-member rocks and pore fluids."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.layered import physics


class Gaussian(NamedTuple):
    """A prior. With no `sd` the value is fixed."""

    mean: float
    sd: float = 0.0

    def __str__(self) -> str:
        return f"{self.mean:.5g}" + (f" +- {self.sd:.3g}" if self.sd else "")


class Trend(NamedTuple):
    """Gaussian scatter about a line.

    For Vp the `slope` is per metre below the rock's reference depth. For the other properties it
    is per m/s of Vp above the Vp trend's `mean`.
    """

    mean: float
    sd: float = 0.0
    slope: float = 0.0

    def __str__(self) -> str:
        return str(Gaussian(self.mean, self.sd)) + (
            f" (slope {self.slope:.3g})" if self.slope else ""
        )


def as_prior[T: (Gaussian, Trend)](kind: type[T], name: str, value: object) -> T:
    """From one of its own kind, a tuple, or a number."""
    numbers = finite_vector(name, value).tolist()  # type: ignore[arg-type]
    require(1 <= len(numbers) <= len(kind._fields), f"{name} takes {', '.join(kind._fields)}.")
    prior = kind(*numbers)
    require(prior.sd >= 0, f"{name} has a negative standard deviation.")
    return prior


@dataclass(frozen=True)
class Fluid:
    """Density in kg/m3 and bulk modulus in GPa."""

    density: float
    modulus: float

    def __post_init__(self) -> None:
        require(
            5 <= self.density <= 1500 and 0 < self.modulus <= 6,
            f"A fluid of {self.density:g} kg/m3 and {self.modulus:g} GPa is not physical. Brine "
            "is about 1010 kg/m3 and 2.6 GPa.",
        )


BRINE, OIL, GAS = Fluid(1010, 2.6), Fluid(780, 1.0), Fluid(180, 0.06)


@dataclass(frozen=True)
class _Rock:
    """`correlation` is that of the scatter between layers: 1 makes them all the same rock."""

    vp: Trend
    _: KW_ONLY
    vs: Trend = None  # type: ignore[assignment]
    reference_depth: float | None = None
    correlation: float = 0.0

    def _check(self, third: str, low: float, high: float, vs_line: tuple[float, float]) -> None:
        kind = type(self).__name__
        vp = as_prior(Trend, f"{kind} Vp", self.vp)
        require(1200 <= vp.mean <= 7500, f"{kind} Vp of {vp.mean:g} m/s is not physical.")
        vs = Trend(max(vs_line[0] * vp.mean + vs_line[1], 300), 70, vs_line[0])
        vs = vs if self.vs is None else as_prior(Trend, f"{kind} Vs", self.vs)
        other = as_prior(Trend, f"{kind} {third}", getattr(self, third))
        set_fields(self, vp=vp, vs=vs, **{third: other})
        require(
            50 <= vs.mean < vp.mean / np.sqrt(2),
            f"{kind} Vs of {vs.mean:g} m/s with Vp of {vp.mean:g} m/s is not physical: Vs must be "
            "in m/s and under Vp / 1.41.",
        )
        require(
            low <= other.mean <= high and other.sd < high / 4,
            f"{kind} {third} of {other} is not physical: it must lie in {low:g} to {high:g}.",
        )
        require(vp.sd < vp.mean / 4, f"{kind} Vp of {vp} allows speeds near zero.")
        require(0 <= self.correlation <= 1, f"{kind} correlation must lie in 0 to 1.")
        require(
            not vp.slope or self.reference_depth is not None,
            f"{kind} Vp changes with depth, so the rock needs a reference depth.",
        )

    def _vp_at(self, depth: float | None) -> float:
        if depth is None or self.reference_depth is None:
            return self.vp.mean
        return self.vp.mean + self.vp.slope * (depth - self.reference_depth)


@dataclass(frozen=True, kw_only=True)
class Shale(_Rock):
    """The impermeable end member. Left out, Vs follows Greenberg and Castagna's shale line."""

    density: Trend

    def __post_init__(self) -> None:
        self._check("density", 1100, 3200, (0.76969, -867.35))

    def __str__(self) -> str:
        return f"Vp {self.vp}, Vs {self.vs}, density {self.density}"


@dataclass(frozen=True, kw_only=True)
class Sand(_Rock):
    """The permeable end member, as it is with `brine` in its pores. The grain modulus is in GPa.

    Left out, Vs follows Greenberg and Castagna's sandstone line.
    """

    porosity: Trend
    grain_density: float = 2650.0
    grain_modulus: float = 37.0
    brine: Fluid = BRINE

    def __post_init__(self) -> None:
        self._check("porosity", 0.01, 0.5, (0.80416, -855.88))
        require(
            2000 <= self.grain_density <= 3500 and 10 <= self.grain_modulus <= 130,
            "The sand's grains are not physical. Quartz is 2650 kg/m3 and 37 GPa.",
        )

    def __str__(self) -> str:
        return f"Vp {self.vp}, Vs {self.vs}, porosity {self.porosity}"

    def _check_frame(self) -> None:
        """Gassmann's equation needs a dry frame between nothing and solid grain."""
        density = physics.linear_mix(self.brine.density, self.grain_density, self.porosity.mean)
        bulk = density * (self.vp.mean**2 - 4 / 3 * self.vs.mean**2) / 1e9
        require(
            bulk < self.grain_modulus
            and physics.dry_stiffness(
                bulk, self.porosity.mean, self.grain_modulus, self.brine.modulus
            )
            > 0,
            f"The sand ({self}) is not physical: its bulk modulus of {bulk:.1f} GPa leaves no "
            "possible dry frame for fluid substitution. Give its properties with brine in "
            "the pores.",
        )
