"""What a tie's seismic can tell, in plain words, and its blind predictions down the well."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.reports.page import Block
from geozoo.reports.style import ACCENT, POSTERIOR, PRIOR, panels
from geozoo.results.model_groups import Feasibility

USEFUL_SKILL = 0.2
TARGETS = {"relative_impedance": "relative impedance", "net_sand": "net sand"}
LABELS = {"relative_impedance": "Relative impedance", "net_sand": "Net sand in 20 ms (m)"}


def blocks(result: xr.DataTree) -> list[Block]:
    """The skill with its reasons, then a figure for each well that was tested."""
    if "feasibility" not in result:
        return []
    measured = Feasibility.of(result).measured
    found = [
        Block(
            "What this seismic can tell",
            skill_in_words(measured),
            table=_reasons(measured),
            is_prose=True,
        )
    ]
    tables = {t: result[f"feasibility_{t}"] for t in LABELS if f"feasibility_{t}" in result}
    names = (
        list(dict.fromkeys(tables["relative_impedance"]["well"].values))
        if "relative_impedance" in tables
        else []
    )
    caption = (
        "Each 20 ms of the logs was hidden, with 30 ms on each side, and predicted from the trace. "
        "Relative impedance is the mean log impedance of the window less that of 20 ms on each "
        "side. The seismic helps where its 90% intervals are shorter than the prior's and follow "
        "the logs. A window that is wholly one rock lies on its interval's end, and counts as "
        "partly inside."
    )
    return found + [
        Block(f"Blind predictions: {name}", caption, down_the_well(tables, name)) for name in names
    ]


def skill_in_words(measured: dict[str, Any]) -> str:
    """What was measured, in a sentence or two."""
    if not (scores := measured["scores"]):
        return f"Its skill is not measured. {measured['untested']}"
    targets = defaultdict(list)
    for target, what in TARGETS.items():
        if target in scores:
            targets[_judgement(scores[target])].append(what)
    said = [judgement.format(" and for ".join(whats)) for judgement, whats in targets.items()]
    return " ".join([*said, "Skill is the share of the prior's error that the trace removes."])


def _judgement(score: dict[str, Any]) -> str:
    """A sentence, with braces for what was predicted."""
    if score["skill_q05"] <= 0:
        return "It shows no clear skill for {}: expect the prior back."
    if score["skill"] < USEFUL_SKILL:
        return "It has a little skill for {}: expect mostly the prior."
    return "It has useful skill for {}."


def _reasons(measured: dict[str, Any]) -> list[list[str]]:
    rows = [["Question", "Answer"]]
    if "separation" in measured:
        contrast = measured["sand_contrast"]
        rows.append(
            [
                "Does sand differ from the other rock?",
                f"Sand ({measured['sand']}) is {abs(contrast):.0%} "
                f"{'softer' if contrast < 0 else 'harder'}, which is {measured['separation']:.1f} "
                f"times the scatter within a rock. An exact impedance would tell the two apart "
                f"{measured['told_apart']:.0%} of the time, where a coin scores 50%.",
            ]
        )
    rows.append(
        [
            "How thin a bed shows its top and base?",
            f"The tuning thickness is {measured['tuning_m']:.0f} m ({measured['tuning_ms']:.0f} "
            "ms). A thinner bed shows only through its amplitude.",
        ]
    )
    if "separation" in measured:
        rows.append(
            [
                "How far can net sand be narrowed?",
                f"In 20 ms of rock, from an sd of {measured['net_sand_prior_sd_m']:.1f} m to "
                f"{measured['net_sand_sd_m']:.1f} m at this noise, by a rough linear "
                "estimate. Where the two differ, quote the measured skill below. For a lone thin "
                f"bed of known rocks and top, to {measured['net_sand_best_sd_m']:.1f} m at best.",
            ]
        )
    return rows + [skill_row(score) for score in measured["scores"].values()]


def skill_row(score: dict[str, Any]) -> list[str]:
    """One blind test, as a question and its answer."""
    sand = f" ({score['sand']})" if score["sand"] else ""
    return [
        f"Skill on {score['cases']} {score['subject']}{sand}",
        f"{score['skill']:.2f} (90% interval {score['skill_q05']:.2f} to "
        f"{score['skill_q95']:.2f}), with {score['coverage_90']:.0%} inside the 90% intervals.",
    ]


def down_the_well(tables: dict[str, xr.DataTree], well: str) -> Figure:
    """Each hidden window's intervals, before and after the trace, and its logged value."""
    figure, axes = panels(len(tables), 1, 0.6 + 2.3 * len(tables), sharex=True, squeeze=False)
    for ax, (target, table) in zip(axes[:, 0], tables.items(), strict=True):
        own = table.to_dataset().isel(case=np.flatnonzero(table["well"].values == well))
        time = own["log_time"]
        ax.bar(
            time,
            own["prior_q95"] - own["prior_q05"],
            16,
            own["prior_q05"],
            color=PRIOR,
            alpha=0.3,
            label="prior",
        )
        ax.vlines(time, own["q05"], own["q95"], POSTERIOR, lw=1.5, label="with the trace")
        ax.plot(time, own["truth"], "o", color=ACCENT, ms=3.5, label="logs")
        ax.set_ylabel(LABELS[target])
        ax.use_sticky_edges = False
    axes[0, 0].legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    axes[-1, 0].set_xlabel("Two-way time of the logs (ms)")
    return figure
