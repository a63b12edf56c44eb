"""A user's PyMC distribution, or a variable of the enclosing model, as one number's prior."""

import re
from dataclasses import dataclass, field, fields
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
    does not know. One that `is_shared` is a variable of the enclosing model, or an expression of
    some, and all that take it have one value. One that `has_parents` has such variables among its
    parameters, and each that takes it has a value of its own.
    """

    variable: Any
    mean: float
    sd: float
    low: float
    high: float
    text: str
    bounds: tuple[float | None, float | None] | None = field(default=None, compare=False)
    is_shared: bool = False
    has_parents: bool = False

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return self.mean

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """From draws, since not every family has an inverse CDF in PyMC."""
        from geozoo.ops.sharing import draws_of

        return np.quantile(draws_of(self.variable, QUANTILE_DRAWS), levels)

    def named(self, name: str) -> Any:
        """In the model being built: a new variable with this prior, or the shared one renamed."""
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size
        from pymc.distributions.transforms import Interval

        if self.is_shared:
            # A node of its own, or a copy of the model would keep only one name for the value.
            return pm.Deterministic(name, self.variable.astype("float64").copy())
        limits = {"default_transform": Interval(*self.bounds)} if self.bounds else {}
        return pm.modelcontext(None).register_rv(
            change_dist_size(self.variable, ()), name, **limits
        )


def is_distribution(value: object) -> bool:
    """Whether this is a `Distribution` or a PyTensor variable, without importing PyMC."""
    return isinstance(value, Distribution) or type(value).__module__.startswith("pytensor.")


def require_number(name: str, value: object) -> None:
    """Refuse a prior where only a known value will do."""
    require(
        not is_distribution(value),
        f"{name} must be a number, and not a distribution or a variable.",
    )


def require_known(instance: Any) -> None:
    """The same for a dataclass, none of whose own fields takes a prior."""
    for one in fields(instance):
        require_number(f"{type(instance).__name__}'s {one.name}", getattr(instance, one.name))


def as_distribution(name: str, value: Any, text: str = "", bounds: Any = None) -> Distribution:
    """Check something like `pm.Beta.dist(2, 6)`, or a variable of a model.

    `name` is for messages, and `text` describes it.
    """
    if isinstance(value, Distribution):
        return value
    from geozoo.ops import sharing
    from geozoo.ops.graphs import quoted

    is_shared = value.name is not None or not sharing.is_random(value)
    if is_shared:
        _check_shared(name, value)
    parents = [] if is_shared else _checked_parents(name, value)
    is_plain = sharing.is_random(value) and not sharing.model_variables(value.owner.inputs)
    draws = _checked_draws(name, value, is_plain)
    low, lower, middle, upper, high = np.quantile(draws, [TAIL, 0.1587, 0.5, 0.8413, 1 - TAIL])
    centre = _mean(value, draws) if is_plain else float(draws.mean())
    centre = centre if lower <= centre <= upper else float(middle)
    sd = (upper - lower) / 2 or draws.std()  # a clipped variable may be mostly one value
    require(sd > 0, f"{name} has a prior that allows only {middle:g}. Give that number instead.")
    tenth, ninth = np.quantile(draws, [0.1, 0.9])
    digits = 2 + int(np.log10(1 + abs(middle) / (2 * sd)))
    points = ", ".join(f"{float(f'{x:.{digits}g}'):g}" for x in (tenth, middle, ninth))
    if is_shared:
        kind = f"the shared {sharing.label(value)}"
    else:
        kind = re.sub(r"RV$", "", type(value.owner.op).__name__)
        kind += f" given {quoted(parents)}" if parents else ""
    text = text or f"{kind} with P90, P50, P10 of about {points}"
    return Distribution(value, centre, sd, low, high, text, bounds, is_shared, bool(parents))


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
    """The exact mean and sd, if the prior is a Normal that is tied to no other variable."""
    from pytensor.tensor.random.basic import NormalRV

    node = prior.variable.owner
    if prior.is_shared or prior.has_parents or not isinstance(node.op, NormalRV):
        return None
    mean, sd = (float(one.eval(mode=_uncompiled())) for one in node.op.dist_params(node))
    return mean, sd


def _uncompiled() -> "Mode":
    from geozoo.ops.graphs import UNCOMPILED  # late, since it imports PyMC

    return UNCOMPILED


def _mean(value: Any, draws: np.ndarray) -> float:
    """Exactly, if PyMC knows it. The median stands in for one that does not exist."""
    from pymc.distributions.moments.means import mean
    from pymc.exceptions import UndefinedMomentException

    try:
        return float(mean(value).eval(mode=_uncompiled()))
    except NotImplementedError:
        return float(draws.mean())
    except UndefinedMomentException:
        return float(np.median(draws))


def _checked_draws(name: str, value: Any, is_plain: bool) -> np.ndarray:
    """A distribution with no random parameters has its density checked too."""
    import pymc as pm

    from geozoo.ops.sharing import draws_of

    try:
        draws = draws_of(value, MOMENT_DRAWS).astype(float)
        if is_plain:
            middle = np.quantile(draws, 0.5, method="nearest").astype(value.dtype)
            is_valid = np.isfinite(pm.logp(value, middle).eval(mode=_uncompiled()))
        else:
            is_valid = np.isfinite(draws).all()
    except NotImplementedError:
        raise _improper(name) from None
    except (ValueError, TypeError, AssertionError):
        is_valid = False
    require(is_valid, f"{name} has a prior whose parameters are impossible. Check them.")
    return draws


def _improper(name: str) -> InputError:
    return InputError(f"{name} needs a proper prior, with draws and a density.")


def _check_shared(name: str, value: Any) -> None:
    from geozoo.ops.sharing import label, nearest_random

    sources = nearest_random(value)
    require(
        sources,
        f"{name} was given a tensor that is not random. Give a number, a distribution such as "
        "pm.LogNormal.dist(2, 0.5), or a random variable of the enclosing model.",
    )
    require(
        all(source.name for source in sources),
        f"{name} takes a distribution made with .dist, such as pm.LogNormal.dist(2, 0.5), and not "
        "an expression of one. An expression may hold only variables of the enclosing model, such "
        'as pm.LogNormal("size", 2, 0.5).',
    )
    require(
        value.ndim == 0,
        f"{name} needs a single number, but the shared {label(value)} is an array. Give one of "
        "its elements, as in variable[0].",
    )


def _checked_parents(name: str, value: Any) -> list:
    """The variables of a model that are among a distribution's parameters."""
    import pymc as pm
    from pymc.distributions.censored import CensoredRV

    from geozoo.ops.sharing import nearest_random

    require(
        value.ndim == 0 and value.dtype.startswith("float"),
        f"{name} needs a continuous distribution of a single number.",
    )
    require(
        not isinstance(value.owner.op, CensoredRV),
        f"{name} cannot take a censored prior, since samplers miss its limits. Truncate it.",
    )
    try:
        parents = nearest_random(pm.logp(value, 0.0, warn_rvs=False))
    except NotImplementedError:
        raise _improper(name) from None
    require(
        all(parent.name for parent in parents),
        f"{name} needs a prior whose parameters are numbers or variables of the enclosing model, "
        "and not random ones made with .dist.",
    )
    return sorted(parents, key=str)
