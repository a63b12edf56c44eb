from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

from geozoo.inference.survey import field, shared_proposals, single_trace, summaries, traces
from geozoo.inference.survey.priors import Adjusted


@dataclass(frozen=True)
class Toy:
    """One datum, gain x (x + shift)^power, and two parameters that do nothing. A move shifts x."""

    gain: float
    power: int = 1
    shift: float = 0.0
    size = 3
    sway = np.array([[1.0, 0, 0]])
    delayed = np.zeros(3)

    def evaluate(self, rows):
        return self.gain * (rows[:, :1] + self.shift) ** self.power, rows.T + self.shift

    def pull_back(self, rows, weights):
        slope = self.gain * self.power * (rows[:, :1] + self.shift) ** (self.power - 1)
        return weights * slope * [1, 0, 0]


def chunk_of(data, moves=0.0):
    data = np.reshape(data, (len(data), -1)).astype(float)
    return traces.Chunk(np.arange(len(data)), data, np.c_[moves + 0 * data[:, 0]])


def job_of(models, shares=(1,), **options):
    return traces.Job(list(map(Adjusted.as_stated, models)), np.array(shares), 1, **options)


def quadrature(model, datum):
    grid = np.linspace(-7, 7, 200_001)
    logp = stats.norm.logpdf(grid)
    logp += stats.norm.logpdf(datum - model.evaluate(grid[:, None])[0][:, 0])
    return grid + model.shift, special.softmax(logp), special.logsumexp(logp) + np.log(7e-5)


@pytest.mark.parametrize(
    "model", [Toy(0.2), Toy(30), Toy(25, 2, 0.4)], ids=["vague", "sharp", "two modes"]
)
@pytest.mark.parametrize("by_smc", [False, True])
def test_an_answer_matches_quadrature(model, by_smc):
    datum, rng = np.array([1.2 * model.gain]), np.random.default_rng(1)
    found = (
        single_trace.temper(model, datum, 800, rng)
        if by_smc
        else single_trace.invert(model, datum, rng)
    )
    values, weights, evidence = quadrature(model, datum[0])
    mean = weights @ values
    sd = np.sqrt(weights @ (values - mean) ** 2)
    assert found.status == (single_trace.TEMPERED if by_smc else single_trace.FAST)
    assert abs(found.weights @ found.outputs[0] - mean) < 4 * sd / np.sqrt(found.effective)
    assert found.log_evidence == pytest.approx(evidence, abs=0.15 if by_smc else 4 / np.sqrt(1000))


def test_bad_weights_fall_back_and_a_bad_fallback_is_flagged(monkeypatch):
    arguments = Toy(30), np.array([9.0]), np.random.default_rng(1)
    monkeypatch.setattr(single_trace, "HEAVIEST", 0)
    assert single_trace.invert(*arguments).status == single_trace.TEMPERED
    monkeypatch.setattr(single_trace, "SMC_EVIDENCE_ERROR", 0)
    assert single_trace.invert(*arguments).status == single_trace.FAILED


@pytest.mark.parametrize("has_banks", [False, True])
def test_alternatives_and_the_iterated_prior_have_their_closed_forms(has_banks):
    job = job_of([Toy(2), Toy(0.5)], [1, 3], effective=4000, threshold=0.5, iterated=(0,))
    job = shared_proposals.with_first_banks(job, chunk_of([3])) if has_banks else job
    found = traces.invert_chunk(job, chunk_of([3]))
    assert found["status"] == (single_trace.BANK if has_banks else single_trace.FAST)
    chances = np.array([1, 3]) * stats.norm.pdf(3, 0, np.sqrt([5, 1.25]))
    chances /= chances.sum()
    assert found["probability"][0] == pytest.approx(chances, abs=0.02)
    assert found["p_enough"][0] == pytest.approx(
        chances @ stats.norm.sf(0.5, 1.2, np.sqrt([0.2, 0.8])), abs=0.02
    )
    assert found["iterated"][0, 0] == pytest.approx(1.5, abs=0.04)  # the data's own answer


def test_each_rung_of_the_ladder_has_the_closed_form_under_a_moved_prior():
    """Most traces are like the scouts. The last is where no bank has many draws."""
    rng, gain = np.random.default_rng(1), 12
    moves = rng.normal(0, 0.3, 100)
    truths = np.r_[rng.normal(0, 0.3, 50), rng.normal(2.6, 0.1, 49), -3.8] + moves
    chunk = chunk_of(gain * truths, moves)
    job = shared_proposals.with_banks(job_of([Toy(gain)]), chunk[:-1], 500)
    found, data = traces.invert_chunk(job, chunk), chunk.data[:, 0]
    assert found["status"][[0, 60, -1]].tolist() == [
        single_trace.BANK,
        single_trace.REFINED,
        single_trace.FAST,
    ]
    sd, error = (1 + gain**2) ** -0.5, 4.5 / np.sqrt(found["effective"])
    mean = (moves + gain * data) * sd**2
    expected = np.column_stack(
        [mean, 0 * mean + sd, *stats.norm.ppf([[0.1], [0.5], [0.9]], mean, sd)]
    )
    assert (np.abs(found["statistics"][:, 0] - expected) < 1.7 * sd * error[:, None]).all()
    evidence = stats.norm.logpdf(data, gain * moves, 1 / sd)
    assert (np.abs(found["log_evidence"][:, 0] - evidence) < error).all()
    apart = [traces.invert_chunk(job, part) for part in (chunk[:37], chunk[37:])]
    for name, values in found.items():
        np.testing.assert_array_equal(values, np.concatenate([part[name] for part in apart]))


def test_summaries_agree_with_a_sort():
    rng = np.random.default_rng(1)
    values, weights = rng.normal(0.5, 1, (2, 20_000)).clip(0), rng.dirichlet(np.ones(20_000))
    found = summaries.describe(values, weights, summaries.QUANTILES)
    exact = np.quantile(values, summaries.QUANTILES, 1, weights=weights, method="inverted_cdf")
    assert found[:, 2:] == pytest.approx(exact.T, abs=0.005)
    assert found[:, 0] == pytest.approx(values @ weights, abs=1e-3)


@dataclass(frozen=True)
class Sum:
    """The first of 12 data is twice a rock plus a thickness. The outputs follow the thickness."""

    level: float = 0.0
    size = 2
    keys = (("rock", ""), ("thickness", ""))
    sway = np.zeros((1, 2))

    def evaluate(self, rows):
        data = np.zeros((len(rows), 12))
        data[:, 0], data[:, 1] = 2 * rows.sum(axis=1), self.level
        return data, np.tile(10 + rows[:, 1], (2, 1))


def infer(models, unknowns, data, points=None):
    points = np.random.default_rng(2).random((len(data), 2)) if points is None else points
    return field.infer(job_of(models, [1] * len(models)), unknowns, chunk_of(data), points)


def test_a_fields_mean_shares_and_noise_have_their_closed_forms():
    rng = np.random.default_rng(1)
    truth, is_second = rng.normal([0, 0.8], 1, (150, 2)), np.arange(150) < 120
    data = Sum().evaluate(truth)[0] + 1.4 * rng.standard_normal((150, 12))
    data[:, 1] += 12 * is_second
    found = infer([Sum(), Sum(12)], field.Unknowns((), Sum.keys[1:], True, True), data)
    precision = found.independent / (2 + 1.4**2 / 4)
    variance = 1 / (precision + field.MEAN_SD**-2)
    assert found.scores.mean() == pytest.approx(
        variance * precision * data[:, 0].mean() / 2, abs=0.05
    )
    assert found.scores.std() == pytest.approx(variance**0.5, rel=0.2)
    assert found.shares[:, 1].mean() == pytest.approx((0.8 * 30 + 1) / 32, abs=0.03)
    assert np.median(found.noise) == pytest.approx(1.4, abs=0.09)  # 3 errors of a median's


def test_a_shared_rock_is_found_and_neighbours_are_not_independent_evidence():
    rng, unknowns = np.random.default_rng(1), field.Unknowns(Sum.keys[:1])
    truth = np.column_stack([np.full(150, 1.5), np.sort(rng.standard_normal(150))])
    data = Sum().evaluate(truth)[0] + rng.standard_normal((150, 12))
    scattered = infer([Sum()], unknowns, data)
    layered = infer([Sum()], unknowns, data, np.c_[np.arange(150), np.zeros(150)])
    assert scattered.independent > 4 * layered.independent
    rock = np.linspace(-5, 5, 1001)
    shortfall = (rock - data[:, 0].mean() / 2) ** 2 / 2 / 1.4  # of a trace's log likelihood
    weights = special.softmax(
        -scattered.independent * (shortfall - field.TOLERANCE).clip(0) - rock**2 / 2 / field.SHARED
    )
    sd = np.sqrt(weights @ rock**2 - (weights @ rock) ** 2)
    error = sd / np.sqrt(field.SCENARIOS / 4)  # at least a quarter of the scenarios count
    assert scattered.scores.mean() == pytest.approx(weights @ rock, abs=2 * error)
    assert scattered.scores.std() == pytest.approx(sd, abs=2 * error / 2**0.5)
    assert scattered.scores.std() < layered.scores.std() < field.SHARED**0.5
    # For the same data, a rock higher by 1 leaves the thickness lower by 1 / 1.4.
    assert scattered.spread[0] == pytest.approx(scattered.scores.std() / 1.4 / 10, rel=0.15)
