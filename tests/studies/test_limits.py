"""`check` refuses what `run` would, and too small a disk is found before sampling."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from geozoo import InputError, studies
from geozoo.studies import solving

TWO = '[[alternatives]]\nname = "a"\n[[alternatives]]\nname = "b"\n'
END = None


def changed(example, folder, old, new):
    study = studies.example(example, folder)
    text = study.read_text()
    assert old is END or old in text
    study.write_text(f"{text}\n{new}\n" if old is END else text.replace(old, new, 1))
    return study


@pytest.fixture
def no_sampling(monkeypatch):
    monkeypatch.setattr(solving, "solve", lambda *arguments: pytest.fail("It began to sample."))


@pytest.mark.parametrize(
    ("example", "old", "new", "words"),
    [
        ("basin-profile", END, "[sampler]\ndraws = 100000\nchains = 64", "Take fewer draws"),
        ("basin-profile", END, f"{TWO}sampler = {{ draws = 100000, chains = 64 }}", "'b'.*fewer"),
        ("basin-profile", END, f'[sampler]\nmethod = "laplace"\n{TWO}', "cannot give"),
        ("basin-profile", END, f"[sampler]\ndraws = 19\n{TWO}", "20 or more"),
        ("basin-profile", END, '[swarm]\nbasis = "pca"\nterms = 400', "room for 1 to"),
        ("basin-profile", END, f"{TWO}stations.every = 2", "different data"),
        ("wedge", END, "[sampler]\ndraws = 9", "draws"),
        ("saturation-curve", "iterations = 100", "iterations = 2000000", "over the limit"),
        ("sand-map", END, f"{TWO}layers.channel.horizon.shift_ms = 1e-11", "'b'.*keep the traces"),
    ],
)
def test_check_and_run_refuse_alike(tmp_path, no_sampling, example, old, new, words):
    study = changed(example, tmp_path, old, new)
    with pytest.raises(InputError, match=words) as checked:
        studies.check(study)
    with pytest.raises(InputError) as ran:
        studies.run(study, tmp_path / "out")
    assert str(ran.value) == str(checked.value)
    assert not (tmp_path / "out").exists()


def test_an_ordinary_check_does_not_import_pymc(tmp_path):
    study = changed("basin-profile", tmp_path, END, "[sampler]\ndraws = 5000")
    code = "import sys; from geozoo import studies; studies.check(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, study], text=True)
    assert "pymc" not in loaded.split()


@pytest.mark.parametrize("example", ["basin-profile", "sand-map", "impedance-line", "data-worth"])
def test_too_little_disk(tmp_path, monkeypatch, no_sampling, example):
    study = studies.example(example, tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**9, free=10**6))
    with pytest.raises(InputError, match=r"MB of free space, and the disk has 1 MB"):
        studies.run(study, tmp_path / "out")


@pytest.mark.slow
def test_an_exact_study_that_passes_check_can_be_iterated(tmp_path):
    keys = '[sampler]\ndraws = 50\n[iterate]\nvariables = ["white[0]"]\nmax_inversions = 1'
    study = changed("source-history", tmp_path, END, keys)
    result = studies.run(study, tmp_path / "out", progress=False)
    assert {"prior_iterated", "prior_flat_topped"} <= set(result.children)
