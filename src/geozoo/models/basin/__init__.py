"""Depth to basement from gravity, on a profile or a map."""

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
    "Outcrop",
    "Parabolic",
    "Polynomial",
    "Stations",
    "Tabulated",
]
