"""A result from independent draws of a posterior that is known exactly."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.results.groups import Posterior


def exact_result(
    model: Any, draw: Callable, shape: tuple[int, int], seed: int, progress: bool
) -> xr.DataTree:
    """`draw(count, rng)` gives rows of the free variables, and `shape` is (chains, draws)."""
    from geozoo.inference.targets import Target
    from geozoo.workflows.sampling import complete

    rng = np.random.default_rng(seed)
    result = Target(model).result(draw(shape[0] * shape[1], rng).reshape(*shape, -1))
    Posterior(method="exact", seed=seed).write(result["posterior"])
    with Progress(progress) as bars:
        complete(result, model, rng, bars)
    return result
