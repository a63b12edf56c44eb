import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from geozoo import InputError, studies
from geozoo.ops.graphs import UNCOMPILED
from geozoo.studies.keys import validate
from geozoo.studies.layered import drilled
from geozoo.studies.priors import Prior
from geozoo.studies.runner import prepare


def log_density(prior, x):
    return pm.logp(prior.variable, x).eval(mode=UNCOMPILED)


@pytest.mark.parametrize(
    ("keys", "peer"),
    [
        ({"distribution": "beta", "alpha": 2, "beta": 6}, stats.beta(2, 6)),
        ({"distribution": "beta", "mean": 0.5, "sd": 0.05**0.5}, stats.beta(2, 2)),
        ({"distribution": "lognormal", "median": 3, "log_sd": 0.5}, stats.lognorm(0.5, scale=3)),
        (
            {"distribution": "lognormal", "mean": np.exp(0.5), "sd": (np.e**2 - np.e) ** 0.5},
            stats.lognorm(1),
        ),
        ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        (
            {"distribution": "truncated normal", "mean": 1, "sd": 2, "low": 0},
            stats.truncnorm(-0.5, np.inf, 1, 2),
        ),
    ],
    ids=lambda value: value.get("distribution") if isinstance(value, dict) else "",
)
def test_a_named_distribution_is_scipys(keys, peer):
    x = peer.ppf([0.05, 0.4, 0.9])
    assert log_density(Prior(**keys).build("x"), x) == pytest.approx(peer.logpdf(x))


@settings(max_examples=8)
@given(st.floats(0.5, 50), st.floats(0.5, 10), st.floats(0.4, 2.5), st.booleans())
def test_percentiles_are_met(p90, gap, skew, positive):
    p50, p10 = p90 + gap, p90 + gap * (1 + skew)
    prior = Prior(p90=p90, p50=p50, p10=p10).build("x", positive)
    for x in (np.linspace(p90, p50, 201), np.linspace(p50, p10, 201)):
        mass = integrate.simpson(np.exp(log_density(prior, x)), x=x)
        assert mass == pytest.approx(0.4, abs=0.002)
    assert prior.low > 0 or not positive


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mean": 3}, "takes mean, sd; or p90, p50, p10"),
        ({"low": 1, "high": 2}, 'distribution = "uniform"'),
        ({"distribution": "beta", "mean": 0.5, "sd": 0.6}, "sd under"),
        ({"distribution": "unifrom", "low": 1, "high": 2}, "Did you mean 'uniform'"),
        ({"distribution": "uniform", "low": 2, "high": 1}, "less than high"),
        ({"distribution": "triangular", "low": 1, "mode": 3, "high": 2}, "mode must lie"),
        ({"p90": 20, "p50": 10, "p10": 5}, "exceeded with 90%"),
    ],
)
def test_an_impossible_prior_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        validate(Prior, keys)


@pytest.fixture
def wedge(tmp_path):
    study = studies.example("wedge", tmp_path)
    study.write_text(study.read_text().partition("[wedge]")[0])
    return study


def test_an_alternative_replaces_a_prior_of_another_family(wedge):
    with wedge.open("a") as file:
        file.write(
            '[[alternatives]]\nname = "a"\n[[alternatives]]\nname = "b"\n'
            'layers.reservoir.net_to_gross = { distribution = "beta", alpha = 2, beta = 6 }\n'
            "layers.reservoir.thickness_m.sd = 3\n"
        )
    layer = prepare(wedge)[2][1].problem.layers[1]
    assert (layer.net_to_gross.mean, layer.thickness) == (0.25, (15, 3))


def test_a_well_is_a_plain_observation_of_the_links(wedge):
    with wedge.open("a") as file:
        file.write(
            "[well.reservoir]\nnet_sand_m = { mean = 5, sd = 0.5 }\n"
            "[well.floor]\ntop_ms = { mean = 2008, sd = 2 }\n"
            '[[alternatives]]\nname = "sand"\n[[alternatives]]\nname = "shale"\n'
            "layers.reservoir.net_to_gross = 0\n"
        )
    for case, net_sand in zip(prepare(wedge)[2], (15 * 0.4, 0), strict=True):
        model, earth = case.problem.model(), case.problem.setup.parameters.mean_earth
        logp = model.compile_logp([model["well_net_sand"], model["well_top_time"]], mode=UNCOMPILED)
        expected = stats.norm.logpdf(
            [5, 2008], [net_sand, 2000 + 30_000 / earth("vp")[1]], [0.5, 2]
        )
        assert logp(model.initial_point()) == pytest.approx(expected.sum())


def test_a_well_that_the_fit_cannot_honour_is_a_conflict():
    draws = np.random.default_rng(0).normal([2.2, 7.5], 0.33, (1, 500, 2))
    coords = {"sand": ["dry", "fine"]}
    result = {"posterior": xr.Dataset({"net_sand": (("chain", "draw", "sand"), draws)}, coords)}
    readings = {"net_sand": {"dry": (0.0, 0.5), "fine": (8.0, 0.5)}}
    (conflict,) = drilled.conflicts(result, readings)
    assert "net_sand of 'dry', 0 m" in conflict.text


BETA = ("{ mean = 0.4, sd = 0.2 }", '{ distribution = "beta", alpha = 2, beta = 3 }')
SKEWED = ("{ mean = 15, sd = 15 }", "{ p90 = 3, p50 = 8, p10 = 25 }")


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        (BETA, '[iterate]\nvariables = ["sand_fraction[reservoir]"]', "not a Gaussian"),
        (SKEWED, "[wedge]\nthickest_m = 20\nbias_m = 5", "iterates a Gaussian prior"),
        (BETA, "[well.resrvoir]\ngross_m = { mean = 5, sd = 1 }", "Did you mean 'reservoir'"),
        (BETA, "[well.floor]\ngross_m = { mean = 5, sd = 1 }", "extend for ever"),
        (BETA, "[well.reservoir]\ntop_depth_m = { mean = 5, sd = 1 }", "needs a tie"),
        (BETA, "[well.reservoir]\ntop_ms = { mean = 2, sd = 1 }", "far from the window"),
        ((SKEWED[0], "{ p90 = 9, p50 = 8, p10 = 2 }"), "", r"thickness_m: P90 is"),
        ((SKEWED[0], '{ distribution = "uniform", low = -9, high = -1 }'), "", "below zero"),
        (
            BETA,
            '[iterate]\nvariables = ["thickness"]\nfeed_back = { thickness = "top_time" }',
            "units differ",
        ),
    ],
)
def test_what_cannot_be_done_is_said_before_sampling(wedge, edit, change, more, message):
    edit(wedge, *change)
    wedge.write_text(wedge.read_text() + more)
    with pytest.raises(InputError, match=message):
        studies.check(wedge)
