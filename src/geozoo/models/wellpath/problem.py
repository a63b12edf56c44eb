"""The well path problem, as users see it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo.models.wellpath.inputs import Inputs
from geozoo.models.wellpath.setup import LEVEL_SD, SLOPE_SD, Setup
from geozoo.ops.prediction import generator, require_data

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
        A section or a volume around the wells. With no amplitudes, or no logs, the problem is a
        layout, for `simulate` and `forward`.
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

        self._require_data()
        equations = partial(build, self.setup)
        return nested(equations, name, "wellpath", partial(saved.groups, self.setup))

    def joint_model(self, name: str = "") -> "pm.Model":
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

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::weights`.

        Returns
        -------
        pymc.Model
            With these variables. See the class's example.
        """
        from geozoo.models.wellpath import saved
        from geozoo.models.wellpath.model import build_joint
        from geozoo.ops.nesting import nested

        self._require_data()
        equations = partial(build_joint, self.setup)
        return nested(equations, name, "wellpath", partial(saved.groups, self.setup))

    def forward(self, log_impedance: Any) -> Any:
        """The noise-free seismic, in the amplitude's unit::

            seismic = scale x wavelet * (1/2) d(log impedance)/dz

        Above and below the grid, each trace's impedance is taken to stay as it is at that end.

        Parameters
        ----------
        log_impedance : array_like or tensor
            The natural logarithm of impedance in kg/m3 x m/s, shaped like the amplitude.

        Returns
        -------
        numpy.ndarray or tensor
            Of the same shape. It is a tensor, with a gradient, if the argument is one.

        Examples
        --------
        >>> from geozoo.models.layered import Wavelet
        >>> from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well
        >>> depth, about = 1000 + 4 * np.arange(30), {"steps": [25, 0], "velocity": 2500}
        >>> line = Seismic(vertical=depth, shape=12, wavelet=Wavelet.ricker(40), **about)
        >>> well = Well(Survey([1100], 0, 0), [1040, 1080], errors=Increments(1, 0.5))
        >>> layout = WellPath(line, well, field=Matern(0.08, 50, 7))
        >>> step = np.tile(15.4 + 0.1 * np.sign(depth - 1060), (12, 1))
        >>> int(depth[layout.forward(step)[0].argmax()])
        1060
        """
        from geozoo.models.wellpath.prediction import seismic_of

        return seismic_of(self.setup, log_impedance)

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["WellPath", dict]:
        """Synthetic seismic and logs, drawn from the class's equations, and their truth.

        The surveys stay as they are, and the true paths stray from them. Gaps stay gaps. The
        synthetic problem keeps the seismic's scale and noise, but draws an inferred trend anew
        through its own logs. A layout with no logs needs a `trend`, or a set `impedance`.

        Parameters
        ----------
        seed : int, optional
            Makes the result repeatable.
        **values
            True values of `impedance` in kg/m3 x m/s, shaped like the amplitude, and of the
            `survey_error` or the `position` of `model`.

        Returns
        -------
        synthetic : WellPath
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            Those three, and `predicted_log_impedance` at the log points. Unless `position` is set,
            also each whole `path` as in `paths`, and floats in metres such as `td_depth[A-1]`.

        Examples
        --------
        >>> from geozoo.models.layered import Wavelet
        >>> from geozoo.models.wellpath import Increments, Matern, Seismic, Survey, Well
        >>> depth, about = 1000 + 4 * np.arange(30), {"steps": [25, 0], "velocity": 2500}
        >>> line = Seismic(vertical=depth, shape=12, wavelet=Wavelet.ricker(40), **about)
        >>> well = Well(Survey([1100], 0, 0), [1040, 1080], errors=Increments(1, 0.5))
        >>> layout = WellPath(line, well, field=Matern(0.08, 50, 7), trend=[[1000, 5e6]])
        >>> synthetic, truth = layout.simulate(seed=1, survey_error=0)
        >>> synthetic.seismic.amplitude.shape, truth["position"].values[:, 2].tolist()
        ((12, 30), [1040.0, 1080.0])
        """
        from geozoo.models.wellpath.simulation import simulate

        return simulate(self.setup, partial(replace, self), values, generator(seed))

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

        self._require_data()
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

        self._require_data()
        return volumes(self.setup, idata, realisations, np.random.default_rng(seed), progress)

    def _require_data(self) -> None:
        require_data(self.seismic.amplitude is not None, "the seismic's amplitude")
        require_data(self.setup.has_logs, "each well's impedance")

    def __repr__(self) -> str:
        seismic = self.seismic
        points = self.setup.points
        total = "" if seismic.amplitude is None else f" of an RMS of {self.setup.grid.rms:.3g}"
        scale, noise = self.setup.field.scale_and_noise
        trend = "as given"
        if self.trend is None:
            trend = f"a line through the logs, of sd {LEVEL_SD} and {SLOPE_SD * 1000:g} per km"
        lines = [
            f"WellPath: {seismic}",
            f"  log impedance: {self.field}",
            f"  trend: {trend}",
            f"  seismic: scale {scale:.4g}, noise {noise:.3g}{total}, "
            f"{seismic.coherent_noise:.0%} of it coherent; depth error {seismic.depth_error:g} m",
        ]
        for number, well in enumerate(self.wells):
            depth = points.depth[points.well == number]
            lines += [
                f"  {well}",
                f"    {depth.size} log points from {depth[0]:.0f} to {depth[-1]:.0f} m, with "
                f"noise of {well.noise:.1%}" + (" and no data" if well.impedance is None else ""),
            ]
        return "\n".join(lines)
