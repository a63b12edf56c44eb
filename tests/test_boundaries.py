"""The checks in `make lint` can fail: each is run on a small package with one fault."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from scripts import boundaries

SETTINGS = Path(__file__).resolve().parent.parent / "pyproject.toml"
BIN = Path(sys.executable).parent
SOUND = {
    "__init__": "from toy.inner.a import A\nfrom toy.inner.b import B",
    "_shared": "",
    "a": "class A:\n    def _own(self): ...\n    def go(self): self._own()\ndef _helper(): ...",
    "b": "from os import _exit\nfrom toy.inner import _shared, a\nclass B(a.A): ...",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Write the sound package with a line added to one module. Returns the project's folder."""
    inner = tmp_path / "src" / "toy" / "inner"
    inner.mkdir(parents=True)
    (inner.parent / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path / "src")

    def write(module, line):
        for name, text in SOUND.items():
            (inner / f"{name}.py").write_text(f"{text}\n{line * (name == module)}\n")
        return tmp_path

    return write


def run(folder, tool, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    return subprocess.run(
        [BIN / tool, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    "line",
    [
        "",
        "from toy.inner.b import B",
        "def late():\n    from toy.inner import b",
        "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from toy.inner.b import B",
    ],
)
def test_a_circle_inside_a_package_breaks_the_contract(toy, line):
    settings = tomllib.loads(SETTINGS.read_text())["tool"]["importlinter"]
    (contract,) = (c for c in settings["contracts"] if c["type"] == "acyclic_siblings")
    assert settings.keys() == {"root_package", "contracts"}  # nothing is left uncounted
    assert contract.keys() == {"name", "type", "ancestors"}
    assert contract["ancestors"] == ["geozoo"]
    folder = toy("a", line)
    (folder / ".importlinter").write_text(
        "[importlinter]\nroot_package = toy\n[importlinter:contract:circles]\n"
        "name = circles\ntype = acyclic_siblings\nancestors = toy\n"
    )
    done = run(folder, "lint-imports", "--no-cache")
    assert done.returncode == bool(line)
    assert ("No cycles are allowed in toy.inner" in done.stdout) == bool(line)


def test_ruff_refuses_the_private_attribute_of_another_object(toy):
    folder = toy("b", "a.A()._own()")
    (folder / "pyproject.toml").write_text(SETTINGS.read_text())
    assert "`_own`" in run(folder, "ruff", "check", "--no-cache", "src").stdout


def test_re_exports_and_private_modules_pass(toy):
    toy("a", "")
    assert boundaries.faults("toy") == []


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("from toy.inner import A", "toy.inner -> toy.inner.b -> toy.inner"),
        ("from toy.inner.a import _helper", "b.py:4: imports _helper"),
        ("from .a import _helper", "b.py:4: imports _helper"),
        ("import segyio._segyio", "b.py:4: imports segyio._segyio"),
        ("from pytensor.graph.replace import _vectorize_node", "which only ops/ may"),
        ("B().__class__ = a.A", "b.py:4: changes an object's class"),
        ("class C(B):\n    def go(self): self._own()", "b.py:5: reads _own"),
        ("class C(B):\n    def go(self): super()._own()", "b.py:5: reads _own"),
    ],
)
def test_what_the_linters_pass_is_caught(toy, line, fault):
    toy("b", line)
    (found,) = boundaries.faults("toy")
    assert fault in found
