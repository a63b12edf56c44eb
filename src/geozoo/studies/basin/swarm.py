"""A basin study's swarm."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.errors import require
from geozoo.inference.settings import require_swarm_room
from geozoo.models.basin import Basin
from geozoo.models.basin.field import CosineField
from geozoo.models.basin.residual import MOST_PATTERNS
from geozoo.studies import swarm

SCENARIOS = 500
TERMS = {"pca": 40, "svd": 8}
HELD = ("correlation_length", "noise")


class BasinSwarmKeys(swarm.SwarmKeys):
    smoothing: int = Field(
        1, ge=0, le=20, description="The number of smoothing passes over each model."
    )
    basis: Literal["cells", "pca", "svd"] = Field(
        "cells",
        description="What the swarm searches: the cells themselves, the principal components of "
        "scenarios from the prior, or, on a map, the singular vectors of a first swarm's best "
        "model.",
    )
    terms: int | None = Field(
        None,
        ge=1,
        lt=SCENARIOS,
        description='The number of patterns in the basis. By default it is 40 for `"pca"` and 8 '
        'for `"svd"`.',
    )
    high_frequency: bool = Field(
        False, description="Adds one more term, for what the basis leaves out."
    )


def check(keys: BasinSwarmKeys, problem: Basin) -> None:
    """Refuse, before any sampling, a [swarm] that does not suit this problem."""
    from geozoo.inference.design.linear_posterior import DENSE

    require(
        keys.basis != "cells" or not (keys.terms or keys.high_frequency),
        'swarm.terms and swarm.high_frequency need basis = "pca" or "svd".',
    )
    require(
        keys.basis != "svd" or not problem.setup.is_profile,
        'A profile has no SVD basis. Use "pca".',
    )
    require_swarm_room(keys.particles, keys.iterations, problem.setup.grid.inside.size)
    require(len(problem.setup.columns) <= DENSE, f"A swarm study takes up to {DENSE:,} cells.")
    check_linearisable(problem)
    if keys.basis != "cells":
        _terms(keys, problem)


def _terms(keys: BasinSwarmKeys, problem: Basin) -> int:
    """The number of patterns in the basis, which the grid must have room for."""
    if keys.basis == "svd":
        room = min(problem.setup.grid.inside.shape)
        require(room > 1, 'A grid one cell wide has no SVD basis. Use "pca".')
    else:
        room = min(SCENARIOS, len(problem.setup.columns))
    terms = keys.terms or min(TERMS[keys.basis], room - 1)
    most = room - keys.high_frequency
    require(1 <= terms <= most, f"swarm.terms: this basis has room for 1 to {most} terms.")
    return terms


def run(keys: BasinSwarmKeys, problem: Basin, seed: int, progress: bool) -> Any:
    """The swarm run, over the cells' depths or a reduced basis of them."""
    from geozoo.workflows import Basis

    search, basis = problem.search(norm=keys.norm, smoothing=keys.smoothing), None
    if keys.basis == "pca":
        terms = _terms(keys, problem)
        basis = Basis.pca(
            search.scenarios(SCENARIOS, seed=seed), terms, high_frequency=keys.high_frequency
        )
    elif keys.basis == "svd":
        best = keys.run(search, seed, progress).best["depth"].values
        terms = _terms(keys, problem)
        basis = Basis.svd(
            np.where(problem.setup.grid.inside, best, np.nan),
            terms,
            high_frequency=keys.high_frequency,
        )
        search = problem.search(norm=keys.norm, smoothing=0)  # that model is smooth already
    return keys.run(search, seed, progress, basis=basis)


def most_parameters(problem: Basin) -> int:
    """A bound on the size of the model, which needs no PyMC."""
    waves = CosineField.on(problem.setup.grid).wavenumber.size
    return waves + MOST_PATTERNS * problem.residual_field + 15


def check_linearisable(problem: Basin) -> None:
    from geozoo.workflows.design.of_model import MAX_PARAMETERS

    require(
        most_parameters(problem) <= MAX_PARAMETERS,
        "This grid is too fine to linearise, which [swarm] and [design] need. Keep its bounding "
        "box to about 4,300 cells.",
    )


def linearise(problem: Basin, result: xr.DataTree) -> tuple[Any, Any]:
    """The approximation, and the inside cells' depths as one of its variables."""
    from geozoo import workflows

    model = problem.model()
    linear = workflows.linearise(model, result, hold=[name for name in HELD if name in model])
    return linear, model["depth"].ravel()[np.flatnonzero(problem.setup.grid.inside)]
