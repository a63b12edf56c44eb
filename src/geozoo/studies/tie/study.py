"""A well tie study."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from geozoo.errors import InputError, require
from geozoo.models import layered
from geozoo.models.layered import Sand, Shale
from geozoo.models.tie import WellTie, logs
from geozoo.models.tie.sharing import numbered
from geozoo.reports.page import Block, interval
from geozoo.results.changes import as_changed
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import ScoreLabels
from geozoo.studies import scores, stated
from geozoo.studies.base import Example, Study, WithProblem
from geozoo.studies.inputs import Inputs
from geozoo.studies.tie import (
    blind,
    delivery,
    exports,
    feasibility,
    quality,
    rocks,
    saved,
    suspects,
    tops,
    traces,
)
from geozoo.studies.tie.examples import EXAMPLES
from geozoo.studies.tie.keys import WellKeys, inherit
from geozoo.studies.tie.reading import Well


@dataclass(frozen=True, eq=False)
class TieAndRocks(WithProblem[WellTie]):
    names: list[str]
    sands: list[rocks.Sands]  # of each well
    rocks: dict[str, Sand | Shale]
    members: dict[str, np.ndarray]  # each rock's samples in the first well's logs
    extras: list[delivery.Extras]

    def __str__(self) -> str:
        return "\n".join(
            [str(self.problem), *(f"  fitted {n}: {rock}" for n, rock in self.rocks.items())]
        )


class TieStudy(Study, WellKeys):
    about: ClassVar[str] = "the wavelet, time shift, noise and rock trends from logs and a trace"
    examples: ClassVar[dict[str, Example]] = EXAMPLES

    other_wells: list[WellKeys] = Field(
        default_factory=list,
        description="More wells that share the wavelet. Each takes the first well's "
        "`[seismic]`, `[tie]` and `[trends]` keys, apart from the trace's place, the known "
        "point and depths.",
    )

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, content: Any) -> Any:
        return inherit(content)

    def problem(self, inputs: Inputs) -> TieAndRocks:
        read = [_read_well(self, inputs)]
        for number, keys in enumerate(self.other_wells, 1):
            heading = f"[[other_wells]] {number}"
            known = len(inputs.findings)
            try:
                read.append(_read_well(keys, inputs))
            except InputError as error:
                raise InputError(f"{heading}: {error}") from None
            inputs.findings[known:] = [one.under(heading) for one in inputs.findings[known:]]
        wells, (tie, *others), extras = zip(*read, strict=True)
        every = [self, *self.other_wells]
        sands = [
            rocks.mark_sand(keys.trends, *one[:2]) for keys, one in zip(every, read, strict=True)
        ]
        fitted = rocks.fit_trends(self.trends, sands[0], tie.logs) if self.trends else ({}, {})
        names = [inputs.path(well.keys.file).stem for well in wells]
        if len(set(names)) < len(names):
            names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
        inputs.defaults[:] = dict.fromkeys(inputs.defaults)
        joined = replace(tie, others=others) if others else tie
        return TieAndRocks(joined, names, sands, fitted[0], fitted[1], list(extras))

    def fit(self, problem: TieAndRocks, progress: bool) -> xr.DataTree:
        result = stated.as_checked(super().fit(problem, progress))
        saved.attach_rocks(result, problem.problem, problem.rocks, problem.members)
        saved.attach_sand(result, problem.names, problem.sands)
        setup = problem.problem.setup
        for number, own in enumerate([setup, *setup.others]):
            delivery.attach(result, number, own, problem.extras[number])
        return result

    def yielding_names(self) -> list[str]:
        has_tops = any(well.tops for well in (self, *self.other_wells))
        return [exports.WAVELET, exports.TIME_DEPTH] + [exports.TOPS] * has_tops

    def export(self, result: xr.DataTree, folder: Path) -> None:
        exports.write(result, folder)

    def extend(self, result: xr.DataTree, problem: TieAndRocks, progress: bool) -> None:
        try:
            tables, gaps = self._scores(problem, progress)
        except InputError as error:
            feasibility.attach(result, problem.problem.trace, {}, untested=str(error))
        else:
            feasibility.attach(result, problem.problem.trace, tables, " ".join(gaps))

    def cross_validate(self, problem: TieAndRocks, progress: bool) -> xr.DataTree:
        tables, gaps = self._scores(problem, progress)
        result = self.fit(problem, progress)
        feasibility.attach(result, problem.problem.trace, tables, " ".join(gaps))
        for target, table in tables.items():
            labels = ScoreLabels.read(table)
            if not labels.aside:
                scores.attach(result, "cross_validation", target, labels.unit or "", table)
        return result

    def _scores(self, problem: TieAndRocks, progress: bool) -> blind.Scores:
        return blind.scores(problem.problem, problem.names, problem.sands, self.seed, progress)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        from geozoo.reports import tie as figures

        names = ["time_shift", "phase", "peak_frequency", "noise", "drift", "amplitude"]
        for well in range(1, len(figures.wells(result))):
            names += [numbered("time_shift", well), numbered("noise", well)]
        posterior = as_changed(result)["posterior"]
        return {name: posterior[name] for name in names if name in result["posterior"]}

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        from geozoo.reports import tie as figures

        result = as_changed(result)
        if len(matches := figures.correlations(result)) > 1:
            listed = ", ".join(f"{match:.2f} at {name}" for name, match in matches.items())
            return f"One wavelet ties {len(matches)} wells, with correlations of {listed}."
        return (
            f"The synthetic matches the trace with a correlation of {max(matches.values()):.2f}. "
            f"Time shift {interval(result['posterior']['time_shift'])}."
        )

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        from geozoo.reports import tie as figures

        result = as_changed(result)
        posterior = result["posterior"]
        findings = quality.of_match(saved.calibration(result), list(figures.correlations(result)))
        findings += quality.of_phase(posterior["phase"].values)
        if sum(well.sizes["time"] for well in figures.wells(result)) < 2 * posterior.sizes["tap"]:
            findings.append(
                Finding(
                    Code.SHORT_WINDOW,
                    "The window is under twice the wavelet's length, so the correlation flatters "
                    "the tie. Widen the window or shorten the wavelet.",
                )
            )
        if abs(float(posterior["phase"].median())) > 120:
            findings.append(
                Finding(
                    Code.REVERSED_WAVELET,
                    "The wavelet is nearly upside down: the seismic probably has the other "
                    "polarity. An inversion that takes this wavelet allows for it.",
                )
            )
        if stated.is_from_python(result):
            findings += _checked_afterwards(result)
        return findings + feasibility.findings(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import tie as figures

        return figures.blocks(as_changed(result))


def _checked_afterwards(result: xr.DataTree) -> list[Finding]:
    """What a study finds as it reads each well, for a result that was sampled in Python."""
    ties = stated.remade(result, lambda wells: [WellTie(**one) for one in wells], logs, layered)
    if ties is None:
        return stated.unchecked(result, "the logs and the checkshots")
    found = []
    for number, tie in enumerate(ties, 1):
        count = len(tie.checkshots)
        # One row is a known point, which is not held to a checkshot's accuracy.
        places = [f"Checkshots, row {row + 1} by depth" for row in range(count) if count > 1]
        is_deviated = np.ptp(tie.logs.depth - tie.logs.vertical_depth) > 0
        own = suspects.findings(tie, places, bool(is_deviated))
        found += [one.under(f"Well {number}") for one in own] if ties[1:] else own
    return found


def _read_well(sections: WellKeys, inputs: Inputs) -> tuple[Well, WellTie, delivery.Extras]:
    seismic = sections.seismic
    head = (seismic.x_m, seismic.y_m) if seismic.follow_well and seismic.x_m is not None else None
    well = Well(inputs, sections.logs, sections.deviation, head)
    keys = sections.tie
    known = keys.known_depth_m, keys.known_time_ms
    require(
        known.count(None) == (2 if sections.checkshots else 0),
        "Give either [checkshots], or one point as tie.known_depth_m and tie.known_time_ms.",
    )
    raw = well.logs.without(well.logs.within(sections.logs.leave_out_m))
    well.logs = well.mended_logs()
    if sections.checkshots:
        shots = well.checkshots(sections.checkshots)
    else:
        shots = np.array([well.vertical(np.array(known[0])), known[1]])
    at_well = traces.read(inputs, seismic, well, shots)
    tie = WellTie(
        well.logs,
        at_well.trace,
        checkshots=shots,
        window=keys.window_ms,
        leave_out=sections.logs.leave_out_m,
        wavelet_length=keys.wavelet_length_ms,
        max_shift=keys.max_shift_ms,
        drift=keys.drift_ms,
    )
    if keys.window_ms is None:
        inputs.defaults.append("tie.window_ms is all that the logs and the trace share.")
    if keys.wavelet_length_ms is None and isinstance(sections, Study):
        inputs.defaults.append(f"tie.wavelet_length_ms is {tie.wavelet_length}, four periods.")
    if sections.deviation is None:
        inputs.defaults.append("There is no [deviation], so the well is vertical.")
    inputs.findings += suspects.findings(tie, well.shot_places, sections.deviation is not None)
    own_tops = tops.read_tops(inputs, sections.tops, well) if sections.tops else None
    return well, tie, delivery.Extras(raw, at_well, own_tops)
