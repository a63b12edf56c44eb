"""A zoo of Bayesian geophysical inversions.

Units are metres, kg/m3, m/s, mGal and milliseconds of two-way time. Depth is positive down and
elevation positive up, so a light basin gives a negative anomaly. A rise in impedance is a positive
amplitude. Intervals are 90% and equal-tailed. P90 is the value exceeded with 90% probability.
"""

from geozoo import _caches
from geozoo.errors import InputError

__all__ = ["InputError"]

_caches.redirect()
