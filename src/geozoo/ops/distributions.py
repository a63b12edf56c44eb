"""A user's PyMC distribution as the prior of one number."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from geozoo.errors import InputError, require

if TYPE_CHECKING:
    from pytensor.compile import Mode

MOMENT_DRAWS = 20_000
QUANTILE_DRAWS = 1_000_000
TAIL = 0.001


@dataclass(frozen=True)
class Distribution:
    """A checked distribution, with the figures that defaults and checks need.

    `sd` is half the width of the central 68%, which heavy tails leave finite. `low` and `high`
    leave out one draw in a thousand at each end. `bounds` are the limits of a support that PyMC
    does not know.
    """

    variable: Any
    mean: float
    sd: float
    low: float
    high: float
    text: str
    bounds: tuple[float | None, float | None] | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return self.mean

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """From draws, since not every family has an inverse CDF in PyMC."""
        import pymc as pm

        many = pm.distributions.shape_utils.change_dist_size(self.variable, QUANTILE_DRAWS)
        return np.quantile(pm.draw(many, random_seed=0, mode=_uncompiled()), levels)

    def named(self, name: str) -> Any:
        """A new variable with this prior, in the model that is being built."""
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size
        from pymc.distributions.transforms import Interval

        limits = {"default_transform": Interval(*self.bounds)} if self.bounds else {}
        return pm.modelcontext(None).register_rv(
            change_dist_size(self.variable, ()), name, **limits
        )


def is_distribution(value: object) -> bool:
    """Whether this is a `Distribution` or a PyTensor variable, without importing PyMC."""
    return isinstance(value, Distribution) or type(value).__module__.startswith("pytensor.")


def as_distribution(name: str, value: Any, text: str = "", bounds: Any = None) -> Distribution:
    """Check something like `pm.Beta.dist(2, 6)`. `name` is for messages; `text` describes it."""
    if isinstance(value, Distribution):
        return value
    import pymc as pm
    from pymc.distributions.moments.means import mean
    from pymc.exceptions import UndefinedMomentException

    _check_kind(name, value)
    uncompiled = _uncompiled()
    try:
        many = pm.distributions.shape_utils.change_dist_size(value, MOMENT_DRAWS)
        draws = pm.draw(many, random_seed=0, mode=uncompiled)
        is_valid = np.isfinite(pm.logp(value, np.median(draws)).eval(mode=uncompiled))
    except NotImplementedError:
        raise InputError(f"{name} needs a proper prior, with draws and a density.") from None
    except (ValueError, TypeError, AssertionError):
        is_valid = False
    require(is_valid, f"{name} has a prior whose parameters are impossible. Check them.")
    low, lower, middle, upper, high = np.quantile(draws, [TAIL, 0.1587, 0.5, 0.8413, 1 - TAIL])
    try:
        centre = float(mean(value).eval(mode=uncompiled))
    except NotImplementedError:
        centre = float(draws.mean())
    except UndefinedMomentException:
        centre = float(middle)
    centre = centre if lower <= centre <= upper else float(middle)
    family = re.sub(r"RV$", "", type(value.owner.op).__name__)
    tenth, ninth = np.quantile(draws, [0.1, 0.9])
    digits = 2 + int(np.log10(1 + abs(middle) / (upper - lower)))
    points = ", ".join(f"{float(f'{x:.{digits}g}'):g}" for x in (tenth, middle, ninth))
    text = text or f"{family} with P90, P50, P10 of about {points}"
    return Distribution(value, centre, (upper - lower) / 2, low, high, text, bounds)


def as_positive(name: str, value: Any) -> Distribution:
    """The same, for a quantity that cannot be negative, such as a length."""
    prior = as_distribution(name, value)
    require(
        prior.low > 0,
        f"{name} must be positive, but its prior ({prior}) reaches {prior.low:.3g}. Use one that "
        "stays above zero, such as a lognormal or a truncated normal.",
    )
    return prior


def normal_moments(prior: Distribution) -> tuple[float, float] | None:
    """The exact mean and sd, if the prior is a plain Normal."""
    from pytensor.tensor.random.basic import NormalRV

    node = prior.variable.owner
    if not isinstance(node.op, NormalRV):
        return None
    mean, sd = (float(one.eval(mode=_uncompiled())) for one in node.op.dist_params(node))
    return mean, sd


def _uncompiled() -> "Mode":
    from geozoo.ops.graphs import UNCOMPILED  # late, since it imports PyMC

    return UNCOMPILED


def _check_kind(name: str, value: Any) -> None:
    import pymc as pm
    from pymc.distributions.censored import CensoredRV
    from pymc.logprob.abstract import MeasurableOp
    from pymc.pytensorf import rvs_in_graph

    require(
        value.owner and isinstance(value.owner.op, MeasurableOp) and value.name is None,
        f"{name} takes a distribution made with .dist, such as pm.LogNormal.dist(2, 0.5), and not "
        "an expression or a variable of another model.",
    )
    require(
        value.ndim == 0 and value.dtype.startswith("float"),
        f"{name} needs a continuous distribution of a single number.",
    )
    require(
        not isinstance(value.owner.op, CensoredRV),
        f"{name} cannot take a censored prior, since samplers miss its limits. Truncate it.",
    )
    try:
        is_nested = rvs_in_graph(pm.logp(value, 0.0))
    except NotImplementedError:
        raise InputError(f"{name} needs a proper prior, with draws and a density.") from None
    require(not is_nested, f"{name} needs a prior whose parameters are numbers, and not random.")
