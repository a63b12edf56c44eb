"""A vertical section through any model's earth."""

from collections.abc import Mapping
from typing import Any, Literal

from matplotlib.axes import Axes

from geozoo.errors import require
from geozoo.plots import basins, images, lattices, reading
from geozoo.plots.colours import Colours
from geozoo.plots.reading import Groups
from geozoo.plots.style import canvas, legend_below


def section(
    result: Any,
    var_name: str | None = None,
    *,
    group: Literal["posterior", "prior"] = "posterior",
    coords: Mapping[str, Any] | None = None,
    cmap: Any = None,
    limits: tuple[float | None, float | None] | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a vertical section through the earth that a result describes.

    Depth and two-way time grow downwards. Bands are 90% intervals, except a survey's, which run
    from P90 to P10. What is drawn depends on the model:

    - **basin**: the basement's median, its interval and a few draws, as elevation, with the
      ground, the stations and any boreholes. A map is cut at `x` or `y`, by default through its
      deepest point, and shows the boreholes in the cells that are cut.
    - **layered**: up to 150 draws side by side, coloured by "impedance", "net_to_gross", "vp",
      "vs" or "density".
    - **survey**: "net_sand", "gross", "top_time", "net_to_gross" or "pore_thickness" along an
      `inline` or a `crossline`, by default the one with the most sand.
    - **impedance**: "impedance", "impedance_sd", "sand_probability" or, for a study, "seismic",
      along a line. A single trace gives only its impedance, with its interval.
    - **wellpath**: the impedance's "mean" or "sd". A study's result is cut along a `well`, with
      its path, and also has "seismic", "trusted_mean", "trusted_sd" and "realisation_1". A cube
      from `WellPath.impedance` is cut at an `inline` or a `crossline`, by default the middle one.
    - **density**: the mean density, cut at `x` or `y`, by default through its largest value.

    Parameters
    ----------
    result : xarray.DataTree or xarray.Dataset
        From `workflows.sample`, `studies.run`, a saved `posterior.nc`, `Impedance.solve` or
        `WellPath.impedance`.
    var_name : str, optional
        What to draw. By default it is the first name listed above. In a joint model, a name such
        as "north::depth" chooses the part, which is needed only if several have a section.
    group : {"posterior", "prior"}
        Whose draws to show. Sections that are not made from draws have only a posterior.
    coords : mapping, optional
        Where to cut, such as `{"y": 4000}` in metres or `{"well": "S-1"}`. The nearest number is
        taken.
    cmap : str or Colormap, optional
        The colour map, for a section in colour.
    limits : (float, float), optional
        The ends of the colour scale, in the unit on the colour bar.
    colorbar : bool
        Whether to add a colour bar, for a section in colour.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no section, or lacks the variable, group or position.

    Examples
    --------
    These made-up draws stand in for a basin's result.

    >>> import arviz as az
    >>> import numpy as np
    >>> from geozoo import plots
    >>> depth = np.random.default_rng(1).normal([50, 300, 80], 10, (4, 100, 3))
    >>> idata = az.from_dict(
    ...     {"posterior": {"depth": depth}}, coords={"x": [0, 500, 1000]}, dims={"depth": ["x"]}
    ... )
    >>> plots.section(idata).get_ylabel()
    'Depth (m)'
    """
    groups, var_name = reading.drawable("section", result, _has_draws_in_section, var_name)
    colours = Colours(cmap, limits, colorbar)
    solved = reading.holding(groups, "log_impedance_sd", "trace")
    line = reading.holding(groups, "impedance_sd", "section")
    line = solved if solved is not None and "trace" in solved.dims else line
    with canvas(ax) as ax:
        if basins.is_basin(groups):
            reading.one_of("variable", var_name or "depth", ["depth"])
            colours.refuse_scale()
            basins.section(ax, groups, group, coords)
        elif _is_layered(groups):
            reading.checked(coords)
            images.of_layers(ax, groups, var_name, group, colours)
        elif _dims(groups, "density") == ("z", "y", "x"):
            reading.one_of("variable", var_name or "density", ["density"])
            images.of_cells(ax, groups, group, coords, colours)
        elif line is None and (solved is not None or _dims(groups, "impedance") == ("cell",)):
            reading.one_of("variable", var_name or "impedance", ["impedance"])
            reading.checked(coords)
            colours.refuse_scale()
            images.of_one_trace(ax, groups, group)
            legend_below(ax, 2)
        else:
            require(group == "posterior", "This section has only a posterior. Leave group out.")
            if line is not None:
                reading.checked(coords)
                images.of_traces(ax, line, var_name, colours)
            elif (maps := reading.holding(groups, "net_sand_p50", "maps")) is not None:
                colours.refuse_scale()
                lattices.section(ax, maps, var_name, coords)
            elif "sections" in groups:
                images.of_well(ax, groups, var_name, coords, colours)
            elif (volume := reading.holding(groups, "east")) is not None:
                images.of_volume(ax, volume, var_name, coords, colours)
            else:
                wanted = (
                    "a basin, layered, survey, impedance or density result, a well path study, or "
                    "what WellPath.impedance returns"
                )
                raise reading.wrong_kind("section", wanted, result)
    return ax


def _dims(groups: Groups, name: str) -> tuple:
    """Those of a posterior variable, after its chain and draw."""
    return groups["posterior"][name].dims[2:] if name in groups.get("posterior", ()) else ()


def _is_layered(groups: Groups) -> bool:
    return _dims(groups, "top_time") == ("boundary",) and _dims(groups, "impedance") == ("layer",)


def _has_draws_in_section(groups: Groups) -> bool:
    return (
        basins.is_basin(groups)
        or _is_layered(groups)
        or _dims(groups, "density") == ("z", "y", "x")
        or _dims(groups, "impedance") == ("cell",)
    )
