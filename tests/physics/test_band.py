import numpy as np
import pytest

from geozoo.physics.band import Band, band_limited_noise
from geozoo.physics.wavelets import Wavelet


@pytest.mark.parametrize("step", [1, 4])
def test_band_limited_noise_is_whitened(step):
    time = np.arange(0, 500.0, step)
    rng = np.random.default_rng(0)
    power = Wavelet.ricker(30).power
    band = Band.over(time, power, [(200, 260)])
    noise = np.array([band_limited_noise(power, time[band.samples], rng) for _ in range(300)])
    assert noise.std() == pytest.approx(1, abs=0.05)
    covariance = np.cov(band.operator @ noise.T)
    assert covariance == pytest.approx(np.eye(band.time.size), abs=4 * np.sqrt(2 / 300))
