"""The basin problem, as users meet it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo.models.basin import prediction
from geozoo.models.basin.description import describe
from geozoo.models.basin.inputs import BasinInputs
from geozoo.models.basin.reduction import reduced
from geozoo.models.basin.search import BasinSearch
from geozoo.models.basin.setup import Setup
from geozoo.ops.prediction import generator, require_data

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, eq=False, repr=False)
class Basin(BasinInputs, Outlined):
    """Depth to basement under a gravity survey.

    The fill is a grid of vertical prisms, from the ground down to `depth`::

        surface = s mean_level + relief f
        depth   = 0.3 s softplus(surface / 0.3 s)
        gravity = fill_gravity(depth, density_contrast) + regional + residual
        anomaly ~ Normal(gravity, sqrt(noise^2 + unresolved^2))

    Here s is the depth scale, and f a Matern-3/2 field of unit variance and length
    `correlation_length`. `residual` is a Matern-3/2 field of sd `residual_sd` and length
    `residual_length`. With boreholes or picks, it also holds geology that pulls as relief of
    `mimicry` times `relief` would.
    `unresolved` is the gravity that the cells are too coarse to model. The model's `anomaly` is
    what is left once any `layers` and `known_regional` are taken out.

    Lengths are in metres, gravity in mGal and density in kg/m3. Depth is positive down from the
    ground, and elevation positive up. Light fill gives a negative anomaly. A distribution is one
    made with `.dist`, such as `pm.LogNormal.dist(7, 0.5)`. Printing a problem shows its priors.

    Parameters
    ----------
    stations : Stations
        A map of stations gives a grid of prisms; a profile gives a row of them. With no anomaly the
        problem is a layout, for `simulate` and `forward`.
    density : Constant, Polynomial, Exponential, Hyperbolic, Parabolic or Tabulated
        The fill's contrast with the basement, such as `Constant(-600)`.
    cell_size : float or (float, float), optional
        One size, or one each for x and y. By default, about the station spacing.
    outline : array_like, optional
        Where sediment may lie: rows of x and y around a map, or a profile's two ends.
    ground : float or array_like, optional
        The top of the fill: one elevation, or rows of x, (y,) elevation. By default it is
        interpolated from the stations.
    regional : {"none", "constant", "linear", "quadratic"}
        The trend that is inferred with the depths.
    boreholes : Boreholes, optional
        Drilled depths, which are fitted along with the gravity.
    sites : mapping, optional
        Named positions at which to report depth: x on a profile, (x, y) on a map.
    depth_scale : float or distribution, optional
        The spread of depth. A number is s, and fixes `relief` at s. A distribution is the prior of
        `relief`, and its mean is s. By default s comes from the Bouguer slab.
    correlation_length : float or distribution, optional
        The correlation length of depth, or its prior. By default, a lognormal about a quarter of
        the grid's width, or half of it under the prior "inferred".
    density_uncertainty : float
        The contrast's standard deviation as a fraction of itself, from 0 to 0.5: the law is
        multiplied by LogNormal(0, density_uncertainty). Not for a law that holds a distribution.
    student_nu : float, optional
        Degrees of freedom of Student-t noise, which forgives bad stations. By default, Gaussian.
    strike_length : float, optional
        A profile's basin extends this far across the line, half on each side. By default, for ever.
    outcrop : Outcrop, optional
        Where the depth is known to be zero.
    residual_field : bool
        Whether geology other than the basin adds a correlated field to the gravity.
    open_edge : bool, optional
        Whether the fill of the grid's rim runs on outwards. By default, unless there is an outline.
    depth_prior : {"wide", "inferred", "slab"}
        "wide" and "inferred" learn the depth's mean and spread, and "inferred" has narrower priors,
        no `mimicry`, a bend of 0.1 s, and a depth that is divided by the contrast's factor. With no
        borehole, pick or `prior_depth`, "wide" gives way to it. "slab" also fixes the mean at 0.3 s
        and, unless `depth_scale` is a distribution, the spread at s.
    residual_length : float or distribution, optional
        The correlation length of the residual field, or its prior. By default, a lognormal about a
        quarter of the grid's width.
    average : bool, optional
        Whether the model fits one mean station in each cell, with the smaller noise of a mean. Its
        `station` then numbers those. By default it does if there are over 10,000 stations.
    scatter : float or distribution, optional
        How far the basement at a borehole or pick lies from the model's smooth surface, as a
        standard deviation. By default it is inferred, unless `depth_prior` is not "wide" and the
        boreholes' `relative_error` is given.
    layers : sequence of Layer
        Terrain, water and the like, whose pull is taken from the anomaly.
    known_regional : array_like, optional
        Rows of x, (y,) and a regional in mGal, which is taken from the anomaly too.
    picks : Picks, optional
        The basement along seismic lines, which is fitted along with the gravity.
    prior_depth : float or array_like, optional
        A starting surface, as rows of x, (y,) and depth. The prior is centred on it, with a relief
        of about 0.3 s.
    contrast_map : array_like, optional
        Rows of x, (y,) and the contrast at the surface. Each cell's law is scaled to it.
    fill : {"sediment", "water", "ice"}, optional
        What the report calls the fill. By default it is judged by the contrast.

    Raises
    ------
    InputError
        If the inputs contradict each other, or no basin of this density gives the anomaly.

    Examples
    --------
    >>> from geozoo.models import basin
    >>> stations = basin.Stations([0, 1000, 2000, 3000], [-1, -5, -4, -1], noise=0.2)
    >>> problem = basin.Basin(stations, density=basin.Constant(-500), cell_size=500)
    >>> print(str(problem).splitlines()[0])
    Basin: 4 stations on a profile, -5 to -1 mGal; 6 cells of 500 m
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.setup.check()

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the arguments: the grid, prisms, prior scales and gravity tables.

        Returns
        -------
        Setup
            The value from which the model, its outputs and the search are built.

        Examples
        --------
        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 1000, 2000, 3000], [-1, -5, -4, -1])
        >>> problem = basin.Basin(stations, density=basin.Constant(-500))
        >>> round(problem.setup.priors.slab)  # the Bouguer slab that gives -5 mGal, in metres
        238
        """
        return self._as_surveyed.as_fitted(self.average)

    @cached_property
    def _as_surveyed(self) -> Setup:
        # A copy, since a reference back to this problem would keep large tables alive.
        given = {one.name: getattr(self, one.name) for one in fields(BasinInputs)}
        inputs, reduction = reduced(BasinInputs(**given | {"average": False}))  # type: ignore[arg-type]
        return Setup(inputs, reduction=reduction)

    @property
    def coords(self) -> dict[str, np.ndarray]:
        """Cell centres along each dimension of `depth`.

        Returns
        -------
        dict of str to ndarray
            In metres: "x" on a profile, and "y" then "x" on a map.

        Examples
        --------
        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 1000, 2000, 3000], [-1, -5, -4, -1])
        >>> basin.Basin(stations, density=basin.Constant(-500), cell_size=1000).coords
        {'x': array([ 500., 1500., 2500.])}
        """
        return self.setup.coords

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem, which is free to be extended.

        It is a chain: the priors, then `depth` (m) and any `density_contrast` (kg/m3), then
        `fill_gravity` and `gravity` (mGal), then the observed `anomaly`. `pm.do` on a link changes
        all that follows it.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::depth`.

        Returns
        -------
        pymc.Model
            It also names `max_depth`, and where they apply `area` (m2), `volume` (m3) and
            `site_depth`.

        Examples
        --------
        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 1000, 2000, 3000], [-1, -5, -4, -1], noise=0.2)
        >>> problem = basin.Basin(stations, density=basin.Constant(-500), residual_field=False)
        >>> problem.model().free_RVs
        [correlation_length, mean_level, relief, waves]
        """
        from geozoo.models.basin import saved
        from geozoo.models.basin.model import build
        from geozoo.ops.nesting import nested

        self._require_data()
        equations = partial(build, self.setup)
        return nested(equations, name, "basin", partial(saved.groups, self.setup))

    def forward(
        self, depth: Any, *, beyond_edge: bool = False, density_contrast: Any = None
    ) -> Any:
        """The fill's gravity at each station::

            g = G sum over cells of integral from 0 to depth of contrast(z) solid_angle(z) dz

        G is the gravitational constant, and solid_angle(z) that of the cell's cross-section at z
        below the ground, as seen from the station.

        Parameters
        ----------
        depth : array_like or tensor
            Metres below ground, shaped like the posterior's: (x,) or (y, x), as in `coords`. It
            must lie from 0 to the limit of the gravity tables, some 10 to 60 depth scales. Beyond
            that an array is refused, and a tensor gives NaN.
        beyond_edge : bool
            Whether to add the fill that runs on past an open edge, as the model does. By default
            it is the pull of the grid's cells alone.
        density_contrast : float or tensor, optional
            The contrast at the surface in kg/m3, to which the whole law is scaled. By default it is
            the law's own, or the mean of its prior. If the law holds a variable of an enclosing
            model and `depth` is a tensor, it is that variable.

        Returns
        -------
        ndarray or tensor
            In mGal, positive down, so light fill gives negative values. It is a tensor, with a
            gradient, if either argument is one.

        Examples
        --------
        A wide, even layer pulls almost like the Bouguer slab, 2 pi G contrast depth:

        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 15_000, 30_000], [-1, -5, -1])
        >>> problem = basin.Basin(stations, density=basin.Constant(-500), cell_size=10_000)
        >>> problem.forward([100, 100, 100], beyond_edge=True).round(1)
        array([-2.1, -2.1, -2.1])
        """
        return prediction.fill_gravity(self._as_surveyed, depth, beyond_edge, density_contrast)

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["Basin", dict]:
        """Synthetic gravity and boreholes, drawn from the class's equations, and their truth.

        The truth comes from the prior, given that any outcrop is bare. The synthetic problem keeps
        that prior, and does not scale it anew to its own anomaly. A hole that stopped in the fill
        is drilled as far again, and may now reach basement. No hole reads less than zero.

        A layout takes the prior's scale from `depth_scale`, or else from the `depth` that is set.

        Parameters
        ----------
        seed : int, optional
            Makes the result repeatable.
        **values
            True values of the variables of `model`, as with `pm.do`: `depth` in metres on `coords`,
            `density_contrast` in kg/m3, `residual=0` and so on. One number stands for all entries.
            A contrast may be set even where the problem fixes it, and then only the truth changes.

        Returns
        -------
        synthetic : Basin
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            The variables that bear on the data and what follows from them, such as `max_depth`, as
            floats and labelled arrays.

        Examples
        --------
        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 1000, 2000, 3000], noise=0.2)
        >>> layout = basin.Basin(stations, density=basin.Constant(-500), cell_size=1000)
        >>> synthetic, truth = layout.simulate(seed=1, depth=[100, 300, 50])
        >>> truth["max_depth"], truth["area"], synthetic.stations.anomaly.shape
        (300.0, 450000.0, (4,))
        """
        from geozoo.models.basin.simulation import simulate

        return simulate(self._as_surveyed, partial(replace, self), values, generator(seed))

    def predict(
        self, result: xr.DataTree, stations: Any, *, noise: Any = False, seed: int | None = None
    ) -> xr.Dataset:
        """Draws of gravity at other stations, in mGal::

            gravity = fill_gravity(depth, density_contrast) + regional + residual

        Each draw's residual field is kriged from the old stations, and given the scatter that they
        leave unknown. That scatter is drawn jointly for each thousand new stations in turn.

        Parameters
        ----------
        result : xarray.DataTree
            Sampled from this problem, or its `geozoo.part` of a joint result.
        stations : Stations or array_like
            They need no anomaly. Positions alone, as x on a profile or rows of x and y on a map,
            take their elevation from the old stations about them.
        noise : bool, float or array_like
            Whether to add readings, with the model's `unresolved` gravity and any Student-t tails.
            True gives them the new stations' noise if that is a number, or else the problem's.
            Numbers are their standard deviations in mGal.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        xarray.Dataset
            `gravity`, each of its parts that the model has, and with noise `anomaly`. They run
            along `chain`, `draw` and `station`, which has `x`, `elevation` and on a map `y`.

        Examples
        --------
        With the class's example, and a result:

        >>> problem.predict(result, [500, 1500], noise=True, seed=1)["anomaly"]  # doctest: +SKIP
        """
        self._require_data()
        return prediction.at_stations(self.setup, result, stations, noise, generator(seed))

    def search(self, *, norm: int = 2, smoothing: int = 1) -> BasinSearch:
        """The depths as a bounded search, for `workflows.swarm`. It minimises::

            misfit = |(anomaly - regional - fill_gravity) / noise| / |(anomaly - regional) / noise|

        The bounds come from the Bouguer slab and the boreholes. A contrast with a prior is taken
        at its mean.

        Parameters
        ----------
        norm : {1, 2}
            Whether the misfit is in the L1 or the L2 norm.
        smoothing : int
            How many times each model is smoothed by a 1-2-1 filter, from 0 to 20.

        Returns
        -------
        BasinSearch
            With `bounds` on each cell's depth in metres, and the `misfit` of rows of depths.

        Examples
        --------
        >>> from geozoo.models import basin
        >>> stations = basin.Stations([0, 1000, 2000, 3000], [-1, -5, -4, -1])
        >>> problem = basin.Basin(stations, density=basin.Constant(-500), cell_size=1000)
        >>> shallowest, deepest = problem.search().bounds
        >>> deepest.round()
        array([310., 453., 262.])
        """
        self._require_data()
        return BasinSearch(self.setup, norm, smoothing)

    def _require_data(self) -> None:
        missing = "the stations' anomaly" if self.stations.anomaly is None else "the holes' depth"
        require_data(self.setup.has_data, missing)

    def __repr__(self) -> str:
        return describe(self.setup)
