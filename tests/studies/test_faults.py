"""A failed or stopped run leaves the earlier result whole."""

import os
import signal
import subprocess
import sys

import pytest

from geozoo import studies
from geozoo.formats import atomic

resource = pytest.importorskip("resource")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    """A folder that holds a result, and what it holds."""
    folder = tmp_path / "out"
    folder.mkdir()
    for name in ("posterior.nc", "summary.json", "report.html"):
        (folder / name).write_text(f"the earlier {name}")
    return folder, contents(folder)


def start(study, folder, **options):
    command = [sys.executable, "-m", "geozoo", "run", study, "--out", folder, "--overwrite"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


def test_a_full_disk(tmp_path, earlier):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    run = start(studies.example("source-history", tmp_path), earlier[0], preexec_fn=limit_file_size)
    error = run.communicate(timeout=200)[1]
    assert (run.returncode, "No earlier result was changed" in error, "Traceback" in error) == (
        2,
        True,
        False,
    )
    assert contents(earlier[0]) == earlier[1]


def test_ctrl_c_while_sampling(tmp_path, earlier):
    study = studies.example("wedge", tmp_path)
    run = start(study, earlier[0], preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert any("Tempering" in line for line in run.stderr)
    run.send_signal(signal.SIGINT)
    error = run.communicate(timeout=200)[1]
    assert (run.returncode, "Traceback" in error) == (130, False)
    assert contents(earlier[0]) == earlier[1]


def test_ctrl_c_while_replacing_waits_for_the_whole_set(earlier, monkeypatch):
    folder, before = earlier
    replace, handler = os.replace, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(
        os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
    )
    with pytest.raises(KeyboardInterrupt), atomic.staged(folder, overwrite=True) as scratch:
        for name in before:
            (scratch / name).write_text("new")
    signal.signal(signal.SIGINT, handler)
    assert contents(folder) == dict.fromkeys(before, b"new")


@pytest.mark.parametrize(("example", "name"), [("wedge", "wedge.sgy"), ("sand-map", "cube.sgy")])
def test_a_truncated_segy(tmp_path, earlier, geozoo, example, name):
    study = studies.example(example, tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-100])
    status, _, error = geozoo("run", study, "--out", earlier[0], "--overwrite")
    assert (status, "cut short" in error) == (2, True)
    assert contents(earlier[0]) == earlier[1]
