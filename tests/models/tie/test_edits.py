"""Faults that are put into synthetic logs are found, and their beds are kept."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geozoo.models.tie import Logs, WellTie
from geozoo.models.tie.logs import is_edited
from geozoo.physics.traces import Trace
from geozoo.physics.wavelets import Wavelet

DEPTH = np.arange(1000, 1800, 0.25)


def curves(seed=1):
    rng = np.random.default_rng(seed)
    bed = np.searchsorted(1000 + np.cumsum(rng.exponential(4, 400)), DEPTH)
    layering = rng.normal(0, 0.03, 400)[bed]
    vp = 3000 * np.exp(layering + rng.normal(0, 0.005, DEPTH.size))
    return vp, 2400 * np.exp(layering / 4 + rng.normal(0, 0.003, DEPTH.size))


def between(top, base):
    return (top <= DEPTH) & (base >= DEPTH)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    top=st.floats(1030, 1760),
    thickness=st.floats(0.3, 5),
    factor=st.sampled_from([0.45, 0.55, 0.65, 1.7]),
)
def test_a_skip_is_mended_to_within_its_error(top, thickness, factor):
    vp, density = curves()
    skipped = between(top, top + thickness)
    logs = Logs(DEPTH, vp=np.where(skipped, factor * vp, vp), density=density).mended()
    assert is_edited(logs)[skipped].all()
    assert not is_edited(logs)[~between(top - 5, top + thickness + 5)].any()
    miss = np.log(logs.vp / vp)[skipped].mean()
    assert abs(miss) < 4 * max(edit.error for edit in logs.edits)


@pytest.mark.parametrize(("speed", "weight"), [(0.72, 0.62), (1.6, 1.1)])
def test_coal_and_limestone_are_beds(speed, weight):
    vp, density = curves()
    bed = between(1400, 1401)
    vp[bed] *= speed
    density[bed] *= weight
    assert not Logs(DEPTH, vp=vp, density=density).mended(caliper=0.22 + 0 * DEPTH).edits


@pytest.mark.parametrize("sign", ["caliper", "density_correction"])
def test_a_washout_is_found_by_either_sign_of_bad_hole(sign):
    vp, density = curves()
    washed = between(1400, 1406)
    logs = Logs(DEPTH, vp=vp, density=np.where(washed, 1900, density))
    signs = {"caliper": 0.22 + 0.1 * washed, "density_correction": 200.0 * washed}
    mended = logs.mended(**{sign: signs[sign]})
    assert [edit.cause for edit in mended.edits] == ["washout"]
    assert mended.density == pytest.approx(density, rel=0.04)
    assert not logs.mended().edits


def test_a_mend_counts_as_noise_and_as_drift_where_it_is():
    vp, density = curves()
    layout = WellTie(
        Logs(DEPTH, vp=vp, density=density),
        Trace(np.arange(900, 1700, 4.0)),
        checkshots=[1000, 1000],
    )
    trace = layout.simulate(seed=1, wavelet=Wavelet.ricker(30), noise=0.002)[0].trace
    vp[between(1400, 1406)] = 1500
    logs = Logs(DEPTH, vp=vp, density=density).mended()
    setup = WellTie(logs, trace, checkshots=[1000, 1000]).setup
    added = np.diag(np.linalg.inv(setup.whiten @ setup.whiten))
    added = added - np.diag(np.linalg.inv(setup.band.whiten @ setup.band.whiten))
    (top, base), error = setup.edited_times[0], logs.edits[0].error
    assert abs(setup.band.time[added.argmax()] - top) < 20
    assert added[np.abs(setup.band.time - top) > 120] == pytest.approx(0, abs=1e-6)
    walked = np.diff(setup.drift_variance(np.array([top - 1, base + 1])))
    assert walked == pytest.approx(1.5**2 * (base - top + 2) / 100 + (error * (base - top)) ** 2)
