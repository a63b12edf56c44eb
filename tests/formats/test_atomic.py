"""A folder holds all of one result or all of another, whatever stops the writing."""

import errno
import fcntl
import json
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from geozoo import InputError
from geozoo.formats import atomic, swap

OLD = dict.fromkeys(["maps.nc", "posterior.nc", "report.html"], "old")
NEW = dict.fromkeys(["path.csv", "posterior.nc", "report.html"], "new")
MINE = {"notes.txt": "mine"}
MOVES = len(OLD) + len(NEW)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def hidden(folder):
    return list(folder.glob(".*"))


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


def replace_result(folder, is_costly=True):
    with atomic.staged(folder, True, ["maps.nc"], is_costly=is_costly) as scratch:
        write(scratch, NEW)


def claim(folder):
    with atomic.claimed(folder):
        pass


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(swap, "PAUSE", 0)
    write(tmp_path, OLD | MINE)
    return tmp_path


def refuse_moves(monkeypatch, is_refused):
    replace = os.replace

    def refusing(source, target):
        if is_refused(Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


KILLED = """
import os, sys
from pathlib import Path
from geozoo.formats import atomic
moves = iter(range(int(sys.argv[2])))
replace = os.replace
os.replace = lambda *paths: os._exit(9) if next(moves, None) is None else replace(*paths)
with atomic.staged(Path(sys.argv[1]), True, ["maps.nc"]) as scratch:
    for name in sys.argv[3:]:
        (scratch / name).write_text("new")
"""


@pytest.mark.parametrize("moves", range(MOVES))
def test_a_swap_that_is_killed_is_never_mixed_and_is_finished_later(folder, moves):
    assert subprocess.run([sys.executable, "-c", KILLED, folder, str(moves), *NEW]).returncode == 9
    found = contents(folder)
    assert not {"old", "new"} <= set(found.values())
    assert ("posterior.nc" in found) == (moves == 0)
    claim(folder)
    assert contents(folder) == NEW | MINE
    assert not hidden(folder)


@pytest.mark.parametrize("name", OLD)
def test_a_held_file_changes_nothing_and_the_new_result_is_kept(folder, monkeypatch, name):
    refuse_moves(monkeypatch, lambda *paths: folder / name in paths)
    with pytest.raises(OSError, match="No earlier result was changed") as caught:
        replace_result(folder)
    claim(folder)
    (kept,) = folder.glob("unplaced-*")
    assert f"{folder / name} cannot be replaced" in str(caught.value)
    assert str(kept) in str(caught.value)
    assert contents(folder) == OLD | MINE
    assert contents(kept) == NEW
    assert not hidden(folder) + hidden(kept)


def test_a_failure_among_the_arrivals_is_undone(folder, monkeypatch):
    refuse_moves(monkeypatch, lambda source, _: source.match(".writing-*/posterior.nc"))
    with pytest.raises(OSError, match=r"No earlier result was changed\.$"):
        replace_result(folder, is_costly=False)
    assert contents(folder) == OLD | MINE
    assert len(list(folder.iterdir())) == len(OLD | MINE)


def test_a_swap_that_cannot_be_undone_says_so_and_is_finished_later(folder, monkeypatch):
    with monkeypatch.context() as patch:
        refuse_moves(patch, lambda _, target: target == folder / "report.html")
        with pytest.raises(OSError, match="could not all be put back"):
            replace_result(folder)
    claim(folder)
    assert contents(folder) == NEW | MINE


def test_a_file_that_appears_during_the_run_is_spared_and_so_is_the_result(tmp_path):
    with (
        pytest.raises(InputError, match=r"already holds path\.csv.* is kept in"),
        atomic.staged(tmp_path, overwrite=False, is_costly=True) as scratch,
    ):
        write(scratch, NEW)
        (tmp_path / "path.csv").write_text("mine")
    assert contents(tmp_path) == {"path.csv": "mine"}
    assert contents(next(tmp_path.glob("unplaced-*"))) == NEW


def test_a_folder_of_a_results_name_is_not_replaced(folder):
    (folder / "path.csv").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        replace_result(folder)
    assert (folder / "path.csv").is_dir()


def test_a_journal_cannot_reach_outside_its_folder(folder):
    scratch = folder / "out" / ".writing-x"
    (scratch / swap.OLD).mkdir(parents=True)
    journal = {"leaving": ["../notes.txt"], "arriving": [], "elsewhere": {}}
    (scratch / swap.JOURNAL).write_text(json.dumps(journal))
    claim(folder / "out")
    assert contents(folder) == OLD | MINE


HOLDER = """
import sys
from pathlib import Path
from geozoo.formats import atomic
with atomic.staged(Path(sys.argv[1]), True):
    print(flush=True)
    input()
"""


def test_the_lock_keeps_others_out_and_dies_with_its_process(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, folder], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="in use by another run"):
            replace_result(folder)
        assert len(hidden(folder)) == 2  # its lock and its scratch folder
        holder.kill()
    replace_result(folder)
    assert contents(folder) == NEW | MINE
    assert not hidden(folder)


def test_another_thread_is_another_run(folder):
    with atomic.claimed(folder), ThreadPoolExecutor() as pool:
        assert isinstance(pool.submit(claim, folder).exception(), InputError)


def test_a_folder_that_was_made_for_nothing_goes(tmp_path):
    claim(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_with_no_locks_it_goes_on_and_spares_recent_scratch(folder, monkeypatch, caplog, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    (folder / ".writing-live").mkdir()
    (folder / ".writing-stale").mkdir()
    os.utime(folder / ".writing-stale", (0, 0))
    replace_result(folder)
    assert contents(folder) == NEW | MINE
    assert hidden(folder) == [folder / ".writing-live"]
    assert "cannot be locked" in caplog.text


def test_what_is_written_has_the_folders_permissions(tmp_path):
    tmp_path.chmod(0o2775)
    before = os.umask(0o002)
    try:
        with atomic.staged(tmp_path, overwrite=False) as scratch:
            write(scratch, NEW)
            assert stat.S_IMODE(scratch.stat().st_mode) == 0o2775
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "posterior.nc").stat().st_mode) == 0o664
