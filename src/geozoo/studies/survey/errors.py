"""Join the traces' errors: the totals, the maps under the wells, and whole possible maps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import special

from geozoo.formats.store import CHUNK, ChunkStore
from geozoo.inference.survey import correlation, single_trace, summaries, traces
from geozoo.inference.survey.copula import Copula, Readings, log_densities, values_at
from geozoo.inference.survey.field import Field
from geozoo.inference.survey.kriged import Drilled
from geozoo.results.model_groups import SurveyTotals
from geozoo.results.units import in_units
from geozoo.studies.survey.area import SurveyArea
from geozoo.studies.survey.drilling import (
    GROSS,
    LEAST,
    MOST,
    NAMES,
    NET,
    NODES,
    SHARE,
    TOP,
    Drilling,
    Read,
)
from geozoo.studies.survey.maps import STATISTICS

ROWS_AT_ONCE = 20 * CHUNK
MOST_SHARED, MOST_NOISE = 0.95, 0.9
TOP_NOISE = 0.6  # the assumed share of a top's variance that is as local as the noise
MOST_ALIKE = 0.995  # a correlation between outputs, so that no two readings are one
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
    """Arrays run over the traces that have an answer, and the outputs."""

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
        return np.vstack([part[:, :, :2] for _, part in self._parts("statistics")])

    def _parts(self, name: str) -> Iterator[tuple[slice, np.ndarray]]:
        """A stored array, a few thousand traces at a time."""
        for start in range(0, len(self.survey.cells), ROWS_AT_ONCE):
            rows = slice(*np.searchsorted(self.sound, [start, start + ROWS_AT_ONCE]))
            stored = self.store.read(name, slice(start, start + ROWS_AT_ONCE))
            yield rows, stored[self.sound[rows] - start].astype(float)

    def copula(self, is_top: bool) -> Copula:
        """Of the thicknesses or the top. Shared errors scale with the sand, and spare the top."""
        mean, sd = self.moments[:, NET].T
        shared = (self.field.spread[0] * mean / sd.clip(1e-9)).clip(0, MOST_SHARED)
        local = 1 - shared**2 @ sd**2 / max(sd @ sd, 1e-18)
        noise = TOP_NOISE if is_top else min(self.field.noise_share / local, MOST_NOISE)
        parts = (1 - noise, self.lengths.geology), (noise, self.lengths.noise)
        cells, steps = self.survey.grid
        points = self.survey.points[self.sound] if self.survey.lattice.is_line else None
        return Copula(cells[self.sound], steps, shared * (not is_top), parts, points=points)

    def _read(self, name: str) -> Read:
        """A well beside its trace also errs by as much as the map changes over that distance."""
        wells = self.survey.wells
        assert wells is not None
        output = NAMES.index(name)
        values, errors = wells.readings[name]
        kept = np.flatnonzero(np.isfinite(values) & np.isin(wells.rows, self.sound))
        rows = np.searchsorted(self.sound, wells.rows[kept])
        offsets = wells.offsets[kept]
        drilled = Drilled(rows, offsets, values[kept], errors[kept], *self.moments[rows, output].T)
        mean, sd = self.moments[:, output].T
        variance = np.mean(sd**2) if output == TOP else mean.var()
        apart = -np.expm1(-np.linalg.norm(offsets, axis=1) / self.lengths.geology)
        errors = np.sqrt(drilled.errors**2 + 2 * variance * apart)
        curves = self.store.read("curves", wells.rows[kept])[:, output].astype(float)
        given = curves, drilled.values, errors, LEAST[output]
        return Read(kept, drilled, curves, errors, Readings.of(rows, *given), log_densities(*given))

    @cached_property
    def every_well(self) -> Drilling:
        """Withheld or not."""
        wells = self.survey.wells
        read = {NAMES.index(name): self._read(name) for name in (wells.readings if wells else ())}
        found = np.ones((TOP, TOP)) if self.field.likeness is None else self.field.likeness
        likeness = MOST_ALIKE * found[:TOP, :TOP] + (1 - MOST_ALIKE) * np.eye(TOP)
        length = np.ptp(self.survey.points, axis=0).max() / 4
        return Drilling(read, self.copula(False), self.copula(True), likeness, length)

    @cached_property
    def drilling(self) -> Drilling:
        """Given the wells that are not withheld."""
        wells = self.survey.wells
        return self.every_well.given(~wells.withheld) if wells else self.every_well

    def _curves(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """A few thousand traces at a time: the seismic's own curves, and those given the wells."""
        for rows, own in self._parts("curves"):
            yield rows, own, self.drilling.curves(rows, own, self.moments[rows, :, 0])

    def under_wells(self, maps: xr.Dataset, threshold: float) -> xr.Dataset:
        """The maps given the wells, and the seismic's own P50 beside each that they change."""
        found = maps.copy(deep=True)
        changed = {k: name for k, name in enumerate(NAMES) if self.drilling.changes(k)}
        for name in changed.values():
            found[f"seismic_{name}_p50"] = maps[f"{name}_p50"]
        for rows, own, given in self._curves() if changed else ():
            cells = tuple(self.survey.cells[self.sound[rows]].T)
            for output, name in changed.items():
                new, old = (_statistics(one[:, output], threshold) for one in (given, own))
                for key in STATISTICS.values():
                    if (label := f"{name}_{key}") in maps:
                        # A change, so that far from the wells the tabulated curve costs nothing.
                        moved = maps[label].values[cells] + new[key] - old[key]
                        found[label].values[cells] = moved.clip(LEAST[output], MOST[output])
                if output == NET and "p_enough_sand" in maps:
                    moved = maps["p_enough_sand"].values[cells] + new["p"] - old["p"]
                    is_sure = (new["p"] != old["p"]) & (new["p"] % 1 == 0)
                    chance = np.where(is_sure, new["p"], moved)
                    found["p_enough_sand"].values[cells] = chance.clip(0, 1)
        for level in ("p90", "p50", "p10"):
            gross = found[f"gross_{level}"].values
            np.maximum(gross, found[f"net_sand_{level}"].values, out=gross)
        return found

    def totals(self, rng: np.random.Generator) -> xr.Dataset:
        """Volumes over the traces with an answer; on a line, areas of the section."""
        size, names, unit = abs(np.linalg.det(self.survey.steps)), "volume", "m3"
        if self.survey.lattice.is_line:
            size, names, unit = self.survey.spacing, "area", "m2"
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

    def _total(self, output: int, scores: np.ndarray) -> np.ndarray:
        """A summed output at these scores, with errors independent, as they are, and all alike."""
        mean, sd = self.moments[:, output].T.copy()
        curve = np.zeros(traces.SCORES.size)
        for rows, own, given in self._curves():
            if self.drilling.changes(output):
                new, old = (_statistics(one[:, output], 0) for one in (given, own))
                mean[rows] += new["mean"] - old["mean"]
                sd[rows] = np.sqrt((sd[rows] ** 2 + new["sd"] ** 2 - old["sd"] ** 2).clip(0))
            curve += given[:, output].sum(axis=0)
        total = mean.sum()
        further = max(self.field.spread[output] ** 2 - self.field.spread[0] ** 2, 0) * total**2
        variances = np.array([sd @ sd, self._variance(output, mean, sd) + further])
        spreads = np.sqrt(np.log1p(variances / max(total, 1e-9) ** 2))[:, None]
        lognormal = max(total, 0) * np.exp(spreads * scores - spreads**2 / 2)
        return np.vstack([lognormal, np.interp(scores, traces.SCORES, curve)])

    def _variance(self, output: int, mean: np.ndarray, sd: np.ndarray) -> float:
        """Of an output's sum over the traces, at which it has this mean and sd given the wells."""
        drilling = self.drilling
        if not drilling.kriged:
            return drilling.scores(output)[0].variance(self.moments[:, output, 1], output)
        read = min(drilling.kriged)
        kriged = drilling.kriged[read]
        parts = [
            kriged.moments(rows, self.moments[rows, read, 0]) for rows, _ in self._parts("status")
        ]
        thickness, spread = np.hstack(parts)
        share = (mean / thickness.clip(1e-9)).clip(0, 1)
        rest = np.sqrt((sd**2 - (share * spread) ** 2).clip(0))
        return kriged.field.variance(kriged.spread * share) + rest @ drilling.thickness.times(rest)

    def realisations(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Maps of net sand, in which all local errors take the geology's length."""
        kriged = self.drilling.kriged
        field = self.drilling.scores(NET)[0]
        field = replace(field, copula=replace(field.copula, parts=((1, self.lengths.geology),)))
        output = SHARE if kriged else NET
        scores = np.array([field.draw(rng, output).astype(np.float32) for _ in range(count)]).T
        for rows, curves in self._parts("curves"):
            scores[rows] = values_at(curves[:, output], scores[rows]).clip(0, MOST[output])
        if kriged:
            read = min(kriged)
            for values in scores.T:
                thickness = kriged[read].draw(self.moments[:, read, 0], rng).clip(0)
                values[:] = thickness * (values if read == GROSS else 1)
        found = np.full((count, *self.survey.lattice.trace.shape), np.nan, np.float32)
        found[:, *self.survey.cells[self.sound].T] = scores.T
        return found


def _statistics(curves: np.ndarray, threshold: float) -> dict[str, np.ndarray]:
    levels = np.r_[special.ndtri(summaries.QUANTILES), NODES]
    values = values_at(curves, np.broadcast_to(levels, (len(curves), levels.size)))
    nodes = values[:, 3:]
    found = dict(zip(("p90", "p50", "p10"), values.T, strict=False))
    return found | {
        "mean": nodes.mean(axis=1),
        "sd": nodes.std(axis=1),
        "p": (nodes >= threshold).mean(axis=1),
    }
