"""The saturation curve, y = alpha (1 - exp(-beta x)), and the problem of fitting it."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.ops import prediction
from geozoo.ops.distributions import as_positive, is_distribution
from geozoo.physics.shaped import of_shape

if TYPE_CHECKING:
    import pymc as pm

MAX_POINTS = 10_000
HEADROOM = 4  # alpha's default upper limit, over the largest reading


def curve(x: Any, alpha: Any, beta: Any) -> Any:
    """The curve's value at x, for arrays or PyTensor variables."""
    return alpha * (1 - np.exp(-beta * x))


def slopes(x: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """The curve's Jacobian: a row for each x, and columns for alpha and beta."""
    return np.column_stack([curve(x, 1, beta), alpha * x * np.exp(-beta * x)])


@dataclass(frozen=True, eq=False, repr=False)
class Saturation(Outlined):
    """A curve that rises from the origin and levels off, fitted to noisy readings.

    ::

        y ~ Normal(alpha (1 - exp(-beta x)), noise)

    alpha is the level that the curve tends to, in y's unit. beta is the rate at which it gets
    there, in the inverse of x's unit. Both are positive, by default with uniform priors.

    Parameters
    ----------
    x : array_like
        Where the readings were made, in any unit: 3 to 10,000 values, none negative.
    y : array_like, optional
        The readings, in any unit. With none this is a layout, for `simulate` and `forward`.
    noise : float or array_like
        Their standard error, in y's unit.
    alpha : pair of float or distribution, optional
        The low and high limits of a uniform prior, a PyMC distribution, or a variable of an
        enclosing model. By default, from 0 to four times the largest reading.
    beta : pair of float or distribution, optional
        The same. By default the curve's scale, 1 / beta, runs from a third of the first x, or less,
        to ten times the last.

    Examples
    --------
    >>> problem = Saturation([1, 5, 10, 20], [1.9, 7.9, 12.6, 17.3], noise=0.5)
    >>> print(problem)
    Saturation: 4 points, noise 0.5
      alpha: uniform from 0 to 69.2
      beta: uniform from 0.005 to 3
    >>> list(problem.model().named_vars)
    ['alpha', 'beta', 'curve', 'y']
    """

    x: Any
    y: Any = None
    _: KW_ONLY
    noise: Any
    alpha: Any = None
    beta: Any = None

    def __post_init__(self) -> None:
        x = finite_vector("x", self.x)
        y = None if self.y is None else finite_vector("y", self.y, x.size)
        noise = finite_vector("noise", self.noise, x.size)
        require(3 <= x.size <= MAX_POINTS, f"The curve takes 3 to {MAX_POINTS:,} points.")
        require(
            x.min() >= 0 and x.max() > 0 and (y is None or y.max() > 0),
            "The curve rises from the origin, so x and y must be positive.",
        )
        require((noise > 0).all(), "The noise must be positive.")
        set_fields(self, x=x, y=y, noise=noise)
        defaults = {
            "alpha": None if y is None else (0, HEADROOM * y.max()),
            "beta": (0.1 / x.max(), max(20 / x.max(), 3 / x[x > 0].min())),
        }
        for name, default in defaults.items():
            given = getattr(self, name)
            if (chosen := default if given is None else given) is not None:
                set_fields(self, **{name: _checked_prior(name, chosen)})

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem.

        ::

            alpha, beta ~ Uniform(low, high)
            curve       = alpha (1 - exp(-beta x))
            y           ~ Normal(curve, noise)

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::alpha`.

        Returns
        -------
        pymc.Model
            With these variables. See the class's example.
        """
        from geozoo.models.saturation import saved
        from geozoo.models.saturation.model import build
        from geozoo.ops.nesting import nested

        prediction.require_data(self.y is not None, "y")
        equations = partial(build, self.x, self.y, self.noise, self.alpha, self.beta)
        return nested(equations, name, "saturation", partial(saved.of_problem, self))

    def forward(self, alpha: Any, beta: Any) -> Any:
        """The curve at each x, alpha (1 - exp(-beta x)), in y's unit.

        Parameters
        ----------
        alpha, beta : float or tensor
            The level in y's unit, and the rate in the inverse of x's.

        Returns
        -------
        numpy.ndarray or tensor
            A tensor if either argument is one.

        Examples
        --------
        >>> Saturation([1, 5, 10], noise=0.5).forward(20, 0.1).round(1)
        array([ 1.9,  7.9, 12.6])
        """
        return curve(self.x, of_shape("alpha", alpha, ()), of_shape("beta", beta, ()))

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["Saturation", dict]:
        """Synthetic readings, y ~ Normal(curve, noise), and their truth.

        The truth is drawn from the prior, which the synthetic problem keeps. A layout with no prior
        for alpha takes it from the `alpha` or the `curve` that is set.

        Parameters
        ----------
        seed : int, optional
            Makes the result repeatable.
        **values
            True values of `alpha`, `beta` or the whole `curve`.

        Returns
        -------
        synthetic : Saturation
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            `alpha`, `beta` and the labelled `curve`, as far as they bear on the data.

        Examples
        --------
        >>> layout = Saturation([1, 5, 10, 20], noise=0.5)
        >>> synthetic, truth = layout.simulate(seed=1, alpha=20, beta=0.1)
        >>> synthetic.alpha, truth["curve"].values.round(1)
        ((0.0, 80.0), array([ 1.9,  7.9, 12.6, 17.3]))
        """
        from geozoo.models.saturation.model import build
        from geozoo.ops.simulation import Chain, first_accepted

        rng = prediction.generator(seed)

        def under(alpha: Any) -> Chain:
            return Chain.of(
                partial(build, self.x, 0 * self.x, self.noise, alpha, self.beta), values
            )

        # Any limits serve to check the values.
        alpha = self.alpha or _limits_about(under((0, 1)).given)
        chain = under(alpha)
        chain.require_within(dict.fromkeys(["alpha", "beta"], (0, np.inf, "")))

        def attempt() -> tuple[Saturation, dict]:
            truth, data = chain.draw(rng)
            return replace(self, y=data["y"], alpha=alpha), truth

        return first_accepted(attempt)

    def predict(
        self, result: xr.DataTree, x: ArrayLike, *, noise: Any = False, seed: int | None = None
    ) -> xr.Dataset:
        """Draws of the curve, alpha (1 - exp(-beta x)), at other places.

        Parameters
        ----------
        result : xarray.DataTree
            Sampled from this problem, or its `geozoo.part` of a joint result.
        x : array_like
            Where to predict. None is negative.
        noise : bool, float or array_like
            Whether to add readings. True gives them this problem's median noise, and numbers are
            their standard errors.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        xarray.Dataset
            `curve`, and with noise `y`, in y's unit along `chain`, `draw` and `x`.

        Examples
        --------
        >>> problem = Saturation([1, 5, 10, 20], [1.9, 7.9, 12.6, 17.3], noise=0.5)
        >>> draws = {"alpha": (("chain", "draw"), [[20]]), "beta": (("chain", "draw"), [[0.1]])}
        >>> result = xr.DataTree.from_dict({"posterior": xr.Dataset(draws)})
        >>> problem.predict(result, [40])["curve"].values.round(1)
        array([[[19.6]]])
        """
        prediction.require_data(self.y is not None, "y")
        posterior = prediction.own_posterior(result, ["alpha", "beta"], {"y": self.y})
        places = finite_vector("x", x)
        require(places.size and places.min() >= 0, "Give one x or more, with none negative.")
        alpha = posterior["alpha"].values[..., None]
        beta = posterior["beta"].values[..., None]
        if "curve" in posterior:
            is_same = prediction.is_close(posterior["curve"].values, curve(self.x, alpha, beta))
            prediction.require_own(is_same, "its curve lies at other x")
        found = prediction.as_draws("curve", curve(places, alpha, beta), posterior, "x")
        return prediction.with_readings(found.assign_coords(x=places), "y", noise, self.noise, seed)

    def __repr__(self) -> str:
        points = f"{self.x.size} points" + (" with no data" if self.y is None else "")
        return (
            f"Saturation: {points}, noise {np.median(self.noise):.3g}\n"
            f"  alpha: {_described(self.alpha)}\n"
            f"  beta: {_described(self.beta)}"
        )


def _checked_prior(name: str, given: Any) -> Any:
    """A distribution, or the two limits of a uniform one."""
    if is_distribution(given):
        return as_positive(name, given)
    low, high = finite_vector(name, given, 2).tolist()
    require(0 <= low < high, f"The bounds of {name} are reversed or negative: {low:g} to {high:g}.")
    return low, high


def _limits_about(given: dict[str, np.ndarray]) -> tuple[float, float]:
    """Alpha's default limits, from a truth that was set instead of from readings."""
    largest = float(np.nanmax(given.get("alpha", given.get("curve", 0.0))))
    require(
        largest > 0,
        "With no readings, nothing gives alpha a scale. Give its prior, as in "
        "Saturation(x, noise=0.5, alpha=(0, 50)), or a positive value, as in simulate(alpha=20).",
    )
    return 0.0, HEADROOM * largest


def _described(prior: Any) -> str:
    if prior is None:
        return "uniform, with limits to come from the data"
    return str(prior) if is_distribution(prior) else "uniform from {:.4g} to {:.4g}".format(*prior)
