"""Linear problems with Gaussian priors, whose posteriors are known exactly."""

from geozoo.models.linear.density import DensityAnomaly
from geozoo.models.linear.source import SourceHistory

__all__ = ["DensityAnomaly", "SourceHistory"]
