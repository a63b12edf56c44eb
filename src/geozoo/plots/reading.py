"""Find what to draw in a result, or say why it is not there."""

from collections.abc import Callable, Collection, Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError, did_you_mean, require
from geozoo.results.changes import as_changed
from geozoo.results.parts import SEPARATOR, part, part_names

Groups = dict[str, xr.Dataset]
Coords = Mapping[str, Any]
ALONE = ""  # the key of a table that was passed by itself
MOST_LISTED = 30


def groups_of(result: Any) -> Groups:
    """A result's groups by name. A lone dataset, or a workflow's table, is under `ALONE`."""
    if isinstance(result, str | PathLike):
        raise InputError(f"'{result}' is a path. Open it first, with xarray.load_datatree.")
    result = result if isinstance(result, xr.DataTree | xr.Dataset) else getattr(result, "table", 0)
    if isinstance(result, xr.DataTree):
        found = {name: child.to_dataset() for name, child in as_changed(result).children.items()}
        return found or {ALONE: result.to_dataset()}
    return {ALONE: result} if isinstance(result, xr.Dataset) else {}


def drawable(
    function: str, result: Any, can_draw: Callable[[Groups], object], variable: str | None = None
) -> tuple[Groups, str | None]:
    """The groups to draw from, and the variable's name among them.

    In a joint model they are those of the part that the variable names, or else of the only part
    that this function can draw.
    """
    groups = groups_of(result)
    if not (isinstance(result, xr.DataTree) and "posterior" in groups):
        return groups, variable
    if isinstance(variable, str) and SEPARATOR in variable:
        name, _, variable = variable.rpartition(SEPARATOR)
        return groups_of(part(result, name)), variable
    if can_draw(groups):
        return groups, variable
    parts = {name: groups_of(part(result, name)) for name in part_names(result)}
    parts = {name: own for name, own in parts.items() if can_draw(own)}
    if isinstance(variable, str):
        parts = {name: own for name, own in parts.items() if variable in own["posterior"]} or parts
    if len(parts) > 1:
        raise InputError(
            f"plots.{function} can draw the parts {_listed(parts)} of this result. Pass one, as in "
            f'plots.{function}(geozoo.part(result, "{next(iter(parts))}")).'
        )
    return next(iter(parts.values()), groups), variable


def holding(groups: Groups, variable: str, *names: str) -> xr.Dataset | None:
    """The first of the named groups, or else the lone table, that has this variable."""
    return next((groups[n] for n in (*names, ALONE) if variable in groups.get(n, ())), None)


def wrong_kind(function: str, wanted: str, result: Any) -> InputError:
    """The error for a result that a function cannot draw."""
    groups = groups_of(result)
    if not groups:
        given = f"It was given a {type(result).__name__}."
    elif ALONE in groups:
        given = f"It was given a table of {_listed(groups[ALONE].data_vars)}."
    else:
        given = f"This result has the groups {_listed(groups)}."
        if "posterior" in groups:
            given += f" Its posterior holds {_listed(groups['posterior'].data_vars)}."
    draws = groups.get("posterior", groups.get(ALONE, xr.Dataset()))
    if "draw" in draws.coords and (ALONE in groups or not {"chain", "draw"} <= set(draws.dims)):
        given += " Pass the whole result, with its chain and draw dimensions."
    return InputError(f"plots.{function} draws {wanted}. {given}")


def one_of(what: str, given: Any, choices: Collection) -> Any:
    """The choice that was given, or a refusal that lists the others."""
    names = [str(choice) for choice in choices]
    if not (isinstance(given, str) and given in names):
        raise InputError(
            f"There is no {what} '{given}' to draw.{did_you_mean(str(given), names)} "
            f"Choose from {_listed(names)}."
        )
    return given


def draws_of(groups: Groups, group: str) -> xr.Dataset:
    """The prior's or the posterior's draws."""
    return groups[one_of("group", group, [g for g in ("posterior", "prior") if g in groups])]


def in_order(draws: xr.DataArray) -> xr.DataArray:
    """Draws over x, and perhaps y, sorted along any that neither only rises nor only falls."""
    for dim in sorted({"x", "y"} & set(map(str, draws.dims))):
        at = draws[dim].values  # xarray and ArviZ number the cells if they are given no positions
        is_numbered = at.dtype.kind in "iu" and at.size > 1 and np.array_equal(at, range(at.size))
        require(
            at.dtype.kind in "iuf" and not is_numbered and np.unique(at).size == at.size,
            f"'{draws.name}' needs distinct positions in metres for '{dim}'. Give them in the "
            "model's coords, as floats.",
        )
        if np.unique(at[1:] > at[:-1]).size > 1:
            draws = draws.sortby(dim)
    return draws


def checked(coords: Coords | None, *allowed: str) -> dict[str, Any]:
    """The user's `coords`, which may name only these dimensions."""
    require(isinstance(coords, Mapping | None), "coords must map a dimension to one value.")
    for dim in coords or ():
        mend = f"Choose from {_listed(allowed)}." if allowed else "Leave coords out."
        require(dim in allowed, f"This plot cannot be cut at '{dim}'. {mend}")
    return dict(coords or {})


def index_of(labels: xr.DataArray, value: Any) -> int:
    """Where a name lies along a coordinate, or the nearest number does."""
    values, dim = labels.values, str(labels.name)
    if values.dtype.kind not in "iuf":
        return list(map(str, values)).index(one_of(dim, value, values))
    margin = np.ptp(values) / max(values.size - 1, 1) / 2
    low, high = values.min() - margin, values.max() + margin
    unit = " m" * (dim in ("x", "y"))
    require(
        isinstance(value, int | float | np.number) and low <= value <= high,
        f"{dim} must be one number from {values.min():.10g} to {values.max():.10g}{unit}, "
        f"not {value!r}.",
    )
    nearest = int(np.abs(values - value).argmin())
    # The axes are in km, and a number read off them would fall in the cell at the origin.
    if unit and abs(value) < margin <= abs(metres := 1000 * float(value)) and low <= metres <= high:
        require(
            np.isclose(value, values[nearest]),
            f"{dim} is in metres, and {value:g} looks like km. Give {metres:g} for that, or "
            f"{values[nearest]:.10g} for the cell nearest to {value:g} m.",
        )
    return nearest


def indices(data: xr.Dataset | xr.DataArray, coords: Coords) -> dict[str, int]:
    """`index_of` for each of the coords."""
    return {dim: index_of(data[dim], value) for dim, value in coords.items()}


def _listed(names: Collection) -> str:
    more = " and others" * (len(names) > MOST_LISTED)
    return ", ".join(list(map(str, names))[:MOST_LISTED]) + more or "nothing"
