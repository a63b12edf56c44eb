"""When was a pollutant released, given its concentration downstream today?"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields, tag_units
from geozoo.models.linear.gaussian import LinearGaussian

if TYPE_CHECKING:
    import pymc as pm

MAX_SIZE = 2000
NUGGET = 1e-4 / 1.5  # of the prior's variance: the paper's, to keep it positive definite


@dataclass(frozen=True, eq=False, repr=False)
class SourceHistory:
    """Concentrations, measured `elapsed` days after the start at distances in metres downstream.

    `velocity` is in m/day and `diffusion` in m2/day. The source's prior has mean zero, standard
    deviation `prior_sd` and a Gaussian correlation of `correlation_time` days, over `steps` steps.
    """

    distance: Any
    concentration: Any
    _: KW_ONLY
    noise: Any
    elapsed: float
    velocity: float
    diffusion: float
    prior_sd: float
    correlation_time: float
    steps: int = 100

    def __post_init__(self) -> None:
        distance = finite_vector("distance", self.distance)
        require(
            1 <= distance.size <= MAX_SIZE and 2 <= self.steps <= MAX_SIZE,
            f"This takes up to {MAX_SIZE} samples, and 2 to {MAX_SIZE} steps.",
        )
        vectors = {
            name: finite_vector(name, getattr(self, name), distance.size)
            for name in ("concentration", "noise")
        }
        set_fields(self, distance=distance, **vectors)
        for name in ("noise", "elapsed", "velocity", "diffusion", "prior_sd", "correlation_time"):
            require(
                finite_vector(name, getattr(self, name)).min() > 0, f"The {name} must be positive."
            )
        require(
            self.forward(distance).max() > 1e-9,
            "Nothing released could have reached these samples. Check the units.",
        )

    @property
    def time(self) -> np.ndarray:
        """The middle of each step, in days."""
        return (np.arange(self.steps) + 0.5) * self.elapsed / self.steps

    def forward(self, distance: ArrayLike) -> np.ndarray:
        """(distance, step): the concentration today from a unit source during each step.

        It is the integral over the step of x / (2 sqrt(pi D t^3)) exp(-(x - v t)^2 / (4 D t)), for
        t the time since. That kernel is an inverse Gaussian density.
        """
        x = finite_vector("distance", distance)[:, None]
        require(x.min() > 0, "Distances are downstream of the source, so positive.")
        shape, since = x**2 / (2 * self.diffusion), np.linspace(self.elapsed, 0, self.steps + 1)
        return -np.diff(stats.invgauss.cdf(since, x / self.velocity / shape, scale=shape), axis=1)

    def model(self) -> "pm.Model":
        """A new PyMC model of this problem."""
        import pymc as pm

        coords = {"time": self.time, "mode": np.arange(self.steps), "well": self.distance}
        with pm.Model(coords=coords) as model:
            source = pm.Deterministic(
                "source", self._linear.root @ pm.Normal("white", dims="mode"), dims="time"
            )
            pm.Normal(
                "concentration",
                self._linear.forward @ source,
                self.noise,
                observed=self.concentration,
                dims="well",
            )
            pm.Deterministic("total_release", source.sum() * self.elapsed / self.steps)
        tag_units(model, {"total_release": "concentration x day"})
        return model

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact mean and covariance of the source."""
        return self._linear.posterior()

    def __repr__(self) -> str:
        return (
            f"SourceHistory: {self.distance.size} samples after {self.elapsed:g} days\n"
            f"  transport: {self.velocity:g} m/day, with diffusion of {self.diffusion:g} m2/day\n"
            f"  source: Gaussian about 0, of sd {self.prior_sd:.3g} and correlation time "
            f"{self.correlation_time:g} days, in {self.steps} steps"
        )

    @cached_property
    def _linear(self) -> LinearGaussian:
        lags = np.subtract.outer(self.time, self.time) / self.correlation_time
        root = linalg.cholesky(np.exp(-(lags**2) / 2) + NUGGET * np.eye(self.steps), lower=True)
        return LinearGaussian(
            self.forward(self.distance), self.prior_sd * root, self.concentration, self.noise
        )
