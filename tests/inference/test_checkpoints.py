"""A run of NUTS that is stopped carries on from its checkpoint."""

import numpy as np
import pymc as pm
import pytest

from geozoo import workflows
from geozoo.inference import checkpoints


class Stop(Exception):
    pass


def normal(mean=3.0):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 0, 2), 2, observed=mean)
    return model


def stopped_run(folder, monkeypatch):
    """The draws that the first chain had saved when the run was stopped."""
    save = checkpoints.Checkpoint.save
    saved = []

    def save_and_stop(checkpoint, arrays):
        if "0 vectors" in arrays:
            save(checkpoint, arrays)
            saved.append(arrays["0 vectors"][:, 0])
            raise Stop

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints.Checkpoint, "is_due", True)
        patch.setattr(checkpoints.Checkpoint, "save", save_and_stop)
        with pytest.raises(Stop), checkpoints.kept_in(folder, "job"):
            workflows.sample(normal(), seed=1, draws=20_000, progress=False)
    return saved[0]


def rerun(folder, job="job", mean=3.0):
    with checkpoints.kept_in(folder, job):
        result = workflows.sample(normal(mean), seed=2, draws=20_000, progress=False)
    return result["posterior"]["mu"].values


def test_the_saved_draws_are_kept_and_the_whole_is_the_posterior(tmp_path, monkeypatch):
    saved = stopped_run(tmp_path / "kept", monkeypatch)
    draws = rerun(tmp_path / "kept")
    assert draws.shape == (4, 20_000)
    assert draws[0, : saved.size] == pytest.approx(saved)
    # At least a third of the draws are effective, so four errors are 0.035.
    assert (draws.mean(), draws.std()) == pytest.approx((1.5, np.sqrt(2)), abs=0.035)
    assert not (tmp_path / "kept").exists()


@pytest.mark.parametrize("change", ["job", "data", "damage"])
def test_a_checkpoint_of_other_work_or_a_damaged_one_is_not_used(tmp_path, monkeypatch, change):
    saved = stopped_run(tmp_path, monkeypatch)
    if change == "damage":
        (path,) = tmp_path.glob("*.npz")
        path.write_bytes(path.read_bytes()[:500])
    draws = rerun(tmp_path, "other" if change == "job" else "job", 5 if change == "data" else 3)
    assert draws[0, 0] != pytest.approx(saved[0])
