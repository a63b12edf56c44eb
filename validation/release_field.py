"""Two field studies' answers, against those of the latest release."""

import arviz as az
import numpy as np

from geozoo.formats import results
from geozoo.studies import registry
from validation.common import (
    LATEST_RELEASE,
    ROOT,
    command,
    copy_field_study,
    met,
    need_data,
    publish,
    release_folder,
    table,
)

# With the edits that restore the release's defaults.
STUDIES = {"basin/bern": {}, "tie/penobscot": {"[logs]\n": "[logs]\nmend = false\n"}}
LIMIT = 4  # standard errors, for the worst of up to a hundred figures


def figures(name, source, seed, edits):
    """The headline, and each quantity's mean and sd with their Monte Carlo errors."""
    study = copy_field_study(name, f"-seed-{seed}", edits | {"seed = 1\n": f"seed = {seed}\n"})
    out = study.with_suffix("")
    status = command("run", study, "--out", out, "--overwrite", source=source)[2]
    assert status in (0, 3)
    result = results.load(out / "posterior.nc")
    found = {}
    for key, draws in registry.study_class(result.attrs["model"]).quantities(result).items():
        values = draws.values.astype(float)
        errors = [float(az.mcse(values, method=kind)) for kind in ("mean", "sd")]
        found[key] = np.array([[values.mean(), values.std()], errors])
    return result.attrs["summary"], found


def row(name):
    before, old = figures(name, release_folder(LATEST_RELEASE), seed=1, edits={})
    after, new = figures(name, ROOT, seed=2, edits=STUDIES[name])
    assert old.keys() == new.keys()
    varying = [key for key in old if old[key][0, 1] > 0]
    gaps = [np.abs(new[k][0] - old[k][0]) / np.hypot(new[k][1], old[k][1]) for k in varying]
    worst = np.max(gaps, axis=0)
    return (
        f"`{name}`",
        before["headline"],
        after["headline"],
        len(varying),
        *(f"{gap:.1f}" for gap in worst),
        met(worst.max() < LIMIT),
    )


if __name__ == "__main__":
    need_data()
    publish(
        __file__,
        "Field answers against the latest release",
        f"Each study is run by commit {LATEST_RELEASE} and by this version, with another seed. "
        "The tie's logs are not mended, as they were not then. "
        "Differences in the quantities' means and standard deviations are in Monte Carlo standard "
        f"errors, and the target for the worst is {LIMIT}. Both are development sites.",
        table(
            ("Study", "The release", "Now", "Quantities", "Worst mean", "Worst sd", "Target"),
            *map(row, STUDIES),
        ),
        is_kept=False,
    )
