"""The table that every compiled step works on, and the steps that fill in rocks and times.

`earth` has a row for each layer. Its first PER_LAYER columns are the layer's parameters, and each
step reads some columns and fills in later ones. A step's adjoint does the reverse in `by_earth`,
the gradient with respect to that table. Derivatives of the rock physics come from dual numbers,
which are exact and keep the physics written once.
"""

import math
from typing import Any

import numpy as np

from geozoo.ops import dual
from geozoo.ops.jit import inner
from geozoo.physics import reflection, rock_physics
from geozoo.physics.rock_physics import harmonic_mix, linear_mix

PICK, THICKNESS, NET_TO_GROSS = range(3)
SAND_VP, SAND_VS, POROSITY, SHALE_VP, SHALE_VS, SHALE_DENSITY = range(3, 9)
PER_LAYER = 9

VP, VS, DENSITY, TOP = range(9, 13)
# From here on there is a column for each stack: the size of the reflection at the layer's top. The
# first layer has no top, and its row holds the stack's log scale.
AMPLITUDE = 13

# A layer's constants. PICKED is 1 if its top is its pick, and 0 if a thickness places it.
GRAIN_DENSITY, GRAIN_MODULUS, BRINE_DENSITY, BRINE_MODULUS = range(4)
FLUID_DENSITY, FLUID_MODULUS, PICKED = range(4, 7)

LEAST_POROSITY = 0.005
MOST_POROSITY = 0.6


@inner
def _clip(value: Any, low: Any, high: Any) -> Any:
    return low if value.real < low.real else (high if value.real > high.real else value)


@inner
def _elastic(rock: tuple, fixed: np.ndarray) -> tuple:
    """Vp, Vs and density of the laminated mix, from the parameters NET_TO_GROSS onwards."""
    net, sand_vp, sand_vs, porosity, shale_vp, shale_vs, density = rock
    net = _clip(net, 0.0, 1.0)
    vp = _clip(shale_vp, 500.0, 1e4)
    density = _clip(density, 900.0, 4e3)
    vs = _clip(shale_vs, 30.0, 0.8 * vp)
    p_modulus = density * vp * vp
    shear = density * vs * vs
    if net.real > 0:
        vp = _clip(sand_vp, 500.0, 1e4)
        vs = _clip(sand_vs, 30.0, 0.8 * vp)
        porosity = _clip(porosity, LEAST_POROSITY, MOST_POROSITY)
        sand_density = linear_mix(fixed[BRINE_DENSITY], fixed[GRAIN_DENSITY], porosity)
        sand_p = sand_density * vp * vp
        sand_shear = sand_density * vs * vs
        if fixed[FLUID_MODULUS] != fixed[BRINE_MODULUS]:
            grain = fixed[GRAIN_MODULUS]
            bulk = _clip(sand_p - 4 / 3 * sand_shear, 0.0, 0.99 * grain)
            frame = _clip(
                rock_physics.dry_stiffness(bulk, porosity, grain, fixed[BRINE_MODULUS]), 0.0, 1e9
            )
            sand_p += (
                rock_physics.saturated_modulus(frame, porosity, grain, fixed[FLUID_MODULUS]) - bulk
            )
        sand_density += porosity * (fixed[FLUID_DENSITY] - fixed[BRINE_DENSITY])
        p_modulus = harmonic_mix(sand_p, p_modulus, net)
        shear = harmonic_mix(sand_shear, shear, net)
        density = linear_mix(sand_density, density, net)
    return math.sqrt(p_modulus / density), math.sqrt(shear / density), density


@inner
def mix_rocks(earth: np.ndarray, constants: np.ndarray) -> None:
    """Fill in each layer's Vp, Vs and density, by Gassmann's equation and Backus's average."""

    def get(layer: int, offset: int) -> float:
        return earth[layer, NET_TO_GROSS + offset]

    for i in range(len(earth)):
        rock = get(i, 0), get(i, 1), get(i, 2), get(i, 3), get(i, 4), get(i, 5), get(i, 6)
        earth[i, VP], earth[i, VS], earth[i, DENSITY] = _elastic(rock, constants[i])


@inner
def mix_rocks_adjoint(earth: np.ndarray, constants: np.ndarray, by_earth: np.ndarray) -> None:
    """Pass the gradient on Vp, Vs and density back to the rocks and the net-to-gross."""

    def get(layer: int, offset: int) -> Any:
        return dual.variable(earth[layer, NET_TO_GROSS + offset], offset)

    for i in range(len(earth)):
        rock = get(i, 0), get(i, 1), get(i, 2), get(i, 3), get(i, 4), get(i, 5), get(i, 6)
        vp, vs, density = _elastic(rock, constants[i])
        total = by_earth[i, VP] * vp + by_earth[i, VS] * vs + by_earth[i, DENSITY] * density
        for offset in range(PER_LAYER - NET_TO_GROSS):
            by_earth[i, NET_TO_GROSS + offset] += dual.slope(total, offset)


@inner
def _first_picked(constants: np.ndarray) -> int:
    layer = 1
    while not constants[layer, PICKED]:
        layer += 1
    return layer


@inner
def place_tops(earth: np.ndarray, constants: np.ndarray) -> None:
    """Fill in each layer's top, from the picks, the thicknesses and Vp. Layer 0 has none.

    The first picked layer anchors the rest: those above hang from it by their thickness, and those
    below follow their own pick or the thickness above.
    """

    def interval(i: int) -> float:
        return reflection.two_way_time(max(earth[i, THICKNESS], 0), earth[i, VP])

    anchor = _first_picked(constants)
    earth[anchor, TOP] = earth[anchor, PICK]
    for i in range(anchor - 1, 0, -1):
        earth[i, TOP] = earth[i + 1, TOP] - interval(i)
    for i in range(anchor, len(earth) - 1):
        if constants[i + 1, PICKED]:
            earth[i + 1, TOP] = max(earth[i + 1, PICK], earth[i, TOP])
        else:
            earth[i + 1, TOP] = earth[i, TOP] + interval(i)


@inner
def place_tops_adjoint(earth: np.ndarray, constants: np.ndarray, by_earth: np.ndarray) -> None:
    """Pass the gradient on each top back to the picks, thicknesses and velocities that set it."""

    def through_thickness(i: int, by_interval: float) -> None:
        interval = earth[i + 1, TOP] - earth[i, TOP]
        if interval > 0:
            per_metre = reflection.two_way_time(1.0, earth[i, VP])
            by_earth[i, THICKNESS] += by_interval * per_metre
            by_earth[i, VP] -= by_interval * interval / earth[i, VP]

    anchor = _first_picked(constants)
    for i in range(len(earth) - 2, anchor - 1, -1):
        by_base = by_earth[i + 1, TOP]
        if constants[i + 1, PICKED] and earth[i + 1, TOP] > earth[i, TOP]:
            by_earth[i + 1, PICK] += by_base
        else:
            by_earth[i, TOP] += by_base
            through_thickness(i, by_base)
    for i in range(1, anchor):
        by_earth[i + 1, TOP] += by_earth[i, TOP]
        through_thickness(i, -by_earth[i, TOP])
    by_earth[anchor, PICK] += by_earth[anchor, TOP]
