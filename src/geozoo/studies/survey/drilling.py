"""What wells say of every trace: through the seismic's posterior, or else by kriging."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from geozoo.inference.survey import kriged
from geozoo.inference.survey.copula import Conditioned, Copula, Readings, values_at
from geozoo.inference.survey.kriged import Drilled, Kriged
from geozoo.inference.survey.traces import SCORES
from geozoo.models.layered.whitened import OUTPUTS

NAMES = list(OUTPUTS)
NET, PORE, SHARE, GROSS, TOP = range(len(NAMES))
LEAST = np.array([0, 0, 0, 0, -np.inf])
MOST = np.array([np.inf, np.inf, 1, np.inf, np.inf])
NODES = special.ndtri((np.arange(64) + 0.5) / 64)
SHUFFLED = NODES[np.arange(64) * 27 % 64]  # the same scores, but uncorrelated with those


@dataclass(frozen=True, eq=False)
class Read:
    """The wells that read one output at a trace with an answer."""

    wells: np.ndarray  # their numbers in the study's table
    drilled: Drilled
    curves: np.ndarray  # the seismic's quantiles there
    errors: np.ndarray  # as readings of those traces, and so with the error of each offset
    readings: Readings
    log_densities: np.ndarray  # of each value, under the seismic alone

    def __getitem__(self, rows: np.ndarray) -> "Read":
        return Read(*(part[rows] for part in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Drilling:
    """The outputs' posterior, given these readings. Rows count among the traces with an answer.

    Thicknesses share one Gaussian field of scores, so a well that reads one informs them all.
    """

    read: dict[int, Read]  # by output
    thickness: Copula
    top: Copula
    likeness: np.ndarray  # between the scores of the outputs before TOP
    length: float  # a first guess at how far a thickness stays alike

    def given(self, is_given: np.ndarray) -> "Drilling":
        """With only these of the study's wells."""
        return replace(self, read={k: one[is_given[one.wells]] for k, one in self.read.items()})

    def scores(self, output: int) -> tuple[Conditioned, int]:
        """The field that an output follows, and its number there."""
        return (self._top, 0) if output == TOP else (self._thicknesses, output)

    @cached_property
    def _thicknesses(self) -> Conditioned:
        parts = [replace(one.readings, outputs=k) for k, one in self.read.items() if k != TOP]
        return Conditioned(self.thickness, Readings.joined(parts), self.likeness)

    @cached_property
    def _top(self) -> Conditioned:
        parts = [one.readings for k, one in self.read.items() if k == TOP]
        return Conditioned(self.top, Readings.joined(parts))

    def changes(self, output: int) -> bool:
        """Whether any well bears on this output."""
        return bool(self.scores(output)[0].readings.traces.size)

    @cached_property
    def kriged(self) -> dict[int, Kriged]:
        """Of each thickness that is read, if kriging predicts the better read one better."""
        counts = {k: one.wells.size for k, one in self.read.items() if k != TOP and one.wells.size}
        first = max(counts, key=counts.__getitem__, default=NET)
        if counts.get(first, 0) < kriged.FEWEST_WELLS:
            return {}
        own = self.read[first]
        seismic = Conditioned(self.thickness, own.readings).log_gain() + own.log_densities.sum()
        found = {k: Kriged.of(self.read[k].drilled, self.thickness, self.length) for k in counts}
        return found if found[first].beats(seismic) else {}

    def curves(self, rows: slice | np.ndarray, own: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Quantiles at SCORES, shaped (trace, output, score), from the seismic's `own`.

        `means` are the seismic's too. No trace's net sand is more than its gross thickness.
        """
        found = own.copy()
        for output in filter(self.changes, range(len(NAMES))):
            field, number = self.scores(output)
            mean, sd = field.moments(rows, number)
            found[:, output] = values_at(own[:, output], mean[:, None] + sd[:, None] * SCORES)
        found = found.clip(LEAST[:, None], MOST[:, None])
        if self.kriged:
            found = self._kriged_curves(rows, found, means)
        if self._has(GROSS):
            found[:, NET] = np.minimum(found[:, NET], found[:, GROSS])
        else:
            found[:, GROSS] = np.maximum(found[:, NET], found[:, GROSS])
        return found

    def _has(self, output: int) -> bool:
        return output in self.read and bool(self.read[output].wells.size)

    def _kriged_curves(
        self, rows: slice | np.ndarray, seismic: np.ndarray, means: np.ndarray
    ) -> np.ndarray:
        """What no well reads keeps the seismic's N/G, shale or porosity, as if independent."""
        found = seismic.copy()
        for output, one in self.kriged.items():
            mean, sd = one.moments(rows, means[:, output])
            found[:, output] = (mean[:, None] + sd[:, None] * SCORES).clip(0)

        def at(curves: np.ndarray, output: int, nodes: np.ndarray) -> np.ndarray:
            return values_at(curves[:, output], np.tile(nodes, (len(curves), 1)))

        share = at(seismic, SHARE, SHUFFLED)
        net = at(found, NET, NODES)
        gross = at(found, GROSS, NODES)
        if NET not in self.kriged:
            found[:, NET] = _as_curves(gross * share)
        else:
            if GROSS not in self.kriged:
                gross = net + at(seismic, GROSS, SHUFFLED[::-1]) * (1 - share)
                found[:, GROSS] = _as_curves(gross)
            else:
                gross = at(found, GROSS, (NODES + SHUFFLED) / 2**0.5)
            found[:, SHARE] = _as_curves((net / gross.clip(1e-6)).clip(0, 1))
        porosity = means[:, PORE] / means[:, NET].clip(1e-9)
        found[:, PORE] = found[:, NET] * porosity[:, None]
        return found

    def predict(self, output: int, at: Read, count: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of draws of what these other wells would read."""
        drilled = at.drilled
        shape = count, drilled.values.size
        if output in self.kriged:
            mean, sd = self.kriged[output].moments(drilled.traces, drilled.means, drilled.offsets)
            true = rng.normal(mean, sd, shape)
            errors = drilled.errors
        else:
            field, number = self.scores(output)
            mean, sd = field.moments(drilled.traces, number)
            true = values_at(at.curves, rng.normal(mean, sd, shape).T).T
            errors = at.errors
        return rng.normal(true.clip(LEAST[output]), errors).clip(LEAST[output])


def _as_curves(draws: np.ndarray) -> np.ndarray:
    """Quantiles at SCORES, from a row of equally likely values for each trace."""
    return np.quantile(draws, special.ndtr(SCORES), axis=1, method="hazen").T
