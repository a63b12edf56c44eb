"""When was a pollutant released, given its concentration downstream today?"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import linalg

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.ops import prediction
from geozoo.ops.distributions import require_known
from geozoo.physics.operands import is_tensor
from geozoo.physics.shaped import of_shape

if TYPE_CHECKING:
    import pymc as pm

MAX_SIZE = 2000
NUGGET = 1e-4 / 1.5  # of the prior's variance: the paper's, to keep it positive definite


@dataclass(frozen=True, eq=False, repr=False)
class SourceHistory(Outlined):
    """The history of a pollutant's release, from its concentration downstream today.

    ::

        source        ~ Gaussian process of mean 0 and covariance sd^2 exp(-lag^2 / (2 T^2))
        kernel(x, t)  = x / (2 sqrt(pi D t^3)) exp(-(x - v t)^2 / (4 D t))
        concentration ~ Normal(integral of source(s) kernel(x, elapsed - s) ds, noise)

    The kernel is that of advection and diffusion along one dimension, at a distance x and a time t
    after a release. The source is the concentration at x = 0, in the data's unit. The prior allows
    it to be negative.

    Parameters
    ----------
    distance : array_like
        x: each sample's distance downstream of the source, in metres. Up to 2,000.
    concentration : array_like, optional
        What each sample holds, in any one unit. With none this is a layout, for `simulate` and
        `forward`.
    noise : float or array_like
        Its standard error, in that unit.
    elapsed : float
        Days from the earliest possible release to the sampling.
    velocity : float
        v: the speed of the flow, in m/day.
    diffusion : float
        D: the diffusion coefficient, in m2/day.
    prior_sd : float
        sd: the source's prior standard deviation, in the concentration's unit.
    correlation_time : float
        T: the source's correlation time, in days.
    steps : int
        The number of equal steps of time, over each of which the source is constant.

    Examples
    --------
    >>> flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
    >>> prior = {"prior_sd": 1, "correlation_time": 6, "steps": 12}
    >>> problem = SourceHistory([15, 30, 45], [0.2, 0.9, 0.4], noise=0.05, **flow, **prior)
    >>> problem.setup.forward.shape
    (3, 12)
    >>> mean, covariance = problem.posterior()
    >>> float(problem.time[mean.argmax()])  # the day on which the mean peaks
    37.5
    >>> (problem.forward(30) @ mean).round(1).tolist()
    [0.9]
    >>> [link.name for link in problem.model().deterministics]
    ['source', 'predicted_concentration', 'total_release']
    """

    distance: Any
    concentration: Any = None
    _: KW_ONLY
    noise: Any
    elapsed: float
    velocity: float
    diffusion: float
    prior_sd: float
    correlation_time: float
    steps: int = 100

    def __post_init__(self) -> None:
        require_known(self)
        distance = finite_vector("distance", self.distance)
        require(
            1 <= distance.size <= MAX_SIZE and 2 <= self.steps <= MAX_SIZE,
            f"This takes up to {MAX_SIZE} samples, and 2 to {MAX_SIZE} steps.",
        )
        measured = ("noise",) if self.concentration is None else ("concentration", "noise")
        vectors = {
            name: finite_vector(name, getattr(self, name), distance.size) for name in measured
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
        """The middle of each step, in days from the start. See the class's example."""
        return (np.arange(self.steps) + 0.5) * self.elapsed / self.steps

    @cached_property
    def setup(self) -> LinearGaussian:
        """The problem as matrices. It is for geozoo itself, and may change in any release.

        It holds `forward`, the prior covariance's `root`, the `data` and the `noise`. See the
        class's example.
        """
        lags = np.subtract.outer(self.time, self.time) / self.correlation_time
        root = linalg.cholesky(np.exp(-(lags**2) / 2) + NUGGET * np.eye(self.steps), lower=True)
        data = 0 * self.distance if self.concentration is None else self.concentration
        return LinearGaussian(self.forward(), self.prior_sd * root, data, self.noise)

    def forward(self, distance: ArrayLike | None = None, *, source: Any = None) -> Any:
        """The matrix from the source to today's concentration, or its product with a source.

        Each entry is the integral of the class's kernel over one step. It is exact, since the
        kernel is an inverse Gaussian density.

        Parameters
        ----------
        distance : array_like, optional
            Metres downstream of the source. By default, the problem's own.
        source : array_like or tensor, optional
            The source at each step of `time`, in the concentration's unit.

        Returns
        -------
        numpy.ndarray or tensor
            With a source, the concentration at each distance. With none, a row for each distance
            and a column for each step: the concentration from a source of 1 during that step. See
            the class's example.
        """
        from scipy import stats

        require(not is_tensor(distance), "Distances are fixed. Call forward(source=tensor).")
        x = finite_vector("distance", self.distance if distance is None else distance)[:, None]
        require(x.size and x.min() > 0, "Distances are downstream of the source, so positive.")
        shape, since = x**2 / (2 * self.diffusion), np.linspace(self.elapsed, 0, self.steps + 1)
        matrix = -np.diff(stats.invgauss.cdf(since, x / self.velocity / shape, scale=shape), axis=1)
        return matrix if source is None else matrix @ of_shape("source", source, (self.steps,))

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem.

        ::

            white                   ~ Normal(0, 1)
            source                  = root @ white
            predicted_concentration = forward @ source
            concentration           ~ Normal(predicted_concentration, noise)
            total_release           = sum of source x step        concentration x day

        where root root' is the prior's covariance.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::source`.

        Returns
        -------
        pymc.Model
            With these variables. See the class's example.
        """
        from geozoo.models.linear import saved
        from geozoo.models.linear.model import build_source
        from geozoo.ops.nesting import nested

        self._require_data()
        equations = partial(build_source, self.setup, self.time, self.distance, self.elapsed)
        return nested(equations, name, "source", partial(saved.of_source, self))

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact posterior of the source at each step, which is Gaussian.

        ::

            mean = K data,    covariance = P - K G P,    K = P G' (G P G' + N)^-1

        where G is the matrix of `forward`, P the prior's covariance and N the noise's.

        Returns
        -------
        mean : numpy.ndarray
            In the concentration's unit. See the class's example.
        covariance : numpy.ndarray
            In the square of that unit.
        """
        self._require_data()
        return self.setup.posterior()

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["SourceHistory", dict]:
        """Synthetic samples, concentration ~ Normal(forward @ source, noise), and their truth.

        The truth is drawn from the prior, which the synthetic problem keeps.

        Parameters
        ----------
        seed : int, optional
            Makes the result repeatable.
        **values
            True values of the variables of `model`, such as `source`.

        Returns
        -------
        synthetic : SourceHistory
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            Those variables, as floats and labelled arrays, as far as they bear on the data.

        Examples
        --------
        >>> flow = {"elapsed": 60, "velocity": 1.2, "diffusion": 0.7}
        >>> layout = SourceHistory([15, 30], noise=0.05, **flow, prior_sd=1, correlation_time=6)
        >>> synthetic, truth = layout.simulate(seed=1, source=2)
        >>> truth["total_release"], synthetic.concentration.round()
        (120.0, array([2., 2.]))
        """
        from geozoo.models.linear.model import build_source
        from geozoo.ops.simulation import Chain

        equations = partial(build_source, self.setup, self.time, self.distance, self.elapsed)
        truth, data = Chain.of(equations, values).draw(prediction.generator(seed))
        return replace(self, concentration=data["concentration"]), truth

    def predict(
        self,
        result: xr.DataTree,
        distance: ArrayLike,
        *,
        noise: Any = False,
        seed: int | None = None,
    ) -> xr.Dataset:
        """Draws of today's concentration at other distances: forward(distance) @ source.

        Parameters
        ----------
        result : xarray.DataTree
            Sampled from this problem, or its `geozoo.part` of a joint result.
        distance : array_like
            Metres downstream of the source.
        noise : bool, float or array_like
            Whether to add readings. True gives them this problem's median noise, and numbers are
            their standard errors.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        xarray.Dataset
            `predicted_concentration`, and with noise `concentration`, along `chain`, `draw` and
            `well`, which is labelled by distance.

        Examples
        --------
        With the class's example, and a result:

        >>> problem.predict(result, [20, 60], noise=True, seed=1)  # doctest: +SKIP
        """
        self._require_data()
        name = "predicted_concentration"
        data = {"concentration": self.concentration}
        posterior = prediction.own_posterior(result, ["source", name], data)
        places = finite_vector("distance", distance)
        values = self.setup.carried(posterior["source"], posterior[name], self.forward(places))
        found = prediction.as_draws(name, values, posterior, "well").assign_coords(well=places)
        return prediction.with_readings(found, "concentration", noise, self.noise, seed)

    def _require_data(self) -> None:
        prediction.require_data(self.concentration is not None, "the concentration")

    def __repr__(self) -> str:
        empty = ", with no data" if self.concentration is None else ""
        return (
            f"SourceHistory: {self.distance.size} samples after {self.elapsed:g} days{empty}\n"
            f"  transport: {self.velocity:g} m/day, with diffusion of {self.diffusion:g} m2/day\n"
            f"  source: Gaussian about 0, of sd {self.prior_sd:.3g} and correlation time "
            f"{self.correlation_time:g} days, in {self.steps} steps"
        )
