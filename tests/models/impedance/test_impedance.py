from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special, stats

from geozoo import InputError, workflows
from geozoo.models.impedance import (
    Facies,
    Impedance,
    Process,
    TimeLogs,
    facies,
    fit_facies,
    fit_impedance,
    fit_noise,
)
from geozoo.models.impedance.logs import interval_means
from geozoo.models.impedance.sand import sequences
from geozoo.models.layered import Stack, Wavelet
from geozoo.physics.band import band_limited_noise

TIME, FINE = np.arange(1800, 2200, 4.0), np.arange(1700, 2300, 0.5) + 0.25
WAVELET, NOISE = Wavelet.ricker(30), 0.015
PRIOR = Process.exponential([1900, 2100], [6e6, 6e6], 0.1, 8)
WINDOW = 1980, 2020


def layers(rng, count, size=FINE.size, spread=0.1, length=8):
    step = np.exp(-0.5 / length)
    shocks = rng.normal(0, spread * np.sqrt(1 - step**2), (count, size))
    return np.log(6e6) + signal.lfilter([1], [1, -step], shocks)


def seismic(log_impedance, rng, wavelet=WAVELET, delay=0):
    """With exact reflection coefficients, from layers finer than the model's."""
    clean = np.tanh(np.diff(log_impedance) / 2) @ wavelet(TIME - delay - FINE[1:, None] + 0.25)
    return clean + NOISE * band_limited_noise(WAVELET.power, TIME, rng)


def problem(trace=None, prior=PRIOR, **options):
    trace = 0.05 * np.sin(TIME / 5) if trace is None else trace
    keys = {"scale_uncertainty", "timing_uncertainty", "wavelet_errors", "polarity"} & set(options)
    stack = Stack(TIME, trace, wavelet=WAVELET, noise=NOISE, **{k: options.pop(k) for k in keys})
    return Impedance(stack, prior, **{"window": WINDOW} | options)


def chain(rng, cells, share, persistence):
    fresh = np.flatnonzero(np.r_[True, rng.random(cells - 1) > persistence])
    return (rng.random(fresh.size) < share)[np.searchsorted(fresh, np.arange(cells), "right") - 1]


def test_the_exact_solution_agrees_with_nuts():
    rng = np.random.default_rng(0)
    exact = problem(seismic(layers(rng, 1)[0], rng), timing_uncertainty=1)
    result = workflows.sample(exact.model(), seed=1, draws=500, progress=False)
    draws = result["posterior"]["log_impedance"].values @ exact.setup.at_samples.T
    draws, found = az.from_dict({"posterior": {"m": draws}})["posterior"], exact.solve()
    for name, kind, own in (("log_impedance", "mean", np.mean), ("log_impedance_sd", "sd", np.std)):
        error = az.mcse(draws, method=kind)["m"].values
        assert (np.abs(own(draws["m"].values, (0, 1)) - found[name].values) < 4 * error).all()
    direct = exact.setup.draw(4000, rng) @ (exact.setup.at_samples @ exact.setup.root).T
    sd = found["log_impedance_sd"].values
    assert (np.abs(direct.mean(0) + np.log(6e6) - found["log_impedance"]) < 4 * sd / 63).all()
    assert direct.std(axis=0) == pytest.approx(sd, rel=4 / np.sqrt(8000))


@pytest.mark.parametrize(
    "error", [{"timing_uncertainty": 3}, {"wavelet_errors": [WAVELET.rotated(90)]}]
)
def test_intervals_cover_only_if_the_wavelets_error_is_carried(error):
    rng, count = np.random.default_rng(1), 300
    truths, traces = layers(rng, count), []
    for truth, size in zip(truths, rng.standard_normal(count), strict=True):
        if "timing_uncertainty" in error:
            traces.append(seismic(truth, rng, delay=3 * size))
        else:
            turned = error["wavelet_errors"][0]
            traces.append(seismic(truth, rng, lambda t, s=size, e=turned: WAVELET(t) + s * e(t)))
    edges = 1970 + 20.0 * np.arange(4)
    relative = np.array([interval_means(FINE, truth, edges) for truth in truths]) @ [-0.5, 1, -0.5]

    def inside(setup):
        exact = setup.exact(setup.relative(np.array([2000.0])))
        data = np.array(traces)[:, setup.band.samples] @ setup.band.resample.T
        return np.mean(np.abs(exact.mean(data)[:, 0] - relative) < 1.645 * exact.sd)

    assert inside(problem(**error).setup) == pytest.approx(0.9, abs=3.5 * 0.3 / np.sqrt(count))
    assert inside(problem().setup) < 0.8


def test_polarity_and_dead_traces():
    rng = np.random.default_rng(2)
    trace = seismic(layers(rng, 1)[0], rng)
    rows = np.array([trace, 0 * trace, np.where(TIME == 2000, np.nan, trace)])
    found = problem(trace).solve(rows)["log_impedance"].values
    flipped = problem(-trace, polarity="reverse").solve()["log_impedance"].values
    assert flipped == pytest.approx(found[0], abs=1e-5)
    assert np.isnan(found[1:]).all()


def test_the_prior_follows_nearby_logs():
    rng, time = np.random.default_rng(3), np.arange(500, 3000, 0.5)
    spread, trend = np.where(time < 1750, 0.05, 0.15), np.log(4e6) + 2e-4 * time
    wells = [
        TimeLogs(time, np.exp(trend + spread * (row - np.log(6e6))))
        for row in layers(rng, 12, time.size, spread=1, length=6)
    ]
    prior = replace(fit_impedance(*wells), trend_sd=0)
    for at, sd in ((1000, 0.05), (2500, 0.15)):
        found = prior.covariance(at + np.arange(0, 8, 2.0))[0]
        assert prior.mean(at) == pytest.approx(np.log(4e6) + 2e-4 * at, abs=0.2 * sd)
        # A 2 ms cell averages a tenth of the variance away. 12 wells hold 450 independent values.
        assert found[0] == pytest.approx(0.9 * sd**2, rel=0.3)
        assert found[3] / found[0] == pytest.approx(np.exp(-1) / 0.9, abs=0.1)


def test_noise_keeps_its_colour_across_gaps():
    rng, time = np.random.default_rng(4), np.arange(1000, 2000, 8.0)
    kept = (time < 1400) | (time > 1500)
    rows = signal.lfilter([1], [1, 0.5], rng.normal(0, 10, (60, time.size)))
    found = fit_noise([(time[kept], row[kept]) for row in rows], 8).covariance(time)[80, 80:82]
    assert found[0] == pytest.approx(100 / 0.75, rel=0.12)
    assert found[1] / found[0] == pytest.approx(-0.5, abs=0.08)


def test_facies_recover_a_chain():
    rng, time = np.random.default_rng(5), np.arange(1000, 2000, 0.5) + 0.25
    wells = []
    for scatter in layers(rng, 10, time.size, 0.03, 3):
        sand = chain(rng, 500, 0.3, 0.7).repeat(4)
        wells.append(TimeLogs(time, np.exp(scatter - 0.12 * sand), sand=sand, vp=3000 - 400 * sand))
    found = fit_facies(*wells)
    assert found.contrast == pytest.approx(-0.12, abs=0.015)
    assert found.persistence.mean() == pytest.approx(0.7, abs=0.07)
    assert facies.mean_share(found, time).mean() == pytest.approx(0.3, abs=0.06)
    assert found.vp == pytest.approx(2600)


def sandy(persistence=0.7, share_sd=0.01):
    scatter = Process.exponential([1900, 2100], [6e6, 6e6], 0.04, 3)
    both = np.ones(2)
    return Facies(scatter, -0.12 * both, -0.85 * both, share_sd, persistence * both, 3000 * both, 0)


def test_net_sand_is_calibrated_and_beats_its_prior():
    rng, count = np.random.default_rng(6), 400
    sands = np.array([chain(rng, 300, special.expit(-0.85), 0.7).repeat(4) for _ in range(count)])
    traces = [seismic(row, rng) for row in layers(rng, count, spread=0.04, length=3) - 0.12 * sands]
    found = problem(facies=sandy()).solve(traces)
    truth = 0.75 * sands[:, (WINDOW[0] < FINE) & (WINDOW[1] > FINE)].sum(axis=1)
    miss = (found["net_sand"] - truth).values
    assert np.mean(miss**2) == pytest.approx((found["net_sand_sd"] ** 2).mean(), rel=0.25)
    assert miss.std() < 0.9 * truth.std()
    chance = found["sand_probability"].sel(time=2000).values
    actual = sands[:, np.abs(FINE - 2000) < 2].mean(axis=1)
    fit = stats.linregress(chance, actual)
    assert fit.slope == pytest.approx(1, abs=3.5 * fit.stderr)


@given(st.floats(0, 0.95), st.floats(0.1, 3))
def test_the_chains_chances_have_its_mean_and_sum_to_one(persistence, share_sd):
    prior, options = sandy(persistence, share_sd), sequences(6)
    chances = np.exp(facies.log_prior(prior, 2000, options))
    assert chances.sum() == pytest.approx(1)
    assert chances @ options == pytest.approx(facies.mean_share(prior, np.full(6, 2000)))
    exact = np.cov(options.T, aweights=chances, ddof=0)
    assert facies.covariance(prior, 2000 + 2.0 * np.arange(6)) == pytest.approx(exact, abs=0.003)


def test_missing_rows_are_a_gap():
    time = np.r_[np.arange(0, 20, 0.5), np.arange(60, 80, 0.5)]
    assert interval_means(time, time * 0 + 3, np.arange(0, 81, 20.0)) == pytest.approx(
        [3, np.nan, np.nan, 3], nan_ok=True
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (2020, 1980)}, "run downwards"),
        ({"window": (2150, 2300)}, "off trace"),
        ({"sand_window": (1990, 2000)}, "facies prior"),
        ({"facies": sandy(), "sand_window": (1900, 2000)}, "within.*the inversion"),
        ({"prior": Process.exponential([500, 900], 6e6, 0.1, 8)}, "logs cover"),
        ({"trace": 1000 * np.sin(TIME / 5)}, "Set the scale"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        problem(**options)
