"""Where a well really goes, and the impedance around it, from its logs and the seismic."""

from geozoo.models.wellpath.problem import WellPath
from geozoo.models.wellpath.seismic import Seismic
from geozoo.models.wellpath.spectra import Estimated, Matern
from geozoo.models.wellpath.survey_errors import MWD, Increments
from geozoo.models.wellpath.well import Well
from geozoo.physics.well_paths import Survey

__all__ = ["MWD", "Estimated", "Increments", "Matern", "Seismic", "Survey", "Well", "WellPath"]
