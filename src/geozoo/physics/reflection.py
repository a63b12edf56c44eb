"""The time and size of a reflection, from velocities in m/s and densities in kg/m3.

These are plain arithmetic, so they take NumPy arrays and PyTensor variables, and also compile
inside the kernels, where dual numbers give their derivatives.
"""

from typing import Any

from numba.extending import register_jitable


@register_jitable
def two_way_time(thickness: Any, vp: Any) -> Any:
    """In ms, through a layer this many metres thick."""
    return 2000 * thickness / vp


@register_jitable
def thickness(two_way_time: Any, vp: Any) -> Any:
    """In metres, of a layer that takes this many ms there and back."""
    return two_way_time * vp / 2000


@register_jitable
def fatti(upper: tuple, lower: tuple, sin2: Any, tan2: Any) -> Any:
    """Fatti's three-term P-wave reflectivity between two (impedance, vp, vs, density).

    It is exact at normal incidence, positive for a rise in impedance, and linear in sin^2 and
    tan^2 of the angle, so their means give an angle stack's.
    """
    (impedance1, vp1, vs1, density1), (impedance2, vp2, vs2, density2) = upper, lower
    p_contrast = (impedance2 - impedance1) / (impedance2 + impedance1)
    s_contrast = (vs2 * density2 - vs1 * density1) / (vs2 * density2 + vs1 * density1)
    density_contrast = (density2 - density1) / (density2 + density1)
    ratio = (vs1 + vs2) / (vp1 + vp2)
    shear = 4 * ratio * ratio * sin2
    return (1 + tan2) * p_contrast - 2 * shear * s_contrast - (tan2 - shear) * density_contrast


@register_jitable
def reflectivity(upper: tuple, lower: tuple, sin2: Any, tan2: Any) -> Any:
    """The same between two (vp, vs, density)."""
    (vp1, vs1, density1), (vp2, vs2, density2) = upper, lower
    above, below = (vp1 * density1, vp1, vs1, density1), (vp2 * density2, vp2, vs2, density2)
    return fatti(above, below, sin2, tan2)
