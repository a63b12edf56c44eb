"""A survey from command to report: against the first release, and as the cube grows."""

import tempfile
from pathlib import Path

import numpy as np

from geozoo import studies
from geozoo.studies.survey.examples import write_channel
from validation.common import RELEASE, ROOT, command, met, publish, release_folder, table

SHAPES = ((160, 156), (500, 500))
MOST_MINUTES, LEAST_RATIO = 15, 3


def demo_seconds(folder, source):
    """After a few traces, which compile the kernels."""
    study = studies.example("sand-map", folder / "warm")
    text = study.read_text().replace("# inlines = [100, 120]", "inlines = [120, 120]")
    study.write_text(text.replace("realisations", "# realisations"))
    assert command("run", study, "--out", study.parent, source=source)[2] == 0
    seconds, _, status = command("demo", "sand-map", "--out", folder / "demo", source=source)
    assert status == 0
    return seconds


def cube(folder, shape):
    study = studies.example("sand-map", folder)
    write_channel(folder, np.random.default_rng(1), shape)
    seconds, gigabytes, status = command("run", study, "--out", folder / "out")
    assert status == 0
    return np.prod(shape), seconds / 60, gigabytes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        old, new = (
            demo_seconds(Path(scratch, n), s) for n, s in (("a", release_folder()), ("b", ROOT))
        )
        print(f"{old / new:.1f} times as fast as {RELEASE}: {met(old >= LEAST_RATIO * new)}")
        small, large = (cube(Path(scratch, str(shape)), shape) for shape in SHAPES)
    growth = large[2] / small[2]
    publish(
        __file__,
        "Survey: from command to report",
        f"Once compiled, `geozoo demo sand-map` takes {new:.0f} s.",
        "The same synthetic channel on larger cubes, with both alternatives, the default setting "
        "and a worker for each core:",
        table(
            ("Traces", "Minutes", "Peak memory of the largest process"),
            *(
                (f"{count:,}", f"{time:.1f}", f"{size:.2f} GB")
                for count, time, size in (small, large)
            ),
        ),
        f"The larger takes {growth:.2f} times the memory of the other "
        f"(target 1.2: {met(growth <= 1.2)}). "
        f"The target for its time is {MOST_MINUTES} minutes ({met(large[1] <= MOST_MINUTES)}).",
    )
