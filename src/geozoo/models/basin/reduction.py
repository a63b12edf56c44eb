"""The gravity that is known before the basin is fitted, and the anomaly that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geozoo.models.basin.inputs import BasinInputs
from geozoo.models.basin.layers import Layer, pull_of
from geozoo.models.basin.surfaces import read_at
from geozoo.models.basin.survey import kept_scale, positions, simulated


@dataclass(frozen=True, eq=False)
class Reduction:
    """In mGal at each station. `spreads` has a row for each of the `uncertain` layers."""

    total: np.ndarray
    uncertain: tuple[Layer, ...]
    spreads: np.ndarray  # the pull of one sd of the layer's contrast

    def averaged(self, mean: Callable[[np.ndarray], np.ndarray]) -> "Reduction":
        total = mean(self.total)
        spreads = np.reshape([mean(one) for one in self.spreads], (-1, total.size))
        return Reduction(total, self.uncertain, spreads)


def reduced(inputs: BasinInputs) -> tuple[BasinInputs, Reduction | None]:
    """The inputs with any layers and known regional taken out of their anomaly."""
    if not inputs.layers and inputs.known_regional is None:
        return inputs, None
    stations = inputs.stations
    given = 0.0 if inputs.known_regional is None else inputs.known_regional
    total = read_at(given, positions(stations))
    total += sum(pull_of(one, stations) for one in inputs.layers)
    uncertain = tuple(one for one in inputs.layers if one.uncertainty)
    spreads = [one.uncertainty * pull_of(one, stations) for one in uncertain]
    if stations.anomaly is not None:
        left = stations.anomaly - total
        scale = kept_scale(stations)
        stations = simulated(stations, left, scale) if scale else replace(stations, anomaly=left)
    plain = replace(inputs, stations=stations, layers=(), known_regional=None)
    return plain, Reduction(total, uncertain, np.reshape(spreads, (-1, total.size)))
