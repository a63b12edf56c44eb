"""Small layouts of every problem, with no data. Each fixture builds one, with any changes."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

from geozoo.models import basin, impedance, layered, linear, saturation, tie, wellpath
from geozoo.models.layered import Layer, Sand, Shale, Stack, Trace, Wavelet
from geozoo.ops.simulation import AS_WRITTEN


class Layouts:
    def profile(self, noise=0.2, **options):
        stations = basin.Stations(np.linspace(0, 4000, 15), noise=noise)
        usual = {"density": basin.Constant(-500), "cell_size": 400}
        return basin.Basin(stations, **usual | options)

    def map(self, **options):
        x, y = np.random.default_rng(0).uniform(0, 2000, (2, 30))
        stations = basin.Stations(x, y=y, elevation=100 + 0.02 * x, noise=0.1)
        usual = {"density": basin.Exponential(-500, 0.5), "cell_size": (400, 500)}
        return basin.Basin(stations, **usual | options)

    def stack(self, **options):
        usual = {"wavelet": Wavelet.ricker(35), "noise": 0.01}
        return Stack(np.arange(1800, 2200, 4.0), **usual | options)

    def layered(self, stacks=None, top=(2000, 5), thickness=(15, 5), **options):
        shale = Shale((3070, 100), density=(2410, 35))
        sand = Sand((2970, 87), porosity=(0.27, 0.02))
        bed = Layer("bed", shale, sand=sand, top=top, thickness=thickness, net_to_gross=(0.6, 0.2))
        layers = [Layer("cap", shale), bed, Layer("floor", shale)]
        return layered.Layered(layers, stacks or self.stack(), **options)

    def impedance(self, stack=None, knots=(1950, 2050), **options):
        prior = impedance.Process.exponential(knots, [6e6, 6.5e6], spread=0.1, length=8)
        return impedance.Impedance(stack or self.stack(), prior, **options)

    def tie(self, seed=0, polarity="normal", **options):
        rng = np.random.default_rng(seed)
        vp = np.repeat(rng.normal(3000, 200, 100), 8)
        density = np.repeat(rng.normal(2400, 50, 100), 8)
        logs = tie.Logs(np.arange(1500.0, 2300), vp=vp, density=density)
        trace = Trace(np.arange(1400, 2100, 4.0), polarity=polarity)
        return tie.WellTie(logs, trace, **{"checkshots": [1500, 1500], "max_shift": 10} | options)

    def wellpath(self, shape=14, seismic=None, **options):
        line = wellpath.Seismic(
            vertical=1000 + 4 * np.arange(40),
            shape=shape,
            steps=[[25, 0], [0, 25]][: np.size(shape)],
            wavelet=Wavelet.ricker(40),
            velocity=2500,
            **seismic or {},
        )
        well = wellpath.Well(
            wellpath.Survey([1040, 1070, 1200], [0, 50, 65], 90),
            np.arange(1070.0, 1130),
            errors=wellpath.Increments(4, 2, per=15, start=1040),
            head=(135, 30),
            points=6,
            name="A",
        )
        usual = {"field": wellpath.Matern(0.08, 50, 7), "trend": [[1000, 5e6], [1200, 5.5e6]]}
        return wellpath.WellPath(line, well, **usual | options)

    def source(self, **options):
        flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
        prior = {"prior_sd": 1, "correlation_time": 6, "steps": 12}
        return linear.SourceHistory(np.linspace(5, 70, 25), noise=0.05, **flow | prior | options)

    def density(self, **options):
        x, y = np.random.default_rng(0).uniform(0, 800, (2, 25))
        box = {"box": [0, 800, 0, 800, 600], "cell_size": 200, "prior_sd": 100}
        return linear.DensityAnomaly(x, y, noise=0.01, **box | options)

    def saturation(self, **options):
        return saturation.Saturation(np.arange(1.0, 31), noise=0.5, **options)


@pytest.fixture(scope="session")
def layouts():
    return Layouts()


@pytest.fixture(scope="session")
def assert_standard():
    """That some values are independent standard normals, by their mean and their chi-square."""

    def check(values):
        flat = np.concatenate([np.ravel(one) for one in values])
        assert 1e-4 < stats.chi2.cdf(flat @ flat, flat.size) < 1 - 1e-4, flat.var()
        assert abs(flat.sum()) < 4 * flat.size**0.5

    return check


@pytest.fixture(scope="session")
def assert_differentiable():
    """That a function gives a tensor the value that it gives an array, and the right gradient."""

    def check(function, point, step):
        rng = np.random.default_rng(0)
        point = np.asarray(point, float)
        expected = function(point)
        weights = rng.standard_normal(expected.shape)
        unknown = pt.tensor(shape=[None] * point.ndim)
        tensor = function(unknown)
        gradient = pt.grad((weights * tensor).sum(), unknown)
        value, slopes = pytensor.function([unknown], [tensor, gradient], mode=AS_WRITTEN)(point)
        assert value == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
        for direction in rng.standard_normal((3, *point.shape)):
            change = function(point + step * direction) - function(point - step * direction)
            slope = (weights * change).sum() / (2 * step)
            assert (slopes * direction).sum() == pytest.approx(slope, rel=1e-3)

    return check
