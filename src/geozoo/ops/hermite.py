"""Cubic Hermite interpolation, for the kernels' tables."""

from geozoo.ops.jit import inner


@inner
def hermite_weights(t: float, step: float, slope: bool) -> tuple:
    """Weights of the value and slope at each end of an interval, a fraction `t` along it."""
    s = 1 - t
    if slope:
        return -6 * t * s / step, s * (1 - 3 * t), 6 * t * s / step, t * (3 * t - 2)
    return s * s * (1 + 2 * t), step * t * s * s, t * t * (1 + 2 * s), -step * t * t * s
