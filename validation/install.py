"""Install outside the checkout, from a wheel and from a git URL, and run the demo."""

import subprocess
import sys
import tempfile
from pathlib import Path

from validation.common import ROOT, publish, table

UV = Path(sys.executable).with_name("uv")


def demo_status(source, folder):
    subprocess.run([UV, "venv", "-q", "--python", sys.executable, folder], check=True)
    install = [UV, "pip", "install", "-q", "--python", folder, "--compile-bytecode", source]
    subprocess.run(install, check=True, cwd=folder)
    return subprocess.run([folder / "bin/geozoo", "demo", "--out", "demo"], cwd=folder).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        subprocess.run(["git", "clone", "-q", ROOT, work / "clone"], check=True)
        subprocess.run([UV, "build", "-q", "--wheel", "-o", work, work / "clone"], check=True)
        sources = {"a built wheel": next(work.glob("*.whl")), "a git URL": f"git+{ROOT.as_uri()}"}
        statuses = {name: demo_status(s, work / name.split()[1]) for name, s in sources.items()}
    publish(
        __file__,
        "Installing",
        "The last commit, in a new environment with the newest allowed dependencies.",
        table(("From", "Exit status of `geozoo demo`"), *statuses.items()),
    )
    sys.exit(any(statuses.values()))
