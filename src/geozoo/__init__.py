"""A zoo of Bayesian geophysical inversions.

Units are metres, kg/m3, m/s, mGal and milliseconds of two-way time. Depth is positive down and
elevation positive up, so a light basin gives a negative anomaly. A rise in impedance is a positive
amplitude. Intervals are 90% and equal-tailed. P90 is the value exceeded with 90% probability.
"""

import lazy_loader

from geozoo import _caches

# The public names are in __init__.pyi. Each is imported when first used, since PyMC takes seconds.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_caches.redirect()
