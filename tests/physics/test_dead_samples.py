import numpy as np
import pytest
from scipy import ndimage

from geozoo.physics.dead_samples import dead_samples
from geozoo.physics.spikes import clipped_samples, spike_sizes
from geozoo.physics.wavelets import Wavelet

RICKER = Wavelet.ricker(30)


def recorded(step=4.0, count=40):
    """Times, and traces of noise about one strong thin bed."""
    time = np.arange(0, 600, step)
    white = np.random.default_rng(0).standard_normal((count, time.size))
    noise = ndimage.convolve1d(white, RICKER(np.arange(-60, 61, step)), mode="wrap")
    return time, 8 * (RICKER(time - 300) - RICKER(time - 312)) + noise / noise.std()


@pytest.mark.parametrize("step", [1.0, 4.0])
@pytest.mark.parametrize(("gain", "rounded"), [(1e-9, False), (3000, True), (3, True)])
def test_recorded_and_rounded_traces_are_data(step, gain, rounded):
    traces = gain * recorded(step)[1]
    assert not dead_samples(traces.round() if rounded else traces).any()


def test_a_zone_that_grows_quiet_gradually_is_data():
    time, traces = recorded()
    assert not dead_samples(traces * np.exp(-time / 150)).any()


@pytest.mark.parametrize("step", [1.0, 4.0])
@pytest.mark.parametrize("wavelet", [RICKER, RICKER.rotated(40), Wavelet.ormsby(4, 10, 65, 90)])
def test_the_silence_of_a_noise_free_synthetic_is_data(step, wavelet):
    time = np.arange(0, 1000, step)
    trace = wavelet(time - 301) - wavelet(time - 313) + 0.3 * wavelet(time - 520)
    assert not dead_samples(trace).any()


@pytest.mark.parametrize("step", [1.0, 4.0])
@pytest.mark.parametrize("span", [(0, 200), (280, 330), (400, 600)])
@pytest.mark.parametrize(("gain", "fill"), [(0, 0), (0.001, 0), (0, 0.7), (0, -999.25), (0, 1e30)])
def test_a_dead_stretch_is_found_anywhere(step, span, gain, fill):
    time, traces = recorded(step)
    is_dead = (time >= span[0]) & (time <= span[1])
    traces[:, is_dead] = gain * traces[:, is_dead] + fill
    found = dead_samples(traces.reshape(4, 10, -1)).reshape(traces.shape)
    assert found[:, is_dead].all()
    assert found[:, ~is_dead].mean() < 0.03


@pytest.mark.parametrize("floor", [0, 0.001])
def test_a_taper_goes_with_its_mute(floor):
    time, traces = recorded()
    gain = (np.sin(np.pi / 2 * ((time - 100) / 80).clip(0, 1)) ** 2).clip(floor)
    found = dead_samples(traces * gain)
    assert found[:, gain < 0.1].mean() > 0.95
    assert found[:, gain == 1].mean() < 0.01


def test_nines_are_null_only_where_they_are_out_of_place():
    traces = recorded(count=2)[1] * [[1], [3000]]
    traces[:, 20] = -999
    traces[:, 40] = np.nan
    assert np.argwhere(dead_samples(traces)).tolist() == [[0, 20], [0, 40], [1, 40]]


def test_a_spike_is_measured_and_a_reflection_is_not_one():
    traces = recorded()[1]
    assert not spike_sizes(traces).any()
    traces[:, 30] += 20
    sizes = spike_sizes(traces)
    assert np.flatnonzero(sizes.any(axis=0)).tolist() == [30]
    assert sizes[:, 30] == pytest.approx(20, rel=0.05)


def test_clipped_peaks_are_found_and_are_not_dead():
    traces = recorded()[1]
    assert not clipped_samples(traces).any()
    clipped = traces.clip(-5, 5)
    assert (clipped_samples(clipped) == (np.abs(traces) >= 5)).all()
    assert not dead_samples(clipped).any()
