import numpy as np
import pytest
from scipy import ndimage

from geozoo.models.layered import Wavelet
from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well, WellPath
from geozoo.studies.wellpath.synthetic import drilled, seismogram


@pytest.fixture(scope="session")
def small():
    """A synthetic problem small enough for dense algebra."""

    def build(lateral=(14,), noise=0.02, seed=0, points=5, vertical=2.0, **options):
        rng, wavelet = np.random.default_rng(seed), Wavelet.ricker(40)
        shape = (lateral[0], lateral[1] if len(lateral) > 1 else 1, 40)
        earth = ndimage.gaussian_filter(rng.standard_normal(shape), 2.5, mode="wrap")
        earth *= 0.08 / earth.std()
        amplitude = seismogram(earth, wavelet, 3.2) + rng.normal(0, noise, shape)
        defaults = {"velocity": 2500, "scale": 1, "noise": noise, "coherent_noise": 0}
        seismic = Seismic(
            amplitude.reshape(*lateral, -1),
            1000 + 4 * np.arange(40),
            steps=[[25, 0], [0, 25]][: len(lateral)],
            wavelet=wavelet,
            **defaults | options,
        )
        depth = 1070 + np.linspace(0, 60, points)
        well = Well(
            Survey([1040, 1070, 1200], [0, 50, 65], 90),
            depth,
            np.full(points, 5e6),
            errors=Increments(4, vertical, per=15, start=1040),
            head=(12.5 * lateral[0] - 40, 12.5 * (shape[1] - 1)),
            noise=0.02,
            points=points,
        )
        well = drilled(well, seismic, earth, rng)[0]
        return WellPath(seismic, well, field=Matern(0.08, 50, 7), trend=[[0, 5e6], [1, 5e6]])

    return build
