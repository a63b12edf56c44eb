"""Synthetic seismic holds the forward physics of its truth, and the model's own noise."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

from geozoo import InputError
from geozoo.models import impedance
from geozoo.models.layered import Wavelet
from geozoo.models.wellpath import kernels
from geozoo.physics.band import Band

RICKER = Wavelet.ricker(30)


def whitened(time, power, noise, window):
    """Band-limited noise of unit RMS as standard normals, on a grid that is not the model's."""
    band = Band.over(time, power, [window])
    return band.operator @ noise[band.samples]


def test_layered_stacks_follow_their_truth(layouts, assert_standard):
    far = layouts.stack(name="far", angles=25, polarity="reverse", scale=2, scale_uncertainty=0.3)
    layout = layouts.layered([layouts.stack(), far])
    residuals = []
    for seed in range(6):
        synthetic, truth = layout.simulate(seed)
        earth = [truth[name] for name in ("top_time", "vp", "vs", "density")]
        for stack, gain in zip(synthetic.stacks, [0, truth["log_scale[far]"]], strict=True):
            noise = stack.amplitude - np.exp(gain) * layout.forward(*earth, stack=stack.name)
            residuals.append(whitened(stack.time, stack.wavelet.power, noise / 0.01, (1851, 2150)))
    assert_standard(residuals)
    assert synthetic.window == layout.window


def test_wavelet_errors_add_the_noise_that_the_model_assumes(layouts, assert_standard):
    error = replace(RICKER, amplitude=0.3 * RICKER.amplitude)
    layout = layouts.layered(layouts.stack(noise=0.001, wavelet_errors=[error]))
    plain = layouts.layered(layouts.stack(noise=0.001), window=layout.window).setup.whitening
    residuals = []
    for seed in range(8):
        synthetic, truth = layout.simulate(seed)
        residuals.append(synthetic.setup.resampled() - truth["synthetic"].values)
        residuals[-1] = synthetic.setup.whitening @ residuals[-1], plain @ residuals[-1]
    own, without_errors = np.swapaxes(residuals, 0, 1)
    assert_standard(own)
    assert without_errors.std() > 3


def test_a_set_synthetic_reaches_the_data_and_dead_samples_stay_dead(layouts):
    problem = layouts.layered(layouts.stack(noise=1e-6)).simulate(seed=1)[0]
    amplitude = np.where(problem.stacks[0].time < 1950, np.nan, problem.stacks[0].amplitude)
    muted = replace(problem, stacks=replace(problem.stacks[0], amplitude=amplitude))
    wanted = 0.05 * np.sin(muted.setup.bands[0].time / 5)
    synthetic = muted.simulate(seed=1, synthetic=wanted)[0]
    assert synthetic.setup.resampled() == pytest.approx(wanted, abs=1e-5)
    assert (np.isnan(synthetic.stacks[0].amplitude) == np.isnan(amplitude)).all()


def test_an_impedance_trace_follows_its_truth(layouts, assert_standard):
    layout = layouts.impedance(layouts.stack(polarity="reverse", scale=3))
    stack = layout.stack
    residuals = []
    for seed in range(8):
        synthetic, truth = layout.simulate(seed)
        noise = synthetic.stack.amplitude - layout.forward(truth["log_impedance"])
        residuals.append(whitened(stack.time, stack.wavelet.power, noise / 0.01, (1851, 2150)))
    assert_standard(residuals)


def test_the_exact_impedance_covers_its_truth_under_coloured_noise(layouts, assert_standard):
    noise = impedance.Process([2000], 0, np.linspace(2e-5, 2e-6, 20), spacing=5)
    layout = layouts.impedance(layouts.stack(timing_uncertainty=2), noise=noise)
    rows = layout.setup.at_samples
    exact = layout.setup.exact(rows)
    errors = []
    for seed in range(10):
        synthetic, truth = layout.simulate(seed)
        error = rows @ truth["log_impedance"].values - exact.mean(synthetic.setup.observed)
        errors.append(np.linalg.solve(np.linalg.cholesky(exact.covariance), error))
    assert_standard(errors)


@pytest.mark.slow
def test_sand_from_facies_has_the_prior_that_solve_assumes(layouts):
    time = np.arange(1800, 2200, 0.5)
    sand = time % 40 < 12
    log = 6e6 - 1e6 * sand + 1e5 * np.sin(time)
    logs = impedance.TimeLogs(time, log, sand=sand, vp=3000 + 0 * time)
    layout = layouts.impedance(facies=impedance.fit_facies(logs), sand_window=(1980, 2020))
    truths = [layout.simulate(seed)[1] for seed in range(60)]
    (mean,), (sd,) = layout.solver.net_sand.moments(None)
    net_sand = np.array([truth["net_sand"] for truth in truths])
    assert net_sand.mean() == pytest.approx(mean, abs=4 * sd / 60**0.5)
    assert net_sand.std() == pytest.approx(sd, rel=0.35)
    is_sand = np.concatenate([truth["sand"] for truth in truths]) == 1
    values = np.concatenate([truth["log_impedance"] for truth in truths])
    assert values[is_sand].mean() - values[~is_sand].mean() == pytest.approx(np.log(5 / 6), 0.1)


def test_a_tie_is_the_logs_under_the_true_wavelet_and_shift(layouts):
    layout = layouts.tie(polarity="reverse")
    wavelet = RICKER.rotated(40)
    synthetic, truth = layout.simulate(1, wavelet=wavelet, time_shift=6, drift_steps=0, noise=1e-4)
    logs = layout.logs
    ratio = logs.vp[1:] * logs.density[1:] / (logs.vp * logs.density)[:-1]
    log_time = layout.setup.log_time
    time = layout.trace.time
    lag = time[:, None] - 6 - (log_time[1:] + log_time[:-1]) / 2
    expected = -wavelet(lag) @ ((ratio - 1) / (ratio + 1))
    assert layout.forward(wavelet, 6) == pytest.approx(expected, abs=0.005 * expected.std())
    assert (synthetic.trace.amplitude - expected).std() < 0.05 * expected.std()
    assert truth["phase"] == pytest.approx(40, abs=1)
    assert "wavelet_weights" not in truth
    with pytest.raises(InputError, match=r"wavelet=Wavelet\.ricker"):
        layout.simulate(seed=1)


def test_a_ties_set_synthetic_reaches_its_trace(layouts):
    problem = layouts.tie(polarity="reverse").simulate(seed=0, wavelet=RICKER, noise=0.01)[0]
    band = problem.setup.band
    wanted = 0.05 * np.sin(band.time / 5)
    trace = problem.simulate(seed=1, synthetic=wanted, noise=1e-6)[0].trace
    assert band.resample @ trace.amplitude[band.samples] == pytest.approx(-wanted, abs=1e-5)


@pytest.mark.slow
def test_each_tied_well_gets_noise_of_its_own_size(layouts, assert_standard):
    layout = layouts.tie(others=[layouts.tie(seed=1)])
    problem = layout.simulate(seed=0, wavelet=RICKER, noise=0.01, noise_2=0.02)[0]
    residuals = []
    for seed in range(3):
        synthetic, truth = problem.simulate(seed)
        wells = {"": (synthetic, problem.setup), "_2": (*synthetic.others, *problem.setup.others)}
        for suffix, (well, setup) in wells.items():
            shift = truth[f"shift{suffix}"]
            shift = np.interp(well.trace.time, shift[shift.dims[0]], shift)
            noise = well.trace.amplitude - well.forward(truth["wavelet"], shift)
            noise /= truth[f"noise{suffix}"]
            residuals.append(whitened(well.trace.time, setup.power, noise, (1551, 1980)))
    assert_standard(residuals)
    assert synthetic.setup.power == pytest.approx(problem.setup.power / problem.setup.power.max())
    assert (synthetic.window, synthetic.wavelet_length) == (problem.window, problem.wavelet_length)


@pytest.mark.parametrize("shape", [14, (14, 4)])
def test_a_well_paths_seismic_and_logs_follow_their_truth(layouts, assert_standard, shape):
    layout = layouts.wellpath(shape, {"coherent_noise": 0, "scale": 100})
    of_seismic = []
    of_logs = []
    for seed in range(4):
        synthetic, truth = layout.simulate(seed)
        noise = synthetic.seismic.amplitude - layout.forward(np.log(truth["impedance"]))
        of_seismic.append(noise[..., 10:-10] / synthetic.seismic.noise)  # the rest sees beyond
        points = synthetic.setup.points
        of_logs.append((points.logs - truth["predicted_log_impedance"]) / points.noise)
    assert_standard(of_seismic)
    assert_standard(of_logs)
    assert (points.depth == layout.setup.points.depth).all()
    assert truth["td_depth[A]"] == truth["path"].sel(axis="depth")[-1]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [14, (14, 4)])
def test_simulated_logs_have_the_density_that_the_model_gives_them(layouts, assert_standard, shape):
    layout = layouts.wellpath(shape)
    residuals = []
    for seed in range(30):
        synthetic, truth = layout.simulate(seed)
        mean, covariance, _ = kernels.moments(truth["position"].values, synthetic.setup.arrays)
        residual = synthetic.setup.points.logs - mean
        residuals.append(np.linalg.solve(np.linalg.cholesky(covariance), residual))
    assert_standard(residuals)


def test_a_well_path_takes_a_set_earth_and_path(layouts):
    layout = layouts.wellpath((14, 4), trend=None)
    depth = layout.seismic.vertical
    earth = np.broadcast_to(5e6 * np.exp(0.1 * np.sin(depth / 15)), (14, 4, 40))
    position = layout.setup.points.position + np.array([0, 0, 7])
    truth = layout.simulate(seed=1, impedance=earth, position=position)[1]
    expected = np.log(5e6) + 0.1 * np.sin(position[:, 2] / 15)
    assert truth["predicted_log_impedance"].values == pytest.approx(expected, abs=1e-4)
    assert set(truth) == {"impedance", "position", "predicted_log_impedance"}
    with pytest.raises(InputError, match="trend="):
        layout.simulate(seed=1)
    with pytest.raises(InputError, match="Did you mean 'impedance'"):
        layout.simulate(impedence=earth)


def test_the_joint_well_path_model_nests_under_a_name(layouts):
    synthetic = layouts.wellpath(8).simulate(seed=1)[0]
    with pm.Model() as joint:
        synthetic.joint_model(name="north")
    assert [one.name for one in joint.free_RVs] == ["north::weights", "north::survey_error"]
    assert "north::point" in joint.coords
