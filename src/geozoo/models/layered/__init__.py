"""Layer thickness, net-to-gross and rock properties from seismic."""

from geozoo.models.layered.layers import Layer
from geozoo.models.layered.problem import Layered
from geozoo.physics.rocks import BRINE, GAS, OIL, Fluid, Sand, Shale
from geozoo.physics.traces import Stack, Trace
from geozoo.physics.trends import Trend
from geozoo.physics.wavelets import Wavelet

__all__ = [
    "BRINE",
    "GAS",
    "OIL",
    "Fluid",
    "Layer",
    "Layered",
    "Sand",
    "Shale",
    "Stack",
    "Trace",
    "Trend",
    "Wavelet",
]
