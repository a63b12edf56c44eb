"""From the raw files of three field sets to a report: `new`, the lines it asks for, `run`."""

import json
import re
import shutil

from geozoo import studies
from validation.common import DATA, OUT, command, convergence, need_data, publish, table

SITES = {
    "FORGE": ("basin", "gravity/utah_forge/*.csv", {"contrast_kg_m3": -450}),
    "Penobscot": ("tie", "seismic/penobscot-L30", {"inline": 1177, "known_time_ms": 415}),
    "F3, a line and four wells": ("tie", "seismic/f3-line-and-wells", {}),
    "F3, a text export": (
        "tie",
        "seismic/f3-F02-1",
        {"crossline": 336, "first_sample_ms": 0, "sample_interval_ms": 4},
    ),
}


def row(number, name, model, pattern, answers):
    folder = OUT / "newcomer" / str(number)
    shutil.rmtree(folder, ignore_errors=True)
    study = studies.new(model, sorted(DATA.glob(pattern)), folder)
    text, edits = re.subn(
        r'(?m)^(\w+) = "\?"', lambda k: f"{k[1]} = {answers[k[1]]}", study.read_text()
    )
    study.write_text(text)
    seconds, _, status = command("run", study, "--out", folder)
    assert status in (0, 3) and edits == len(answers) <= 3 and (folder / "report.html").is_file()
    summary = json.loads((folder / "summary.json").read_text())
    edited = ", ".join(f"`{key} = {value}`" for key, value in answers.items()) or "none"
    return (
        name,
        f"`{model}`",
        edited,
        "trusted" if summary["trusted"] else "**not trusted**",
        f"{seconds:.0f} s",
        convergence(summary),
        summary["headline"].split(". ")[0],
    )


if __name__ == "__main__":
    need_data()
    rows = [row(number, name, *site) for number, (name, site) in enumerate(SITES.items(), 1)]
    publish(
        __file__,
        "From raw files to a report",
        "`geozoo new` is given every raw file of a set. Only the lines that it marks are edited. "
        "This tests the route, not the answers: FORGE's raw files have no station heights, and "
        "each tie takes the whole of its logs. "
        "A run is trusted if it converges, fits its data and is contradicted by no score, "
        "which a tie with a low correlation can still do. Times are by the clock, so other work on "
        "the same cores lengthens them.",
        table(("Set", "Model", "Edited lines", "Verdict", "Time", "Sampler", "Headline"), *rows),
    )
