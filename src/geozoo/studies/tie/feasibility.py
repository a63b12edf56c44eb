"""What a tie says that its seismic can tell, and what it cannot."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError
from geozoo.models.impedance import fit_facies
from geozoo.models.layered import Trace
from geozoo.models.tie import resolution
from geozoo.models.tie.blind import RELATIVE
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import Score, ScoreLabels
from geozoo.results.model_groups import Feasibility, TieWell
from geozoo.studies.tie import quality, saved

DOWN_THE_WELL = ["truth", "q05", "q50", "q95", "prior_q05", "prior_q95", "log_time", "well"]


def attach(
    result: xr.DataTree, trace: Trace, tables: dict[str, xr.Dataset], untested: str = ""
) -> None:
    """Keep the measures, and each hidden window's prediction. `untested` says what has none."""
    tie, logs = saved.calibration(result), saved.time_logs(result)
    window = tie.draws.times[0][[0, -1]]
    inside = (logs[0].time >= window[0]) & (logs[0].time <= window[1])
    measured: dict[str, Any] = {"untested": untested, "sand": TieWell.of(result).sand or ""}
    vp = float(np.nanmedian(logs[0].vp[inside]))
    try:
        facies = fit_facies(*(one for one in logs if one.sand is not None))
    except InputError as error:
        measured["no_sand"] = str(error) if measured["sand"] else ""
    else:
        measured |= resolution.of_sand(tie, trace, facies)
        vp = measured["sand_vp_m_s"]
    measured |= resolution.tuning(tie.wavelet, vp)
    measured["scores"] = {target: _described(table) for target, table in tables.items()}
    result[Feasibility.group] = xr.Dataset(attrs=Feasibility(measured=measured).stored())
    for target, table in tables.items():
        labels = ScoreLabels.read(table)
        if not labels.aside and target in (RELATIVE, "net_sand"):
            kept = table[DOWN_THE_WELL].drop_attrs()
            ScoreLabels(unit=labels.unit).write(kept)
            result[f"feasibility_{target}"] = kept


def _described(table: xr.Dataset) -> dict[str, Any]:
    """A score's totals, with what was scored."""
    score = Score.read(table)
    labels = ScoreLabels.read(table)
    return score.totals() | {
        "subject": labels.subject,
        "sand": labels.sand,
        "contradicted": int(score.contradicted),
    }


def findings(result: xr.DataTree) -> list[Finding]:
    """Where the seismic did not beat the logs' prior, or could not be tested."""
    if "feasibility" not in result:
        return []
    measured = Feasibility.of(result).measured
    gaps = measured["scores"] and measured["untested"]
    return _of_scores(result, measured) + [Finding(Code.UNTESTED, gaps)] * bool(gaps)


def _of_scores(result: xr.DataTree, measured: dict[str, Any]) -> list[Finding]:
    scores = measured["scores"]
    if "cross_validation_relative_impedance" not in result and any(
        score["contradicted"]
        for target, score in scores.items()
        if target.startswith((RELATIVE, "net_sand"))
    ):
        return [
            Finding(
                Code.HIDDEN_LOGS_MISSED,
                "Hidden logs fall outside their intervals too often. See `geozoo crossvalidate`.",
            )
        ]
    if RELATIVE in scores and scores[RELATIVE]["skill_q05"] <= 0:
        return [
            Finding(
                Code.NO_SKILL,
                "The trace predicts hidden logs no better than their prior does, within chance, so "
                f"expect little of an inversion with this tie. {quality.HOW_TO_MEND}",
            )
        ]
    if scores and "net_sand" not in scores:
        reason = measured.get("no_sand") or (
            "Too few windows have sand marked, or too little sand is left once one is hidden."
            if measured["sand"]
            else "Name a gamma-ray or vsh log, or give trends.sand_above_porosity."
        )
        return [Finding(Code.UNTESTED, f"Net sand is not scored. {reason}")]
    return []
