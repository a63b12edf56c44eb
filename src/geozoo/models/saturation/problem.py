"""The saturation curve, y = alpha (1 - exp(-beta x)), and the problem of fitting it."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require

if TYPE_CHECKING:
    import pymc as pm

MAX_POINTS = 10_000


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
    there, in the inverse of x's unit. Both are positive, with uniform priors.

    Parameters
    ----------
    x : array_like
        Where the readings were made, in any unit: 3 to 10,000 values, none negative.
    y : array_like
        The readings, in any unit.
    noise : float or array_like
        Their standard error, in y's unit.
    alpha : pair of float, optional
        The low and high limits of its prior. By default, 0 and four times the largest reading.
    beta : pair of float, optional
        The low and high limits of its prior. By default the curve's scale, 1 / beta, runs from a
        third of the first x, or less, to ten times the last.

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
    y: Any
    _: KW_ONLY
    noise: Any
    alpha: Any = None
    beta: Any = None

    def __post_init__(self) -> None:
        x = finite_vector("x", self.x)
        y, noise = (finite_vector(name, getattr(self, name), x.size) for name in ("y", "noise"))
        require(3 <= x.size <= MAX_POINTS, f"The curve takes 3 to {MAX_POINTS:,} points.")
        require(
            x.min() >= 0 and min(x.max(), y.max()) > 0,
            "The curve rises from the origin, so x and y must be positive.",
        )
        require((noise > 0).all(), "The noise must be positive.")
        set_fields(self, x=x, y=y, noise=noise)
        for name, default in {
            "alpha": (0, 4 * y.max()),
            "beta": (0.1 / x.max(), max(20 / x.max(), 3 / x[x > 0].min())),
        }.items():
            given = getattr(self, name)
            low, high = finite_vector(name, default if given is None else given, 2).tolist()
            require(
                0 <= low < high,
                f"The bounds of {name} are reversed or negative: {low:g} to {high:g}.",
            )
            set_fields(self, **{name: (low, high)})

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
        from geozoo.models.saturation.model import build
        from geozoo.ops.nesting import nested

        equations = partial(build, self.x, self.y, self.noise, self.alpha, self.beta)
        return nested(equations, name, "saturation")

    def __repr__(self) -> str:
        priors = (
            f"  {name}: uniform from {low:.4g} to {high:.4g}"
            for name, (low, high) in {"alpha": self.alpha, "beta": self.beta}.items()
        )
        return "\n".join(
            [f"Saturation: {self.x.size} points, noise {np.median(self.noise):.3g}", *priors]
        )
