"""A zoo model that `pm.do` or `pm.observe` has changed, as its figures must see it."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from geozoo.results.attributes import Attributes, Json

DRAWN = ("posterior", "prior")
# What `pm.do` calls a replacement that is made from the variable which it replaces.
REPLACEMENT = "do_"


@dataclass(frozen=True, kw_only=True)
class Changes(Attributes):
    """Of the posterior and the prior. A result of unchanged models has none."""

    group = "posterior"

    changed: Json = field(default_factory=dict)  # by part: its variables that were set or observed


def changed(result: xr.DataTree) -> set[str]:
    """The unnamed zoo model's variables that no longer follow its own equations."""
    return set(Changes.of(result).changed.get("", ())) if "posterior" in result else set()


def as_changed(result: xr.DataTree) -> xr.DataTree:
    """The result with each changed variable among the draws, as the rest of the model saw it.

    A fixed value is the same in every draw, and takes no memory.
    """
    if not (names := changed(result)):
        return result
    seen = result.copy()
    for group in result.children.keys() & DRAWN:
        draws = result[group].to_dataset()
        for name in sorted(names):
            if REPLACEMENT + name in draws:
                draws[name] = draws[REPLACEMENT + name]
            elif name not in draws and (value := _fixed(result, name)) is not None:
                draws[name] = value.expand_dims(chain=draws["chain"], draw=draws["draw"])
        seen[group] = draws
    return seen


def vary(draws: xr.DataTree | xr.Dataset, *names: str) -> bool:
    """Whether there are draws of each of these, which are not all the same."""

    def varies(values: np.ndarray) -> bool:
        return not np.allclose(values, values[0, 0], rtol=1e-9, atol=0)  # beyond rounding

    return all(name in draws and varies(draws[name].values) for name in names)


def observed(result: xr.DataTree, name: str) -> np.ndarray | None:
    """The data that were fitted, which `pm.observe` may have replaced, or `pm.do` removed."""
    return result["observed_data"][name].values if name in result.get("observed_data", ()) else None


def has_data(result: xr.DataTree, name: str, stated: np.ndarray) -> bool:
    """Whether the data that were fitted are these."""
    data = observed(result, name)
    return data is not None and np.array_equal(data, stated)


def _fixed(result: xr.DataTree, name: str) -> xr.DataArray | None:
    for group in ("constant_data", "observed_data"):
        if name in result.get(group, ()):
            value = result[group][name]
            # ArviZ gives a single number a dimension of its own.
            is_single = value.shape == (1,) and str(value.dims[0]).endswith(f"{name}_dim_0")
            return value.squeeze(drop=True) if is_single else value
    return None
