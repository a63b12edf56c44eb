"""The priors of layers and rocks: Gaussians, any PyMC distribution, or a shared variable."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from geozoo._fields import finite_vector
from geozoo.errors import require
from geozoo.ops.distributions import (
    Distribution,
    as_distribution,
    as_positive,
    is_distribution,
    normal_moments,
    require_number,
)


class Gaussian(NamedTuple):
    """A prior. With no `sd` the value is fixed."""

    mean: float
    sd: float = 0.0

    def __str__(self) -> str:
        return f"{self.mean:.5g}" + (f" +- {self.sd:.3g}" if self.sd else "")


class Trend(NamedTuple):
    """A rock property that scatters about a line: value = mean + slope x + Normal(0, sd).

    For Vp, x is the depth in metres below the rock's reference depth. For the other properties it
    is Vp less its mean, in m/s.

    Attributes
    ----------
    mean
        The value where x is zero, in the property's unit. A PyMC distribution here takes the place
        of both the mean and the Gaussian scatter. A variable of the enclosing model is one mean
        for every layer and location that is given it.
    sd
        The scatter's standard deviation. With none, the property lies on the line. It too may be a
        variable of the enclosing model.
    slope
        The change for each unit of x.

    Examples
    --------
    >>> print(Trend(3070, 138, slope=0.6))
    3070 +- 138 (slope 0.6)
    """

    mean: float
    sd: float = 0.0
    slope: float = 0.0

    def __str__(self) -> str:
        return _sloping(Gaussian(self.mean, self.sd), self.slope)


@dataclass(frozen=True)
class DistributionTrend(Distribution):
    """A `Trend` whose scatter is not a Gaussian with fixed numbers."""

    slope: float = 0.0

    def __str__(self) -> str:
        return _sloping(self.text, self.slope)


type Prior = Gaussian | Distribution


def as_prior(name: str, value: Any) -> Prior:
    """From a (mean, sd) pair, a number, a PyMC distribution or a variable of a model.

    `name` is for messages.
    """
    if _holds_tensor(value):
        require(len(value) <= 2, f"{name} takes mean, sd.")
        value = _normal_about(name, *value)
    if not is_distribution(value):
        return Gaussian(*_numbers(name, value, "mean", "sd"))
    prior = as_distribution(name, value)
    moments = normal_moments(prior)
    return Gaussian(*moments) if moments else prior


def as_trend(name: str, value: Any) -> Any:
    """The same, with a slope as the third of a tuple."""
    if isinstance(value, DistributionTrend):
        return value
    parts = [value] if is_distribution(value) else value
    if not _holds_tensor(parts):
        return Trend(*_numbers(name, value, "mean", "sd", "slope"))
    require(len(parts) <= 3, f"{name} takes mean, sd, slope.")
    mean, sd, slope = Trend(*parts)
    require_number(f"{name}'s slope", slope)
    (slope,) = _numbers(name, slope, "slope")
    prior = as_prior(name, (mean, sd))
    if isinstance(prior, Gaussian):
        return Trend(*prior, slope)
    return DistributionTrend(**vars(prior), slope=slope)


def _holds_tensor(value: Any) -> bool:
    return isinstance(value, tuple | list) and any(map(is_distribution, value))


def _normal_about(name: str, mean: Any, sd: Any = 0.0) -> Any:
    """The prior of a (mean, sd) pair of which either is a variable of the enclosing model."""
    import pymc as pm

    if is_distribution(sd):
        sd = as_positive(f"{name}'s sd", sd)
    elif (sd := _numbers(name, [0, sd], "mean", "sd")[1]) == 0:
        return mean
    mean = as_distribution(name, mean) if is_distribution(mean) else _numbers(name, mean, "mean")[0]
    require(
        all(one.is_shared for one in (mean, sd) if isinstance(one, Distribution)),
        f"{name} has a distribution, so it takes no sd as well. In a (mean, sd) pair, each is a "
        "number or a variable of the enclosing model.",
    )
    return pm.Normal.dist(*(getattr(one, "variable", one) for one in (mean, sd)))


def _numbers(name: str, value: Any, *fields: str) -> list[float]:
    require(
        not hasattr(value, "rvs"),
        f"{name} takes a PyMC distribution, such as pm.Gamma.dist(4, 1), and not SciPy's.",
    )
    numbers = finite_vector(name, value).tolist()
    require(1 <= len(numbers) <= len(fields), f"{name} takes {', '.join(fields)}.")
    require(min(numbers[1:2], default=0) >= 0, f"{name} has a negative standard deviation.")
    return numbers


def _sloping(prior: object, slope: float) -> str:
    return f"{prior}" + (f" (slope {slope:.3g})" if slope else "")
