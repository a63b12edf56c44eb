from functools import partial

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model_graph import ModelGraph

from geozoo import InputError
from geozoo.inference import fast_paths
from geozoo.inference.targets import Target
from geozoo.models import basin, impedance, layered, linear, saturation, tie, wellpath
from geozoo.ops.graphs import UNCOMPILED, copied
from geozoo.ops.nesting import parts_of

WAVELET = layered.Wavelet.ricker(35)


def of_basin(extra):
    x = np.linspace(0, 3000, 6 + extra)
    stations = basin.Stations(x, -1 - 4 * np.sin(np.pi * x / 3000), noise=0.2)
    holes = basin.Boreholes([1500], [250])
    return basin.Basin(stations, density=basin.Constant(-500), regional="linear", boreholes=holes)


def stack(extra):
    time = np.arange(1900, 2100 + 8 * extra, 4.0)
    trace = 0.04 * (WAVELET(time - 2008) - WAVELET(time - 2000))
    return layered.Stack(time, trace, wavelet=WAVELET, noise=0.01)


def of_layered(extra):
    shale = layered.Shale((3070, 100), density=2410)
    priors = {"top": (2000, 3), "thickness": (12 + 30 * extra, 4), "net_to_gross": (0.6, 0.3)}
    bed = layered.Layer("bed", shale, sand=layered.Sand(2970, porosity=0.27), **priors)
    layers = [layered.Layer("cap", shale), bed, layered.Layer("floor", shale)]
    return layered.Layered(layers, stack(extra))


def of_impedance(extra):
    prior = impedance.Process.exponential([1950, 2050], [6e6, 6e6], spread=0.1, length=8)
    return impedance.Impedance(stack(extra), prior)


def of_tie(extra):
    rng = np.random.default_rng(0)
    depth = np.arange(1500.0, 2100 + 50 * extra)
    vp = rng.normal(3000, 200, depth.size)
    logs = tie.Logs(depth, vp=vp, density=rng.normal(2400, 50, depth.size))
    amplitude = np.convolve(rng.normal(size=160), [-1, 0, 2, 0, -1], "same")
    trace = layered.Trace(1400 + 4.0 * np.arange(160), amplitude)
    return tie.WellTie(logs, trace, checkshots=[1500, 1500], max_shift=4)


def of_wellpath(extra):
    amplitude = np.random.default_rng(0).normal(size=(12, 30))
    depth = 1000 + 4 * np.arange(30)
    line = wellpath.Seismic(amplitude, depth, steps=[25, 0], wavelet=WAVELET, velocity=2500)
    along = np.linspace(1040, 1080, 3 + extra)
    well = wellpath.Well(
        wellpath.Survey([1100], 0, 0),
        along,
        5e6 + 3e5 * np.sin(along),
        errors=wellpath.Increments(1, 0.5),
        head=(150, 0),
        points=3 + extra,
    )
    return wellpath.WellPath(line, well, field=wellpath.Matern(0.08, 50, 7))


def of_saturation(extra=0):
    x = np.linspace(1, 20, 4 + extra)
    return saturation.Saturation(x, 20 * (1 - np.exp(-0.1 * x)), noise=0.5)


def of_source(extra):
    distance = np.linspace(15, 45, 3 + extra)
    flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
    prior = {"prior_sd": 1, "correlation_time": 6, "steps": 12 + extra}
    return linear.SourceHistory(distance, distance / 50, noise=0.05, **flow, **prior)


def of_density(extra):
    x = np.linspace(250, 400, 2 + extra)
    box = {"box": [0, 800, 0, 800, 600], "cell_size": 200, "prior_sd": 100}
    return linear.DensityAnomaly(x, x, x / 1000, noise=0.01, **box)


def somewhere(model):
    rng = np.random.default_rng(0)
    shapes = Target(model).point
    return {name: rng.normal(start, 0.05) for name, start in sorted(shapes.items())}


def logp(model, point):
    """Term by term, since uncompiled PyTensor adds no more than 31 at once."""
    function = pytensor.function(model.value_vars, model.logp(sum=False), mode=UNCOMPILED)
    return sum(term.sum() for term in function(*(point[one.name] for one in model.value_vars)))


@pytest.mark.parametrize(
    "make",
    [
        of_saturation,
        pytest.param(of_basin, marks=pytest.mark.slow),
        of_source,
        pytest.param(of_density, marks=pytest.mark.slow),
        pytest.param(of_impedance, marks=pytest.mark.slow),
        pytest.param(of_layered, marks=pytest.mark.slow),
        pytest.param(of_tie, marks=pytest.mark.slow),
        pytest.param(of_wellpath, marks=pytest.mark.slow),
    ],
)
def test_every_model_nests_twice_and_the_joint_density_is_the_sum(make):
    problems = {"North Field": make(0), "south": make(1)}
    with pm.Model() as joint:
        for name, problem in problems.items():
            problem.model(name=name)
    total = 0.0
    point = {}
    sizes = set()
    for name, problem in problems.items():
        alone = problem.model()
        own = somewhere(alone)
        total += logp(alone, own)
        point |= {f"{name}::{key}": value for key, value in own.items()}
        sizes.add(alone.rvs_to_values[alone.observed_RVs[0]].data.size)
        for dim, labels in alone.coords.items():
            assert joint.coords[f"{name}::{dim}"] == labels
    assert len(sizes) == 2
    assert np.isfinite(total)
    assert logp(joint, point) == pytest.approx(total)
    assert {part.name for part in parts_of(joint.copy())} == set(problems)


def test_two_basins_keep_all_their_fields_integrated_out():
    with pm.Model() as joint:
        of_basin(0).model(name="north")
        of_basin(1).model(name="south")
    target = Target(joint)
    fields = ("trend", "residual_weights")
    expected = [f"{part}::{field}" for part in ("north", "south") for field in fields]
    assert [rv.name for rv in fast_paths.integrated(target)] == expected
    assert not fast_paths.lost(target)


def test_a_layered_part_says_which_shortcut_it_has_lost():
    problem = of_layered(0)
    assert not fast_paths.lost(Target(problem.model(name="north")))
    with pm.Model() as joint:
        north = problem.model(name="north")
        problem.model(name="south")
    assert not fast_paths.lost(Target(north))
    (sentence,) = fast_paths.lost(Target(joint))
    assert "least-squares shortcut for 'north::seismic', 'south::seismic'" in sentence
    chain, _ = fast_paths.lost(Target(pm.do(joint, {"south::gross": [9.0]})))
    assert "of 'south::seismic' is computed link by link" in chain


def test_a_part_is_extended_in_its_own_block():
    with pm.Model() as joint:
        north = of_saturation().model(name="north")
    with north:
        pm.Normal("reading", north["alpha"], 1, observed=19.0)
        pm.Deterministic("twice", 2 * north["curve"], dims="north::x")
    assert [rv.name for rv in joint.observed_RVs] == ["north::y", "north::reading"]
    assert list(copied(north).named_vars).count("north::twice") == 1
    assert ModelGraph(joint).make_compute_graph()["north::reading"] == {"north::alpha"}


def test_a_part_that_is_extended_past_itself_cannot_stand_alone():
    with pm.Model():
        bias = pm.Normal("bias")
        with of_saturation().model(name="north") as north:
            pm.Normal("reading", north["alpha"] + bias, 1, observed=19.0)
    with pytest.raises(InputError, match="depends on 'bias'"):
        Target(north)


def test_parts_nest_to_any_depth():
    with pm.Model() as joint, pm.Model(name="field"):
        of_saturation().model(name="north")
        of_saturation(1).model()
    assert joint.named_vars_to_dims["field::north::y"] == ("field::north::x",)
    assert joint.named_vars_to_dims["field::y"] == ("field::x",)


@pytest.mark.parametrize("name", [{"alpha": 3}, None, 3, "a::b", "a/b", "a:", "a[0]", " a", "a\nb"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(InputError, match='name="north"'):
        of_saturation().model(name)


@pytest.mark.parametrize(
    "first",
    [
        lambda: of_saturation().model(),
        partial(pm.Normal, "x"),
        lambda: pm.modelcontext(None).add_coord("x", [1, 2]),
        lambda: pm.modelcontext(None).add_coord("curve", [1, 2]),
    ],
)
def test_a_clash_leaves_the_enclosing_model_as_it_was(first):
    with pm.Model() as joint:
        first()
        before = list(joint.named_vars), dict(joint.coords)
        with pytest.raises(InputError, match="already has"):
            of_saturation().model()
    assert (list(joint.named_vars), joint.coords) == before


def test_a_problem_is_not_a_model():
    with pytest.raises(InputError, match=r"pass problem\.model\(\)"):
        Target(of_saturation())
