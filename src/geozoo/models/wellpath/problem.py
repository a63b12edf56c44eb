"""The well path problem, as users see it."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo.models.wellpath.inputs import Inputs
from geozoo.models.wellpath.setup import LEVEL_SD, SLOPE_SD, Setup

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, eq=False, repr=False)
class WellPath(Inputs, Outlined):
    """The true paths of logged wells, and the impedance around them, from logs and seismic.

    ::

        log impedance = trend + f,    f ~ stationary Gaussian field
        seismic       ~ Normal(scale x wavelet * (1/2) d(log impedance)/dz, noise)
        position      = surveyed + displacements @ e,    e ~ Normal(0, 1)
        logs          ~ Normal(log impedance at position, log noise)

    where ``*`` is convolution, z is depth in samples, and each column of the displacements is the
    effect of one source of survey error. Positions are easting, northing and depth in metres, with
    depth positive down from the seismic's datum. Impedance is in kg/m3 x m/s.

    Parameters
    ----------
    seismic : Seismic
        A section or a volume around the wells.
    wells : Well or sequence of Well
        Up to 12, each with its own name.
    field : Matern or Estimated
        The prior of f.
    trend : array_like, optional
        Rows of increasing depth in metres, and impedance. Left out, the trend is a line in log
        impedance, inferred with the rest.

    Examples
    --------
    >>> from geozoo.models.layered import Wavelet
    >>> from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well
    >>> amplitude = np.random.default_rng(0).normal(size=(12, 30))
    >>> depth, wavelet = 1000 + 4 * np.arange(30), Wavelet.ricker(40)
    >>> line = Seismic(amplitude, depth, steps=[25, 0], wavelet=wavelet, velocity=2500)
    >>> log = [1040, 1060, 1080], [5.0e6, 5.4e6, 4.9e6]
    >>> well = Well(Survey([1100], 0, 0), *log, errors=Increments(1, 0.5), head=(150, 0))
    >>> problem = WellPath(line, well, field=Matern(0.08, 50, 7))
    >>> problem.setup.points.position[:, 2].tolist()
    [1040.0, 1060.0, 1080.0]
    >>> [link.name for link in problem.model().deterministics]
    ['position', 'predicted_log_impedance']
    >>> [data.name for data in problem.joint_model().observed_RVs]
    ['seismic', 'log_impedance']
    >>> problem.impedance(None, progress=False)["mean"].dims
    ('trace', 'depth')
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.setup.check()

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the inputs. It is for geozoo itself, and may change in any release.

        It holds the seismic's `grid`, the upscaled log `points`, the prior of the `paths`, and the
        `field` given the seismic. See the class's example.
        """
        return Setup.of(self)

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of the paths, with the field integrated out.

        ::

            survey_error            ~ Normal(0, 1)
            position                = surveyed + displacements @ survey_error
            predicted_log_impedance = trend(position) + m(position)
            log_impedance           ~ MvNormal(predicted_log_impedance, C(position) + log noise)

        where m and C are the field's mean and covariance given the seismic alone. `survey_error`
        holds only those combinations of the error sources that the logs inform. `position` is in
        metres, in the seismic's frame, so it includes any error in the seismic's depth.

        A path may fit a cycle higher or lower, so sample it with `method="jumps"`.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::position`.

        Returns
        -------
        pymc.Model
            With these four variables. See the class's example.
        """
        from geozoo.models.wellpath import saved
        from geozoo.models.wellpath.model import build
        from geozoo.ops.nesting import nested

        equations = partial(build, self.setup)
        return nested(equations, name, "wellpath", partial(saved.groups, self.setup))

    def joint_model(self) -> "pm.Model":
        """A new PyMC model of the paths and the field together, for up to 3,000 samples of seismic.

        ::

            weights                 ~ Normal(0, 1),    f = base functions @ weights
            predicted_seismic       = scale x wavelet * (1/2) d(trend + f)/dz
            seismic                 ~ Normal(W (predicted_seismic - the trend's seismic), 1)
            predicted_log_impedance = trend(position) + f(position)
            log_impedance           ~ MvNormal(predicted_log_impedance, log noise)

        `survey_error` and `position` are as in `model`, and have the same posterior.
        `predicted_seismic` is in the amplitude's unit, at the live samples in row-major order. W
        whitens the noise, and `seismic` holds the data whitened in the same way.

        Returns
        -------
        pymc.Model
            With these variables. See the class's example.
        """
        from geozoo.models.wellpath.model import build_joint

        return build_joint(self.setup)

    def metropolis(
        self,
        iterations: int,
        *,
        seed: int | None = None,
        chains: int = 4,
        progress: bool = True,
    ) -> xr.DataTree:
        """Sample by extended Metropolis, which moves one log point or one weight at a time.

        This is the sampler of Fernandes and Mosegaard (2023), corrected so that the paths learn
        from the seismic. It is far slower than sampling `model`, and takes only `Increments`.

        Parameters
        ----------
        iterations : int
            Moves in each chain, at least 100. The first fifth are burn-in, and the rest are thinned
            to between 1,000 and 2,000 draws if there are more.
        seed : int, optional
            Makes the result repeatable.
        chains : int
            How many chains to run, one after another.
        progress : bool
            Whether to show progress bars.

        Returns
        -------
        xarray.DataTree
            The `posterior` of the variables of `model`, and the `observed_data`.

        Examples
        --------
        With the class's example:

        >>> idata = problem.metropolis(100_000, seed=1)  # doctest: +SKIP
        """
        from geozoo.models.wellpath.metropolis import sample

        return sample(self.setup, iterations, chains, np.random.default_rng(seed), progress)

    def paths(self, idata: xr.DataTree, *, seed: int | None = None) -> xr.Dataset:
        """Draws of each whole hole, from draws at its log points.

        ::

            path = surveyed + displacements @ e

        where e follows `survey_error` in the combinations that the logs inform, and its prior in
        the rest.

        Parameters
        ----------
        idata : xarray.DataTree
            A result sampled from this problem.
        seed : int, optional
            For the part of e that is drawn from its prior.

        Returns
        -------
        xarray.Dataset
            `path`, `surveyed` and the prior's `survey_sd`, as easting, northing and depth in metres
            along `node`, which has a `well` and a `measured_depth`. If the seismic has a depth
            error, also `seismic_shift`: how much deeper it shows the rocks than they are.

        Examples
        --------
        With the class's example, and a result `idata`:

        >>> total_depth = problem.paths(idata)["path"].sel(axis="depth")[..., -1]  # doctest: +SKIP
        """
        from geozoo.models.wellpath.outputs import whole_paths

        return whole_paths(self.setup, idata, np.random.default_rng(seed))

    def impedance(
        self,
        idata: xr.DataTree | None,
        *,
        realisations: int = 0,
        seed: int | None = None,
        progress: bool = True,
    ) -> xr.Dataset:
        """Impedance on the seismic's grid, given the seismic and the logs.

        Along each of a sample of the posterior's paths, the logs correct the seismic's estimate by
        kriging::

            log impedance = trend + m + C(cell, position) (C(position) + log noise)^-1 residual

        where the residual is the logs less `predicted_log_impedance`, and m and C are as in
        `model`. The spread includes the differences between the paths.

        Parameters
        ----------
        idata : xarray.DataTree or None
            A result sampled from this problem. With None, the survey is trusted.
        realisations : int
            How many random volumes to draw.
        seed : int, optional
            Makes the result repeatable.
        progress : bool
            Whether to show progress bars.

        Returns
        -------
        xarray.Dataset
            The `mean`, the `sd` and any `realisations`, in kg/m3 x m/s. See the class's example.
        """
        from geozoo.models.wellpath.impedance import volumes

        return volumes(self.setup, idata, realisations, np.random.default_rng(seed), progress)

    def __repr__(self) -> str:
        seismic, points, rms = self.seismic, self.setup.points, self.setup.grid.rms
        scale, noise = self.setup.field.scale_and_noise
        trend = "as given"
        if self.trend is None:
            trend = f"a line through the logs, of sd {LEVEL_SD} and {SLOPE_SD * 1000:g} per km"
        lines = [
            f"WellPath: {seismic}",
            f"  log impedance: {self.field}",
            f"  trend: {trend}",
            f"  seismic: scale {scale:.4g}, noise {noise:.3g} of an RMS of {rms:.3g}, "
            f"{seismic.coherent_noise:.0%} of it coherent; depth error {seismic.depth_error:g} m",
        ]
        for number, well in enumerate(self.wells):
            depth = points.depth[points.well == number]
            lines += [
                f"  {well}",
                f"    {depth.size} log points from {depth[0]:.0f} to {depth[-1]:.0f} m, with "
                f"noise of {well.noise:.1%}",
            ]
        return "\n".join(lines)
