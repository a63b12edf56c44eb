from itertools import combinations

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, sparse, stats

from geozoo import InputError, workflows
from geozoo.inference.design import linear_posterior
from geozoo.workflows import Candidates, Design, Linearised

cases = given(st.integers(0, 10**6), st.sampled_from("ADE"), st.sampled_from([0, 1, 3]))
CLOSE = {"rel": 1e-8, "abs": 1e-10}


class Case:
    """A random problem, and its criterion from scratch."""

    def __init__(self, seed, criterion, targets, size=6, offered=9):
        rng, self.criterion = np.random.default_rng(seed), criterion
        self.measured, self.offered = rng.normal(size=(4, size)), rng.normal(size=(offered, size))
        self.prior, self.noise = (
            stats.wishart(n + 3, np.eye(n) / n).rvs(random_state=rng) for n in (size, 4)
        )
        self.sd, self.cost = rng.uniform(0.3, 2, offered), rng.uniform(1, 3, offered)
        self.targets = rng.normal(size=(targets, size)) if targets else None
        self.design = Design(
            Linearised(self.measured, self.prior, self.noise), criterion, targets=self.targets
        )

    def pool(self, rows=slice(None)):
        return Candidates(self.offered[rows], self.sd[rows], cost=self.cost[rows])

    def value(self, added=(), kept=range(4), extra=0):
        old, new = self.measured[kept], self.offered[list(added)] / self.sd[list(added), None]
        precision = np.linalg.inv(self.prior) + new.T @ new + extra
        covariance = np.linalg.inv(
            precision + old.T @ np.linalg.solve(self.noise[np.ix_(kept, kept)], old)
        )
        if self.targets is not None:
            covariance = self.targets @ covariance @ self.targets.T
        values = np.linalg.eigvalsh(covariance)
        return {"A": values.mean(), "D": np.log(values).sum(), "E": values[-1]}[self.criterion]


@cases
def test_every_update_equals_starting_again(seed, criterion, targets):
    case = Case(seed, criterion, targets)
    design, ranking = case.design, case.design.rank(case.pool())
    assert design.value == pytest.approx(case.value(), **CLOSE)
    assert ranking["value"].values == pytest.approx(
        [case.value([i]) for i in ranking["index"].values], **CLOSE
    )
    assert (ranking["benefit"] >= 0).all()
    block = design.scenarios({"three": case.pool([1, 4, 5])})
    assert block["value"].item() == pytest.approx(case.value([1, 4, 5]), **CLOSE)
    without = [case.value(kept=np.delete(range(4), i)) for i in range(4)]
    assert design.value + design.worth().values == pytest.approx(without, **CLOSE)
    choice = design.choose(case.pool(), 3)
    assert choice["value"].values == pytest.approx(
        [case.value(choice["index"].values[:n]) for n in (1, 2, 3)], **CLOSE
    )
    assert (np.diff([design.value, *choice["value"].values]) <= 0).all()


@pytest.mark.parametrize("criterion", "ADE")
@pytest.mark.parametrize("budget", [None, 5])
def test_the_search_nearly_matches_exhaustive_search(criterion, budget):
    shares = []
    for seed in range(12):
        case = Case(seed, criterion, 0, offered=10)
        sets = [
            s
            for n in (1, 2, 3)
            for s in combinations(range(10), n)
            if case.cost[list(s)].sum() <= (budget or 99)
        ]
        choice = case.design.choose(case.pool(), 3, budget=budget)
        assert choice["cost"].sum() <= (budget or 99)
        shares.append(choice["benefit"].sum().item() / (case.value() - min(map(case.value, sets))))
    assert min(shares) > 0.95
    assert np.median(shares) == pytest.approx(1)


def test_a_cost_weight_drops_what_does_not_pay():
    design = Design(Linearised(np.zeros((0, 2)), 1, 1), cost_weight=0.1)
    choice = design.choose(Candidates(np.eye(2), 1, cost=[3, 2], names=["dear", "cheap"]), 2)
    assert choice["candidate"].values.tolist() == ["cheap"]  # each gains 0.25


@pytest.mark.parametrize(
    ("criterion", "targets"), [("A", 0), ("D", 0), ("A", 3), ("D", 3), ("E", 3)]
)
def test_placing_ends_at_a_minimum(criterion, targets):
    case = Case(1, criterion, targets)

    def rows(positions):
        return np.exp(-((positions - np.arange(6)) ** 2) / 3)

    def value(positions):
        return case.value(extra=rows(positions).T @ rows(positions) / 0.25)

    start = np.array([[1.3], [3.4]])
    found = case.design.place(rows, start, 0.5, bounds=(-3, 8))
    best = found["position"].values
    assert found["value"].item() == pytest.approx(value(best), **CLOSE)
    assert value(best) < value(start)
    assert all(
        value(best + step[:, None]) > value(best)
        for step in 0.02 * np.vstack([np.eye(2), -np.eye(2)])
    )


@pytest.mark.parametrize("criterion", "AD")
def test_many_parameters_give_the_same_with_no_covariance_formed(monkeypatch, criterion):
    case, prior = (
        Case(1, criterion, 0),
        sparse.diags_array([0.4, 1.5, 0.4], offsets=[-1, 0, 1], shape=(6, 6)),
    )
    case.prior = prior.toarray()
    monkeypatch.setattr(linear_posterior, "DENSE", 2)
    design = Design(Linearised(case.measured, prior, case.noise), criterion)
    choice = design.choose(case.pool(), 2)
    assert choice["value"].values[-1] == pytest.approx(case.value(choice["index"].values), **CLOSE)
    assert "dense" not in vars(design.problem.setup)


def test_a_forecast_agrees_with_pyemu():
    pyemu, case = pytest.importorskip("pyemu"), Case(1, "A", 1)
    columns, rows = list("abcdef"), list("wxyz")
    schur = pyemu.Schur(
        jco=pyemu.Jco(case.measured, rows, columns),
        parcov=pyemu.Cov(case.prior, columns),
        obscov=pyemu.Cov(case.noise, rows),
        forecasts=pyemu.Matrix(case.targets.T, columns, ["forecast"]),
    )
    assert case.design.value == pytest.approx(schur.posterior_forecast["forecast"], rel=1e-8)


def test_a_model_is_linearised_at_its_mode():
    x = np.linspace(0.5, 3, 6)
    with pm.Model() as model:
        rate, level = pm.LogNormal("rate", 0, 0.5), pm.Normal("level", 0, 2)
        noise = pm.LogNormal("noise", np.log(0.1), 0.3)
        pm.Normal("y", level + rate * x, noise, observed=1 + 2 * x)
        pm.Deterministic("far", level + 10 * rate)
    linear = workflows.linearise(model, hold="noise")
    at, sd = linear.value("rate"), linear.value("noise")
    jacobian = np.c_[at * x, np.ones(6)]
    expected = np.linalg.inv(jacobian.T @ jacobian / sd**2 + np.diag([4, 0.25]))
    assert at == pytest.approx(2, abs=0.01)
    assert linear.covariance() == pytest.approx(expected, rel=1e-5)
    assert linear.sd("far") ** 2 == pytest.approx([10 * at, 1] @ expected @ [10 * at, 1], rel=1e-5)


def test_draws_agree_with_the_linear_answer_and_see_what_it_cannot():
    case, rng = Case(2, "A", 0), np.random.default_rng(1)
    draws = rng.multivariate_normal(np.zeros(6), case.design.problem.covariance(), 4000)
    expected = case.design.rank(case.pool()).sortby("index")["benefit"].values
    assert workflows.expected_reduction(draws @ case.offered.T, case.sd, draws) == pytest.approx(
        expected, rel=0.2, abs=0.002
    )
    x = rng.normal(
        size=4000
    )  # x^2 has no slope at the mode, yet it gives |x|, and says nothing of x
    assert workflows.expected_reduction(x**2, 0.01, np.abs(x)) == pytest.approx(
        1 - 2 / np.pi, rel=0.1
    )
    assert workflows.expected_reduction(x**2, 0.01, x) < 0.01


@pytest.mark.parametrize("readings", [1, 30])
def test_the_value_of_information_has_its_closed_form(readings):
    rng = np.random.default_rng(1)
    parts = rng.normal(size=(3000, readings))
    payoff = 0.3 + parts.sum(axis=1) / np.sqrt(readings)
    found = workflows.value_of_information(parts, 0.5, payoff, seed=1)

    def exact(sd):
        return sd * stats.norm.pdf(0.3 / sd) - 0.3 * stats.norm.sf(0.3 / sd)

    assert abs(found["value"] - exact(1.25**-0.5)) < 3.5 * found["error"]
    assert found["perfect"] == pytest.approx(exact(1), abs=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prior": np.ones(4)}, "needs 3 values"),
        ({"prior": np.eye(2)}, "3 by 3 covariance"),
        ({"prior": np.ones((3, 3)) - 0.5 * np.eye(3)}, "not positive definite"),
        ({"prior": sparse.csr_array(np.ones((3, 3)) - 0.5 * np.eye(3))}, "not positive definite"),
        ({"noise": [1, 0]}, "is 0 at number 2"),
        ({"jacobian": [[1, np.nan, 0]] * 2}, "NaN"),
        ({"rows": np.ones((5, 2))}, "each of the 3 parameters"),
        ({"sd": 0}, "must be positive"),
    ],
)
def test_bad_input(change, message):
    given = {"jacobian": np.ones((2, 3)), "prior": 1, "noise": 1, "rows": np.ones((5, 3)), "sd": 1}
    *problem, rows, sd = (given | change).values()
    with pytest.raises(InputError, match=message):
        Design(Linearised(*problem)).rank(Candidates(rows, sd))


def test_sharp_data_keep_their_worth_and_their_choice():
    rows = np.random.default_rng(1).normal(size=(9, 30))

    def variance(known):  # with the noise as good as none
        return (rows[-1] @ rows[-1] - rows[-1] @ np.linalg.pinv(known) @ known @ rows[-1]).item()

    design = Design(Linearised(rows[:5], 1, 1e-5), targets=rows[-1:])
    expected = [variance(np.delete(rows[:5], i, axis=0)) - variance(rows[:5]) for i in range(5)]
    assert design.worth().values == pytest.approx(expected, rel=1e-5)
    best = min(variance(rows[[*range(5), *pair]]) for pair in combinations(range(5, 8), 2))
    assert design.choose(Candidates(rows[5:8], 1e-5), 2)["value"].values[-1] == pytest.approx(
        best, rel=1e-4
    )


def test_a_budget_is_not_spent_on_what_tells_nothing():
    design = Design(Linearised(np.zeros((0, 3)), 1, 1), targets=np.eye(3)[:1])
    assert design.choose(Candidates(np.eye(3), 1, cost=5), budget=15)["index"].values.tolist() == [
        0
    ]


def test_a_parameters_units_do_not_matter():
    time = np.linspace(2e5, 2e6, 8)
    with pm.Model() as model:
        rate = pm.Normal("rate", 1e-6, 3e-7)
        pm.Normal("y", np.exp(-rate * time), 0.02, observed=np.exp(-1e-6 * time))
    precision = ((time * np.exp(-1e-6 * time) / 0.02) ** 2).sum() + 3e-7**-2
    assert workflows.linearise(model).sd() == pytest.approx(precision**-0.5, rel=1e-3)


def test_a_chains_memory_does_not_pass_for_information():
    draws = signal.lfilter(
        [0.6], [1, -0.8], np.random.default_rng(1).normal(size=(2000, 21)), axis=0
    )
    found = workflows.value_of_information(draws[:, 1:], 0.05, draws[:, 0], seed=1)
    assert found["value"] <= 3 * found["error"] < 0.5 * found["perfect"]  # a leak gives 0.8 of it
