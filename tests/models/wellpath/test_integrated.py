"""The field integrated out, against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, linalg, ndimage, stats

from geozoo import InputError
from geozoo.models.wellpath import Estimated, Matern, WellPath, field, kernels
from geozoo.studies.wellpath.synthetic import seismogram


def dense(problem, periodic):
    """Mean and covariance given the seismic, over a padded section, with a real-space wavelet."""
    grid = problem._field
    cells = np.argwhere(np.ones(grid.shape))
    prior = fft.irfftn(grid.spectrum.astype(float), grid.shape)[*(cells[:, None] - cells).T]
    count = grid.shape[2]
    spike = seismogram(np.eye(count)[count // 2], problem.seismic.wavelet, 3.2)
    forward = np.kron(np.eye(len(cells) // count), linalg.circulant(np.roll(spike, -(count // 2))))
    data = np.full(grid.shape, np.nan)
    grid.crop(data)[:] = problem.seismic._volume
    live = np.isfinite(data.ravel()) | periodic
    forward = forward[live]
    gain = linalg.solve(
        forward @ prior @ forward.T + 0.02**2 * np.eye(live.sum()), forward @ prior
    ).T
    return gain @ np.nan_to_num(data.ravel()[live]), prior - gain @ forward @ prior


def at_nodes(problem):
    cells = np.array([[5, 0, 17], [6, 0, 19], [6, 0, 20], [7, 0, 22], [8, 0, 21]])
    position = (cells * [25.0, 0, 4] + [0, 0, 1000]).ravel()
    return position, np.ravel_multi_index(cells.T, problem._field.shape)


def test_the_likelihood_equals_dense_algebra(small, monkeypatch):
    monkeypatch.setattr(field, "TOLERANCE", 1e-6)
    problem = small()
    amplitude = problem.seismic.amplitude.copy()
    amplitude[0], amplitude[13, :9] = np.nan, np.nan
    problem = replace(problem, seismic=replace(problem.seismic, amplitude=amplitude))
    (position, nodes), (mean, covariance) = at_nodes(problem), dense(problem, periodic=False)
    found = kernels.log_density(position, tuple(problem._arrays))[0]

    def expected(covariance):
        total = covariance[np.ix_(nodes, nodes)] + 0.02**2 * np.eye(5)
        return stats.multivariate_normal(np.log(5e6) + mean[nodes], total).logpdf(
            problem._points.logs
        )

    assert found == pytest.approx(expected(dense(problem, periodic=True)[1]), abs=1e-3)
    assert found == pytest.approx(expected(covariance), abs=0.05)  # what the padding costs


def test_impedance_with_the_survey_trusted_equals_dense_kriging(small):
    problem = small()
    (position, nodes), mean = at_nodes(problem), dense(problem, periodic=False)[0]
    covariance = dense(problem, periodic=True)[1]
    problem._points.position[:] = position.reshape(-1, 3)
    gain = linalg.solve(covariance[np.ix_(nodes, nodes)] + 0.02**2 * np.eye(5), covariance[nodes]).T
    mean = np.log(5e6) + mean + gain @ (problem._points.logs - np.log(5e6) - mean[nodes])
    sd = np.sqrt((covariance - gain @ covariance[nodes]).diagonal())
    mean, sd = (problem._field.crop(v.reshape(problem._field.shape))[:, 0] for v in (mean, sd))
    found = problem.impedance(None, realisations=400, seed=1, progress=False)
    assert np.log(found["mean"].values) == pytest.approx(mean + sd**2 / 2, abs=1e-3)
    assert (found["sd"] / found["mean"]).values == pytest.approx(sd, rel=0.01)
    draws = np.log(found["realisations"].values)
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 4.5 / np.sqrt(400)
    assert draws.std(axis=0) == pytest.approx(sd, rel=4.5 / np.sqrt(800))


@pytest.mark.parametrize("lateral", [(14,), (10, 9)])
def test_the_gradient_matches_finite_differences_in_time_on_a_turned_grid(small, lateral):
    problem = small(lateral)
    turned = np.array([[24, 7], [7, -24]])[: len(lateral)]
    table = [[0, 0], [1090, 1080], [1500, 1400]]
    seismic = replace(
        problem.seismic, velocity=None, time_depth=table, steps=turned, origin=(0, 120)
    )
    problem = WellPath(seismic, problem.wells, field=Matern(0.08, (90, 40), 7, azimuth=30))
    arrays, position = tuple(problem._arrays), problem._points.position.flatten()
    changes = [
        kernels.log_density(position + step, arrays) - kernels.log_density(position - step, arrays)
        for step in 1e-4 * np.eye(position.size)
    ]
    found = kernels.gradient(position, np.ones(1), arrays)
    assert found == pytest.approx(np.ravel(changes) / 2e-4, abs=1e-5)
    assert np.abs(found).max() > 0.01


def test_a_turned_matern_has_its_closed_form(small):
    problem = small((40, 40))
    grid = replace(problem._field, prior=Matern(0.08, (100, 50), 8, azimuth=30))
    lags = np.array([[3, 0, 0], [0, 3, 0], [2, 3, 0], [-2, 3, 1], [0, 0, 3.0]])
    along, across = (25 * lags[:, :2] @ v for v in ([0.5, 0.75**0.5], [0.75**0.5, -0.5]))
    r = np.sqrt((along / 100) ** 2 + (across / 50) ** 2 + (4 * lags[:, 2] / 8) ** 2)
    found = kernels.interpolate(grid.lags(grid.spectrum), lags) / 0.08**2
    assert found == pytest.approx((1 + r + r * r / 3) * np.exp(-r), abs=0.005)


def test_an_estimated_kernel_recovers_a_known_covariance(small):
    smooth = ndimage.gaussian_filter(
        np.random.default_rng(1).standard_normal((1500, 900)), (6, 1.5)
    )
    impedance = 5e6 * np.exp(0.07 * smooth / smooth.std() + 2e-4 * np.arange(900))
    impedance[:200, :300] = np.nan
    grid = replace(small((60,))._field, prior=Estimated(impedance, [12.5, 4]))
    lags = np.array([[0, 0, 0], [3, 0, 0], [0, 0, 2], [6, 0, 1.0]])
    expected = 0.07**2 * np.exp(-(lags[:, 0] ** 2) / 36 - lags[:, 2] ** 2 / 9)
    assert kernels.interpolate(grid.lags(grid.spectrum), lags) == pytest.approx(expected, rel=0.08)


def test_a_log_counts_less_off_the_line_and_is_refused_far_off(small):
    problem = small()
    near, far = (
        replace(problem.wells[0], head=problem.wells[0].head + np.array([0, y]))
        for y in (100, 2000)
    )
    expected = (1 + 2 + 4 / 3) * np.exp(-2)  # the Matern's correlation at two lengths
    assert replace(problem, wells=near)._arrays.reach == pytest.approx(expected, abs=0.02)
    with pytest.raises(InputError, match="2000 m or more off the line"):
        replace(problem, wells=far)


def test_spread_and_realisations_widen_together_in_a_gap(small):
    problem = small((60,))
    amplitude = problem.seismic.amplitude.copy()
    amplitude[:22], amplitude[50] = np.nan, np.nan
    found = replace(problem, seismic=replace(problem.seismic, amplitude=amplitude)).impedance(
        None, realisations=200, seed=1, progress=False
    )
    sd = (found["sd"] / found["mean"]).mean("depth").values
    assert sd[3] == pytest.approx(0.08, rel=0.02)
    assert sd[50] < 1.2 * sd[49]
    assert np.log(found["realisations"]).std("realisation").mean("depth").values == pytest.approx(
        sd, rel=0.1
    )
