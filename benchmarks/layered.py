"""Layered studies from command to report, with nothing compiled beforehand."""

import json
import re
import tempfile
from pathlib import Path

from geozoo import studies
from validation.common import command, convergence, met, publish, table


def row(label, example, limit, plain):
    with tempfile.TemporaryDirectory() as scratch:
        study = studies.example(example, scratch)
        if plain:
            study.write_text(re.split(r"(?m)^\[(?:iterate|wedge)\]", study.read_text())[0])
        times = [
            command("run", study, "--out", scratch, "--overwrite", cache_folder=scratch)[0]
            for _ in range(1 + plain)
        ]
        summary = json.loads((Path(scratch) / "summary.json").read_text())
    first = f"{times[0]:.0f} s (target {limit}, {met(times[0] < limit and summary['converged'])})"
    return label, first, f"{times[1]:.0f} s" if plain else "", convergence(summary)


if __name__ == "__main__":
    publish(
        __file__,
        "Layered: speed",
        "From `geozoo run` to the report. A first run compiles everything; later runs use "
        "the cache.",
        table(
            ("Study", "First run", "Later run", "Sampler"),
            row("three layers, one inversion", "wedge", 30, plain=True),
            row("twelve layers, one inversion", "thin-sand", 180, plain=True),
            row("the whole `wedge` example", "wedge", 120, plain=False),
        ),
    )
