"""The Gaussian prior of chosen values in a model, read off its log density."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from geozoo.errors import InputError, did_you_mean, require
from geozoo.inference.targets import Target
from geozoo.ops.hints import hint_of

MAX_VALUES = 2000


@dataclass(frozen=True, eq=False)
class GaussianPrior:
    """`block` holds the indices in the flat vector of whole variables; `chosen` indexes it."""

    names: list[str]
    block: np.ndarray
    chosen: np.ndarray
    block_mean: np.ndarray
    precision: np.ndarray

    @property
    def indices(self) -> np.ndarray:
        """Of the chosen values, in the flat vector."""
        return self.block[self.chosen]

    @property
    def mean(self) -> np.ndarray:
        return self.block_mean[self.chosen]

    @property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self.precision)[np.ix_(self.chosen, self.chosen)]

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())

    def tilt(self, mean: np.ndarray, size: int) -> np.ndarray:
        """Moving a Gaussian's mean adds tilt @ vector to its log density, and a constant."""
        tilt = np.zeros(size)
        tilt[self.block] = self.precision[:, self.chosen] @ (mean - self.mean)
        return tilt


def read_prior(target: Target, var_names: str | Sequence[str]) -> GaussianPrior:
    """Names are of whole variables, or of single values as in thickness[upper sand]."""
    target.require_gradient("Iterating a prior")
    picked: dict[int, str] = {}
    variables = {}
    given = [var_names] if isinstance(var_names, str) else var_names
    for name in (own for one in given for own in _spelled_out(target.model, one)):
        variable, indices = _locate(target, name)
        variables[variable.name] = variable
        picked |= indices
    require(picked, "Name at least one variable.")
    model = target.model
    values = [model.rvs_to_values[variable] for variable in variables.values()]
    block = np.concatenate([np.arange(target.size)[target.slices[value.name]] for value in values])
    require(block.size <= MAX_VALUES, f"At most {MAX_VALUES} values can be iterated.")
    logp = model.logp(list(variables.values()))
    gradient = target.batched(
        [pt.concatenate([g.ravel() for g in pt.grad(logp, values, disconnected_inputs="ignore")])]
    )

    probes = np.tile(target.start, (block.size + 1, 1))
    probes[1 + np.arange(block.size), block] += 1
    slopes = gradient(probes)[0]
    precision = slopes[0] - slopes[1:]
    not_gaussian = InputError(
        f"The prior of {', '.join(variables)} is not a Gaussian with a fixed mean and spread, so "
        "it cannot be iterated or flat-topped. Give it a mean and an sd (Normal, MvNormal or "
        "LogNormal). A Normal that is cut off, as by positive=True, will not do, so clip it "
        "afterwards if need be."
    )
    if not (np.isfinite(precision).all() and np.linalg.eigvalsh(precision).min() > 0):
        raise not_gaussian
    mean = target.start[block] + np.linalg.solve(precision, slopes[0])
    sd = np.sqrt(np.linalg.inv(precision).diagonal())
    trials = target.start + np.random.default_rng(0).normal(0, 0.3, (6, target.size))
    trials[:, block] = mean + sd * np.random.default_rng(1).normal(0, 3, (6, block.size))
    if not np.allclose(
        gradient(trials)[0] * sd, (mean - trials[:, block]) @ precision * sd, atol=target.step
    ):
        raise not_gaussian
    chosen = np.array([block.tolist().index(index) for index in picked])
    return GaussianPrior(list(picked.values()), block, chosen, mean, precision)


def entry_labels(model: pm.Model, name: str, shape: tuple[int, ...]) -> list[str]:
    """Such as thickness[upper sand], for each of a variable's values in order."""
    dims = model.named_vars_to_dims.get(name) or ()
    axes = [model.coords.get(dims[i]) if i < len(dims) else None for i in range(len(shape))]
    entries = product(*(axis or range(size) for axis, size in zip(axes, shape, strict=True)))
    return [f"{name}[{', '.join(map(str, entry))}]" if shape else name for entry in entries]


def _spelled_out(model: pm.Model, name: str) -> list[str]:
    """The name, and any variables of their own whose hint's `label` says it covers."""
    labels = {rv.name: hint_of(rv).label for rv in model.free_RVs}
    own = [key for key, label in labels.items() if name in (label, label.partition("[")[0])]
    return own + [name] * (not own or name in labels)


def _locate(target: Target, name: str) -> tuple:
    """The variable, and the label of each index in the vector that the name covers."""
    free = {variable.name: variable for variable in target.model.free_RVs}
    base = name if name in free else name.partition("[")[0]
    require(
        base in free,
        f"'{base}' is not one of the model's free variables: "
        f"{', '.join(free)}.{did_you_mean(base, free)}",
    )
    value = target.model.rvs_to_values[free[base]]
    labels = entry_labels(target.model, base, target.shapes[value.name])
    require(name == base or name in labels, f"There is no '{name}'.{did_you_mean(name, labels)}")
    indexed = enumerate(labels, target.slices[value.name].start)
    return free[base], {index: label for index, label in indexed if name in (base, label)}
