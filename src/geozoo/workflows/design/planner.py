"""Rank, choose and place measurements."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import linalg, optimize

from geozoo.errors import require
from geozoo.workflows.design.covariance import finite_rows, positive_vector
from geozoo.workflows.design.criteria import Criterion, Determinant, Eigenvalue
from geozoo.workflows.design.linearised import Linearised, _names

VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Candidates:
    """Measurements that could be made.

    `rows` is their sensitivity to the parameters, or the variable of a linearised model that
    predicts them. `noise` and `cost` are one number, or one each.
    """

    rows: Any
    noise: Any
    _: KW_ONLY
    cost: Any = 0.0
    names: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Pool:
    """Candidates, checked."""

    rows: np.ndarray
    noise: np.ndarray
    cost: np.ndarray
    names: np.ndarray

    def white(self, index: Any = slice(None)) -> np.ndarray:
        return self.rows[index] / self.noise[index, None]


class Design:
    """Measurements judged by how far they would lower a criterion of uncertainty.

    Parameters
    ----------
    criterion
        "A" is the targets' mean variance, "D" the log determinant of their covariance and "E"
        its largest eigenvalue.
    targets
        Rows of sensitivities, such as forecasts, or a model's variable. By default, the parameters.
    cost_weight
        The fall in the criterion that one unit of cost must buy: score = benefit - weight x cost.
    """

    def __init__(
        self,
        problem: Linearised,
        criterion: Literal["A", "D", "E"] = "A",
        *,
        targets: Any = None,
        cost_weight: float = 0.0,
    ) -> None:
        require(criterion in ("A", "D", "E"), "The criterion must be 'A', 'D' or 'E'.")
        require(0 <= cost_weight < np.inf, "cost_weight cannot be negative.")
        self.problem, self.criterion, self.cost_weight = problem, criterion, cost_weight
        self._targets = problem._rows("The targets", targets)
        require(self._targets is None or self._targets.any(), "The targets depend on no parameter.")
        self._count = problem.size if self._targets is None else len(self._targets)
        self._spectrum: Criterion | None = None
        if criterion == "E" or (criterion == "D" and targets is not None):
            self._spectrum = (Eigenvalue if criterion == "E" else Determinant)(
                problem.covariance(self._targets)
            )
            require(
                not getattr(self._spectrum, "is_singular", False),
                "The targets depend on each other, so their determinant is zero. Use A, or fewer.",
            )
            self.value = self._spectrum.value
        elif criterion == "D":
            self.value = problem._log_determinant
        else:
            self.value = float(np.mean(problem.sd(self._targets) ** 2))

    def __repr__(self) -> str:
        return (
            f"{self.criterion}-optimal design, targets: {self._count:,}, criterion now "
            f"{self.value:.4g}"
        )

    def rank(self, candidates: Candidates) -> xr.Dataset:
        """Each candidate on its own, the best score first. `index` is its row."""
        pool = self._pool(candidates)
        benefit = np.concatenate(
            [
                self._benefit(*self._effect(pool.rows[part], pool.noise[part] ** 2))
                for part in self._parts(len(pool.rows))
            ]
        )
        return self._ranked("candidate", pool.names, benefit, pool.cost)

    def scenarios(self, scenarios: Mapping[str, Candidates]) -> xr.Dataset:
        """Named sets of measurements, each taken together, the best score first."""
        require(scenarios, "Give at least one scenario.")
        pools = list(map(self._pool, scenarios.values()))
        benefit = np.array([self.value - self._after(pool.white())[0] for pool in pools])
        cost = np.array([pool.cost.sum() for pool in pools])
        return self._ranked("scenario", np.array(list(scenarios)), benefit, cost)

    def choose(
        self, candidates: Candidates, count: int | None = None, *, budget: float | None = None
    ) -> xr.Dataset:
        """The best set of up to `count`, within any `budget`: greedy, then by exchanges.

        They come in order of worth, and `value` is the criterion after each and those before it.
        """
        from geozoo.workflows.design.search import best_set

        pool = self._pool(candidates)
        chosen, benefit = best_set(self, pool, count, budget)
        columns = {"index": chosen, "benefit": benefit, "cost": pool.cost[chosen]}
        columns["value"] = self.value - benefit.cumsum()
        return xr.Dataset(
            {k: ("candidate", v) for k, v in columns.items()}, {"candidate": pool.names[chosen]}
        )

    def worth(self) -> xr.DataArray:
        """How far the criterion would rise without each measurement already made."""
        problem = self.problem
        spread, precision = problem._leaving_out()
        worth = -self._benefit(
            self._on_targets(spread), -precision, -problem._noise.inverse_diagonal()
        )
        return xr.DataArray(worth, {"measurement": problem.names}, name="worth")

    def place(
        self,
        rows: Callable[[np.ndarray], np.ndarray],
        start: Any,
        noise: Any,
        *,
        bounds: Any,
        cost: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> xr.Dataset:
        """Slide measurements downhill from `start`, which has a row of coordinates for each.

        `rows` and `cost` take such positions, and give each one's sensitivities and cost.
        `bounds` is (lows, highs) for the coordinates.
        """
        first = finite_rows("start", np.reshape(start, (len(start), -1)))
        low, high = (np.broadcast_to(np.asarray(limit, float), first.shape[1]) for limit in bounds)
        require((low < high).all(), "The bounds are reversed. Give the low ones first.")
        require(((low <= first) & (first <= high)).all(), "A start lies outside the bounds.")

        def at(shares: np.ndarray) -> Pool:
            places = low + shares.reshape(first.shape) * (high - low)
            return self._pool(Candidates(rows(places), noise, cost=cost(places) if cost else 0))

        def objective(shares: np.ndarray) -> tuple[float, np.ndarray]:
            here, slopes = at(shares), []
            value, by_row = self._after(here.white(), with_slope=True)
            # A row depends on its own position alone, so one difference serves them all.
            for step in 1e-6 * np.eye(first.shape[1]):
                ends = [(shares.reshape(first.shape) + side * step).clip(0, 1) for side in (-1, 1)]
                behind, ahead = map(at, ends)
                change = np.vecdot(by_row, ahead.white() - behind.white())
                slopes.append(
                    (change + self.cost_weight * (ahead.cost - behind.cost))
                    / (ends[1] - ends[0]).sum(axis=1)
                )
            total = value + self.cost_weight * here.cost.sum()
            return (total - self.value) / scale, np.transpose(slopes).ravel() / scale

        shares = ((first - low) / (high - low)).ravel()
        scale = max(self.value - self._after(at(shares).white())[0], 1e-300)
        shares = optimize.minimize(objective, shares, jac=True, bounds=[(0, 1)] * shares.size).x
        found = at(shares)
        value = self._after(found.white())[0]
        position = (("measurement", "coordinate"), low + shares.reshape(first.shape) * (high - low))
        return xr.Dataset(
            {
                "position": position,
                "value": value,
                "benefit": self.value - value,
                "cost": found.cost.sum(),
            }
        )

    def _pool(self, candidates: Candidates) -> Pool:
        rows = self.problem._rows("The candidates' matrix", candidates.rows)
        require(rows is not None and len(rows), "There are no candidates.")
        assert rows is not None
        return Pool(
            rows,
            positive_vector("The candidates' noise", candidates.noise, len(rows)),
            positive_vector("The candidates' cost", candidates.cost, len(rows), allow_zero=True),
            _names(candidates.names, len(rows)),
        )

    def _parts(self, count: int) -> list[slice]:
        step = max(1, VALUES_AT_ONCE // self.problem.size)
        return [slice(start, start + step) for start in range(0, count, step)]

    def _on_targets(self, rows: np.ndarray) -> np.ndarray:
        return rows if self._targets is None else rows @ self._targets.T

    def _effect(self, rows: np.ndarray, variance: Any) -> tuple[np.ndarray, np.ndarray, Any]:
        """u and s for each row on its own, and the noise's share of s."""
        spread = self.problem._times(rows)
        return self._on_targets(spread), variance + np.vecdot(spread, rows), variance

    def _benefit(
        self, u: np.ndarray, s: np.ndarray, variance: Any, spectrum: Criterion | None = None
    ) -> np.ndarray:
        if spectrum := spectrum or self._spectrum:
            return spectrum.benefit(u, s)
        return np.log(s / variance) if self.criterion == "D" else np.vecdot(u, u) / s / self._count

    def _after(self, white: np.ndarray, with_slope: bool = False) -> tuple[float, np.ndarray]:
        """The value once these rows are measured together, and its slope with them."""
        spread = self.problem._times(white)
        lower = linalg.cholesky(np.eye(len(white)) + spread @ white.T, lower=True)
        gain = linalg.solve_triangular(lower, spread, lower=True)  # C falls by gain' gain
        u, spectrum = self._on_targets(gain), self._spectrum
        if spectrum:
            spectrum = type(spectrum)(spectrum.covariance - u.T @ u)
            value = spectrum.value
        elif self.criterion == "D":
            value = self.value - 2 * np.log(lower.diagonal()).sum()
        else:
            value = self.value - (u * u).sum() / self._count
        if not with_slope:
            return value, np.zeros(0)
        slope = linalg.solve_triangular(lower.T, gain)  # white @ the new C
        if spectrum or self.criterion == "A":
            slope = self._on_targets(slope)
            slope = spectrum.slope(slope) if spectrum else slope / self._count
            slope = slope if self._targets is None else slope @ self._targets
            slope = self.problem._times(slope) - slope @ gain.T @ gain
        return value, -2 * slope

    def _ranked(
        self, dim: str, names: np.ndarray, benefit: np.ndarray, cost: np.ndarray
    ) -> xr.Dataset:
        score = benefit - self.cost_weight * cost
        order = np.argsort(-score, kind="stable")
        columns = {"value": self.value - benefit, "benefit": benefit, "cost": cost, "score": score}
        variables = {name: (dim, values[order]) for name, values in columns.items()}
        return xr.Dataset({"index": (dim, order)} | variables, {dim: names[order]})
