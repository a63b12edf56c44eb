"""Mixing laws and Gassmann's equation, in kg/m3 and Pa.

These are plain arithmetic, so they take NumPy arrays and PyTensor variables, and also compile
inside the kernels, where dual numbers give their derivatives.
"""

from typing import Any

from numba.extending import register_jitable


@register_jitable
def harmonic_mix(first: Any, second: Any, share: Any) -> Any:
    """Reuss's average of two fluids, or Backus's of two laminae. `share` is the first's."""
    return first * second / (share * second + (1 - share) * first)


@register_jitable
def linear_mix(first: Any, second: Any, share: Any) -> Any:
    """The volume average, as of two densities. `share` is the first's."""
    return share * first + (1 - share) * second


@register_jitable
def dry_stiffness(saturated: Any, porosity: Any, grain: Any, fluid: Any) -> Any:
    """K_dry / (K_grain - K_dry), by Gassmann's equation in its additive form."""
    return saturated / (grain - saturated) - fluid / (porosity * (grain - fluid))


@register_jitable
def saturated_modulus(stiffness: Any, porosity: Any, grain: Any, fluid: Any) -> Any:
    """The inverse of `dry_stiffness`: the bulk modulus with this fluid in the pores."""
    ratio = stiffness + fluid / (porosity * (grain - fluid))
    return grain * ratio / (1 + ratio)
