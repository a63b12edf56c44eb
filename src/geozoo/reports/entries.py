"""Single values of a group's variables, under names such as `depth[north well]`."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import xarray as xr

SAMPLE = ("chain", "draw")


def sizes(group: xr.Dataset) -> dict[str, int]:
    """The number of values in one draw of each variable that holds real numbers."""
    found = {}
    for name in group.data_vars:
        variable = group.variables[name]  # far quicker than `group[name]` among thousands
        if variable.dtype.kind in "biuf" and set(SAMPLE) <= set(variable.dims):
            lengths = [length for dim, length in variable.sizes.items() if dim not in SAMPLE]
            found[str(name)] = int(np.prod(lengths))
    return found


def of(draws: xr.DataArray) -> dict[str, xr.DataArray]:
    """Every entry of a variable. A scalar is its own entry."""
    draws = draws.transpose(*SAMPLE, ...)
    if draws.ndim == 2:
        return {str(draws.name): draws}
    places = np.ndindex(draws.shape[2:])
    return {
        f"{draws.name}[{label}]": draws[:, :, *place]
        for label, place in zip(_labels(draws), places, strict=True)
    }


def find(group: xr.Dataset, name: str) -> xr.DataArray | None:
    """The draws of the scalar or the entry with this name, if the group has it."""
    if name in group.data_vars:
        return group[name] if group[name].ndim == 2 else None
    # A variable's own name may hold a bracket too.
    for start in (i for i, letter in enumerate(name) if letter == "["):
        if name[:start] in group.data_vars and name.endswith("]"):
            draws = group[name[:start]].transpose(*SAMPLE, ...)
            labels = _labels(draws)
            if draws.ndim > 2 and (label := name[start + 1 : -1]) in labels:
                return draws[:, :, *np.unravel_index(labels.index(label), draws.shape[2:])]
    return None


def varies(draws: xr.DataArray) -> bool:
    """Whether the draws are finite and not all the same, so that they have a density to draw."""
    values = draws.values.astype(float)
    return bool(np.isfinite(values).all() and np.ptp(values) > 0)


def is_discrete(draws: xr.DataArray) -> bool:
    """Whether they are counts, states or flags."""
    return draws.dtype.kind in "biu"


def listed(names: Iterable[str], most: int = 8) -> str:
    """As in "a, b and 3 more"."""
    names = list(names)
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _labels(draws: xr.DataArray) -> list[str]:
    """Of each entry in turn. A dimension whose labels repeat is numbered instead."""
    along = []
    for dim in draws.dims[2:]:
        labels = [str(label) for label in draws[dim].values]
        is_distinct = len(set(labels)) == len(labels)
        along.append(labels if is_distinct else [str(i) for i in range(len(labels))])
    return [", ".join(labels) for labels in product(*along)]
