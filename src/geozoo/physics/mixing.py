"""Mixtures of rocks and of moduli, and the change of a rock's pore fluid.

A rock is (Vp, Vs, density), in m/s and kg/m3. Moduli are in GPa.
"""

from typing import Any, Literal

from geozoo.errors import InputError, did_you_mean, require
from geozoo.physics.operands import common_shape, elastic, is_tensor, library_of, within
from geozoo.physics.rock_physics import dry_stiffness, harmonic_mix, linear_mix, saturated_modulus
from geozoo.physics.rocks import Fluid

GIGAPASCAL = 1e9
MARGIN = 1e-10  # keeps the porosity off 0, and the rock's modulus off its grains'
VOIGT_SHARE = {"voigt": 1.0, "hill": 0.5, "reuss": 0.0}

type Rock = tuple[Any, Any, Any]


def backus_average(first: Rock, second: Rock, fraction: Any) -> Rock:
    """The rock that thin, level laminae of two rocks seem to be, to a wave that crosses them.

    With f for the first rock's fraction, and M for density Vp^2 or density Vs^2::

        1 / M   = f / M1 + (1 - f) / M2
        density = f density1 + (1 - f) density2

    Parameters
    ----------
    first, second : tuple
        Each rock's Vp and Vs in m/s and its density in kg/m3, as numbers, arrays or tensors.
    fraction : array_like or tensor
        The first rock's share of the thickness, from 0 to 1, such as a net-to-gross.

    Returns
    -------
    tuple
        Vp, Vs and density. For three rocks, average this with the third.

    Examples
    --------
    >>> vp, vs, density = backus_average((2600, 1600, 2100), (3000, 1400, 2400), 0.5)
    >>> round(vp), round(vs), round(density)
    (2759, 1493, 2250)
    """
    first = _rock("first", first)
    second = _rock("second", second)
    fraction = _fraction("fraction", fraction)
    common_shape(first=sum(first), second=sum(second), fraction=fraction)
    first_p, first_shear = _moduli(first)
    second_p, second_shear = _moduli(second)
    return _from_moduli(
        harmonic_mix(first_p, second_p, fraction),
        harmonic_mix(first_shear, second_shear, fraction),
        linear_mix(first[2], second[2], fraction),
    )


def mix_moduli(
    first: Any, second: Any, fraction: Any, average: Literal["hill", "voigt", "reuss"] = "hill"
) -> Any:
    """The modulus of a mixture of two minerals or two fluids.

    With f for the first's fraction, Voigt's upper bound is f M1 + (1 - f) M2, and Reuss's lower
    bound is 1 / (f / M1 + (1 - f) / M2). Hill's average is the mean of the two.

    Parameters
    ----------
    first, second : array_like or tensor
        The two moduli, in GPa.
    fraction : array_like or tensor
        The first's share of the volume, from 0 to 1.
    average : {"hill", "voigt", "reuss"}
        Hill's suits minerals. Reuss's is exact for fluids that are finely mixed.

    Returns
    -------
    numpy.ndarray or tensor
        In GPa.

    Examples
    --------
    A tenth of gas takes most of the stiffness from brine:

    >>> float(mix_moduli(0.06, 2.6, 0.1, "reuss").round(2))
    0.5
    """
    require(
        average in tuple(VOIGT_SHARE),
        f"average must be 'hill', 'voigt' or 'reuss'.{did_you_mean(str(average), VOIGT_SHARE)}",
    )
    first = _modulus("first", first, 1e-6, 1000)
    second = _modulus("second", second, 1e-6, 1000)
    fraction = _fraction("fraction", fraction)
    common_shape(first=first, second=second, fraction=fraction)
    voigt = linear_mix(first, second, fraction)
    reuss = harmonic_mix(first, second, fraction)
    return linear_mix(voigt, reuss, VOIGT_SHARE[average])


def gassmann(
    rock: Rock, porosity: Any, old_fluid: Any, new_fluid: Any, grain_modulus: Any = 37.0
) -> Rock:
    """A rock with another fluid in its pores, by Gassmann's equation.

    The shear modulus stays the same, and so does this, for the bulk moduli K of the rock, Kg of its
    grains and Kf of its fluid::

        K / (Kg - K) - Kf / (porosity (Kg - Kf))

    That cannot be negative, since no rock is softer than loose grains in its fluid. Where the
    numbers say so, as in a tight shale, K changes in the same ratio as such loose grains' would.
    A rock with no pores is therefore unchanged.

    Parameters
    ----------
    rock : tuple
        Vp and Vs in m/s and density in kg/m3, with the old fluid, as numbers, arrays or tensors.
    porosity : array_like or tensor
        As a fraction.
    old_fluid, new_fluid : tuple or Fluid
        Each fluid's density in kg/m3 and bulk modulus in GPa. Empty pores are (0, 0).
    grain_modulus : array_like or tensor
        The mineral's bulk modulus, in GPa. The default is quartz's.

    Returns
    -------
    tuple
        Vp, Vs and density, with the new fluid.

    Examples
    --------
    Gas in place of brine:

    >>> vp, vs, density = gassmann((2970, 1550, 2207), 0.27, (1010, 2.6), (180, 0.06))
    >>> round(vp), round(vs), round(density)
    (2656, 1635, 1983)
    """
    rock = _rock("rock", rock)
    porosity = _fraction("porosity", porosity)
    old_density, old_modulus = _fluid("old_fluid", old_fluid)
    new_density, new_modulus = _fluid("new_fluid", new_fluid)
    grain = _modulus("grain_modulus", grain_modulus, 10, 1000)
    common_shape(
        rock=sum(rock),
        porosity=porosity,
        old_fluid=old_density + old_modulus,
        new_fluid=new_density + new_modulus,
        grain_modulus=grain,
    )
    p_modulus, shear = _moduli(rock)
    bulk = p_modulus - 4 / 3 * shear
    if not is_tensor([bulk, grain, porosity]):
        require(
            ((bulk < grain) | (porosity == 0)).all(),
            f"The rock's bulk modulus reaches {bulk.max():.1f} GPa, which is over its grains'. "
            "Give the grain_modulus of its mineral: calcite's is about 77 GPa.",
        )
    change = _stiffening(bulk, porosity + MARGIN, grain, old_modulus, new_modulus)
    density = rock[2] + porosity * (new_density - old_density)
    if not is_tensor(density):
        require(density.min() > 0, "The rock is lighter than its own fluid. Check the porosity.")
    return _from_moduli(bulk * change + 4 / 3 * shear, shear, density)


def _stiffening(bulk: Any, porosity: Any, grain: Any, old: Any, new: Any) -> Any:
    """The bulk modulus with the new fluid, over that with the old, for the nearest real frame."""
    xp = library_of(bulk, porosity, grain, old)
    bulk = xp.minimum(bulk, (1 - MARGIN) * grain)
    frame = xp.maximum(dry_stiffness(bulk, porosity, grain, old), 0)
    before = saturated_modulus(frame, porosity, grain, old)
    return saturated_modulus(frame, porosity, grain, new) / before


def _moduli(rock: Rock) -> tuple[Any, Any]:
    """The P-wave modulus and the shear modulus."""
    vp, vs, density = rock
    return density * vp**2 / GIGAPASCAL, density * vs**2 / GIGAPASCAL


def _from_moduli(p_modulus: Any, shear: Any, density: Any) -> Rock:
    """All three are of one shape, and are tensors if any is."""
    vp = (GIGAPASCAL * p_modulus / density) ** 0.5
    vs = (GIGAPASCAL * shear / density) ** 0.5
    zeros = library_of(vp, vs).zeros_like(vp + vs)
    return vp + zeros, vs + zeros, density + zeros


def _rock(name: str, rock: Any) -> Rock:
    return elastic(*_parts(rock, 3, f"{name} must be three things: (vp, vs, density)."))


def _fluid(name: str, fluid: Any) -> tuple[Any, Any]:
    if isinstance(fluid, Fluid):
        fluid = fluid.density, fluid.modulus
    density, modulus = _parts(fluid, 2, f"{name} must be two things: (density, modulus).")
    modulus = _modulus(f"{name}'s modulus, which follows its density,", modulus, 0, 9)
    density = within(f"{name}'s density", density, 0, 2500, "kg/m3")
    common_shape(density=density, modulus=modulus)
    if not is_tensor([density, modulus]):
        # Air is as light as water in g/cm3 would be, but is far softer.
        require(
            ((density > 3) | (modulus < 0.005)).all(),
            f"{name}'s density holds {density.min():g}. Give it in kg/m3, not g/cm3.",
        )
    return density, modulus


def _parts(values: Any, count: int, message: str) -> tuple:
    try:
        parts = tuple(values)
    except TypeError:
        raise InputError(message) from None
    require(len(parts) == count, message)
    return parts


def _fraction(name: str, value: Any) -> Any:
    return within(name, value, 0, 1, "as a fraction, not a percentage")


def _modulus(name: str, value: Any, low: float, high: float) -> Any:
    return within(name, value, low, high, "GPa")
