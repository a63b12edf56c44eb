"""Rank, choose and position measurements."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import optimize

from geozoo.errors import require
from geozoo.inference.design.covariance import finite_rows, positive_vector, row_names
from geozoo.inference.design.criteria import Criterion, Determinant, Eigenvalue
from geozoo.inference.design.objective import Objective, Pool
from geozoo.inference.design.search import best_set
from geozoo.workflows.design.linearised import Linearised


@dataclass(frozen=True, eq=False, repr=False)
class Candidates:
    """Measurements that could be made, for a `Design` to judge.

    Candidate i would read rows[i] @ m for parameters m, with independent Gaussian noise.

    Parameters
    ----------
    rows : array_like, str or TensorVariable
        Their sensitivities, shaped (candidate, parameter), in data units per parameter unit. Or
        the variable of a linearised model that predicts them.
    noise : float or array_like
        The noise's standard deviation in the data's units: one, or one each. It must be positive.
    cost : float or array_like
        One, or one each, in the units of any budget. It cannot be negative.
    names : sequence of str, optional
        A name for each. By default they are numbered from 1.

    Examples
    --------
    >>> from geozoo import workflows
    >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
    >>> wells = workflows.Candidates([[1, 0], [0, 1]], noise=1, names=["east", "west"])
    >>> design.rank(wells)["candidate"].values.tolist()
    ['west', 'east']
    """

    rows: Any
    noise: Any
    _: KW_ONLY
    cost: Any = 0.0
    names: Sequence[str] | None = None

    def __repr__(self) -> str:
        return f"Candidates with sensitivities of shape {np.shape(self.rows)}"


class Design:
    """Measurements judged by how far they would lower a criterion of uncertainty.

    Targets t = T m have the covariance S = T C T', where C is that of the parameters m. A new
    measurement with sensitivities g and noise of standard deviation s changes C to::

        C - C g' g C / (s^2 + g C g')

    Its benefit is the fall in the criterion, and its score is benefit - cost_weight x cost.

    Parameters
    ----------
    problem : Linearised
        The prior, and the measurements made so far.
    criterion : {"A", "D", "E"}
        "A" is the targets' mean variance, trace(S) / n for n targets, and "E" the largest
        eigenvalue of S, both in the targets' units squared. "D" is log det S, whose fall is twice
        the information gained, in nats.
    targets : array_like, str or TensorVariable, optional
        T, as rows of sensitivities such as forecasts, or a variable of a linearised model. By
        default, the parameters.
    cost_weight : float
        The fall in the criterion that one unit of cost must buy.

    Attributes
    ----------
    value : float
        The criterion with the measurements made so far. Lower is better.

    Examples
    --------
    One of two parameters has been measured, so their variances are 0.5 and 1.

    >>> from geozoo import workflows
    >>> workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
    A-optimal design, targets: 2, criterion now 0.75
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
        self._objective = _objective(problem, criterion, targets)
        self.value = self._objective.value

    def __repr__(self) -> str:
        return (
            f"{self.criterion}-optimal design, targets: {self._objective.count:,}, criterion now "
            f"{self.value:.4g}"
        )

    def rank(self, candidates: Candidates) -> xr.Dataset:
        """Judge each candidate on its own.

        Parameters
        ----------
        candidates : Candidates

        Returns
        -------
        xarray.Dataset
            Along `candidate`, the best score first: its `index` among the rows, the criterion's
            `value` after it, and its `benefit`, `cost` and `score`.

        Examples
        --------
        >>> from geozoo import workflows
        >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
        >>> wells = workflows.Candidates([[1, 0], [0, 1]], noise=1, names=["east", "west"])
        >>> design.rank(wells)["benefit"].values.round(3)
        array([0.25 , 0.083])
        """
        pool, objective = self._pool(candidates), self._objective
        benefit = np.concatenate(
            [
                objective.benefit(*objective.effect(pool.rows[part], pool.noise[part] ** 2))
                for part in objective.batches(len(pool.rows))
            ]
        )
        return self._ranked("candidate", pool.names, benefit, pool.cost)

    def scenarios(self, scenarios: Mapping[str, Candidates]) -> xr.Dataset:
        """Judge named sets of measurements, each set taken together.

        Parameters
        ----------
        scenarios : mapping of str to Candidates

        Returns
        -------
        xarray.Dataset
            Along `scenario`, the best score first, with the variables of `rank`. The cost is the
            set's total.

        Examples
        --------
        >>> from geozoo import workflows
        >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
        >>> wells = workflows.Candidates([[1, 0], [0, 1]], noise=1, names=["east", "west"])
        >>> plans = {"repeat": workflows.Candidates([[1, 0]], noise=1), "both wells": wells}
        >>> design.scenarios(plans)["scenario"].values.tolist()
        ['both wells', 'repeat']
        """
        require(scenarios, "Give at least one scenario.")
        pools = list(map(self._pool, scenarios.values()))
        benefit = np.array([self.value - self._objective.after(pool.white())[0] for pool in pools])
        cost = np.array([pool.cost.sum() for pool in pools])
        return self._ranked("scenario", np.array(list(scenarios)), benefit, cost)

    def choose(
        self, candidates: Candidates, count: int | None = None, *, budget: float | None = None
    ) -> xr.Dataset:
        """Choose a good set of candidates: greedily, then by exchanges. It need not be the best.

        A candidate whose score would be negative is never chosen.

        Parameters
        ----------
        candidates : Candidates
        count : int, optional
            The most to choose, up to 500.
        budget : float, optional
            The most that they may cost together. Give a count, a budget or both.

        Returns
        -------
        xarray.Dataset
            Along `candidate`, in order of worth: its `index` among the rows, the `benefit` that it
            adds to those before it, its `cost`, and the criterion's `value` after it and them.

        Examples
        --------
        >>> from geozoo import workflows
        >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
        >>> wells = workflows.Candidates([[1, 0], [0, 1]], noise=1, names=["east", "west"])
        >>> design.choose(wells, 1)["candidate"].values.tolist()
        ['west']
        """
        pool = self._pool(candidates)
        chosen, benefit = best_set(self._objective, pool, self.cost_weight, count, budget)
        columns = {"index": chosen, "benefit": benefit, "cost": pool.cost[chosen]}
        columns["value"] = self.value - benefit.cumsum()
        return xr.Dataset(
            {k: ("candidate", v) for k, v in columns.items()}, {"candidate": pool.names[chosen]}
        )

    def worth(self) -> xr.DataArray:
        """How far the criterion would rise without each measurement already made.

        Returns
        -------
        xarray.DataArray
            Along `measurement`, in the criterion's units. It is 0 for one that adds nothing.

        Examples
        --------
        >>> from geozoo import workflows
        >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
        >>> design.worth().values.round(3)
        array([0.25])
        """
        setup, objective = self.problem.setup, self._objective
        spread, precision = setup.leave_one_out()
        worth = -objective.benefit(
            objective.on_targets(spread), -precision, -setup.noise.inverse_diagonal()
        )
        return xr.DataArray(worth, {"measurement": self.problem.names}, name="worth")

    def place(
        self,
        rows: Callable[[np.ndarray], np.ndarray],
        start: Any,
        noise: Any,
        *,
        bounds: Any,
        cost: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> xr.Dataset:
        """Move new measurements continuously, to a local minimum of value + cost_weight x cost.

        Parameters
        ----------
        rows : callable
            From positions, shaped (measurement, coordinate), to each one's sensitivities, shaped
            (measurement, parameter). A row must depend on its own position alone.
        start : array_like, shape (measurement, coordinate)
            The first positions, in any units.
        noise : float or array_like
            The noise's standard deviation in the data's units: one, or one each.
        bounds : (array_like, array_like)
            The lows and highs of the coordinates.
        cost : callable, optional
            From the same positions to each one's cost.

        Returns
        -------
        xarray.Dataset
            Each `position`, the criterion's `value` with them all, their `benefit` and `cost`.

        Examples
        --------
        The best position is where the sensitivity peaks.

        >>> import numpy as np
        >>> from geozoo import workflows
        >>> design = workflows.Design(workflows.Linearised([[1]], prior=1, noise=1))
        >>> found = design.place(lambda x: np.exp(-((x - 3) ** 2)), [[2.5]], 1, bounds=(0, 5))
        >>> found["position"].values.round(2)
        array([[3.]])
        """
        first = finite_rows("start", np.reshape(start, (len(start), -1)))
        low, high = (np.broadcast_to(np.asarray(limit, float), first.shape[1]) for limit in bounds)
        require((low < high).all(), "The bounds are reversed. Give the low ones first.")
        require(((low <= first) & (first <= high)).all(), "A start lies outside the bounds.")

        def at(shares: np.ndarray) -> Pool:
            """The candidates at positions given as shares of the bounds."""
            positions = low + shares.reshape(first.shape) * (high - low)
            return self._pool(
                Candidates(rows(positions), noise, cost=cost(positions) if cost else 0)
            )

        def loss(shares: np.ndarray) -> tuple[float, np.ndarray]:
            """The scaled change in value + cost_weight x cost, and its gradient."""
            here, slopes = at(shares), []
            value, by_row = self._objective.after(here.white(), with_slope=True)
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
        scale = max(self.value - self._objective.after(at(shares).white())[0], 1e-300)
        shares = optimize.minimize(loss, shares, jac=True, bounds=[(0, 1)] * shares.size).x
        found = at(shares)
        value = self._objective.after(found.white())[0]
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
        """The candidates, checked, with a model's variable turned into rows."""
        rows = self.problem.setup.rows("The candidates' matrix", candidates.rows)
        require(rows is not None and len(rows), "There are no candidates.")
        assert rows is not None
        return Pool(
            rows,
            positive_vector("The candidates' noise", candidates.noise, len(rows)),
            positive_vector("The candidates' cost", candidates.cost, len(rows), allow_zero=True),
            row_names(candidates.names, len(rows)),
        )

    def _ranked(
        self, dim: str, names: np.ndarray, benefit: np.ndarray, cost: np.ndarray
    ) -> xr.Dataset:
        """A table along `dim`, sorted by score."""
        score = benefit - self.cost_weight * cost
        order = np.argsort(-score, kind="stable")
        columns = {"value": self.value - benefit, "benefit": benefit, "cost": cost, "score": score}
        variables = {name: (dim, values[order]) for name, values in columns.items()}
        return xr.Dataset({"index": (dim, order)} | variables, {dim: names[order]})


def _objective(problem: Linearised, criterion: str, targets: Any) -> Objective:
    """The criterion of these targets, checked."""
    rows = problem.setup.rows("The targets", targets)
    require(rows is None or rows.any(), "The targets depend on no parameter.")
    spectrum: Criterion | None = None
    if criterion == "E" or (criterion == "D" and rows is not None):
        spectrum = (Eigenvalue if criterion == "E" else Determinant)(problem.covariance(rows))
        require(
            not getattr(spectrum, "is_singular", False),
            "The targets depend on each other, so their determinant is zero. Use A, or fewer.",
        )
        value = spectrum.value
    elif criterion == "D":
        value = problem.setup.log_determinant
    else:
        value = float(np.mean(problem.sd(rows) ** 2))
    return Objective(problem.setup, criterion, rows, spectrum, value)
