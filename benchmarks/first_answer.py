"""The commands that a newcomer types first, against the latest release."""

import json
import tempfile
from pathlib import Path

from geozoo.inference.settings import QUICK_DRAWS
from validation.common import LATEST_RELEASE, ROOT, command, met, publish, release_folder, table

SEEDS = (1, 2, 3)


def demo(source, folder, seed, *flags):
    """Its seconds, its least effective draws, and the megabytes of its draws."""
    out = folder / f"demo-{seed}{''.join(flags)}"
    arguments = "demo", "--out", out, "--seed", seed, "--overwrite", *flags
    seconds, _, status = command(*arguments, cache_folder=folder, source=source)
    assert status == 0
    checks = json.loads((out / "summary.json").read_text())["diagnostics"]
    draws = QUICK_DRAWS if flags else min(checks["ess_bulk"], checks["ess_tail"])
    return seconds, draws, (out / "posterior.nc").stat().st_size / 1e6


def mean(runs):
    return [sum(column) / len(runs) for column in zip(*runs, strict=True)]


def against_release(label, old, new, wanted, needs_draws=False):
    ratio = old[0] / new[0]
    is_met = ratio >= wanted and (new[1] >= old[1] or not needs_draws)
    print(f"{label}: {ratio:.2f} times as fast as the release's demo ({wanted}: {met(is_met)})")


def row(label, run):
    return label, f"{run[0]:.1f} s", f"{run[1]:.0f}", f"{run[2]:.0f} MB"


if __name__ == "__main__":
    release = release_folder(LATEST_RELEASE)
    with tempfile.TemporaryDirectory() as scratch:
        old, new, empty = (Path(scratch, name) for name in ("old", "new", "empty"))
        first_quick = demo(ROOT, empty, 1, "--quick")
        first_old = demo(release, old, 1)
        first_new = demo(ROOT, new, 1)
        runs = [
            (demo(release, old, seed), demo(ROOT, new, seed), demo(ROOT, new, seed, "--quick"))
            for seed in SEEDS
        ]
    compiled, exact, quick = (mean(column) for column in zip(*runs, strict=True))
    against_release("Quick", compiled, quick, 4)
    against_release("Quick, on a first run", first_old, first_quick, 8)
    against_release("Exact", compiled, exact, 1.5, needs_draws=True)
    publish(
        __file__,
        "Time to the first answer",
        "Times run from the command to the report. A first run has nothing compiled, and the "
        f"others are means over {len(SEEDS)} seeds. Draws are the least effective sample size of "
        "any value, and the size is that of `posterior.nc`. The quick method is approximate, and "
        "[basin_quick](../validation/basin_quick.md) says by how much.",
        table(
            ("Command", "Time", "Draws", "Size"),
            row("`demo --quick`", quick),
            row("`demo --quick`, first run", first_quick),
            row("`demo`", exact),
            row("`demo`, first run", first_new),
        ),
    )
