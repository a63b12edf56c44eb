"""The best set of candidates: add the best one at a time, then try exchanging each."""

import numpy as np

from geozoo.errors import require
from geozoo.inference.design.objective import Objective, Pool

MOST_CHOSEN = 500
WORTHLESS = 1e-9  # of the best benefit
SHARP = 1e5  # past this signal-to-noise variance, taking an update back loses too many digits
EXCHANGE_ROUNDS = 5
RESTARTS = 8  # on small problems, from other first choices
SMALL = 200_000  # candidates times parameters


def best_set(
    objective: Objective, pool: Pool, cost_weight: float, count: int | None, budget: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen rows in order of worth, and what each adds to those before it."""
    require(count is not None or budget is not None, "Give a count, a budget or both.")
    most = min(len(pool.rows), MOST_CHOSEN)
    require(count is None or 1 <= count <= most, f"Of these candidates, 1 to {most} can be chosen.")
    require(
        budget is None or budget >= pool.cost.min(),
        f"The budget buys nothing: the cheapest candidate costs {pool.cost.min():g}.",
    )
    limit = np.inf if budget is None else budget * (1 + 1e-12)
    # Under a budget, neither the most benefit nor the most for the money is always the better.
    tries = [(by_price, 0) for by_price in {False, budget is not None}]
    tries += [(False, skip) for skip in range(1, RESTARTS) if pool.rows.size <= SMALL]
    sets = [
        _Set(objective, pool, cost_weight).search(count or most, limit, *options)
        for options in tries
    ]
    scores = [
        objective.after(pool.white(s))[0] + cost_weight * pool.cost[s].sum()
        if s
        else objective.value
        for s in sets
    ]
    chosen = np.array(sets[int(np.argmin(scores))], dtype=int)
    if not chosen.size:
        return chosen, np.zeros(0)
    ordered = _Set(objective, pool.subset(chosen), cost_weight)
    benefits = []
    for _ in chosen:
        benefit = ordered.benefits()
        benefits.append(benefit.max())
        ordered.toggle(int(benefit.argmax()))
    return chosen[ordered.chosen], np.array(benefits)


class _Set:
    """Every candidate's effect given those chosen, kept up by rank-one updates."""

    def __init__(self, objective: Objective, pool: Pool, cost_weight: float) -> None:
        self.objective = objective
        self.pool = pool
        self.cost_weight = cost_weight
        self._start()
        self.is_sharp = self.s.max() > SHARP
        self.least = WORTHLESS * self.benefits().max()

    def _start(self) -> None:
        """Begin again with nothing chosen."""
        objective = self.objective
        count = len(self.pool.rows)
        self.chosen: list[int] = []
        self.crosses: list[tuple[np.ndarray, float]] = []  # each update's covariances, and its s
        self.spectrum = objective.spectrum
        self.u = np.empty((count, objective.count))
        self.s = np.empty(count)
        for part in objective.batches(count):
            self.u[part], self.s[part], _ = objective.effect(self.pool.white(part), 1.0)

    def toggle(self, index: int) -> None:
        """Add a candidate, or take it out again."""
        pool = self.pool
        leaving = index in self.chosen
        if leaving and self.is_sharp:
            others = [other for other in self.chosen if other != index]
            self._start()
            for other in others:
                self.toggle(other)
            return
        cross = (
            pool.rows @ self.objective.setup.times_covariance(pool.white([index]))[0] / pool.noise
        )
        for earlier, s in self.crosses:
            cross -= earlier * earlier[index] / s
        s = cross[index] + (-1 if leaving else 1)
        u = self.u[index].copy()
        for part in self.objective.batches(len(cross)):
            self.u[part] -= np.outer(cross[part] / s, u)
        self.s -= cross**2 / s
        self.crosses.append((cross, s))
        if self.spectrum:
            self.spectrum = type(self.spectrum)(self.spectrum.covariance - np.outer(u, u) / s)
        self.chosen.remove(index) if leaving else self.chosen.append(index)

    def benefits(self) -> np.ndarray:
        """What each candidate would add to those chosen. For one of those, minus infinity."""
        benefit = self.objective.benefit(self.u, self.s.clip(1), 1.0, self.spectrum)
        benefit[self.chosen] = -np.inf
        return benefit

    def _scores(self, budget: float) -> np.ndarray:
        """Benefit less weighted cost, or minus infinity if unaffordable or worthless."""
        cost = self.pool.cost
        benefit = self.benefits()
        affordable = cost[self.chosen].sum() + cost <= budget
        return np.where(
            affordable & (benefit > self.least), benefit - self.cost_weight * cost, -np.inf
        )

    def _fill(self, count: int, budget: float, by_price: bool, skip: int = 0) -> None:
        """Add the best candidate, by score or by score over cost, while any is worthwhile.

        The first addition passes over the best `skip`, to start the search elsewhere.
        """
        cost = self.pool.cost
        while len(self.chosen) < count and (scores := self._scores(budget)).max() >= 0:
            merit = scores / (cost + 1e-12 * cost.max() + 1e-100) if by_price else scores
            worthwhile = np.argsort(-merit, kind="stable")[: (scores >= 0).sum()]
            self.toggle(int(worthwhile[min(skip, worthwhile.size - 1)]))
            skip = 0

    def search(self, count: int, budget: float, by_price: bool, skip: int) -> list[int]:
        """Fill the set, then exchange members until none improves it. Returns their indices."""
        self._fill(count, budget, by_price, skip)
        for _ in range(EXCHANGE_ROUNDS):
            before = set(self.chosen)
            for index in list(self.chosen):
                self.toggle(index)
                scores = self._scores(budget)
                if scores.max() >= 0:
                    is_better = scores.max() * (1 - 1e-9) > scores[index]
                    self.toggle(int(scores.argmax()) if is_better else index)
            self._fill(count, budget, by_price)
            if set(self.chosen) == before:
                break
        return self.chosen
