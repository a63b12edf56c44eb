"""Install outside the checkout. Run every example from a wheel, and the demo from a git URL."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from geozoo.studies import registry
from validation.common import OUT, ROOT, publish, table

UV = Path(sys.executable).with_name("uv")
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
    if status not in (0, 3):
        return label, f"`{name}`", status, "**failed**", "", ""
    summary, truths = (
        json.loads((out / f"{file}.json").read_text()) for file in ("summary", "truth")
    )
    found = summary["quantities"]
    inside = sum(found[key]["q05"] <= value <= found[key]["q95"] for key, value in truths.items())
    converged = "yes" if summary["converged"] else "**no**"
    return (
        label,
        f"`{name}`",
        status,
        converged,
        f"{inside} of {len(truths)}",
        f"{time.perf_counter() - start:.0f} s",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        subprocess.run(["git", "clone", "-q", ROOT, work / "clone"], check=True)
        subprocess.run([UV, "build", "-q", "--wheel", "-o", work, work / "clone"], check=True)
        rows = [demo("git URL", "basin-valley", install(f"git+{ROOT.as_uri()}", work / "git"))]
        wheel = install(f"{next(work.glob('*.whl'))}[wells,survey]", work / "wheel")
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
    sys.exit(any(row[2] for row in rows))
