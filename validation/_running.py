"""Run the measuring scripts, and tell which of them ran code that has changed since."""

import ast
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from validation.common import ROOT

RECORDS = ROOT / "reports" / "sources"
TRACED = ("src/", "validation/", "benchmarks/")
# No measured value depends on how it is drawn or published.
IGNORED = ("src/geozoo/plots/", "src/geozoo/reports/", "validation/_running.py")
COMPILED = ("@njit", "@inner")  # such functions never run as Python


def main(package):
    """With no names, those that are out of date. `all` runs every one, and `list` only lists."""
    every = sorted(p.stem for p in (ROOT / package).glob("[a-z]*.py") if p.stem != "common")
    reasons = {name: why for name in every if (why := outdated(f"{package}.{name}"))}
    asked = sys.argv[1:] or list(reasons)
    if asked == ["list"]:
        print("\n".join(f"{name}: {why}" for name, why in reasons.items()) or "All are current.")
        return
    failed = [name for name in (every if asked == ["all"] else asked) if run(f"{package}.{name}")]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


def run(module):
    """Its exit status. If it publishes a page, the code that it ran is recorded."""
    print(f"== {module}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        (trace := Path(scratch, "trace")).touch()
        paths = [
            ROOT / "validation" / "tracing",
            *os.environ.get("PYTHONPATH", "").split(os.pathsep),
        ]
        traced = {
            "GEOZOO_TRACE": str(trace),
            "PYTHONPATH": os.pathsep.join(map(str, filter(None, paths))),
        }
        line = [sys.executable, "-m", module]
        status = subprocess.run(line, cwd=ROOT, env=os.environ | traced).returncode
        lines = trace.read_text().splitlines()
    if not status and "published" in lines:
        record(module, used(lines) | {f"{module.replace('.', '/')}.py"})
    return status


def used(lines):
    """Files in which a function ran, and imported ones that are compiled or hold only values."""
    found = set()
    for how, _, path in (line.partition(" ") for line in lines):
        name = Path(path).relative_to(ROOT).as_posix() if Path(path).is_file() else ""
        if name.startswith(TRACED) and not name.startswith(IGNORED):
            text = (ROOT / name).read_text()
            if how == "ran" or "def " not in text or any(mark in text for mark in COMPILED):
                found.add(name)
    return found


def record(module, names):
    RECORDS.mkdir(exist_ok=True)
    digests = {name: digest(ROOT / name) for name in sorted(names)}
    (RECORDS / f"{module}.json").write_text(json.dumps(digests, indent=0) + "\n")


def outdated(module):
    """Why its page may no longer hold, or nothing."""
    path = RECORDS / f"{module}.json"
    if not path.is_file():
        return "the code that it ran is not recorded"
    changed = [
        name for name, old in json.loads(path.read_text()).items() if digest(ROOT / name) != old
    ]
    return ", ".join(changed[:3]) + f" and {len(changed) - 3} more" * (len(changed) > 3)


@cache
def digest(path):
    """Of the code, without its comments, layout and docstrings."""
    if not path.is_file():
        return ""
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:8]
