from geozoo.studies.linear.density import DensityStudy
from geozoo.studies.linear.simulator import SimulatorStudy
from geozoo.studies.linear.source import SourceStudy

__all__ = ["DensityStudy", "SimulatorStudy", "SourceStudy"]
