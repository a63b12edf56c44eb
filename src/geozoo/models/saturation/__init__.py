"""A curve with two parameters, small enough to draw its whole misfit."""

from geozoo.models.saturation.problem import Saturation

__all__ = ["Saturation"]
