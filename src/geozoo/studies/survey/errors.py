"""Join the traces' errors: the totals, the maps under the wells, and whole possible maps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import special

from geozoo.formats.store import CHUNK, ChunkStore
from geozoo.inference.survey import correlation, single_trace, summaries, traces
from geozoo.inference.survey.copula import Conditioned, Copula, Readings, values_at
from geozoo.inference.survey.field import Field
from geozoo.models.layered.whitened import OUTPUTS
from geozoo.results.model_groups import SurveyTotals
from geozoo.results.units import in_units
from geozoo.studies.survey.maps import NAMES
from geozoo.studies.survey.reading import SurveyArea

CURVED = [list(OUTPUTS)[row] for row in traces.CURVED]
LEAST = {"net_sand": 0, "pore_thickness": 0, "top_time": -np.inf}
ROWS_AT_ONCE = 20 * CHUNK
MOST_SHARED, MOST_NOISE = 0.95, 0.9
TOP_NOISE = 0.6  # the assumed share of a top's variance that is as local as the noise
NODES = special.ndtri((np.arange(64) + 0.5) / 64)
DRAWS = 4000


@dataclass(frozen=True)
class Lengths:
    """The distances over which errors are alike, and whether given, estimated or assumed."""

    geology: float
    noise: float
    origin: str

    @classmethod
    def of(cls, maps: xr.Dataset, survey: SurveyArea, given: float | None) -> "Lengths":
        """From the maps of the seismic alone, unless one length is given for all errors."""
        if given:
            return cls(given, given, "given")
        spacings = np.linalg.norm(survey.steps, axis=1)
        if not (geology := correlation.geology_length(maps["net_sand_mean"].values, spacings)):
            quarter = float(f"{np.ptp(survey.points, axis=0).max() / 4:.2g}")
            return cls(quarter, quarter, "assumed")
        noise = correlation.noise_length(maps["fit_p_value"].values, spacings)
        return cls(float(f"{geology:.2g}"), float(f"{noise:.2g}"), "estimated")


@dataclass(frozen=True, eq=False)
class Errors:
    """Arrays run over the traces that have an answer, and the outputs in CURVED."""

    store: ChunkStore
    survey: SurveyArea
    field: Field
    lengths: Lengths

    @cached_property
    def sound(self) -> np.ndarray:
        """Those traces, among the survey's cells."""
        return np.flatnonzero(self.store.read("status") < single_trace.FAILED)

    @cached_property
    def moments(self) -> np.ndarray:
        """From the seismic alone, shaped (trace, output, 2): the mean and the sd."""
        return np.vstack([part[:, traces.CURVED, :2] for _, part in self._parts("statistics")])

    def _parts(self, name: str) -> Iterator[tuple[slice, np.ndarray]]:
        """A stored array, a few thousand traces at a time."""
        for start in range(0, len(self.survey.cells), ROWS_AT_ONCE):
            rows = slice(*np.searchsorted(self.sound, [start, start + ROWS_AT_ONCE]))
            stored = self.store.read(name, slice(start, start + ROWS_AT_ONCE))
            yield rows, stored[self.sound[rows] - start].astype(float)

    def copula(self, name: str) -> Copula:
        """For "net_sand" or "top_time". Shared errors scale with the sand, and spare the top."""
        mean, sd = self.moments[:, 0].T
        shared = (self.field.spread[0] * mean / sd.clip(1e-9)).clip(0, MOST_SHARED)
        local = 1 - shared**2 @ sd**2 / max(sd @ sd, 1e-18)
        noise = min(self.field.noise_share / local, MOST_NOISE) if name == "net_sand" else TOP_NOISE
        parts = (1 - noise, self.lengths.geology), (noise, self.lengths.noise)
        cells = self.survey.cells[self.sound]
        return Copula(cells, self.survey.steps, shared * (name == "net_sand"), parts)

    def at_wells(self, name: str) -> tuple[np.ndarray, np.ndarray, Readings]:
        """The wells that read this output at a sound trace, its curves there, and the readings."""
        wells = self.survey.wells
        if not wells or name not in wells.readings:
            none = np.zeros(0, int)
            return none, np.zeros((0, traces.SCORES.size)), Readings(none, *np.zeros((2, 0)))
        values, error = wells.readings[name]
        kept = np.flatnonzero(np.isfinite(values) & np.isin(wells.rows, self.sound))
        curves = self.store.read("curves", wells.rows[kept])[:, CURVED.index(name)].astype(float)
        places = np.searchsorted(self.sound, wells.rows[kept])
        return kept, curves, Readings.of(places, curves, values[kept], error, LEAST[name])

    @cached_property
    def conditioned(self) -> dict[str, Conditioned]:
        """The scores of each output that a well can read, given those that are not withheld."""
        found, wells = {}, self.survey.wells
        for name in ("net_sand", "top_time"):
            kept, _, readings = self.at_wells(name)
            fitted = readings[~wells.withheld[kept]] if wells else readings
            found[name] = Conditioned(self.copula(name), fitted)
        return found

    def _source(self, name: str) -> tuple[Conditioned, float]:
        """The scores that an output follows, and how closely."""
        if name == "pore_thickness":
            return self.conditioned["net_sand"], self.field.likeness
        return self.conditioned[name], 1

    def under_wells(self, maps: xr.Dataset, threshold: float) -> xr.Dataset:
        """The maps with their CURVED outputs conditioned, and the seismic's own P50 beside them."""
        found = maps.copy(deep=True)
        for column, name in enumerate(CURVED):
            scores, likeness = self._source(name)
            if not scores.readings.traces.size:
                continue
            found[f"seismic_{name}_p50"] = maps[f"{name}_p50"]
            for rows, curves in self._parts("curves"):
                cells = tuple(self.survey.cells[self.sound[rows]].T)
                new, old = (
                    _statistics(curves[:, column], moments, LEAST[name], threshold)
                    for moments in (scores.moments(rows, likeness), (0, 1))
                )
                for key in NAMES.values():
                    if (label := f"{name}_{key}") in maps:
                        # A change, so that far from the wells the tabulated curve costs nothing.
                        moved = maps[label].values[cells] + new[key] - old[key]
                        found[label].values[cells] = moved.clip(LEAST[name])
                if name == "net_sand" and "p_enough_sand" in maps:
                    moved = maps["p_enough_sand"].values[cells] + new["p"] - old["p"]
                    is_sure = (new["p"] != old["p"]) & (new["p"] % 1 == 0)
                    found["p_enough_sand"].values[cells] = np.where(is_sure, new["p"], moved).clip(
                        0, 1
                    )
        return found

    def totals(self, rng: np.random.Generator) -> xr.Dataset:
        """Volumes over the traces with an answer; on a line, areas of the section."""
        size, names, unit = abs(np.linalg.det(self.survey.steps)), "volume", "m3"
        if self.survey.lattice.is_line:
            size, names, unit = self.survey.lattice.spacing, "area", "m2"
        scores = rng.permutation(special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
        draws = np.full((traces.SUMMED, 3, DRAWS), np.nan)
        for column in range(traces.SUMMED if self.sound.size else 0):
            draws[column] = size * self._total(column, scores)
        variables = {
            f"{kind}_{names}": (("errors", "chain", "draw"), own.reshape(3, 4, -1), in_units(unit))
            for kind, own in zip(("net_rock", "pore"), draws, strict=True)
        }
        coords = {
            "errors": ["independent", "correlated", "fully correlated"],
            "chain": range(4),
            "draw": range(DRAWS // 4),
        }
        attributes = SurveyTotals(
            correlation_length=self.lengths.geology,
            noise_length=self.lengths.noise,
            length_origin=self.lengths.origin,
            trace_size=size,
        )
        return xr.Dataset(variables, coords, attributes.stored())

    def _total(self, column: int, scores: np.ndarray) -> np.ndarray:
        """A summed output at these scores, with errors independent, as they are, and all alike."""
        (field, likeness), (mean, sd) = self._source(CURVED[column]), self.moments[:, column].T
        total, squares, curve = mean.sum(), sd @ sd, np.zeros(traces.SCORES.size)
        for rows, curves in self._parts("curves"):
            own = curves[:, column]
            if field.readings.traces.size:
                middle, spread = field.moments(rows, likeness)
                new, old = (_statistics(own, m, 0, 0) for m in ((middle, spread), (0, 1)))
                total += (new["mean"] - old["mean"]).sum()
                squares += (new["sd"] ** 2 - old["sd"] ** 2).sum()
                own = values_at(own, middle[:, None] + spread[:, None] * traces.SCORES).clip(0)
            curve += own.sum(axis=0)
        further = max(self.field.spread[column] ** 2 - self.field.spread[0] ** 2, 0) * total**2
        variances = np.array([max(squares, 0), field.variance(sd, likeness) + further])
        spreads = np.sqrt(np.log1p(variances / max(total, 1e-9) ** 2))[:, None]
        lognormal = max(total, 0) * np.exp(spreads * scores - spreads**2 / 2)
        return np.vstack([lognormal, np.interp(scores, traces.SCORES, curve)])

    def realisations(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Maps of net sand, in which all local errors take the geology's length."""
        field = self.conditioned["net_sand"]
        field = replace(field, copula=replace(field.copula, parts=((1, self.lengths.geology),)))
        scores = np.array([field.draw(rng).astype(np.float32) for _ in range(count)]).T
        found = np.full((count, *self.survey.lattice.trace.shape), np.nan, np.float32)
        for rows, curves in self._parts("curves"):
            cells = self.survey.cells[self.sound[rows]]
            found[:, *cells.T] = values_at(curves[:, 0], scores[rows]).clip(0).T
        return found


def _statistics(
    curves: np.ndarray, moments: tuple, least: float, threshold: float
) -> dict[str, np.ndarray]:
    """Of each curve, where its score has this mean and sd."""
    levels = np.r_[special.ndtri(summaries.QUANTILES), NODES]
    mean, sd = (np.reshape(part, (-1, 1)) for part in moments)
    scores = np.broadcast_to(mean + sd * levels, (len(curves), levels.size))
    low, middle, high, *_ = (values := values_at(curves, scores).clip(least)).T
    nodes = values[:, 3:]
    found = {"mean": nodes.mean(axis=1), "sd": nodes.std(axis=1)}
    return found | {
        "p90": low,
        "p50": middle,
        "p10": high,
        "p": (nodes >= threshold).mean(axis=1),
    }
