"""What the validation and benchmark scripts share."""

import json
import os
import platform
import re
import subprocess
import sys
import tarfile
import time
import timeit
from functools import cache
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("GEOZOO_DATA", ROOT.parent / "shared" / "data")).resolve()
OUT = ROOT / "out"
RELEASE = "2b47bf0"
LATEST_RELEASE = "5be1d2e"


def need_data():
    if not DATA.is_dir():
        print("Skipped: there is no field data. Set GEOZOO_DATA to its folder.")
        sys.exit(0)


def run_field_study(name, suffix="", replacements=None):
    """Run a copy of a catalogue study into out/."""
    from geozoo import studies

    copy = copy_field_study(name, suffix, replacements)
    return studies.run(copy, copy.with_suffix(""), overwrite=True)


def copy_field_study(name, suffix="", replacements=None):
    """A copy of a catalogue study in out/, with some text replaced, that reads from GEOZOO_DATA."""
    text = (ROOT / "models" / f"{name}.toml").read_text()
    for old, new in {**(replacements or {}), "../../../shared/data": DATA.as_posix()}.items():
        text = text.replace(old, new)
    copy = OUT / f"{name}{suffix}.toml"
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(text)
    return copy


def release_folder(commit=RELEASE):
    """A folder that holds a release's src/, by default the first's."""
    release = OUT / "release" / commit
    if not (release / "src").is_dir():
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(release, filter="data")
    return release


def in_both_versions(module, example, commit=RELEASE):
    """The JSON that a module prints for an example and a seed, by the release and by us."""
    found = []
    for seed, source in enumerate([release_folder(commit), ROOT], 1):
        line = [sys.executable, "-m", module, example, str(seed)]
        environment = os.environ | {"PYTHONPATH": str(source / "src")}
        found.append(json.loads(subprocess.check_output(line, env=environment, cwd=ROOT)))
    return found


def released_example(name):
    """The model of an example's files as the release wrote them, with the release's defaults."""
    from geozoo import studies
    from geozoo.models.basin import Basin
    from geozoo.studies.runner import prepare

    study = OUT / "release" / name / "study.toml"
    if not study.exists():
        studies.example(name, study.parent)
    if hasattr(Basin, "residual_field"):
        off = '[basin]\nresidual_field = false\nopen_edge = false\ndepth_prior = "slab"\n'
        text = study.read_text().replace("[basin]\n", off)
        exact = "[boreholes]\nerror_percent = 0\noff_profile_slope = 0\n"
        (study := study.with_name("now.toml")).write_text(text.replace("[boreholes]", exact))
    return prepare(study)[2][0].problem.model()


@cache
def _swappable(problem):
    import pymc as pm

    from geozoo.inference.targets import Target

    with (model := problem.model()):
        data = pm.Data("data", model.rvs_to_values[model["seismic"]].data)
    model.rvs_to_values[model["seismic"]] = data
    return Target(model), data


def tempered(problem, trace, rng, draws=1000, runs=4):
    """The SMC behind `workflows.sample`, on another trace, without building the model again."""
    from geozoo.inference import smc

    flat, data = _swappable(problem)
    data.set_value(problem.setup.resampled([trace]))
    return smc.sample(flat, draws, runs, rng, lambda fraction: None)


def command(*arguments, cache_folder=None, source=None):
    """Seconds, peak memory in GB and exit status of a geozoo command."""
    is_ours = source in (None, ROOT)
    environment = os.environ | ({} if is_ours else {"PYTHONPATH": str(source / "src")})
    if cache_folder:
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={cache_folder}/pytensor"
        environment["NUMBA_CACHE_DIR"] = f"{cache_folder}/numba"
    start = time.perf_counter()
    line = [sys.executable, "-m", "geozoo", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(line, env=environment).pid, 0)
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return time.perf_counter() - start, gigabytes, os.waitstatus_to_exitcode(status)


def seconds(function, number):
    """The best of five timings of one call."""
    function()
    return min(timeit.repeat(function, number=number, repeat=5)) / number


def met(condition):
    return "met" if condition else "**missed**"


def convergence(summary):
    checks = summary["diagnostics"]
    ess = min(checks["ess_bulk"], checks["ess_tail"])
    text = f"R-hat {checks['rhat']:.3f}, ESS {ess:.0f}, {checks['divergences']} divergences"
    return text if summary["converged"] else f"**not converged**: {text}"


def table(*rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + " --- |" * len(rows[0]), *lines[1:]])


def publish(script, title, *parts, is_kept=True):
    """Print a page, and write it without its targets as reports/<package>/<script>.md.

    A comparison with one of our own releases is only printed, so `is_kept` is false for it.
    """
    path = Path(script)
    command = "bench" if path.parent.name == "benchmarks" else "validate"
    origin = f"Made by `make {command} ONLY={path.stem}`"
    if command == "bench":
        origin += f", on {os.cpu_count()} {platform.machine()} cores"
    text = "\n\n".join([f"# {title}", origin + ".", *parts]) + "\n"
    print(text)
    if is_kept:
        (ROOT / "reports" / path.parent.name / f"{path.stem}.md").write_text(without_targets(text))
    if trace := os.environ.get("GEOZOO_TRACE"):
        with Path(trace).open("a") as record:
            record.write("published\n")


def without_targets(text):
    """With no bracket that gives a target or its outcome, and no sentence that states one."""
    text = re.sub(r" \((?:target [^()]*|(?:[^()]*[,:] )?(?:met|\*\*missed\*\*))\)", "", text)
    return re.sub(r" ?(?:The|Its) targets? (?:is|are|for) .*?\.(?=\s)", "", text)
