"""The priors of layers and rocks: Gaussians, or any PyMC distribution."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from geozoo._fields import finite_vector
from geozoo.errors import require
from geozoo.ops.distributions import Distribution, as_distribution, is_distribution, normal_moments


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
        of both the mean and the Gaussian scatter.
    sd
        The scatter's standard deviation. With none, the property lies on the line.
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
    """A `Trend` whose scatter is not Gaussian."""

    slope: float = 0.0

    def __str__(self) -> str:
        return _sloping(self.text, self.slope)


type Prior = Gaussian | Distribution


def as_prior(name: str, value: Any) -> Prior:
    """From a (mean, sd) pair, a number or a PyMC distribution. `name` is for messages."""
    if not is_distribution(value):
        return Gaussian(*_numbers(name, value, "mean", "sd"))
    prior = as_distribution(name, value)
    moments = normal_moments(prior)
    return Gaussian(*moments) if moments else prior


def as_trend(name: str, value: Any) -> Any:
    """The same, with a slope as the third of a tuple."""
    if isinstance(value, DistributionTrend):
        return value
    first, *rest = value if isinstance(value, tuple | list) and value else [value]
    if not is_distribution(first):
        return Trend(*_numbers(name, value, "mean", "sd", "slope"))
    _, sd, slope = Trend(*_numbers(name, [0, *rest], "mean", "sd", "slope"))
    require(sd == 0, f"{name} has a distribution, so it takes no sd as well.")
    prior = as_prior(name, first)
    if isinstance(prior, Gaussian):
        return Trend(*prior, slope)
    return DistributionTrend(**vars(prior), slope=slope)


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
