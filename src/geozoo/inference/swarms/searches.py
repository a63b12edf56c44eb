"""What a swarm searches: a function, a PyMC model, or anything with the same three parts."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph import ancestors

from geozoo.errors import InputError, did_you_mean, require
from geozoo.inference import prior_draws
from geozoo.inference.targets import Target, expected_value
from geozoo.ops.graphs import UNCOMPILED, copied, given_data, unconstrained_graph
from geozoo.ops.hints import hint_of
from geozoo.results.units import in_units

PRIOR_TAIL = 0.002


@runtime_checkable
class Search(Protocol):
    """What a swarm needs of the thing that it searches."""

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of each parameter."""

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        """One number for each row of parameters. Lower is better."""

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        """The rows as named variables, along a dimension `draw`."""


@dataclass(frozen=True, eq=False)
class FunctionSearch:
    """A plain misfit function, whose parameters are called `x`."""

    function: Callable[[np.ndarray], np.ndarray]
    bounds: tuple[np.ndarray, np.ndarray]

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        return self.function(rows)

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        return xr.Dataset({"x": (("draw", "parameter"), rows)})


class ModelSearch:
    """The free variables in their own units, so that a box of bounds means what it says.

    A variable whose values are tied together, as shares or an order are, fills no box. It is
    searched through its transform, and any bounds on it only rule models out.
    """

    def __init__(
        self, model: pm.Model, bounds: Mapping[str, Any], norm: int | None, rng: np.random.Generator
    ) -> None:
        require(model.free_RVs, "The model has nothing to infer.")
        transforms = model.rvs_to_transforms
        tied = [rv.name for rv in model.free_RVs if getattr(transforms[rv], "ndim_supp", 0)]
        loose = [rv for rv in model.free_RVs if rv.name not in tied]
        plain = copied(model, lambda one: remove_value_transforms(one, loose))
        for rv in loose:  # PyMC misnames it if the transform's own name has an underscore
            plain.rvs_to_values[plain[rv.name]].name = rv.name
        self.original = model
        self.unconstrained = Target(plain)
        self.norm = norm
        flat = self.unconstrained
        names = [rv.name for rv in plain.free_RVs]
        for name in bounds:
            require(name in names, f"'{name}' is not a free variable.{did_you_mean(name, names)}")
        limits = np.zeros((2, flat.size))
        self.automatic = np.zeros(flat.size, bool)
        self.whole = np.zeros(flat.size, bool)
        allowed = [pt.as_tensor(np.True_)]
        narrowed = [rv.name for rv in prior_draws.with_own_transform(model)]
        for rv, value in zip(plain.free_RVs, flat.values, strict=True):
            part = flat.slices[value.name]
            shape = flat.shapes[value.name]
            self.whole[part] = not rv.dtype.startswith("float")
            if rv.name in bounds and rv.name not in tied:
                limits[:, part] = np.reshape(_pair(rv.name, bounds[rv.name], shape), (2, -1))
            else:
                limits[:, part] = _prior_range(model, rv.name, tied, rng)
                self.automatic[part] = True
            if rv.name in bounds and rv.name in tied:
                low, high = _pair(rv.name, bounds[rv.name], rv.shape.eval(mode=UNCOMPILED))
                allowed.append(((rv >= low) & (rv <= high)).all())
            if rv.name in narrowed and rv.name not in tied:
                allowed.append(prior_draws.in_range(rv, transforms[model[rv.name]]))
        allowed = plain.replace_rvs_by_values(allowed)
        self.bounds = limits[0] - 0.499 * self.whole, limits[1] + 0.499 * self.whole
        if norm is None:
            self.evaluate = flat.batched([pt.all(allowed), plain.logp(jacobian=False)])
            return
        # The misfit ignores the prior, but a bound that moves with another variable still holds.
        for rv in plain.free_RVs:
            if rv.name not in bounds and set(plain.free_RVs) & set(ancestors(rv.owner.inputs)):
                allowed.append(plain.logp([rv], jacobian=False) > -np.inf)
        require(plain.observed_RVs, "A relative misfit needs observed data. Leave norm out.")
        self.data = np.concatenate(
            [plain.rvs_to_values[rv].eval().ravel() for rv in plain.observed_RVs]
        )
        require(self.data.any(), "A relative misfit needs data that are not all zero.")
        predicted = plain.replace_rvs_by_values(list(map(expected_value, plain.observed_RVs)))
        self.evaluate = flat.batched([pt.all(allowed), *predicted])

    def _rounded(self, rows: np.ndarray) -> np.ndarray:
        """The rows, with the discrete variables rounded to whole numbers."""
        return np.where(self.whole, rows.round(), rows)

    def check(self, best: np.ndarray) -> None:
        """Warn if the best model lies on a bound that was taken from the prior."""
        pressed = (
            self.automatic
            & ~self.whole
            & (np.abs(best - self.bounds).min(axis=0) < 1e-4 * np.ptp(self.bounds, axis=0))
        )
        parts = zip(self.unconstrained.variables, self.unconstrained.slices.values(), strict=True)
        if names := [rv.name for rv, part in parts if pressed[part].any()]:
            message = f"The best model lies on the bounds that the prior gave {', '.join(names)}."
            warnings.warn(f"{message} Pass wider ones.", stacklevel=3)

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        """Minus the log posterior, or with a norm, |predicted - observed| / |observed|."""
        allowed, *values = self.evaluate(self._rounded(rows))
        if self.norm is None:
            return np.where(allowed, -values[0], np.inf)
        predicted = np.column_stack([value.reshape(len(rows), -1) for value in values])
        distance = np.linalg.norm(predicted - self.data, self.norm, axis=1)
        return np.where(allowed, distance / np.linalg.norm(self.data, self.norm), np.inf)

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        """The free and deterministic variables at these rows, with their units."""
        draws = (
            self.unconstrained.result(self._rounded(rows)[None])["posterior"]
            .to_dataset()
            .isel(chain=0, drop=True)
        )
        for name, variable in draws.data_vars.items():
            if (units := hint_of(self.original[name]).units) is not None:
                variable.attrs.update(in_units(units))
        names = [v.name for v in self.original.free_RVs + self.original.deterministics]
        return draws[names].drop_vars("draw").drop_attrs(deep=False)


def _pair(name: str, pair: Any, shape: tuple) -> np.ndarray:
    """A variable's lows and highs, each in its shape."""
    try:
        low, high = (np.broadcast_to(side, shape).astype(float) for side in pair)
    except (TypeError, ValueError):
        raise InputError(f"The bounds of '{name}' must be (low, high), in its shape.") from None
    return np.array([low, high])


def _prior_range(
    model: pm.Model, name: str, tied: list[str], rng: np.random.Generator
) -> np.ndarray:
    """The lows and highs that leave PRIOR_TAIL of the prior beyond each."""
    graph = unconstrained_graph(model, model[name]) if name in tied else model[name]
    try:
        with np.errstate(all="ignore"):
            draws = pm.draw(given_data(model, [graph])[0], 2000, random_seed=rng, mode=UNCOMPILED)
    except NotImplementedError:
        raise InputError(f"'{name}' has no proper prior, so give its bounds.") from None
    draws = np.where(np.isfinite(draws), draws, np.nan).reshape(2000, -1)
    return np.nanquantile(draws, [PRIOR_TAIL, 1 - PRIOR_TAIL], axis=0, method="nearest")


def as_search(target: Any, bounds: Any, norm: int | None, rng: np.random.Generator) -> Search:
    """Any target that `swarm` takes, as a search with checked bounds."""
    require(norm in (None, 1, 2), "norm must be 1 or 2.")
    search: Search
    if isinstance(target, pm.Model):
        require(
            bounds is None or isinstance(bounds, Mapping),
            "A model's bounds are {name: (low, high)}.",
        )
        search = ModelSearch(target, bounds or {}, norm, rng)
    elif isinstance(target, Search):
        require(bounds is None and norm is None, "This search has its own bounds and norm.")
        search = target
    else:
        require(
            callable(target) and norm is None,
            "Give a PyMC model, or a misfit function and no norm.",
        )
        require(
            not (isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds)),
            "bounds must be (lows, highs), not a list of pairs. Pass tuple(zip(*pairs)).",
        )
        try:
            low, high = (np.ravel(side).astype(float) for side in np.broadcast_arrays(*bounds))
        except (TypeError, ValueError):
            raise InputError(
                "bounds must be (lows, highs), with one of each for every parameter."
            ) from None
        search = FunctionSearch(target, (low, high))
    low, high = search.bounds
    require(np.isfinite([low, high]).all(), "A swarm's bounds must be finite.")
    for i in np.flatnonzero(low > high)[:1]:
        raise InputError(
            f"The bounds of parameter {i + 1} are reversed: {low[i]:g} is above {high[i]:g}. Give "
            "the low one first."
        )
    require((low < high).any(), "The bounds leave nothing to search.")
    return search
