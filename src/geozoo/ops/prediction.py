"""What every problem's `forward` and `predict` share. It does not import PyMC."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from geozoo._fields import finite_vector
from geozoo.errors import InputError, require
from geozoo.results.parts import part_names


def require_data(has_data: object, missing: str) -> None:
    """Refuse to fit a layout. `missing` names the argument that would hold the data."""
    require(
        has_data,
        f"This problem is a layout, with no data to fit. Give {missing}, or make some with "
        "synthetic, truth = problem.simulate(seed=1).",
    )


def generator(seed: Any) -> np.random.Generator:
    """From a user's seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"The seed is a whole number, as in seed=1, and not {seed!r}.") from None


def own_posterior(
    result: xr.DataTree, needed: Sequence[str], data: Mapping[str, np.ndarray]
) -> xr.Dataset:
    """The posterior of a result that has the `needed` variables, and was fitted to these data."""
    require(
        isinstance(result, xr.DataTree) and "posterior" in result,
        "predict takes a result of workflows.sample(problem.model()) first, and not a "
        f"{type(result).__name__}.",
    )
    posterior = result["posterior"].to_dataset()
    for name in needed:
        if name not in posterior and (parts := part_names(result)):
            raise InputError(
                f'This result is of a joint model. Pass geozoo.part(result, "{parts[0]}"), with '
                "the name of this problem's part."
            )
        require_own(name in posterior, f"it has no '{name}'")
    observed = result.children.get("observed_data", {})
    for name, values in data.items():
        is_same = name not in observed or is_close(observed[name].values, values, 1e-6)
        require_own(is_same, f"it was fitted to another '{name}'")
    return posterior


def require_own(condition: object, cause: str) -> None:
    """Refuse a result of another problem."""
    require(
        condition,
        f"This result was not sampled from this problem: {cause}. Call predict on the problem "
        "whose model() was sampled.",
    )


def is_close(first: np.ndarray, second: np.ndarray, share: float = 1e-4) -> bool:
    """Whether they have one shape, and differ by no more than this share of their size."""
    if first.shape != second.shape:
        return False
    return bool(np.abs(first - second).max() <= share * np.abs(second).max())


def noise_sd(asked: Any, own: Any, count: int) -> Any:
    """For `count` new readings: `own` if True was asked for, None if False, or else as given."""
    if asked is None or isinstance(asked, bool | np.bool_):
        return own if asked else None
    sd = finite_vector("noise", asked, count)
    require(sd.min() > 0, "noise is True, False, or a positive standard deviation.")
    return sd


def with_readings(
    predicted: xr.DataArray, name: str, asked: Any, own_noise: np.ndarray, seed: Any
) -> xr.Dataset:
    """The prediction and, if noise was `asked` for, readings of it under this name."""
    found = predicted.to_dataset()
    sd = noise_sd(asked, np.median(own_noise), predicted.shape[-1])
    if sd is not None:
        found[name] = predicted.copy(data=generator(seed).normal(predicted.values, sd))
    return found


def as_draws(
    name: str, values: np.ndarray, posterior: xr.Dataset, dim: str, unit: str = ""
) -> xr.DataArray:
    """Values at each of the posterior's draws, along one further dimension."""
    sizes = posterior.sizes["chain"], posterior.sizes["draw"], -1
    return xr.DataArray(
        values.reshape(sizes),
        coords={"chain": posterior["chain"], "draw": posterior["draw"]},
        dims=("chain", "draw", dim),
        name=name,
        attrs={"units": unit} if unit else {},
    )
