"""The result of a joint model, and the share of it that belongs to each of its parts."""

from collections.abc import Mapping

import xarray as xr

from geozoo.errors import did_you_mean, require
from geozoo.results.changes import DRAWN, REPLACEMENT, Changes
from geozoo.results.groups import Iteration, Posterior

SEPARATOR = "::"  # as PyMC puts between a nested model's name and its variables'
OF_THE_WHOLE = ("sample_stats", Iteration.group)  # what says how every part's draws were made


def part(result: xr.DataTree, name: str) -> xr.DataTree:
    """One named part of a joint model's result, as if that part had been sampled alone.

    Its draws are still those of the joint posterior. Its variables and dimensions lose their
    prefix, so `north::depth` becomes `depth`, and the figures of `geozoo.plots` take it.

    Parameters
    ----------
    result : xarray.DataTree
        The result of a model that holds `problem.model(name=...)`.
    name : str
        That name. For a part inside another, join the two with "::".

    Returns
    -------
    xarray.DataTree
        The part's variables and the groups that its figures need, with the sampler's statistics
        and warnings, which are those of the whole model. No draws are copied.

    Examples
    --------
    >>> import xarray as xr
    >>> import geozoo
    >>> draws = {"north::max_depth": ("draw", [310, 322]), "contrast": ("draw", [-480, -462])}
    >>> result = xr.DataTree.from_dict({"posterior": xr.Dataset(draws)})
    >>> list(geozoo.part(result, "north")["posterior"])
    ['max_depth']
    """
    require(
        isinstance(result, xr.DataTree),
        f"geozoo.part takes a result of workflows.sample, and not a {type(result).__name__}.",
    )
    require("posterior" in result, "geozoo.part takes a whole result, with its posterior group.")
    names = part_names(result)
    require(names, 'This result has no named parts. Make one with problem.model(name="north").')
    require(
        isinstance(name, str) and name in names,
        f"There is no part '{name}'.{did_you_mean(str(name), names)} "
        f"Choose from {', '.join(names)}.",
    )
    start = name + SEPARATOR
    groups = {}
    for key, group in result.children.items():
        if key.startswith(start):
            groups[key.removeprefix(start)] = group.to_dataset().copy()
        elif key in OF_THE_WHOLE:
            groups[key] = group.to_dataset().copy()
        elif (own := _own_variables(group.to_dataset(), start)).data_vars:
            groups.setdefault(key, own)
    found = xr.DataTree.from_dict(groups)
    made = Posterior.of(result)
    Posterior(
        parts=_inner(made.parts or {}, name),
        summed=_own_lines(made.summed, start),
        added=_own_lines(made.added, start),
    ).write(found["posterior"])
    if changes := Changes.of(result).changed:
        for key in found.children.keys() & DRAWN:
            Changes(changed=_inner(changes, name)).write(found[key])
    return found


def prefixed(prefix: str, name: str) -> str:
    """What a part's variable or group is called in the joint result."""
    return prefix + SEPARATOR + name if prefix else name


def attach(result: xr.DataTree, prefix: str, groups: Mapping[str, xr.Dataset]) -> None:
    """Add a part's own groups, and its further draws. Nothing that is there is replaced."""
    for name, group in groups.items():
        if name in DRAWN:
            labels = {*group.variables, *group.dims} - {"chain", "draw"}
            more = group.rename({one: prefixed(prefix, str(one)) for one in labels})
            draws = result[name].to_dataset()
            result[name] = draws.assign({k: v for k, v in more.items() if k not in draws})
        elif prefixed(prefix, name) not in result:
            result[prefixed(prefix, name)] = group


def part_names(result: xr.DataTree) -> list[str]:
    """Every prefix among the posterior's variables, in order."""
    variables = [str(variable) for variable in result["posterior"].data_vars]
    replacements = {REPLACEMENT + variable for variable in variables}
    paths = [one.split(SEPARATOR)[:-1] for one in variables if one not in replacements]
    prefixes = [SEPARATOR.join(path[: end + 1]) for path in paths for end in range(len(path))]
    return list(dict.fromkeys(prefixes))


def _own_variables(group: xr.Dataset, start: str) -> xr.Dataset:
    starts = start, REPLACEMENT + start
    own = group[[one for one in group.data_vars if str(one).startswith(starts)]]
    labels = {str(one) for one in (*own.variables, *own.dims)}
    short = {
        one: one.removeprefix(start) if one.startswith(start) else _of_replacement(one, start)
        for one in labels
        if one.startswith(starts)
    }
    # A dimension of the enclosing model gives way to the part's own of that name.
    outer = {one: f"outer_{one}" for one in (labels - short.keys()) & set(short.values())}
    return own.rename(outer).rename(short).copy()  # with attributes of its own


def _own_lines(names: str | None, start: str) -> str | None:
    """The part's own, of variables that are named one a line."""
    if names is None:
        return None
    return "\n".join(one.removeprefix(start) for one in names.splitlines() if one.startswith(start))


def _of_replacement(name: str, start: str) -> str:
    """From `do_north::depth` to `do_depth`."""
    return REPLACEMENT + name.removeprefix(REPLACEMENT + start)


def _inner[T](by_part: Mapping[str, T], name: str) -> dict[str, T]:
    """The entries at or under this name, as they are called from there."""
    start = name + SEPARATOR
    inner = {key.removeprefix(start): one for key, one in by_part.items() if key.startswith(start)}
    return ({"": by_part[name]} if name in by_part else {}) | inner
