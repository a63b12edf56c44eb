"""A user's own simulator, wrapped: its posterior, its adjoint's test, and its failures."""

import subprocess
import sys
import threading

import arviz as az
import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError, physics, workflows
from geozoo.ops.graphs import UNCOMPILED
from geozoo.results.groups import Posterior

MATRIX = np.array([[1.0, 0.5], [-0.3, 2.0], [0.8, -1.0]])
DATA = np.array([1.2, -0.7, 2.0])
NOISE = 0.5


def linear(x):
    return MATRIX @ x


def linear_adjoint(x, weights):
    return MATRIX.T @ weights


def decay(level, rates):
    return level * np.exp(-np.outer(rates, [1.0, 2, 4]))


def decay_adjoint(level, rates, weights):
    weighted = weights * decay(1.0, rates)
    return weighted.sum(), -level * weighted @ [1.0, 2, 4]


def model_of(operator):
    with pm.Model() as model:
        x = pm.Normal("x", shape=2)
        pm.Normal("data", pm.Deterministic("predicted", operator(x)), NOISE, observed=DATA)
    return model


def failing(how):
    """A simulator that works at the example, and does this where its first value is over 1."""
    return physics.wrap(lambda x: how() if x[0] > 1 else linear(x), np.zeros(2))


def raises(error):
    def how():
        raise error

    return how


def evaluate(operator, values, mode=UNCOMPILED):
    x = pt.dvector()
    return pytensor.function([x], operator(x), mode=mode)(values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "sampler"),
    [({"adjoint": linear_adjoint}, "nuts"), ({}, "pymc")],
    ids=["adjoint", "no gradient"],
)
def test_the_posterior_is_the_closed_form(options, sampler):
    model = model_of(physics.wrap(linear, np.zeros(2), **options))
    result = workflows.sample(model, seed=1, draws=600, chains=2, progress=False)
    covariance = np.linalg.inv(np.eye(2) + MATRIX.T @ MATRIX / NOISE**2)
    mean = covariance @ MATRIX.T @ DATA / NOISE**2
    draws = result["posterior"]["x"]
    mean_error = az.mcse(result, var_names="x")["x"].values
    sd_error = az.mcse(result, var_names="x", method="sd")["x"].values
    assert Posterior.of(result).sampler == sampler
    assert (np.abs(draws.mean(("chain", "draw")) - mean) < 4 * mean_error).all()
    assert (
        np.abs(draws.std(("chain", "draw")) - np.sqrt(np.diag(covariance))) < 4 * sd_error
    ).all()
    assert result["posterior"]["predicted"].values == pytest.approx(draws.values @ MATRIX.T)


@pytest.mark.parametrize("options", [{"adjoint": decay_adjoint}, {"finite_differences": True}])
def test_several_arguments_have_the_gradients_of_the_same_graph(options):
    operator = physics.wrap(decay, 1, [0.1, 0.2], **options)
    level = pt.dscalar()
    rates = pt.dvector()
    found = []
    for values in operator(level, rates), level * pt.exp(-rates[:, None] * np.array([1.0, 2, 4])):
        outputs = [values, *pt.grad((values**2).sum(), [level, rates])]
        function = pytensor.function([level, rates], outputs, mode=UNCOMPILED)
        found.append(np.concatenate([np.ravel(one) for one in function(3, [0, 0.7])]))
    assert found[0] == pytest.approx(found[1], rel=1e-7)
    assert operator(3, [0, 0.7]) == pytest.approx(decay(3, [0, 0.7]))


@pytest.mark.parametrize(
    "wrong",
    [
        lambda level, rates, by_level, by_rates: (by_level, -by_rates),
        lambda level, rates, by_level, by_rates: (by_level, by_rates[::-1]),
        lambda level, rates, by_level, by_rates: (by_level, by_rates * [1, 1.01]),
        lambda level, rates, by_level, by_rates: (by_level, by_rates / level),
        lambda level, rates, by_level, by_rates: (by_level, by_rates * np.nan),
    ],
    ids=["sign", "order", "one percent", "a factor that is 1 at the example", "NaN"],
)
def test_a_wrong_adjoint_fails_the_dot_test(wrong):
    def adjoint(level, rates, weights):
        return wrong(level, rates, *decay_adjoint(level, rates, weights))

    with pytest.raises(InputError, match="adjoint of 'decay' fails the dot test in argument 2"):
        physics.wrap(decay, 1, [0.1, 0.2], adjoint=adjoint)


@given(st.integers(2, 60), st.integers(-8, 8), st.integers(-8, 8))
def test_at_any_size_and_scale_only_the_transpose_passes(size, power, gain):
    matrix = 10.0**gain * np.random.default_rng(size).normal(size=(size, size))
    example = np.full(size, 10.0**power)
    physics.wrap(lambda x: matrix @ x**2, example, adjoint=lambda x, w: 2 * x * (w @ matrix))
    with pytest.raises(InputError, match="dot test"):
        physics.wrap(lambda x: matrix @ x**2, example, adjoint=lambda x, w: 2 * x * (matrix @ w))


def test_a_right_adjoint_passes_at_a_kink_in_single_precision_and_at_map_coordinates():
    kink = physics.wrap(np.abs, [0.0], adjoint=lambda x, w: np.sign(x) * w)
    single = physics.wrap(lambda x: np.float32(linear(x)), [1, 2], adjoint=linear_adjoint)
    far = physics.wrap(lambda x: np.sin(x / 20), 5e6, adjoint=lambda x, w: w * np.cos(x / 20) / 20)
    assert kink([-2]) == [2]
    assert single([1, 0]) == pytest.approx(MATRIX[:, 0])
    assert far(0) == 0


def test_a_simulator_may_write_over_its_argument_and_reuse_its_buffer():
    buffer = np.zeros(2)

    def untidy(x):
        x *= 2
        buffer[:] = x
        return buffer

    operator = physics.wrap(untidy, [1, 2])
    values = np.array([3.0, 4])
    first = evaluate(operator, values)
    operator([0, 0])
    assert values.tolist() == [3, 4]
    assert first.tolist() == [6, 8]


@pytest.mark.parametrize(
    "how",
    [lambda: np.nan, lambda: [0, np.inf, 0], lambda: 1 / 0, raises(np.linalg.LinAlgError())],
    ids=["NaN", "infinity", "arithmetic", "linear algebra"],
)
def test_a_point_that_cannot_be_computed_is_rejected_with_one_warning(how):
    operator = failing(how)
    with pytest.warns(UserWarning, match=r"at \(\[2. 0.\]\).*no probability") as caught:
        assert np.isnan(evaluate(operator, [2, 0])).all()
        assert np.isnan(evaluate(operator, [3, 0])).all()
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("how", "message"),
    [
        (raises(KeyError("mesh")), r"raised KeyError\('mesh'\) \(.*test_simulators.py:\d+\) at"),
        (raises(SystemExit(1)), "raised SystemExit"),
        (lambda: np.zeros(4), r"shape \(4,\) at \(\[2. 0.\]\), but the example calls for \(3,\)"),
        (lambda: None, "returned None"),
        (lambda: np.ones(3) * 1j, "real numbers"),
    ],
)
def test_any_other_failure_is_an_error_that_says_where(how, message):
    with pytest.warns(UserWarning, match=message), pytest.raises(InputError, match=message):
        evaluate(failing(how), [2, 0])


BAD = {
    "function itself": lambda: physics.wrap(linear(np.ones(2)), [1, 2]),
    "typical number": lambda: physics.wrap(linear),
    "adjoint=g": lambda: physics.wrap(linear, [1, 2], linear_adjoint),
    "model's variables": lambda: physics.wrap(linear, pt.dvector()),
    "must be a function": lambda: physics.wrap(linear, [1, 2], adjoint=True),
    "adjoint or finite": lambda: physics.wrap(
        linear, [1, 2], adjoint=linear_adjoint, finite_differences=True
    ),
    "limit is 50": lambda: physics.wrap(np.sum, np.ones(51), finite_differences=True),
    "raised TypeError": lambda: physics.wrap(linear, 1, 2),
    "for the example": lambda: physics.wrap(lambda x: np.nan, 1),
    "must return 2 gradients": lambda: physics.wrap(decay, 1, [1], adjoint=lambda *_: 0.0),
    "adjoint of 'linear' returned the shape": lambda: physics.wrap(
        linear, [1, 2], adjoint=lambda x, weights: weights
    ),
    "well inside": lambda: physics.wrap(lambda x: np.nan if x > 1 else x, 1, adjoint=np.multiply),
    r"was given \[\(3,\)\]": lambda: physics.wrap(linear, [1, 2])(pt.zeros(3)),
}


@pytest.mark.parametrize("message", BAD)
def test_a_wrong_call_is_refused_with_its_mend(message):
    with pytest.raises(InputError, match=message):
        BAD[message]()


@pytest.mark.slow
def test_compiled_an_edited_function_is_never_stale_and_a_closure_need_not_pickle():
    lock = threading.Lock()

    def edited(power):
        kernel = numba.njit(lambda x: x**power)

        def simulator(x):
            with lock:
                if x[0] < 0:
                    raise KeyboardInterrupt
                return kernel(x)

        return physics.wrap(simulator, [1.0])

    x = pt.dvector()
    square = pytensor.function([x], edited(2)(x), mode="NUMBA")
    cube = pytensor.function([x], edited(3)(x), mode="NUMBA")
    assert square([2]) == [4]
    assert cube([2]) == [8]
    with pytest.raises(KeyboardInterrupt):
        cube([-1])


RAISES_WHILE_SAMPLING = """
import numpy as np, pymc as pm
from geozoo import InputError, physics, workflows

def model():
    runs = []
    def simulator(x):
        runs.append(x)
        if len(runs) > 400 and x > 1:
            raise RuntimeError("the mesh broke")
        return x
    operator = physics.wrap(simulator, 0.0, adjoint=lambda x, weights: weights)
    with pm.Model() as built:
        pm.Potential("pull", -operator(pm.Flat("x")) ** 2 / 2)
    return built

try:
    workflows.sample(model(), seed=1, progress=False)
except InputError as error:
    print("stopped:", error)
draws = pm.sample(300, model=model(), chains=2, random_seed=1, progressbar=False)["posterior"]
print("largest:", float(draws["x"].max()))
"""


@pytest.mark.slow
def test_an_error_inside_nutpie_reaches_the_user_and_does_not_kill_python():
    run = subprocess.run(
        [sys.executable, "-c", RAISES_WHILE_SAMPLING], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "stopped: The simulator 'simulator' raised RuntimeError('the mesh broke')" in run.stdout
    # Plain pm.sample takes an error as a divergence, so only the warning tells of it.
    assert float(run.stdout.split("largest:")[1]) <= 1
    assert run.stderr.count("UserWarning: The simulator 'simulator' raised RuntimeError") == 2
