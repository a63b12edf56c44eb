"""What a swarm tried, and what can be read from it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import optimize

from geozoo.errors import InputError, require
from geozoo.inference.swarms.searches import Search
from geozoo.results.groups import Equivalence

NOT_A_POSTERIOR = (
    "A region of equivalence, not a posterior: these models fit within the tolerance, but how "
    "often each occurs depends on the swarm, and is no probability."
)
MODE_CANDIDATES = 150
BETWEEN = np.linspace(0, 1, 9)[1:-1, None]


def evaluate(search: Search, rows: np.ndarray) -> np.ndarray:
    """The misfit of each row, checked: one number a row, and no NaN."""
    misfits = np.asarray(search.misfit(rows.copy()), dtype=float)
    require(
        misfits.shape == (len(rows),),
        f"The misfit must take rows of parameters and give one number a row, but for {len(rows)} "
        f"rows it gave shape {misfits.shape}.",
    )
    for row in np.flatnonzero(np.isnan(misfits))[:1]:
        raise InputError(
            f"The misfit is NaN at {np.array2string(rows[row], precision=4, threshold=8)}. Narrow "
            "the bounds, or return infinity for models that are impossible."
        )
    return misfits


@dataclass(frozen=True, eq=False, repr=False)
class Swarm:
    """The record of a run of `swarm`: every model that it tried.

    Attributes
    ----------
    member : str
        The member of the swarm family that was run.
    misfit : numpy.ndarray, shape (iteration, particle)
        Each model's misfit. Lower is better.
    dispersion : numpy.ndarray, shape (iteration,)
        The particles' median distance from their centre, over its first value. Each parameter is
        scaled by the width of its bounds. Under 0.05, the swarm has collapsed.

    Examples
    --------
    >>> from geozoo import workflows
    >>> run = workflows.swarm(lambda x: abs(x[:, 0] - 2), (0, 5), seed=1, progress=False)
    >>> run.misfit.shape, float(run.dispersion[0])
    ((200, 200), 1.0)
    """

    member: str
    misfit: np.ndarray
    dispersion: np.ndarray
    _positions: np.ndarray
    _counted: np.ndarray
    _search: Search

    def __repr__(self) -> str:
        return (
            f"{self.member} swarm: {self.misfit.size:,} models, the best with a misfit of "
            f"{self.misfit.min():.4g}; final dispersion {self.dispersion[-1]:.1%}"
        )

    @property
    def best(self) -> xr.Dataset:
        """The model of least misfit.

        Returns
        -------
        xarray.Dataset
            Its `misfit`, and its variables by name. A function's parameters are called `x`.

        Examples
        --------
        >>> from geozoo import workflows
        >>> run = workflows.swarm(lambda x: abs(x[:, 0] - 2), (0, 5), seed=1, progress=False)
        >>> run.best["x"].values.round(2)
        array([2.])
        """
        return self._describe(self._rows[[self.misfit.argmin()]], [self.misfit.min()]).isel(draw=0)

    @property
    def _rows(self) -> np.ndarray:
        """Every position tried, in the order of the flattened misfits."""
        return self._positions.reshape(self.misfit.size, -1)

    def _describe(self, rows: np.ndarray, misfits: object) -> xr.Dataset:
        """The rows as named variables along `draw`, with their misfits."""
        return self._search.describe(rows).assign(misfit=("draw", misfits))

    def region(self, tolerance: float) -> xr.DataTree:
        """The region of equivalence: the models with a misfit of at most `tolerance`.

        They are not a posterior, since how often each occurs depends on the swarm.

        Parameters
        ----------
        tolerance : float
            In the misfit's units. For a relative misfit it is a fraction, such as 0.15.

        Returns
        -------
        xarray.DataTree
            The group `equivalence` holds the models, for ArviZ's `group=`. `statistics` holds the
            best, least, greatest, mean, median and 90% interval of each variable. `history` holds
            the best and median misfit and the dispersion, by iteration.

        Examples
        --------
        >>> from geozoo import workflows
        >>> run = workflows.swarm(lambda x: abs(x[:, 0] - 2), (0, 5), seed=1, progress=False)
        >>> run.region(0.5)["statistics"]["x"].sel(statistic=["min", "max"]).values.round(1)
        array([[1.5],
               [2.5]])
        """
        inside = np.flatnonzero((self.misfit <= tolerance) & self._counted)
        require(
            inside.size,
            f"No model fits within the tolerance of {tolerance:.4g}; the best misfit is "
            f"{self.misfit.min():.4g}. Raise the tolerance, widen the bounds, or search for "
            f"longer.",
        )
        models = self._describe(self._rows[inside], self.misfit.ravel()[inside])
        levels = {"min": 0, "q05": 0.05, "median": 0.5, "q95": 0.95, "max": 1}
        ranked = models.quantile(list(levels.values()), "draw", skipna=False).drop_vars("quantile")
        rows = [self.best, models.mean("draw"), *(ranked.isel(quantile=i) for i in range(5))]
        statistics = xr.concat(rows, "statistic").assign_coords(statistic=["best", "mean", *levels])
        history = {
            "best_misfit": ("iteration", np.minimum.accumulate(self.misfit.min(axis=1))),
            "median_misfit": ("iteration", np.median(self.misfit, axis=1)),
            "dispersion": ("iteration", self.dispersion),
        }
        attrs = Equivalence(
            note=NOT_A_POSTERIOR,
            tolerance=tolerance,
            member=self.member,
            models=inside.size,
            tried=self.misfit.size,
        ).stored()
        draws = models.assign_coords(draw=np.arange(inside.size)).expand_dims(chain=[0])
        groups = {"equivalence": draws, "statistics": statistics, "history": xr.Dataset(history)}
        return xr.DataTree.from_dict(
            {name: group.assign_attrs(attrs) for name, group in groups.items()}
        )

    def modes(self, most: int = 8) -> xr.Dataset:
        """Separate local minima of the misfit. Pass a model's to `sample` as `starts`.

        Two models are separate if the misfit rises above both between them. The search starts
        from the best of the scattered early particles, so a narrow minimum may be missed.

        Parameters
        ----------
        most : int
            The most to return.

        Returns
        -------
        xarray.Dataset
            The variables of `best`, along `draw`, the least misfit first.

        Examples
        --------
        >>> from geozoo import workflows
        >>> def misfit(rows):
        ...     return (rows[:, 0] ** 2 - 4) ** 2
        >>> run = workflows.swarm(misfit, (-5, 5), seed=1, progress=False)
        >>> sorted(run.modes()["x"].values.round(2).tolist())
        [[-2.0], [2.0]]
        """
        early = self.misfit[: max(1, int((self.dispersion > 0.3).sum()))].ravel()
        first = np.argsort(self.misfit[0])[:MODE_CANDIDATES]
        picks = np.unique(np.r_[self.misfit.argmin(), np.argsort(early)[:MODE_CANDIDATES], first])
        rows = self._separate(self._rows[picks], 3 * most)
        rows = self._separate(np.array([self._descend(row) for row in rows]), most)
        return self._describe(rows, evaluate(self._search, rows))

    def _separate(self, rows: np.ndarray, most: int) -> np.ndarray:
        """The best rows, up to `most`, that each have a ridge between them and all better ones."""
        misfits = evaluate(self._search, rows)
        kept: list[np.ndarray] = []
        for i in np.argsort(misfits)[: np.isfinite(misfits).sum()]:
            ceiling = misfits[i] + 1e-6 * (1 + abs(misfits[i]))
            lines = (rows[i] + BETWEEN * (other - rows[i]) for other in kept)
            if len(kept) < most and all(
                evaluate(self._search, line).max() > ceiling for line in lines
            ):
                kept.append(rows[i])
        return np.array(kept)

    def _descend(self, start: np.ndarray) -> np.ndarray:
        """The local minimum downhill from `start`, by finite differences within the bounds."""
        low, high = self._search.bounds
        ceiling = 10 * abs(evaluate(self._search, start[None])[0]) + 1e3

        def cost(share: np.ndarray) -> tuple[float, np.ndarray]:
            steps = np.where(share > 0.5, -1e-7, 1e-7)
            shares = np.vstack([share, share + np.diag(steps)])
            misfits = evaluate(self._search, low + shares * (high - low)).clip(max=ceiling)
            return misfits[0], (misfits[1:] - misfits[0]) / steps

        share = (start - low) / np.where(high > low, high - low, 1)
        found = optimize.minimize(
            cost, share, jac=True, bounds=[(0, 1)] * low.size, options={"maxiter": 100}
        )
        return low + found.x * (high - low)
