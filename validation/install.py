"""Install outside the checkout. Run the README, the first tutorial and every example."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from geozoo.studies import registry
from scripts.manual.blocks import blocks_of
from validation.common import OUT, ROOT, publish, table

UV = Path(sys.executable).with_name("uv")
TUTORIAL = ROOT / "docs/tutorials/start.md"
ISOLATED = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def install(source, folder):
    subprocess.run([UV, "venv", "-q", "--python", sys.executable, folder], check=True)
    command = [UV, "pip", "install", "-q", "--python", folder, "--compile-bytecode", source]
    subprocess.run(command, check=True, cwd=folder)
    return folder


def demo(label, name, folder):
    """The results stay in out/install, to be looked at."""
    out, start = OUT / "install" / name, time.perf_counter()
    shutil.rmtree(out, ignore_errors=True)
    status = subprocess.run(
        [folder / "bin/geozoo", "demo", name, "--out", out], cwd=folder, env=ISOLATED
    ).returncode
    return row(label, f"`{name}`", status, out, start)


def row(label, name, status, out, start):
    if status not in (0, 3):
        return label, name, status, "**failed**", "", ""
    summary, truths = (
        json.loads((out / f"{file}.json").read_text()) for file in ("summary", "truth")
    )
    found = summary["quantities"]
    inside = sum(found[key]["q05"] <= value <= found[key]["q95"] for key, value in truths.items())
    converged = "yes" if summary["converged"] else "**no**"
    return (
        label,
        name,
        status,
        converged,
        f"{inside} of {len(truths)}",
        f"{time.perf_counter() - start:.0f} s",
    )


def tutorial(label, folder):
    """Every `geozoo` command of the first tutorial, as written, in an empty folder."""
    (empty := folder / "tutorial").mkdir()
    start, blocks = time.perf_counter(), blocks_of(TUTORIAL.read_text("utf-8"))
    status = max(
        subprocess.run([folder / "bin/geozoo", *arguments], cwd=empty, env=ISOLATED).returncode
        for block in blocks
        for arguments in block.commands
    )
    return row(label, "the first tutorial", status, empty / "first", start)


def readme(label, folder):
    """Its commands and its Python, on the synthetic profile's stations."""
    (empty := folder / "readme").mkdir()
    start = time.perf_counter()
    blocks = blocks_of((ROOT / "README.md").read_text("utf-8"))

    def status(program, *arguments):
        return subprocess.run(
            [folder / "bin" / program, *arguments], cwd=empty, env=ISOLATED
        ).returncode

    status("geozoo", "example", "basin-profile", "given")
    shutil.copy(empty / "given" / "stations.csv", empty)
    draft, run = (arguments for block in blocks for arguments in block.commands)
    statuses = [status("geozoo", *draft)]
    study = empty / "mine" / "study.toml"
    study.write_text(study.read_text().replace('contrast_kg_m3 = "?"', "contrast_kg_m3 = -450"))
    statuses.append(status("geozoo", *run))
    statuses += [status("python", "-c", one.code) for one in blocks if one.language == "python"]
    return label, "the README", max(statuses), "", "", f"{time.perf_counter() - start:.0f} s"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        subprocess.run(["git", "clone", "-q", ROOT, work / "clone"], check=True)
        subprocess.run([UV, "build", "-q", "--wheel", "-o", work, work / "clone"], check=True)
        git = install(f"git+{ROOT.as_uri()}", work / "git")
        rows = [
            readme("git URL", git),
            tutorial("git URL", git),
            demo("git URL", "basin-valley", git),
        ]
        wheel = install(f"{next(work.glob('*.whl'))}[wells,survey,gis]", work / "wheel")
        rows += [readme("wheel", wheel), tutorial("wheel", wheel)]
        rows += [demo("wheel", name, wheel) for name in registry.examples()]
    publish(
        __file__,
        "Installing",
        "The last commit, in new environments with the newest allowed dependencies. Times are "
        "rough, and include whatever had to be compiled.",
        table(
            ("From", "Example", "Exit status", "Converged", "Truths in their 90% interval", "Time"),
            *rows,
        ),
    )
    sys.exit(any(one[2] for one in rows))
