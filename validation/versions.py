"""The tests that rest on other libraries' internals, at each end of the allowed versions."""

import subprocess
import sys
import tempfile
from pathlib import Path

from validation.common import ROOT, publish, table
from validation.install import ISOLATED, UV

SHOWN = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "scipy", "xarray")
TESTS = ("tests/ops/test_internals.py", "tests/ops/test_fusion.py")


def row(label, resolution, folder):
    subprocess.run([UV, "venv", "-q", "--python", sys.executable, folder], check=True)
    install = [UV, "pip", "install", "-q", "--python", folder]
    subprocess.run(
        [*install, "--resolution", resolution, "-r", ROOT / "pyproject.toml"], check=True
    )
    subprocess.run([*install, "pytest", "hypothesis"], check=True)
    frozen = subprocess.check_output([UV, "pip", "freeze", "-q", "--python", folder], text=True)
    versions = dict(line.split("==") for line in frozen.split())
    environment = ISOLATED | {
        "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        "NUMBA_CACHE_DIR": f"{folder}/numba",
    }
    subprocess.run([*install, "--no-deps", ROOT], check=True)
    line = [folder / "bin/python", "-m", "pytest", "-q", "-p", "no:cacheprovider", *TESTS]
    run = subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, text=True)
    print(run.stdout, run.stderr, flush=True)
    outcome = run.stdout.splitlines()[-1].split(",")[0].partition(" in ")[0]
    return label, *map(versions.get, SHOWN), "**failed**" if run.returncode else outcome


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        ends = {"lowest": "lowest-direct", "newest": "highest"}
        rows = [row(label, one, Path(scratch) / label) for label, one in ends.items()]
    publish(
        __file__,
        "Versions",
        "New environments with the lowest and the newest direct dependencies that "
        "`pyproject.toml` allows, with nothing compiled beforehand. Each runs "
        + " and ".join(f"`{name}`" for name in TESTS)
        + ".",
        table(("End", *SHOWN, "Tests"), *rows),
    )
    sys.exit(any("failed" in one[-1] for one in rows))
