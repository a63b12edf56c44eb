import arviz as az
import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError, workflows
from geozoo.inference.swarms.members import MEMBERS, Cloud

QUIET = {"seed": 1, "progress": False}
BOX = np.full(4, -5.0), np.full(4, 5.0)


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


def second_moment_radius(member, c, to_global, to_local):
    """Of the map (x, v, force) -> the next, with both attractors at zero, by quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    total = np.zeros((9, 9))
    for i, j in np.ndindex(4, 4):
        phi = (to_global * (nodes[i] + 1) + to_local * (nodes[j] + 1)) / 2
        x, v, last = np.eye(3)
        matrix = np.array([*member.step(x, v, -phi * x, last, phi, c, 1.0), -phi * x])
        total += weights[i] * weights[j] / 4 * np.kron(matrix, matrix)
    return np.abs(np.linalg.eigvals(total)).max()


@given(st.sampled_from(["GPSO", "CC", "CP", "PP"]), st.floats(0.1, 1.9), st.floats(0.2, 5))
def test_second_moments_are_stable_up_to_the_border_and_no_further(name, c, ratio):
    member = MEMBERS[name]
    to_global = 2 * member.border(c, (1 + ratio**2) / (3 * (1 + ratio) ** 2)) / (1 + ratio)
    inside, outside = (
        second_moment_radius(member, c, f * to_global, f * ratio * to_global) for f in (0.98, 1.02)
    )
    assert inside < 1 < outside


@pytest.mark.parametrize("name", MEMBERS)
def test_trajectories_settle_in_the_cloud_and_fly_off_outside_it(name):
    def final_distance(factor):
        rng = np.random.default_rng(1)
        cloud = Cloud.draw(MEMBERS[name], 500, rng)
        cloud.to_global, cloud.to_local = factor * cloud.to_global, factor * cloud.to_local
        state = np.ones((500, 1)), np.zeros((500, 1)), None
        for _ in range(150):
            state = cloud.move(state, 0, 0, rng, time_step=1)
        return np.median(np.abs(state[0]))

    # RR's inertia is explosive, and only a strong pull holds it.
    assert final_distance(1) < 0.05
    assert final_distance(0.1 if name == "RR" else 3) > 100


@pytest.mark.parametrize("member", MEMBERS)
def test_each_member_solves_test_functions(member):
    functions = [
        (sphere, 4, 1e-6),
        (lambda x: 100 * (x[:, 1] - x[:, 0] ** 2) ** 2 + (1 - x[:, 0]) ** 2, 2, 1e-3),
        (lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1), 2, 1e-4),
    ]
    for function, size, tolerance in functions:
        options = {"member": member, "particles": 60, "iterations": 300, "collapse": "once"}
        assert (
            workflows.swarm(function, ([-5] * size, 5), **options, **QUIET).best["misfit"]
            < tolerance
        )


def test_the_answers_to_collapse():
    stop, once, explore = (
        workflows.swarm(sphere, BOX, member="CC", particles=50, collapse=c, **QUIET)
        for c in ("stop", "once", "explore")
    )
    assert stop.dispersion[0] == 1
    assert stop.dispersion[-1] < 0.05 <= stop.dispersion[:-1].min()
    assert np.array_equal(stop.misfit, once.misfit[: len(stop.misfit)])
    assert explore.dispersion[-50:].mean() > 10 * once.dispersion[-50:].mean()
    counted = once.region(1)["equivalence"]
    assert counted.sizes["draw"] < 0.5 * (once.misfit <= 1).sum()
    assert counted["misfit"].min() == once.misfit.min()


@pytest.mark.parametrize("norm", [1, 2])
def test_a_models_region_holds_what_fits_and_plots_in_arviz(norm):
    x = np.linspace(1, 5, 9)
    with pm.Model() as model:
        slope = pm.HalfNormal("slope", 5)
        pm.Deterministic("double", 2 * slope)
        pm.Normal("y", slope * x, 1, observed=2 * x)
    run = workflows.swarm(model, {"slope": (0, 9)}, norm=norm, particles=60, iterations=40, **QUIET)
    region = run.region(0.1)
    extremes = region["statistics"]["slope"].sel(statistic=["min", "best", "max"]).values
    assert extremes == pytest.approx([1.8, 2, 2.2], abs=0.02)
    assert "posterior" not in region
    assert "not a posterior" in region["equivalence"].attrs["note"]
    assert "double" in az.plot_dist(region, group="equivalence").viz["plot"]


def test_modes_start_chains_that_a_single_start_would_miss():
    with pm.Model() as model:
        root = pm.Normal("root", 1, 2)
        pm.Normal("y", root**2, 0.3, observed=9)
    modes = workflows.swarm(model, particles=40, iterations=30, **QUIET).modes()
    assert modes["root"].values == pytest.approx([3, -3], abs=0.01)
    stuck = workflows.sample(model, starts=modes, draws=200, **QUIET)
    assert np.sign(stuck["posterior"]["root"].mean("draw")).values.tolist() == [1, -1, 1, -1]
    assert not workflows.diagnose(stuck).converged
    mixed = workflows.sample(model, starts=modes, method="jumps", **QUIET)
    share = 1 / (1 + np.exp(-1.5))  # the prior's odds at 3 and -3
    assert (mixed["posterior"]["root"] > 0).mean() == pytest.approx(share, abs=0.025)


def test_reduced_bases_span_their_sources():
    rng = np.random.default_rng(1)
    patterns = rng.normal(size=(3, 48))
    target = np.array([0.5, -1, 0.2]) @ patterns
    scenarios = rng.normal(size=(200, 3)) @ patterns
    grid = np.where(np.arange(48) == 7, np.nan, target).reshape(6, 8)
    for basis, truth in (
        (workflows.Basis.pca(scenarios, 3), target),
        (workflows.Basis.svd(grid, 2, high_frequency=True), 1.2 * np.delete(target, 7)),
    ):
        run = workflows.swarm(
            lambda x, t=truth: np.abs(x - t).max(axis=1),
            ([-9] * truth.size, 9),
            basis=basis,
            particles=40,
            **QUIET,
        )
        assert run.best["x"].values == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize(
    ("function", "bounds", "message"),
    [
        (lambda x: np.where(x[:, 0] > 0, np.nan, 1), BOX, "misfit is NaN at"),
        (sphere, ([0, 5], [1, 2]), "parameter 2 are reversed"),
        (lambda x: x.sum(), BOX, "one number a row"),
        (sphere, [(-5, 5), (0, 10)], "not a list of pairs"),
        (sphere, np.ones((4, 2)), "bounds must be"),
        (sphere, None, "bounds must be"),
        (lambda x: 1 + sphere(x), BOX, "No model fits within the tolerance of 0.5"),
    ],
)
def test_bad_input(function, bounds, message):
    with pytest.raises(InputError, match=message):
        workflows.swarm(function, bounds, iterations=5, **QUIET).region(0.5)


def test_whole_numbers_are_searched_and_a_binding_prior_range_is_reported():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("level") + pm.Bernoulli("switch", 0.5), 0.1, observed=6)
    with pytest.warns(UserWarning, match="the prior gave level"):
        assert workflows.swarm(model, particles=20, iterations=20, **QUIET).best["switch"] == 1
