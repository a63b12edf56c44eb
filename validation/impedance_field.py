"""Blind tests of the impedance model down the wells of Penobscot and F3."""

import time

import numpy as np

from geozoo import studies
from geozoo.studies.runner import prepare
from geozoo.studies.tie import blind
from validation.common import copy_field_study, met, need_data, publish, table

HEADING = ("Quantity", "Windows", "Inside", "Skill (90% interval)")
MOVED = {"inline = 1177": "inline = 1177\nfirst_sample_ms = 120"}


def cross_validate(name):
    study, start = copy_field_study(f"tie/{name}"), time.perf_counter()
    result = studies.cross_validate(study, study.with_suffix(""), overwrite=True)
    return result, result.attrs["summary"], time.perf_counter() - start


def row(label, score, least_skill=None, inside=None):
    covers = f" ({met(inside[0] <= score['coverage_90'] <= inside[1])})" if inside else ""
    target = f" (target {least_skill}, {met(score['skill'] >= least_skill)})" if least_skill else ""
    skill = f"{score['skill']:.2f} ({score['skill_q05']:.2f} to {score['skill_q95']:.2f})"
    return label, score["cases"], f"{score['coverage_90']:.0%}{covers}", skill + target


def penobscot():
    _, summary, seconds = cross_validate("penobscot-whole")
    scores = summary["feasibility"]["scores"]
    moved = prepare(copy_field_study("tie/penobscot-whole", "-moved", MOVED))[2][0].problem
    null = blind.scores(moved.problem, moved.names, moved.sands, 1, True).tables
    upper = cross_validate("penobscot")[1]["feasibility"]["scores"]
    return [
        "## Penobscot L-30",
        "A **development site**: the defaults were chosen while looking at its answers. Sand is "
        "model-labelled: gamma ray under 65 API, and for porous sand a density porosity over 15%. "
        f"{summary['headline'].split('. ')[0]}. The command took {seconds:.0f} s (target 120, "
        f"{met(seconds <= 120)}). The target for coverage is 80 to 95%.",
        table(
            HEADING,
            row("Relative impedance", scores["relative_impedance"], 0.3, (0.8, 0.95)),
            row("Porous net sand", scores["net_sand"], 0.1, (0.8, 0.95)),
            row("Gamma-ray net sand", scores["clean_sand"]),
            row(
                "Null, the trace 120 ms late: relative impedance", null["relative_impedance"].attrs
            ),
            row("Null: porous net sand", null["net_sand"].attrs),
            row("The upper part: relative impedance", upper["relative_impedance"]),
        ),
        "The whole section runs from 1,000 to 2,400 ms. The upper part is `penobscot.toml`, which "
        "stops at 1,950 ms and leaves out three thin sands.",
    ]


def f3():
    result, summary, seconds = cross_validate("f3")
    scores, rows = summary["cross_validation"], []
    for target, label in (("relative_impedance", "Relative impedance"), ("net_sand", "Net sand")):
        rows += [row(f"{label}, by windows", scores[target])]
        rows += [row(f"{label}, by whole wells", scores[f"{target}_whole_well"], None, (0.75, 1))]
        cases = result[f"cross_validation_{target}_whole_well"].to_dataset()
        for name, own in cases[["inside", "crps", "baseline_crps", "well"]].groupby("well"):
            skill = float(1 - own["crps"].mean() / own["baseline_crps"].mean())
            inside = float(np.mean(own["inside"]))
            rows += [(f"- {name} hidden", own.sizes["case"], f"{inside:.0%}", f"{skill:.2f}")]
    return [
        "## F3",
        "No default was tuned here. Sand is model-labelled by the default cut-offs. "
        f"{summary['headline'].split('. ')[0]}. The command took {seconds:.0f} s for the three. A "
        "hidden well keeps its own time-depth table, and nothing else. The target is 75% inside.",
        table(HEADING, *rows),
    ]


if __name__ == "__main__":
    need_data()
    publish(
        __file__,
        "Impedance: blind tests on field data",
        "`geozoo crossvalidate` on the study files in `models/tie/`, with one set of defaults. "
        "Skill is against the prior trained on the same logs.",
        *penobscot(),
        *f3(),
    )
