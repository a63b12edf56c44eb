"""Whether a result came from this model and these data."""

import hashlib
import json
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.compile.ops import ViewOp
from pytensor.graph import Constant, Variable, ancestors

from geozoo.errors import InputError, require
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.targets import POTENTIAL, Target
from geozoo.ops.graphs import unconstrained_graph
from geozoo.results.groups import Posterior

FLAT_TOP = "flat_top"  # the Potential by which `flat_top` changes a prior
CHECKED_DRAWS = 8


def fingerprint(model: pm.Model) -> str:
    """A hash of each variable's definition and of its data, as JSON.

    Other versions of the libraries build other graphs for one model, so theirs are kept too.
    """
    named = {rv: rv.name for rv in model.basic_RVs}
    parts = {f"'{p.name}'": _hash([p], named) for p in model.potentials if p.name != FLAT_TOP}
    for rv in model.basic_RVs:
        is_free = rv in model.free_RVs
        others = {other: name for other, name in named.items() if other is not rv}
        parts[f"'{rv.name}'"] = _hash([unconstrained_graph(model, rv) if is_free else rv], others)
        if not is_free:
            parts[f"the data of '{rv.name}'"] = _hash([model.rvs_to_values[rv]], named)
    versions = [version(package) for package in ("geozoo", "pymc", "pytensor")]
    return json.dumps({"versions": versions, "parts": parts}, sort_keys=True)


def require_same_model(target: Target, idata: xr.DataTree) -> bool:
    """Refuse a result of another model or other data. Returns whether a fingerprint vouches for it.

    Stored log densities are always compared too, since no graph shows the inside of a Python Op.
    """
    require("posterior" in idata, "idata has no posterior. Pass a result of `sample`.")
    ours = json.loads(fingerprint(target.model))
    theirs = json.loads(Posterior.of(idata).fingerprint or "{}")
    if is_comparable := theirs.get("versions") == ours["versions"]:
        old = theirs["parts"]
        new = ours["parts"]
        if changed := sorted(key for key in old | new if old.get(key) != new.get(key)):
            raise _refusal(f"they differ in {', '.join(changed)}")
    _compare_densities(target.whole, idata)
    return is_comparable


def _refusal(cause: str) -> InputError:
    return InputError(
        f"idata is not a result of this model and these data: {cause}. Sample again, or leave it "
        "out."
    )


def _compare_densities(target: Target, idata: xr.DataTree) -> None:
    """Work out again whatever the result stores of its data, and of a few draws' log densities."""
    model = target.model
    posterior = idata["posterior"].to_dataset()
    picks = np.linspace(0, posterior.sizes["draw"] - 1, CHECKED_DRAWS).astype(int)
    some = {"chain": [0], "draw": np.unique(picks)}
    start = target.result(target.start[None, None])["posterior"]
    for rv in model.free_RVs:
        if rv.name not in posterior or posterior[rv.name].shape[2:] != start[rv.name].shape[2:]:
            raise _refusal(f"it has no '{rv.name}' of this shape")
    for rv in model.observed_RVs:
        if "observed_data" in idata and rv.name in idata["observed_data"]:
            data = model.rvs_to_values[rv].eval(mode="FAST_COMPILE")
            if not _is_close(idata["observed_data"][rv.name].values.ravel(), np.ravel(data), 0):
                raise _refusal(f"they differ in the data of '{rv.name}'")
    vectors = target.vectors(posterior.isel(some))
    again = target.result(vectors)
    made = Posterior.of(idata)
    for group in sorted({"log_likelihood", "log_prior"} & idata.children.keys()):
        stored = idata[group].to_dataset().isel(some)
        ours = again[group].to_dataset() if group in again else xr.Dataset()
        is_ours = made.method is not None  # another program may store only some terms
        for name in sorted(map(str, {*stored, *(ours if is_ours else ())})):
            if not (name in stored and name in ours and _is_same_term(stored[name], ours[name])):
                raise _refusal(f"they differ in the {group.replace('_', ' ')} of '{name}'")
    if "sample_stats" in idata and "iteration" not in idata and not made.flat_top:
        _compare_totals(target, idata["sample_stats"].to_dataset(), again, vectors[0], some)


def _compare_totals(
    target: Target, stats: xr.Dataset, again: xr.DataTree, rows: np.ndarray, some: dict
) -> None:
    """The Potentials, and the whole log density as a sampler reported it."""
    if POTENTIAL in stats and target.model.potentials:
        if not _is_same_term(stats[POTENTIAL].isel(some), again["sample_stats"][POTENTIAL]):
            raise _refusal("they differ in their Potentials")
    # A sampler of part of the model, or of one variable at a time, reports another density.
    elif target.has_gradient and marginalised(target) is target and np.isfinite(rows).all():
        for name in {"lp", "logp"} & stats.keys():
            if not _is_close(stats[name].isel(some).values.ravel(), target.log_density(rows), 1e-3):
                raise _refusal("they differ in the total log density")


def _is_same_term(stored: xr.DataArray, ours: xr.DataArray) -> bool:
    """Whether they agree. PyMC stores a log prior for each value, where `sample` stores the sum."""
    values = stored.values
    if ours.ndim == 2:
        values = values.reshape(*ours.shape, -1).sum(axis=-1)
    known = np.isfinite(values)  # a draw may have rounded onto a bound
    return values.shape == ours.shape and _is_close(values[known], ours.values[known], 1e-3)


def _is_close(stored: np.ndarray, ours: np.ndarray, margin: float) -> bool:
    return stored.shape == ours.shape and np.allclose(stored, ours, 1e-5 + margin / 10, margin)


def _hash(graphs: list[Variable], named: dict[Variable, str]) -> str:
    """Of the operations and numbers in these graphs, down to the variables in `named`."""
    found: dict[Variable, str] = {}
    pending = list(graphs)
    while pending:  # not by recursion, since a graph may be deeper than Python's stack
        variable = pending[-1]
        node = None if variable in named else variable.owner
        if waiting := [one for one in (node.inputs if node else ()) if one not in found]:
            pending += waiting
        elif node and isinstance(node.op, ViewOp):  # only a name
            found[pending.pop()] = found[node.inputs[0]]
        elif node:
            inputs = [found[one] for one in node.inputs]
            found[pending.pop()] = _digest([*_describe(node.op), variable.index, *inputs])
        else:
            found[pending.pop()] = named.get(variable) or _digest(_leaf(variable))
    return _digest([found[graph] for graph in graphs])[:12]


def _describe(op: Any) -> Iterator[Any]:
    """An operation's kind, its plain settings, and any graph inside it."""
    yield type(op).__qualname__
    for name in getattr(op, "__props__", None) or ():
        setting = getattr(op, name)
        if hasattr(setting, "make_node"):
            yield from _describe(setting)
        elif callable(setting):
            yield getattr(setting, "__qualname__", "")
        elif isinstance(setting, str | int | float | tuple) and " at 0x" not in repr(setting):
            yield setting
    if hasattr(op, "inner_outputs"):
        used = set(ancestors(op.inner_outputs))
        places = {one: f"input {i}" for i, one in enumerate(op.inner_inputs) if one in used}
        yield _hash(list(op.inner_outputs), places)


def _leaf(variable: Variable) -> list:
    """A constant's or shared variable's numbers. A random generator's state is not the model's."""
    value: Any = variable.data if isinstance(variable, Constant) else None
    value = variable.get_value(borrow=True) if isinstance(variable, SharedVariable) else value
    if hasattr(value, "tocoo"):
        value = np.vstack([*(sparse := value.tocoo()).coords, sparse.data])
    if not isinstance(value, np.ndarray | np.generic):
        return []
    return [value.shape, hashlib.sha256(np.ascontiguousarray(value, dtype=float)).hexdigest()]


def _digest(parts: list) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
