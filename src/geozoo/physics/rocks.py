"""End-member rocks and pore fluids."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from geozoo._fields import set_fields
from geozoo.errors import require
from geozoo.ops.distributions import require_number
from geozoo.physics import rock_physics
from geozoo.physics.trends import Trend, as_trend


@dataclass(frozen=True)
class Fluid:
    """A pore fluid. `BRINE`, `OIL` and `GAS` are typical ones.

    Parameters
    ----------
    density
        In kg/m3.
    modulus
        The bulk modulus, in GPa.

    Examples
    --------
    >>> Fluid(780, 1.0) == OIL
    True
    """

    density: float
    modulus: float

    def __post_init__(self) -> None:
        require_number("A fluid's density", self.density)
        require_number("A fluid's modulus", self.modulus)
        require(
            5 <= self.density <= 1500 and 0 < self.modulus <= 6,
            f"A fluid of {self.density:g} kg/m3 and {self.modulus:g} GPa is not physical. Brine "
            "is about 1010 kg/m3 and 2.6 GPa.",
        )


BRINE = Fluid(1010, 2.6)
OIL = Fluid(780, 1.0)
GAS = Fluid(180, 0.06)


@dataclass(frozen=True)
class _Rock:
    """What a sand and a shale share."""

    vp: Trend
    _: KW_ONLY
    vs: Trend = None  # type: ignore[assignment]
    reference_depth: float | None = None
    correlation: float = 0.0

    def _check(self, third: str, low: float, high: float, vs_line: tuple[float, float]) -> None:
        """`third` names the porosity or the density, and `vs_line` gives Vs from Vp by default."""
        kind = type(self).__name__
        for name in ("reference_depth", "correlation"):
            require_number(f"{kind} {name}", getattr(self, name))
        vp = as_trend(f"{kind} Vp", self.vp)
        require(1200 <= vp.mean <= 7500, f"{kind} Vp of {vp.mean:g} m/s is not physical.")
        vs = Trend(max(vs_line[0] * vp.mean + vs_line[1], 300), 70, vs_line[0])
        vs = vs if self.vs is None else as_trend(f"{kind} Vs", self.vs)
        other = as_trend(f"{kind} {third}", getattr(self, third))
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
            self.correlation in (0, 1)
            or all(isinstance(one, Trend) or one.is_shared for one in (vp, vs, other)),
            f"{kind} scatter can be partly correlated between layers only if it is Gaussian. Give "
            "each property as a mean and an sd, or set correlation to 0 or 1.",
        )
        require(
            not vp.slope or self.reference_depth is not None,
            f"{kind} Vp changes with depth, so the rock needs a reference depth.",
        )


@dataclass(frozen=True, kw_only=True)
class Shale(_Rock):
    """The impermeable end member of a layer.

        Vp          = mean + slope (depth - reference_depth) + scatter
        Vs, density = mean + slope (Vp - Vp's mean) + scatter

    Each property is a `Trend`, a (mean, sd) pair, a PyMC distribution, or a number if it is known.
    A variable of the enclosing model is one value for every layer and location that is given it.

    Parameters
    ----------
    vp
        P-wave velocity, in m/s.
    vs
        S-wave velocity, in m/s. Left out, it follows Greenberg and Castagna's shale line, with an
        sd of 70 m/s.
    density
        In kg/m3.
    reference_depth
        Where Vp has its mean, in metres. It is needed if Vp has a slope.
    correlation
        Of the scatter between layers of this rock, from 0 to 1: 1 makes them all the same.

    Examples
    --------
    >>> print(Shale((3070, 138), vs=1500, density=(2410, 35)))
    Vp 3070 +- 138, Vs 1500, density 2410 +- 35
    """

    density: Trend

    def __post_init__(self) -> None:
        self._check("density", 1100, 3200, (0.76969, -867.35))

    def __str__(self) -> str:
        return f"Vp {self.vp}, Vs {self.vs}, density {self.density}"


@dataclass(frozen=True, kw_only=True)
class Sand(_Rock):
    """The permeable end member of a layer, as it is with brine in its pores.

        Vp           = mean + slope (depth - reference_depth) + scatter
        Vs, porosity = mean + slope (Vp - Vp's mean) + scatter
        density      = porosity brine density + (1 - porosity) grain density

    Each property is a `Trend`, a (mean, sd) pair, a PyMC distribution, or a number if it is known.
    A variable of the enclosing model is one value for every layer and location that is given it.

    Parameters
    ----------
    vp, reference_depth, correlation
        As for `Shale`.
    vs
        In m/s. Left out, it follows Greenberg and Castagna's sandstone line, with an sd of 70 m/s.
    porosity
        As a fraction.
    grain_density, grain_modulus
        Of the mineral, in kg/m3 and GPa. The defaults are quartz's.
    brine
        The fluid with which the properties are stated.

    Examples
    --------
    >>> print(Sand((2970, 87), vs=1550, porosity=(0.27, 0.02)))
    Vp 2970 +- 87, Vs 1550, porosity 0.27 +- 0.02
    """

    porosity: Trend
    grain_density: float = 2650.0
    grain_modulus: float = 37.0
    brine: Fluid = BRINE

    def __post_init__(self) -> None:
        self._check("porosity", 0.01, 0.5, (0.80416, -855.88))
        for name in ("grain_density", "grain_modulus"):
            require_number(f"Sand {name}", getattr(self, name))
        require(
            2000 <= self.grain_density <= 3500 and 10 <= self.grain_modulus <= 130,
            "The sand's grains are not physical. Quartz is 2650 kg/m3 and 37 GPa.",
        )

    def __str__(self) -> str:
        return f"Vp {self.vp}, Vs {self.vs}, porosity {self.porosity}"


def vp_at(rock: Sand | Shale, depth: float | None) -> float:
    """The mean Vp on the rock's trend, in m/s."""
    if depth is None or rock.reference_depth is None:
        return rock.vp.mean
    return rock.vp.mean + rock.vp.slope * (depth - rock.reference_depth)


def check_frame(sand: Sand) -> None:
    """Gassmann's equation needs a dry frame between nothing and solid grain."""
    porosity = sand.porosity.mean
    grain = sand.grain_modulus
    density = rock_physics.linear_mix(sand.brine.density, sand.grain_density, porosity)
    bulk = density * (sand.vp.mean**2 - 4 / 3 * sand.vs.mean**2) / 1e9
    require(
        bulk < grain and rock_physics.dry_stiffness(bulk, porosity, grain, sand.brine.modulus) > 0,
        f"The sand ({sand}) is not physical: its bulk modulus of {bulk:.1f} GPa leaves no "
        "possible dry frame for fluid substitution. Give its properties with brine in the pores.",
    )
