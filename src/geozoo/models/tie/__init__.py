"""The wavelet, time shift and noise that tie well logs to seismic, and rock trends."""

from geozoo.models.tie.logs import Logs
from geozoo.models.tie.problem import WellTie
from geozoo.models.tie.trends import fit_sand, fit_shale

__all__ = ["Logs", "WellTie", "fit_sand", "fit_shale"]
