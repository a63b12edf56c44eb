"""Depth to basement from gravity, on a profile or a map."""

from geozoo.models.basin.layers import Layer
from geozoo.models.basin.picks import Picks
from geozoo.models.basin.problem import Basin
from geozoo.models.basin.survey import Boreholes, Outcrop, Stations
from geozoo.physics.density_laws import (
    Constant,
    Exponential,
    Hyperbolic,
    Parabolic,
    Polynomial,
    Tabulated,
)

__all__ = [
    "Basin",
    "Boreholes",
    "Constant",
    "Exponential",
    "Hyperbolic",
    "Layer",
    "Outcrop",
    "Parabolic",
    "Picks",
    "Polynomial",
    "Stations",
    "Tabulated",
]
