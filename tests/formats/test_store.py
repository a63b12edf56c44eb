import numpy as np
import pytest

from geozoo import InputError
from geozoo.formats.store import CHUNK, STORE, SUCCESSOR, resume

pytest.importorskip("zarr")
TRACES = 2 * CHUNK


def opened(folder, study, overwrite=False, digests=(1, 2)):
    return resume(folder, study, TRACES, overwrite, digests.__getitem__)


def write(store, number, value, digests=(1, 2)):
    store.write(number, digests[number], {"sand": np.full(CHUNK, value)}, {})


@pytest.fixture
def folder(tmp_path):
    """It holds a finished store of study "a", all of ones."""
    store, todo = opened(tmp_path, "a")
    for number in todo:
        write(store, number, 1)
    return tmp_path


@pytest.mark.parametrize(
    ("study", "digests", "words"),
    [("b", (1, 2), "different study"), ("a", (1, 3), "other seismic")],
)
def test_other_work_goes_beside_a_store_and_resumes_there(folder, study, digests, words):
    with pytest.raises(InputError, match=words):
        opened(folder, study, digests=digests)
    write(opened(folder, study, True, digests)[0], 0, 2, digests)
    successor, todo = opened(folder, study, True, digests)
    assert successor.path.name == SUCCESSOR
    assert todo == [1]
    first, todo = opened(folder, "a")
    assert first.path.name == STORE
    assert not todo
    assert (first.read("sand") == 1).all()


def test_a_third_study_takes_nothing_from_the_second(folder):
    write(opened(folder, "b", True)[0], 0, 2)
    store, todo = opened(folder, "c", True)
    assert todo == [0, 1]
    assert "sand" not in store.group


def test_with_no_lock_a_run_stops_before_it_writes_in_anothers_store(tmp_path):
    first, _ = opened(tmp_path, "a")
    second, _ = opened(tmp_path, "b")
    with pytest.raises(InputError, match="Another run"):
        write(first, 0, 1)
    assert "sand" not in second.group


def test_a_folder_that_is_not_a_store_is_left(tmp_path):
    (tmp_path / STORE).mkdir()
    (tmp_path / STORE / "notes.txt").touch()
    with pytest.raises(InputError, match="not a survey's store"):
        opened(tmp_path, "a", True)
