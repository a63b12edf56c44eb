"""The table in docs/pymc.md, held true by making each of PyMC's calls on each model."""

import re
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest

from geozoo import physics, workflows
from geozoo.models import impedance, layered, linear, saturation, tie
from geozoo.ops.graphs import UNCOMPILED
from scripts.densities import tiny_well_path

PAGE = Path(__file__).parents[2] / "docs" / "pymc.md"
DRAWS = 5
TRUE_DEPTH = 499
POSTERIOR_SD = 40  # of the deepest point, by NUTS
QUIET = {"random_seed": 1, "progressbar": False}
TIME = np.arange(1900, 2100, 4.0)
WAVELET = physics.Wavelet.ricker(35)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning")


def page_block(number, names):
    """Run one of the page's blocks of Python among these names."""
    exec(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[number], names)
    return names


def basin_problem():
    """The page's synthetic basin."""
    return page_block(0, {})["problem"]


def soft_bed():
    trace = physics.convolve([-0.04, 0.04], [2000, 2008], TIME, WAVELET)
    return layered.Stack(TIME, trace, wavelet=WAVELET, noise=0.01)


def layered_problem():
    shale = layered.Shale(3070, density=2410)
    sand = layered.Sand(2970, porosity=0.27)
    bed = layered.Layer(
        "bed", shale, sand=sand, top=2000, thickness=(12, 8), net_to_gross=(0.6, 0.3)
    )
    layers = [layered.Layer("cap", shale), bed, layered.Layer("floor", shale)]
    return layered.Layered(layers, soft_bed())


def tie_problem():
    rng = np.random.default_rng(0)
    depth = np.arange(1500.0, 2100)
    logs = tie.Logs(depth, vp=rng.normal(3000, 200, 600), density=rng.normal(2400, 50, 600))
    time = np.arange(1400, 2000, 4.0)
    arrival = 1500 + np.cumsum(2000 / logs.vp)[:-1]
    sizes = physics.reflectivity(logs.vp, logs.vp / 2, logs.density)
    trace = physics.convolve(sizes, arrival, time, WAVELET) + rng.normal(0, 0.01, time.size)
    return tie.WellTie(logs, layered.Trace(time, trace), checkshots=[1500, 1500], max_shift=4)


def impedance_problem():
    prior = impedance.Process.exponential([1950, 2050], [6e6, 6e6], spread=0.1, length=8)
    return impedance.Impedance(soft_bed(), prior)


def saturation_problem():
    return saturation.Saturation([1, 5, 10, 20], [1.9, 7.9, 12.6, 17.3], noise=0.5)


def source_problem():
    flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
    prior = {"prior_sd": 1, "correlation_time": 6, "steps": 12}
    return linear.SourceHistory([15, 30, 45], [0.2, 0.9, 0.4], noise=0.05, **flow, **prior)


def density_problem():
    box = {"box": [0, 800, 0, 800, 600], "cell_size": 200, "prior_sd": 100}
    return linear.DensityAnomaly([400, 250], [400, 500], [0.3, 0.1], noise=0.01, **box)


# Each model's problem, one of its links, and a later link that follows from that one.
MODELS = {
    "basin": (basin_problem, "depth", "gravity"),
    "layered": (layered_problem, "vp", "synthetic"),
    "tie": (tie_problem, "wavelet", "synthetic"),
    "impedance": (impedance_problem, "log_impedance", "synthetic"),
    "wellpath": (tiny_well_path, "position", "predicted_log_impedance"),
    "saturation": (saturation_problem, "alpha", "curve"),
    "source": (source_problem, "source", "predicted_concentration"),
    "density": (density_problem, "density", "predicted_anomaly"),
}


@cache
def model_of(name):
    return MODELS[name][0]().model()


@cache
def prior_of(name):
    return pm.sample_prior_predictive(DRAWS, model=model_of(name), random_seed=1)


def as_posterior(name):
    """Draws for the calls that take a result. Those of the prior serve."""
    result = prior_of(name).copy()
    result["posterior"] = result["prior"].to_dataset()
    return result


def assert_finite(group, variables):
    assert variables
    for variable in variables:
        assert np.isfinite(group[variable.name]).all(), variable.name


def assert_moved(result, model):
    assert_finite(result["posterior"], model.unobserved_RVs)
    assert result["posterior"][model.free_RVs[0].name].std("draw").max() > 0


def sample(name):
    model = model_of(name)
    step = pm.NUTS(model=model, max_treedepth=2, early_max_treedepth=2)
    options = {"tune": 25, "chains": 1, "compute_convergence_checks": False}
    assert_moved(pm.sample(10, step=step, model=model, **options, **QUIET), model)


def sample_prior_predictive(name):
    assert_finite(prior_of(name)["prior"], model_of(name).unobserved_RVs)
    assert_finite(prior_of(name)["prior_predictive"], model_of(name).observed_RVs)


def sample_posterior_predictive(name):
    model = model_of(name)
    result = pm.sample_posterior_predictive(as_posterior(name), model=model, **QUIET)
    assert_finite(result["posterior_predictive"], model.observed_RVs)


def compute_log_likelihood(name):
    model = model_of(name)
    result = pm.compute_log_likelihood(as_posterior(name), model=model, progressbar=False)
    assert_finite(result["log_likelihood"], model.observed_RVs)


def sample_smc(name):
    """With so low a threshold, and one move a stage, the tempering is soon over."""
    model = model_of(name)
    options = {"threshold": 0.1, "correlation_threshold": 1, "compute_convergence_checks": False}
    result = pm.sample_smc(20, chains=1, cores=1, model=model, **options, **QUIET)
    assert_finite(result["posterior"], model.unobserved_RVs)


def find_map(name):
    model = model_of(name)
    point = pm.find_MAP(model=model, maxiter=10, jitter=False, **QUIET)
    logp = model.compile_logp(jacobian=False)
    start = model.initial_point()
    assert logp({key: point[key] for key in start}) > logp(start)


def fit(name):
    model = model_of(name)
    approximation = pm.fit(5, model=model, **QUIET)
    assert np.isfinite(approximation.hist).all()
    assert_moved(approximation.sample(DRAWS, random_seed=1), model)


def do(name):
    _, link, later = MODELS[name]
    value = prior_of(name)["prior"][link].values[0, 0]
    first = pm.draw(pm.do(model_of(name), {link: value})[later], random_seed=1)
    second = pm.draw(pm.do(model_of(name), {link: 1.001 * value})[later], random_seed=1)
    assert np.isfinite([first, second]).all()
    assert (first != second).any()


def observe(name):
    model = model_of(name)
    data = model.observed_RVs[-1].name
    other = pm.observe(model, {data: prior_of(name)["prior_predictive"][data].values[0, 0]})
    assert np.isfinite(logp := other.point_logps()[data])
    assert logp != model.point_logps()[data]


def model_to_graphviz(name):
    graph = pm.model_to_graphviz(model_of(name))
    assert all(variable in graph.source for variable in model_of(name).named_vars)
    if shutil.which("dot"):
        assert b"<svg" in graph.pipe(format="svg")


def debug(name):
    model = model_of(name)
    model.debug()
    terms = model.point_logps()
    assert terms.keys() == {variable.name for variable in model.basic_RVs}
    assert np.isfinite(list(terms.values())).all()


CALLS = {
    "pm.sample": sample,
    "pm.sample_prior_predictive": sample_prior_predictive,
    "pm.sample_posterior_predictive": sample_posterior_predictive,
    "pm.compute_log_likelihood": compute_log_likelihood,
    "pm.sample_smc": sample_smc,
    "pm.find_MAP": find_map,
    "pm.fit": fit,
    "pm.do": do,
    "pm.observe": observe,
    "pm.model_to_graphviz": model_to_graphviz,
    "model.debug": debug,
}


def table():
    """The first word of each cell, by call and model."""
    text = PAGE.read_text("utf-8").split("\n\n")[2]
    heading, _, *rows = [line.strip("| ").split(" | ") for line in text.splitlines()]
    return {
        (call.strip("`"), name): re.search(r"\w+", cell)[0]
        for call, *cells in rows
        for name, cell in zip(heading[1:], cells, strict=True)
    }


def test_the_table_has_every_call_and_model_and_only_the_exceptions_tested_here():
    assert table().keys() == {(call, name) for call in CALLS for name in MODELS}
    assert {cell: word for cell, word in table().items() if word != "runs"} == {
        ("pm.sample", "basin"): "unconverged",
        ("pm.find_MAP", "basin"): "wrong",
        ("pm.fit", "basin"): "wrong",
    }


@pytest.mark.slow
@pytest.mark.parametrize(("call", "name"), table())
def test_each_call_in_the_table_runs(call, name):
    with pytensor.config.change_flags(mode=UNCOMPILED):
        CALLS[call](name)


@pytest.mark.slow
def test_the_basins_joint_mode_is_far_too_shallow_and_holding_its_scales_mends_that():
    model = model_of("basin")
    joint = pm.find_MAP(model=model, jitter=False, return_inferencedata=True, **QUIET)
    held = page_block(1, {"model": model, "pm": pm})["best"]
    assert joint["optimizer_result"]["success"]
    assert joint["posterior"]["max_depth"].item() < TRUE_DEPTH - 5 * POSTERIOR_SD
    assert joint["posterior"]["residual"].min() < -5
    assert held["posterior"]["max_depth"].item() == pytest.approx(TRUE_DEPTH, abs=2 * POSTERIOR_SD)


@pytest.mark.slow
def test_advi_misses_the_basins_depth_and_laplace_covers_it():
    model = model_of("basin")
    advi = pm.fit(model=model, **QUIET).sample(200, random_seed=1)
    laplace = workflows.sample(model, method="laplace", seed=1, draws=200, progress=False)
    low, high = laplace["posterior"]["max_depth"].quantile([0.05, 0.95])
    assert advi["posterior"]["max_depth"].quantile(0.95) < TRUE_DEPTH - 2 * POSTERIOR_SD
    assert low < TRUE_DEPTH < high
