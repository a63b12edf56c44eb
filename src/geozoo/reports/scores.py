"""Predictions against values that the model was not given, for any study."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import panels
from geozoo.results.groups import Score, ScoreLabels

KINDS = {"cross_validation": "cross-validated", "withheld": "withheld"}
MOST_ROWS = 60


def tables(result: xr.DataTree) -> list[xr.DataTree]:
    """The result's scores."""
    return [group for group in result.children.values() if ScoreLabels.read(group).kind in KINDS]


def subject(table: xr.DataTree) -> str:
    """What was scored, as in "31 withheld depths"."""
    labels = ScoreLabels.read(table)
    cases = Score.read(table).cases
    if labels.subject:
        return f"{cases} {labels.subject}"
    target = str(labels.target).replace("_", " ")
    return f"{cases} {KINDS[str(labels.kind)]} {target}{'s' * (cases != 1)}"


def sentence(table: xr.DataTree) -> str:
    """The coverage and the skill, for a headline."""
    score = Score.read(table)
    skill, baseline = score.hardest
    return (
        f"The 90% intervals hold {score.coverage_90:.0%} of {subject(table)}, with a skill of "
        f"{skill:.2f} against {baseline}."
    )


def contradiction(table: xr.DataTree) -> str:
    """The words for a score that contradicts its result, naming the worst case."""
    miss = (table["q50"] - table["truth"]).values
    unit = f" {ScoreLabels.read(table).unit}".rstrip()
    worst = table.to_dataset().isel(
        case=int((np.abs(miss) * (1 - table["inside"].values)).argmax())
    )
    name = f" at '{worst['case'].item()}'" if table["case"].dtype.kind in "OU" else ""
    found, low, high = (rounded(float(worst[key])) for key in ("truth", "q05", "q95"))
    return (
        f"The intervals miss the {subject(table)} more often or further than chance allows. The "
        "worst"
        f"{name} is {found}{unit}, against {low} to {high}{unit} predicted. Check those values "
        "and the model's assumptions; the ground may hold more than this model can describe."
    )


def blocks(result: xr.DataTree) -> list[Block]:
    """Each score's totals and figure, and its cases if they are few."""
    found = []
    for table in tables(result):
        score = Score.read(table)
        unit = _in(table)
        skill = f"{score.skill:.2f} ({score.skill_q05:.2f} to {score.skill_q95:.2f})"
        rows = [
            ["Inside the 90% interval", f"RMS error{unit}", f"CRPS{unit}"],
            [f"{score.coverage_90:.0%}", rounded(score.rms), rounded(score.crps)],
        ]
        rows[0] += [f"CRPS of {score.baseline}{unit}", "Skill (90% interval)"]
        rows[1] += [rounded(score.baseline_crps), skill]
        caption = (
            "On the left, each bar is a 90% interval and should cross the diagonal. On the right, "
            "a curve under the diagonal means that the intervals are too narrow. CRPS is the mean "
            "error of a whole predicted distribution. Skill is the share of the baseline's CRPS "
            "that the model saves; its interval resamples neighbours together, in "
            f"{np.unique(table['block']).size} groups."
        )
        if score.slab_crps is not None:
            ends = f"{score.slab_skill_q05:.2f} to {score.slab_skill_q95:.2f}"
            rows[0] += [f"CRPS of the slab{unit}", "Skill against it"]
            rows[1] += [rounded(score.slab_crps), f"{score.slab_skill:.2f} ({ends})"]
            caption += " The slab is Bouguer's, with its misses at the known depths kriged."
        found.append(Block(f"Test on {subject(table)}", caption, against_truth(table), rows))
        if "refitted" in table and table.sizes["case"] <= MOST_ROWS:
            found.append(_cases(table))
    return found


def against_truth(table: xr.DataTree) -> Figure:
    """Predicted against true values, and the calibration curve."""
    figure, (left, right) = panels(1, 2, 4.3)
    plots.cross_validation(table, ax=left)
    plots.cross_validation(table, "coverage", ax=right)
    return figure


def _in(table: xr.DataTree) -> str:
    """The unit, to follow a label."""
    unit = ScoreLabels.read(table).unit
    return f" ({unit})" if unit else ""


def _cases(table: xr.DataTree) -> Block:
    """A table of each hidden value beside its prediction."""
    unit = _in(table)
    rows = [["Hidden", "Group", f"Known{unit}", f"Predicted{unit}", "90% interval", "By"]]
    for i, name in enumerate(table["case"].values):
        case = table.to_dataset().isel(case=i)
        spread = float(case["q95"] - case["q05"]) / 3
        known, low, middle, high = (
            rounded(float(case[key]), spread) for key in ("truth", "q05", "q50", "q95")
        )
        method = "refit" if case["refitted"] else "reweighting"
        rows.append(
            [str(name), str(int(case["block"]) + 1), known, middle, f"{low} to {high}", method]
        )
    caption = (
        "A group is hidden together. The full posterior is reweighted where Pareto smoothing "
        "allows, and the model is fitted again where it does not."
    )
    return Block("Each hidden value", caption, table=rows)
