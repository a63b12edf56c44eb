"""Draw a truth and its data from a model, with any of its variables set by hand.

Nothing is compiled, since each graph is run only once or a few times.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.pytensorf import find_rng_nodes
from pytensor.compile import Mode
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.graph import Apply, Variable, ancestors
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.traversal import toposort
from pytensor.tensor import TensorVariable

from geozoo._fields import require_within
from geozoo.errors import InputError, did_you_mean, require
from geozoo.ops.hints import hint_of

TRIES = 25

type Truth = dict[str, Any]  # floats and labelled arrays


@node_rewriter([OpFromGraph])
def _inline(fgraph: Any, node: Apply) -> list[Variable]:
    """A censored or truncated variable holds a graph, which it would otherwise compile."""
    return inline_ofg_node(node)


AS_WRITTEN = Mode(linker="py", optimizer=in2out(_inline, ignore_newtrees=False))


@dataclass(frozen=True, eq=False)
class Chain:
    """A model, cut at the variables that are `given`. NaN marks an entry that is left to chance.

    Its `ends` are the data, or the last links before data that the caller makes itself.
    """

    model: pm.Model
    given: dict[str, np.ndarray]
    ends: list[TensorVariable]

    @classmethod
    def of(
        cls,
        build: Callable[[], pm.Model],
        values: Mapping[str, Any],
        ends: Sequence[str] = (),
        others: Collection[str] = (),
    ) -> "Chain":
        """With a user's values, checked. `others` are names that the caller sets by itself."""
        with pm.Model(model=None):  # apart from any model that the user has open
            model = build()
        chain = cls(model, {}, [model[name] for name in ends] or list(model.observed_RVs))
        settable = chain.causes()
        for key, value in values.items():
            name, _, label = key.removesuffix("]").partition("[")
            _require_settable(model, name, settable, others)
            entries = _checked(model, name, {label: value} if label else value)
            chain.given[name] = np.where(np.isnan(entries), chain.given.get(name, np.nan), entries)
        felt = chain.causes([name for name, one in chain.given.items() if np.isfinite(one).all()])
        for name in chain.given:
            require(
                name in felt,
                f"'{name}' would have no effect, since what follows from it is set too. Leave it "
                f"out, or leave out {_listed(chain.given.keys() - {name}, ' or ')}.",
            )
        return chain

    def require_within(self, limits: Mapping[str, tuple[float, float, str]]) -> None:
        """Refuse a set value that is not physical. Each name has its low, its high and its unit."""
        for name in self.given.keys() & limits.keys():
            require_within(name, self.given[name], *limits[name])

    def causes(self, cuts: Collection[str] = ()) -> list[str]:
        """The variables that bear on the data, other than through these."""
        model = self.model
        felt = set(ancestors(self.ends, [model[name] for name in cuts]))
        candidates = [*model.free_RVs, *model.deterministics]
        return [variable.name for variable in candidates if variable in felt]

    def truthful(self) -> list[str]:
        """The causes of the data, and what follows from them alone.

        A variable that a set value has cut off is still drawn, but says nothing of these data.
        """
        model = self.model
        cuts = [model[name] for name in self.given]
        causes = {model[name] for name in self.causes(self.given)} | set(cuts)
        candidates = [*model.free_RVs, *model.deterministics]
        idle = (set(ancestors(self.ends)) & set(candidates)) - causes
        return [
            variable.name
            for variable in candidates
            if variable in causes or idle.isdisjoint(ancestors([variable], causes))
        ]

    def function(
        self, graphs: Sequence[TensorVariable], inputs: Mapping[Variable, Variable]
    ) -> Callable:
        """The graphs under the given values, as a function of stand-ins for some variables."""
        copies = dict(inputs)
        for node in toposort(graphs, blockers=inputs):
            copy = node.clone_with_new_inputs([copies.get(one, one) for one in node.inputs])
            for old, new in zip(node.outputs, copy.outputs, strict=True):
                copies.setdefault(old, self._overlaid(old, new))
        outputs = [copies.get(graph, graph) for graph in graphs]
        return pytensor.function(
            list(inputs.values()), outputs, mode=AS_WRITTEN, on_unused_input="ignore"
        )

    def sampler(self, names: Sequence[str]) -> Callable[[np.random.Generator], list[np.ndarray]]:
        """A function that draws these variables.

        Each random variable has a stream of its own, so setting one leaves the others as they were.
        """
        streams = find_rng_nodes(self.model.basic_RVs + self.model.deterministics)
        graphs = [self.model[name] for name in names]
        run = self.function(graphs, {stream: stream.type() for stream in streams})

        def draw(rng: np.random.Generator) -> list[np.ndarray]:
            try:
                with np.errstate(all="ignore"):
                    return run(*rng.spawn(len(streams)))
            except ValueError:
                if not self.given:
                    raise
                raise InputError(
                    f"No data follow from these values of {_listed(self.given)}. Check their signs."
                ) from None

        return draw

    def draw(self, rng: np.random.Generator) -> tuple[Truth, dict[str, np.ndarray]]:
        """A truth, and by name the `ends` that follow from it."""
        names = self.truthful()
        ends = [variable.name for variable in self.ends]
        every = list(dict.fromkeys([*names, *ends]))
        values = dict(zip(every, self.sampler(every)(rng), strict=True))
        require(
            all(np.isfinite(values[name]).all() for name in ends),
            "The truth lies beyond the range of the model's physics.",
        )
        truth: Truth = {}
        for name in names:
            truth |= entries(name, self._labelled(name, values[name]))
        return truth, {name: values[name] for name in ends}

    def _overlaid(self, old: Variable, new: Variable) -> Variable:
        if old.name not in self.given or old is not self.model[old.name]:
            return new
        value = self.given[old.name]
        is_left = np.isnan(value)
        overlaid = pt.where(is_left, new, value) if is_left.any() else pt.as_tensor(value)
        return old.type.filter_variable(overlaid.astype(old.dtype))

    def _labelled(self, name: str, values: np.ndarray) -> xr.DataArray:
        coords = _coords(self.model, name)
        units = hint_of(self.model[name]).units
        return xr.DataArray(
            np.array(values),
            coords=coords,
            dims=list(coords),
            name=name,
            attrs={"units": units} if units else {},
        )


def entries(name: str, values: xr.DataArray) -> Truth:
    """A float, or else the array and a float for each named entry, such as net_sand[upper]."""
    if not values.ndim:
        return {name: float(values)}
    found: Truth = {name: values}
    labels = values[values.dims[0]].values
    if values.ndim == 1 and labels.dtype.kind in "UO":
        for label, value in zip(labels, values.values, strict=True):
            found[f"{name}[{label}]"] = float(value)
    return found


def first_accepted[T](attempt: Callable[[], T]) -> T:
    """Draw again while the problem's own checks refuse the data."""
    for _ in range(TRIES):
        try:
            return attempt()
        except InputError as error:
            refusal = error
    raise InputError(
        f"All {TRIES} simulations gave data that the problem refuses. Check the values that were "
        f"set, the priors and the noise. The last refusal: {refusal}"
    )


def shaped(name: str, value: Any, coords: Mapping[str, Any]) -> np.ndarray:
    """A user's value along these dimensions. One number stands for all."""
    shape = tuple(len(labels) for labels in coords.values())
    if isinstance(value, xr.DataArray) and set(value.dims) == set(coords):
        value = value.transpose(*coords)
        for dim, labels in coords.items():
            is_named = dim in value.coords and np.asarray(labels).dtype.kind == "U"
            if is_named and set(value[dim].values) == set(labels):
                value = value.sel({dim: list(labels)})
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, and not a {type(value).__name__}.") from None
    wanted = f" or have shape {shape}, along {' and '.join(coords)}" if shape else ""
    require(
        array.shape in ((), shape),
        f"{name} must be one number{wanted}, but has shape {array.shape}.",
    )
    require(np.isfinite(array).all(), f"{name} holds NaN or infinite values.")
    return np.broadcast_to(array, shape).copy()


def _checked(model: pm.Model, name: str, value: Any) -> np.ndarray:
    """The same for a variable. A mapping sets only the entries that it names."""
    coords = _coords(model, name)
    if not isinstance(value, Mapping):
        return shaped(name, value, coords)
    require(len(coords) == 1, f"{name} has no named entries. Give all of it.")
    labels = [str(label) for label in next(iter(coords.values()))]
    array = np.full(len(labels), np.nan)
    for label, number in value.items():
        require(
            str(label) in labels,
            f"{name} has no entry '{label}'.{did_you_mean(str(label), labels)} It has "
            f"{_listed(labels[:12])}.",
        )
        array[labels.index(str(label))] = shaped(f"{name}[{label}]", number, {})
    return array


def _coords(model: pm.Model, name: str) -> dict[str, np.ndarray]:
    return {dim: np.array(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ())}


def _require_settable(
    model: pm.Model, name: str, settable: list[str], others: Collection[str]
) -> None:
    if name in settable:
        return
    choices = [*others, *settable]
    if name not in model.named_vars:
        cause = f"This problem has no variable '{name}'.{did_you_mean(name, choices)}"
    elif model[name] in model.observed_RVs:
        cause = f"'{name}' is the data, which simulate draws."
    else:
        cause = f"'{name}' only sums up the truth, so setting it would not change the data."
    raise InputError(f"{cause} Set any of {', '.join(choices)}.")


def _listed(names: Collection[str], between: str = ", ") -> str:
    return between.join(f"'{name}'" for name in sorted(names))
