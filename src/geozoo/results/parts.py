"""The result of a joint model, and the share of it that belongs to each of its parts."""

from collections.abc import Hashable, Mapping

import xarray as xr

from geozoo.errors import did_you_mean, require
from geozoo.results.groups import Posterior

SEPARATOR = "::"  # as PyMC puts between a nested model's name and its variables'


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
        The part's variables, with the sampler's statistics. No draws are copied.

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
        isinstance(result, xr.DataTree) and "posterior" in result,
        f"geozoo.part takes a result of workflows.sample, and not a {type(result).__name__}.",
    )
    names = part_names(result)
    require(names, 'This result has no named parts. Make one with problem.model(name="north").')
    require(
        name in names,
        f"There is no part '{name}'.{did_you_mean(str(name), names)} "
        f"Choose from {', '.join(names)}.",
    )
    start = name + SEPARATOR
    groups = {}
    for key, group in result.children.items():
        if key.startswith(start):
            groups[key.removeprefix(start)] = group.to_dataset()
        elif key == "sample_stats":
            groups[key] = group.to_dataset()
        elif (own := _own_variables(group.to_dataset(), start)).data_vars:
            groups.setdefault(key, own)
    found = xr.DataTree.from_dict(groups)
    Posterior(parts=_inner_parts(Posterior.of(result).parts or {}, name)).write(found["posterior"])
    return found


def prefixed(prefix: str, name: str) -> str:
    """What a part's variable or group is called in the joint result."""
    return prefix + SEPARATOR + name if prefix else name


def part_names(result: xr.DataTree) -> list[str]:
    """Every prefix among the posterior's variables, in order."""
    paths = [str(variable).split(SEPARATOR)[:-1] for variable in result["posterior"].data_vars]
    prefixes = [SEPARATOR.join(path[: end + 1]) for path in paths for end in range(len(path))]
    return list(dict.fromkeys(prefixes))


def _own_variables(group: xr.Dataset, start: str) -> xr.Dataset:
    own = group[[one for one in group.data_vars if str(one).startswith(start)]]
    labels: set[Hashable] = {*own.variables, *own.dims}
    short = {one: str(one).removeprefix(start) for one in labels if str(one).startswith(start)}
    return own.rename(short).copy()  # with attributes of its own


def _inner_parts(kinds: Mapping[str, str], name: str) -> dict[str, str]:
    """The zoo models at or under this name, as they are called from there."""
    start = name + SEPARATOR
    inner = {key.removeprefix(start): kind for key, kind in kinds.items() if key.startswith(start)}
    return ({"": kinds[name]} if name in kinds else {}) | inner
