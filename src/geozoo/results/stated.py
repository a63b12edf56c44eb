"""A problem's arguments inside its result, from which it can be made again and checked.

Arrays are the group's variables, and the rest is JSON. Only the classes that a caller offers are
ever made from it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import xarray as xr

from geozoo.results.attributes import Attributes, Json
from geozoo.results.changes import observed
from geozoo.results.groups import Posterior


@dataclass(frozen=True, kw_only=True)
class Stated(Attributes):
    """A study's result has no such group, since it was checked as it ran."""

    group = "problem"

    arguments: Json | None = None  # None if they could not be kept


def seed_of(result: xr.DataTree) -> int:
    """For what is drawn after sampling. Another program's result has no seed of ours."""
    return Posterior.of(result).seed or 0


def arguments_of(instance: Any) -> dict[str, Any]:
    """What a dataclass would be made from."""
    return {one.name: getattr(instance, one.name) for one in fields(instance) if one.init}


def packed(arguments: Mapping[str, Any], plain: Callable[[Any], Any] = lambda x: x) -> xr.Dataset:
    """`plain` turns each value that cannot be stored, such as a distribution, into one that can."""
    arrays = {}

    def pack(value: Any, path: str) -> Any:
        value = plain(value)
        if isinstance(value, xr.DataArray) or hasattr(value, "to_numpy"):
            value = np.asarray(value)
        if isinstance(value, np.ndarray | np.generic):
            if value.ndim == 0 or value.dtype.kind not in "biuf":
                return pack(value.tolist(), path)
            arrays[path] = [f"{path}.{axis}" for axis in range(value.ndim)], value
            return {"array": path}
        if isinstance(value, Mapping):
            items = enumerate(value.items())  # a user's key may be no name for a variable
            return {"items": {str(key): pack(one, f"{path}_{i}") for i, (key, one) in items}}
        if is_dataclass(value):
            own = {key: pack(one, f"{path}_{key}") for key, one in arguments_of(value).items()}
            return {"class": type(value).__name__, "items": own}
        if isinstance(value, list | tuple):
            return [pack(one, f"{path}_{i}") for i, one in enumerate(value)]
        if isinstance(value, bool | int | float | str | None):
            return value
        raise TypeError(path)

    try:
        stored = {name: pack(value, name) for name, value in arguments.items()}
    except TypeError:
        return xr.Dataset()
    return xr.Dataset(arrays, attrs=Stated(arguments=stored).stored())


def as_fitted(problem: Any, result: xr.DataTree, data: str) -> xr.Dataset:
    """A problem whose argument `data` is also its observed variable, with what was fitted."""
    fitted = observed(result, data)
    return xr.Dataset() if fitted is None else packed(arguments_of(problem) | {data: fitted})


def unpacked(result: xr.DataTree, classes: Mapping[str, Callable[..., Any]]) -> dict[str, Any]:
    """The arguments. It raises `LookupError` if they were not kept, or need another class."""

    def unpack(stored: Any) -> Any:
        if isinstance(stored, list):
            return tuple(map(unpack, stored))
        if not isinstance(stored, dict):
            return stored
        if "array" in stored:
            return result[Stated.group][stored["array"]].values
        items = {key: unpack(one) for key, one in stored["items"].items()}
        return classes[stored["class"]](**items) if "class" in stored else items

    if (stored := Stated.of(result).arguments) is None:
        raise LookupError("The arguments were not kept.")
    return {name: unpack(value) for name, value in stored.items()}
