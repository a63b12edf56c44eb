import numpy as np
import pytest
from scipy import stats

from geozoo.inference.neighbours import NeighbourPredictor
from geozoo.inference.wild_data import LinearPredictor, pull, screen


@pytest.mark.parametrize("unknowns", [3, 30])
def test_linear_residuals_are_those_of_refitting_without_each_datum(unknowns):
    rng = np.random.default_rng(1)
    design = rng.normal(size=(9, unknowns))
    noise = rng.uniform(0.5, 1, 9)
    data = rng.normal(0, 0.1, 9)  # so quiet that the stated scale holds
    covariance = design @ design.T + np.diag(noise**2)
    kept = np.arange(9) != 4
    predict = LinearPredictor(design, data, noise)
    found = predict(kept)
    for datum in range(9):
        rest = kept & (np.arange(9) != datum)
        weights = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, datum])
        variance = covariance[datum, datum] - weights @ covariance[rest, datum]
        assert found.excess[datum] == pytest.approx(data[datum] - weights @ data[rest])
        assert found.sd[datum] == pytest.approx(np.sqrt(variance))
    whole = data @ np.linalg.solve(covariance, data)
    assert predict.chi_squared(np.ones(9, bool)) == pytest.approx(whole)


def test_of_two_readings_that_nothing_else_tests_either_may_be_wrong():
    design = 100 * np.eye(6)[[0, 0, 1, 2, 3, 4, 5]]
    data = np.array([10.0, 40, 5, -20, 30, 0, 15])
    found = screen(LinearPredictor(design, data, np.ones(7)), 7)
    (wild,) = found.wild
    assert {wild, found.rivals[wild]} == {0, 1}


def field(rng, dimensions, count):
    points = rng.uniform(-1, 1, (count, 2)) * [1, dimensions - 1]
    values = rng.normal(-10 * np.exp(-4 * (points**2).sum(axis=1)), 0.1)
    return points, values


def wild_among(points, values):
    return screen(NeighbourPredictor(points, values, np.full(values.size, 0.1)), values.size).wild


@pytest.mark.parametrize(("dimensions", "count"), [(1, 30), (2, 120)])
def test_neighbours_find_wild_values_even_side_by_side(dimensions, count):
    points, values = field(np.random.default_rng(1), dimensions, count)
    pair = np.argsort(np.hypot(*(points - [0.3, 0]).T))[:2]
    values[pair] += [8, -6]
    assert sorted(wild_among(points, values)) == sorted(pair)


def test_neighbours_seldom_accuse_a_sound_value():
    rng = np.random.default_rng(1)
    alarms = sum(bool(wild_among(*field(rng, 1, 30))) for _ in range(60))
    assert alarms <= stats.binom.ppf(0.999, 60, 0.005)


def test_a_datums_pull_on_a_mean_is_its_share_of_it():
    count = 16
    draws = np.random.default_rng(1).normal(0, 2 / np.sqrt(count), 20_000)
    exact = (10 / count) / (2 / np.sqrt(count))
    assert pull(draws[:, None], draws, 2, 10) == pytest.approx(exact, rel=3 / np.sqrt(2 * 20_000))
