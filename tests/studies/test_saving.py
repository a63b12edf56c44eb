"""What a run does to the other files in its folder."""

import errno
import json
import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from geozoo import InputError, studies
from geozoo.formats import atomic, results
from geozoo.formats.store import STORE
from geozoo.studies import reporting, runner, sizes
from geozoo.studies.linear.simulator import SimulatorStudy

FIXTURES = Path(__file__).parent.parent / "fixtures"
RESULT = {"posterior.nc", "summary.json", "report.html"}


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(reporting, "render", lambda result: "a report")
    return studies.example("data-worth", tmp_path / "study")


def run(study, out):
    return studies.run(study, out, overwrite=True, progress=False)


def test_only_what_the_earlier_result_wrote_is_removed(study, tmp_path, monkeypatch):
    def export(self, result, folder):
        for name in ("stale.csv", "edited.csv"):
            (folder / name).write_text("exported")
        shutil.copy(study, folder / "adopted.toml")

    with monkeypatch.context() as patch:
        patch.setattr(SimulatorStudy, "export", export)
        run(study, study.parent)
    before = names(study.parent)
    (study.parent / "edited.csv").write_text("mine")
    (study.parent / STORE).mkdir()
    (study.parent / STORE / "zarr.json").write_text(
        json.dumps({"attributes": {"fingerprint": "a"}})
    )
    run(study.parent / "adopted.toml", study.parent)
    assert names(study.parent) == before - {"stale.csv"} | {"design.csv"}


def test_the_exports_of_a_released_result_are_removed(study, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    shutil.copy(FIXTURES / "format-1-survey.nc", out / "posterior.nc")
    for name in ("maps.nc", "maps.xyz", "notes.txt", "summary.json"):
        (out / name).touch()
    os.utime(out / "maps.xyz", (2**32, 2**32))  # edited since
    run(study, out)
    assert names(out) == RESULT | {"design.csv", "maps.xyz", "notes.txt"}


def test_an_input_is_never_replaced(study):
    with pytest.raises(InputError, match="is an input"):
        run(study.rename(study.with_name("summary.json")), study.parent)


def test_a_result_that_finds_the_disk_full_is_kept_elsewhere(study, tmp_path, monkeypatch):
    def export(self, result, folder):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(SimulatorStudy, "export", export)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(OSError, match=r"No space left.* No earlier result was changed") as caught:
        run(study, tmp_path / "out")
    kept = Path(re.search(r"kept in (\S+)\.", str(caught.value))[1])
    assert results.load(kept / "posterior.nc").attrs["model"] == "jacobian"
    assert caught.value.errno == errno.ENOSPC


def test_the_estimate_is_near_the_size(tmp_path, monkeypatch):
    monkeypatch.setattr(reporting, "render", lambda result: " " * 500_000)
    study = studies.example("source-history", tmp_path)
    run(study, tmp_path / "out")
    size = sum(path.stat().st_size for path in (tmp_path / "out").iterdir())
    assert 1 <= sizes.result_bytes(runner.prepare(study)[2][0]) / size < 1.5


@pytest.mark.parametrize("command", ["run", "crossvalidate", "demo", "example", "report", "new"])
def test_every_command_keeps_out_of_a_folder_in_use(study, tmp_path, geozoo, command):
    from filelock import FileLock

    out = tmp_path / "out"
    out.mkdir()
    arguments = {
        "demo": ["--out"],
        "example": ["wedge"],
        "report": [],
        "new": ["jacobian", study.parent, "--out"],
    }.get(command, [study, "--out"])
    with FileLock(out / ".geozoo.lock"):
        status, _, error = geozoo(command, *arguments, out)
    assert status == 2
    assert error == (
        f"Error: {out} is in use by another run of geozoo. Wait for that to end, or choose "
        "another folder.\n"
    )
    assert not list(out.glob(f"{atomic.SCRATCH}*"))
