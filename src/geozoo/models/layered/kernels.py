"""From the sampled vector to layer properties and seismic data, compiled.

The vector maps linearly onto SLOTS numbers for each layer, then a log scale for each stack. All
that is linear and Gaussian in the rock trends is in that map. Derivatives of the rock physics come
from complex steps, which are exact and keep the physics written once.
"""

import numpy as np

from geozoo._jit import inner, njit
from geozoo.models._spline import hermite_weights
from geozoo.models.layered import physics
from geozoo.models.layered.physics import harmonic_mix, linear_mix

PICK, THICKNESS, NET_TO_GROSS = 0, 1, 2
SAND_VP, SAND_VS, POROSITY, SHALE_VP, SHALE_VS, SHALE_DENSITY = range(3, 9)
SLOTS = 9

# A layer's fixed numbers. PICKED is 1 if its top is its pick, and 0 if a thickness places it.
GRAIN_DENSITY, GRAIN_MODULUS, BRINE_DENSITY, BRINE_MODULUS = range(4)
FLUID_DENSITY, FLUID_MODULUS, PICKED = range(4, 7)

OUTPUTS = ("top", "gross", "net_to_gross", "porosity", "vp", "vs", "density")
STEP = 1e-30
NO_STEP = np.int64(-1)  # a plain -1 would be a literal, and compile everything twice


@inner
def _clip(value: complex, low: complex, high: complex) -> complex:
    return low + 0j if value.real < low.real else (high + 0j if value.real > high.real else value)


@inner
def _clipped_porosity(value: complex) -> complex:
    return _clip(value, 0.005, 0.6)


@inner
def _elastic(layer: np.ndarray, fixed: np.ndarray, slot: int) -> tuple:
    """Vp, Vs and density of the laminated mix, with a complex step in one slot."""

    def get(index: int) -> complex:
        return complex(layer[index], STEP * (index == slot))

    net = _clip(get(NET_TO_GROSS), 0.0, 1.0)
    vp, density = _clip(get(SHALE_VP), 500.0, 1e4), _clip(get(SHALE_DENSITY), 900.0, 4e3)
    vs = _clip(get(SHALE_VS), 30.0, 0.8 * vp)
    p_modulus, shear = density * vp * vp, density * vs * vs
    if net.real > 0:
        vp, porosity = _clip(get(SAND_VP), 500.0, 1e4), _clipped_porosity(get(POROSITY))
        vs = _clip(get(SAND_VS), 30.0, 0.8 * vp)
        sand_density = linear_mix(fixed[BRINE_DENSITY], fixed[GRAIN_DENSITY], porosity)
        sand_p, sand_shear = sand_density * vp * vp, sand_density * vs * vs
        if fixed[FLUID_MODULUS] != fixed[BRINE_MODULUS]:
            grain = fixed[GRAIN_MODULUS]
            bulk = _clip(sand_p - 4 / 3 * sand_shear, 0.0, 0.99 * grain)
            frame = _clip(
                physics.dry_stiffness(bulk, porosity, grain, fixed[BRINE_MODULUS]), 0.0, 1e9
            )
            sand_p += physics.saturated_modulus(frame, porosity, grain, fixed[FLUID_MODULUS]) - bulk
        sand_density += porosity * (fixed[FLUID_DENSITY] - fixed[BRINE_DENSITY])
        p_modulus = harmonic_mix(sand_p, p_modulus, net)
        shear = harmonic_mix(sand_shear, shear, net)
        density = linear_mix(sand_density, density, net)
    return _root(p_modulus / density), _root(shear / density), density


@inner
def _root(value: complex) -> complex:
    """The square root to first order in the step, at a tenth of the cost of a complex one."""
    root = np.sqrt(value.real)
    return complex(root, 0.5 * value.imag / root)


@inner
def _earth(
    vector: np.ndarray, offset: np.ndarray, matrix: np.ndarray, constants: np.ndarray
) -> tuple:
    """Slots, then for each layer: its Vp, Vs, density and top.

    Layer 0 has no top. The first picked layer anchors the rest: those above hang from it by their
    thickness, and those below follow their own pick or the thickness above.
    """
    slots, count = offset.copy(), len(constants)
    for j in range(vector.size):
        for i in range(slots.size):
            slots[i] += matrix[j, i] * vector[j]
    earth = np.zeros((count, 4))
    for i in range(count):
        vp, vs, density = _elastic(slots[SLOTS * i :], constants[i], NO_STEP)
        earth[i, 0], earth[i, 1], earth[i, 2] = vp.real, vs.real, density.real
    anchor = _anchor(constants)
    earth[anchor, 3] = slots[SLOTS * anchor + PICK]
    for i in range(anchor - 1, 0, -1):
        earth[i, 3] = earth[i + 1, 3] - 2000 * max(slots[SLOTS * i + THICKNESS], 0) / earth[i, 0]
    for i in range(anchor, count - 1):
        if constants[i + 1, PICKED]:
            earth[i + 1, 3] = max(slots[SLOTS * (i + 1) + PICK], earth[i, 3])
        else:
            earth[i + 1, 3] = (
                earth[i, 3] + 2000 * max(slots[SLOTS * i + THICKNESS], 0) / earth[i, 0]
            )
    return slots, earth


@inner
def _anchor(constants: np.ndarray) -> int:
    anchor = 1
    while not constants[anchor, PICKED]:
        anchor += 1
    return anchor


@inner
def _reflection(earth: np.ndarray, lower: int, sin2: float, tan2: float, stepped: int) -> complex:
    """At a layer's top, with a complex step in one of the six properties about it."""

    def get(index: int) -> complex:
        return complex(earth[lower - 1 + index // 3, index % 3], STEP * (index == stepped))

    return physics.reflectivity((get(0), get(1), get(2)), (get(3), get(4), get(5)), sin2, tan2)


@inner
def _interval(time: float, grid: np.ndarray, knots: int) -> tuple:
    """The table's interval and the place in it. Its ends are zero, as is all beyond them."""
    place = min(max((time - grid[0]) / grid[1], 0.0), knots - 1 - 1e-9)
    return int(place), place - int(place)


@njit
def forward(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """Whitened data. `table[knot]` is that of a unit reflector, and its slope per knot."""
    stacks, grid, table = fixed[3:]
    slots, earth = _earth(vector, fixed[0], fixed[1], fixed[2])
    data = np.zeros(table.shape[2])
    for s in range(len(stacks)):
        first, last = np.uint64(stacks[s, 0]), np.uint64(stacks[s, 1])
        gain = np.exp(slots[SLOTS * len(earth) + s])
        for i in range(1, len(earth)):
            r = gain * _reflection(earth, i, stacks[s, 2], stacks[s, 3], NO_STEP).real
            k, t = _interval(earth[i, 3], grid, len(table))
            a, b, c, d = hermite_weights(t, 1.0, False)
            for j in range(first, last):
                upper = a * table[k, 0, j] + b * table[k, 1, j]
                data[j] += r * (upper + c * table[k + 1, 0, j] + d * table[k + 1, 1, j])
    return data


@njit
def adjoint(vector: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of `weights @ forward(vector)`."""
    _, matrix, constants, stacks, grid, table = fixed
    slots, earth = _earth(vector, fixed[0], fixed[1], fixed[2])
    by_slot, by_earth = np.zeros(slots.size), np.zeros(earth.shape)
    for s in range(len(stacks)):
        first, last = np.uint64(stacks[s, 0]), np.uint64(stacks[s, 1])
        gain = np.exp(slots[SLOTS * len(earth) + s])
        for i in range(1, len(earth)):
            k, t = _interval(earth[i, 3], grid, len(table))
            p = q = u = v = 0.0
            for j in range(first, last):
                p, q = p + weights[j] * table[k, 0, j], q + weights[j] * table[k, 1, j]
                u, v = u + weights[j] * table[k + 1, 0, j], v + weights[j] * table[k + 1, 1, j]
            a, b, c, d = hermite_weights(t, 1.0, False)
            by_reflection, r = gain * (a * p + b * q + c * u + d * v), 0j
            for index in range(6):
                if index % 3 != 1 or stacks[s, 2] > 0:
                    r = _reflection(earth, i, stacks[s, 2], stacks[s, 3], index)
                    by_earth[i - 1 + index // 3, index % 3] += by_reflection * r.imag / STEP
            a, b, c, d = hermite_weights(t, 1.0, True)
            by_earth[i, 3] += gain * r.real * (a * p + b * q + c * u + d * v) / grid[1]
            by_slot[SLOTS * len(earth) + s] += by_reflection * r.real
    _times_adjoint(slots, earth, constants, by_slot, by_earth)
    for i in range(len(earth)):
        has_sand = slots[SLOTS * i + NET_TO_GROSS] > 0
        for slot in range(NET_TO_GROSS if has_sand else SHALE_VP, SLOTS):
            vp, vs, density = _elastic(slots[SLOTS * i :], constants[i], slot)
            change = by_earth[i, 0] * vp.imag + by_earth[i, 1] * vs.imag
            by_slot[SLOTS * i + slot] = (change + by_earth[i, 2] * density.imag) / STEP
    gradient = np.zeros(vector.size)
    for j in range(vector.size):
        total = 0.0
        for i in range(slots.size):
            total += matrix[j, i] * by_slot[i]
        gradient[j] = total
    return gradient


@inner
def _times_adjoint(
    slots: np.ndarray,
    earth: np.ndarray,
    constants: np.ndarray,
    by_slot: np.ndarray,
    by_earth: np.ndarray,
) -> None:
    """Pass the gradient on each top back to the picks, thicknesses and velocities that set it."""
    anchor = _anchor(constants)
    for i in range(len(earth) - 2, anchor - 1, -1):
        by_base, interval = by_earth[i + 1, 3], earth[i + 1, 3] - earth[i, 3]
        if interval > 0 and constants[i + 1, PICKED]:
            by_slot[SLOTS * (i + 1) + PICK] += by_base
            continue
        by_earth[i, 3] += by_base
        if interval > 0:
            by_slot[SLOTS * i + THICKNESS] += by_base * 2000 / earth[i, 0]
            by_earth[i, 0] -= by_base * interval / earth[i, 0]
    for i in range(1, anchor):
        by_top = by_earth[i, 3]
        by_earth[i + 1, 3] += by_top
        if slots[SLOTS * i + THICKNESS] > 0:
            by_slot[SLOTS * i + THICKNESS] -= by_top * 2000 / earth[i, 0]
            by_earth[i, 0] += by_top * (earth[i + 1, 3] - earth[i, 3]) / earth[i, 0]
    by_slot[SLOTS * anchor + PICK] += by_earth[anchor, 3]


@njit
def describe(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """(output, layer). The half-spaces at either end have no gross thickness, and show zero."""
    slots, earth = _earth(vector, fixed[0], fixed[1], fixed[2])
    outputs = np.zeros((len(OUTPUTS), len(earth)))
    for i in range(len(earth)):
        outputs[0, i] = earth[i, 3]
        if 0 < i < len(earth) - 1:
            outputs[1, i] = (earth[i + 1, 3] - earth[i, 3]) * earth[i, 0] / 2000
        outputs[2, i] = min(max(slots[SLOTS * i + NET_TO_GROSS], 0.0), 1.0)
        outputs[3, i] = _clipped_porosity(slots[SLOTS * i + POROSITY] + 0j).real
        outputs[4, i], outputs[5, i], outputs[6, i] = earth[i, 0], earth[i, 1], earth[i, 2]
    return outputs


@njit
def forward_rows(vectors: np.ndarray, fixed: tuple) -> np.ndarray:
    data = np.empty((len(vectors), fixed[5].shape[2]))
    for row in range(len(vectors)):
        for j, value in enumerate(forward(vectors[row], fixed)):
            data[row, j] = value
    return data


@njit
def adjoint_rows(vectors: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    gradients = np.empty(vectors.shape)
    for row in range(len(vectors)):
        for j, value in enumerate(adjoint(vectors[row], weights[row], fixed)):
            gradients[row, j] = value
    return gradients


@njit
def describe_rows(vectors: np.ndarray, layer: int, fixed: tuple) -> np.ndarray:
    """(output, row), for one layer."""
    outputs = np.empty((len(OUTPUTS), len(vectors)))
    for row in range(len(vectors)):
        table = describe(vectors[row], fixed)
        for j in range(len(OUTPUTS)):
            outputs[j, row] = table[j, layer]
    return outputs
