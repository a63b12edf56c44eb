from dataclasses import replace

import numpy as np
import pytest

from geozoo import workflows
from geozoo.models.layered import Layer, Layered, Shale, Stack, Trace, Wavelet
from geozoo.models.tie import Logs, WellTie, blind, laplace, resolution, sharing
from geozoo.models.tie.calibration import Calibration
from geozoo.physics.band import band_limited_noise

TIME, WAVELET = np.arange(900, 1600, 4.0), Wavelet.ricker(30).rotated(40)


def make(seed, shift=4.0, noise=0.015):
    rng, depth = np.random.default_rng(seed), np.arange(1000, 1700, 0.5)
    bed = np.searchsorted(1000 + np.cumsum(2 + rng.exponential(7, 200)), depth)
    sand = (rng.random(200) < 0.35)[bed]
    vp, density = rng.normal(3000, 80, 200)[bed] - 200 * sand, 2400.0 - 200 * sand
    time, impedance = 1000 + np.cumsum(1000 / vp), vp * density
    trace = WAVELET(TIME[:, None] - time[:-1] - shift) @ np.diff(np.log(impedance)) / 2
    trace += noise * band_limited_noise(WAVELET.power, TIME, rng)
    logs = Logs(depth, vp=vp, density=density)
    tie = WellTie(
        logs, Trace(TIME, trace), checkshots=[1000, 1000], max_shift=16, wavelet_length=90
    )
    return tie, {"net_sand": sand.astype(float)}


def test_changing_the_hidden_logs_cannot_change_their_prediction():
    (tie, sands), top = make(0), 1200.0
    well = blind.Well(tie.setup, sands)

    def altered(margin):
        inside = np.abs(tie.setup.log_time - top - 10) <= 10 + margin
        logs = replace(
            tie.logs,
            vp=np.where(inside, 4500, tie.logs.vp),
            density=np.where(inside, 2000, tie.logs.density),
        )
        setup = replace(tie.setup, logs=logs, known_time=tie.setup.log_time)
        return blind.Well(setup, {"net_sand": np.where(inside, 1, sands["net_sand"])})

    def predicted(one):
        found = blind.hide_window([one], 0, top, np.random.default_rng(0))
        return np.array([[each.draws, each.prior] for each in found])

    assert altered(blind.MARGIN).truth(top) != well.truth(top)
    assert predicted(altered(blind.MARGIN)).shape == (2, 2, blind.DRAWS)
    assert (predicted(altered(blind.MARGIN)) == predicted(well)).all()
    assert (predicted(altered(blind.MARGIN + 5)) != predicted(well)).any()


def test_a_hidden_well_gives_only_its_trace_and_times():
    (first, _), (second, _) = make(1), make(2)
    denser = replace(second, logs=replace(second.logs, density=second.logs.density[::-1]))
    found = []
    for hidden in (second, denser):
        wells = [blind.Well(one) for one in sharing.apart(replace(first, others=[hidden]).setup)]
        found.append(next(blind.hide_well(wells, 1, np.random.default_rng(0))).draws)
    assert (found[0] == found[1]).all()


def test_a_trace_moved_120_ms_has_no_skill():
    def explained(shift):
        tie, _ = make(3, shift)
        well, rng = blind.Well(tie.setup), np.random.default_rng(0)
        tops = well.tops()[::2]
        truth = np.array([well.truth(top)[blind.RELATIVE] for top in tops])
        means = [blind.hide_window([well], 0, top, rng)[0].draws.mean() for top in tops]
        return 1 - np.mean((truth - means) ** 2) / np.mean(truth**2)

    assert explained(4) > 0.5
    assert explained(124) < 0.1


@pytest.mark.slow
def test_wells_share_a_wavelet_and_the_quick_fit_agrees_with_nuts():
    first, second = make(4)[0], make(5, shift=-7, noise=0.03)[0]
    tie = replace(first, others=[second])
    posterior = workflows.sample(tie.model(), seed=1, draws=400, progress=False)["posterior"]
    apart = posterior["time_shift"] - posterior["time_shift_2"]
    assert abs(apart.mean() - 11) < 3.5 * apart.std()
    assert abs(posterior["noise_2"].mean() - 0.03) < 3.5 * posterior["noise_2"].std()
    quick = laplace.fit([tie.setup, *tie.setup.others], 2000, np.random.default_rng(0))
    for rows, name in zip(quick.synthetics, ("synthetic", "synthetic_2"), strict=True):
        mean, sd = posterior[name].mean(["chain", "draw"]), posterior[name].std(["chain", "draw"])
        assert (np.abs(rows.mean(axis=0) - mean) < 0.6 * sd).all()
        assert rows.std(axis=0).mean() == pytest.approx(sd.values.mean(), rel=0.1)


def test_a_ties_draws_split_into_scale_delay_and_shape():
    rng, lag = np.random.default_rng(0), np.arange(-80, 81, 2.0)
    scale, delay, shape = rng.normal(0, [[0.1], [0.8], [0.05]], (3, 2000))[..., None]
    far = WAVELET(lag - 55)
    wavelets = (1 + scale) * WAVELET(lag - delay) + shape * far
    time = np.arange(0, 400, 8.0)
    shifts = rng.normal(0, 0.6, (2000, time.size))
    draws = laplace.TieDraws(lag, wavelets, 8, [time], [np.sin(time)], [shifts], [0 * shifts])
    found = Calibration.of(draws)
    assert found.scale_uncertainty == pytest.approx(0.1, rel=0.1)
    assert found.timing_uncertainty() == pytest.approx(1, rel=0.1)
    assert np.abs(found.wavelet_errors[0].amplitude) == pytest.approx(0.05 * np.abs(far), abs=0.005)


def test_a_layered_model_carries_timing_and_shape():
    shale, trace = Shale((3000, 100), density=2400), 0.1 * WAVELET(TIME - 1200)
    layers = [Layer("a", shale), Layer("b", shale, top=(1200, 4), thickness=20), Layer("c", shale)]
    plain = Stack(TIME, trace, wavelet=WAVELET, noise=0.01)
    error = replace(WAVELET, amplitude=0.5 * WAVELET.amplitude)
    before, after = (
        Layered(layers, stack, window=(1150, 1260)).setup
        for stack in (plain, replace(plain, timing_uncertainty=3, wavelet_errors=[error]))
    )
    assert after.moments[1][0] == pytest.approx(5)
    power = [np.trace(np.linalg.inv(one.whitening @ one.whitening.T)) for one in (before, after)]
    assert power[1] - power[0] == pytest.approx(0.25 * (before.resampled() ** 2).sum())


def test_tuning_is_the_rickers_closed_form():
    found = resolution.tuning(Wavelet.ricker(30), 3000)
    assert found["tuning_ms"] == pytest.approx(np.sqrt(6) / (2 * np.pi * 0.03), abs=0.25)
    assert found["tuning_m"] == pytest.approx(1.5 * found["tuning_ms"])
