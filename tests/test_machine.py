"""Cores under a container's quota, and caches under a home that cannot be written to."""

import json
import math
import os
import stat
import subprocess
import sys

import pytest

from geozoo import _cores

V1 = {"cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("line", "root", "files", "expected"),
    [
        ("0::/", "/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", "/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", "/", {"a/cpu.max": "2000 1000", "a/b/cpu.max": "max 1000"}, 2),
        ("0::/a/b", "/", {"a/cpu.max": "4000 1000", "a/b/cpu.max": "3000 1000"}, 3),
        ("0::/a", "/", {"other/cpu.max": "1000 1000"}, math.inf),
        ("4:cpu,cpuacct:/docker/x", "/docker/x", V1 | {"cpu.cfs_quota_us": "50000\n"}, 0.5),
        ("4:cpu,cpuacct:/docker/x/y", "/docker/x", V1 | {"cpu.cfs_quota_us": "300000\n"}, 3),
        ("4:cpu:/", "/", V1 | {"cpu.cfs_quota_us": "-1\n"}, math.inf),
        ("nonsense", "/", {}, math.inf),
    ],
)
def test_the_quota_is_the_least_of_the_enclosing_groups(tmp_path, line, root, files, expected):
    mount = tmp_path / "mount"
    kind = "cgroup2" if line.startswith("0") else "cgroup"
    (tmp_path / "cgroup").write_text(f"5:cpuset:/elsewhere\n{line}\n")
    (tmp_path / "mountinfo").write_text(f"37 36 0:33 {root} {mount} rw - {kind} cgroup rw\n")
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(text)
    assert _cores.quota(tmp_path) == expected


@pytest.mark.parametrize(("quota", "expected"), [(0.2, 1), (2.5, 3), (64, 8), (math.inf, 8)])
def test_cores_are_the_fewer_of_the_quota_and_the_affinity(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setattr(_cores, "quota", lambda: quota)
    assert _cores.cores() == expected


PLACES = """
import json, subprocess, sys
import geozoo
import arviz, matplotlib, numba, pytensor
subprocess.run([sys.executable, "-c", "import geozoo"])
places = pytensor.config.base_compiledir, numba.config.CACHE_DIR, matplotlib.get_cachedir()
print(json.dumps(list(map(str, places))))
"""
MOVED = "import os, geozoo; print(os.environ.get('NUMBA_CACHE_DIR', ''))"


def python(code, home, temporary):
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(temporary)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.fixture
def no_home(tmp_path):
    """Not even root can make a folder under a plain file."""
    (tmp_path / "file").touch()
    return tmp_path / "file" / "home"


def test_a_read_only_home_gets_a_private_cache_and_one_note(tmp_path, no_home):
    temporary = tmp_path / "a b,c"
    temporary.mkdir()
    done = python(PLACES, no_home, temporary)
    cache = temporary / f"geozoo-cache-{os.getuid()}"
    assert json.loads(done.stdout) == [str(cache / n) for n in ("pytensor", "numba", "matplotlib")]
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700
    assert done.stderr.count("Note:") == 1
    assert str(cache) in done.stderr


def test_a_cache_that_others_can_write_is_not_used(tmp_path, no_home):
    shared = tmp_path / f"geozoo-cache-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    moved = python(MOVED, no_home, tmp_path).stdout
    assert moved.startswith(str(tmp_path))
    assert not moved.startswith(f"{shared}/")


def test_an_ordinary_home_is_left_alone(tmp_path):
    done = python(MOVED, tmp_path, tmp_path)
    assert not (done.stdout + done.stderr).strip()
    assert not list(tmp_path.iterdir())
