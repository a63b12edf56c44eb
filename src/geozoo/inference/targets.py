"""A PyMC model as a sampler's target: a density over one unconstrained vector."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.arviz import coords_and_dims_for_inferencedata
from pymc.distributions.distribution import support_point
from pymc.distributions.moments.means import mean
from pymc.model.core import BaseModel
from pymc.pytensorf import compile as compile_pymc
from pytensor.gradient import NullTypeGradError
from pytensor.graph import ancestors, graph_replace, rewrite_graph, vectorize_graph
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.type import RandomType

from geozoo.errors import InputError, require
from geozoo.inference import discrete_states, least_squares, prior_draws
from geozoo.inference.compiled_density import compile_graph
from geozoo.inference.densities import STEP, Density
from geozoo.inference.preconditioning import Whitening, stretched
from geozoo.ops import internals
from geozoo.ops.graphs import (
    AS_WRITTEN,
    UNCOMPILED,
    observations,
    quoted,
    unconstrained_graph,
    without_checks,
)
from geozoo.ops.hints import hint_of
from geozoo.ops.kernel import Kernel
from geozoo.ops.nesting import strangers

POTENTIAL = "log_potential"  # the Potentials' sum, among a result's sample statistics
SINGLE_STEP = 3e-3  # for finite differences in float32
VALUES_AT_ONCE = 1_000_000


class Target:
    """A model's free variables, unconstrained and joined into one vector.

    `masks` choose the terms of the observed variables that they name: 0 hides a datum.
    """

    def __init__(self, model: pm.Model, masks: Mapping[str, TensorVariable] | None = None) -> None:
        require_complete(model)
        self.model = model
        self.masks = masks or {}
        self.lay_out(model.free_RVs, model.initial_point(random_seed=0))

    @property
    def whole(self) -> "Target":
        """The target of all the free variables."""
        return self

    def from_whole(self, rows: np.ndarray) -> np.ndarray:
        """This target's part of rows of the `whole` one's vectors."""
        return rows

    def lay_out(self, variables: list[TensorVariable], point: dict[str, np.ndarray]) -> None:
        """Give each of these variables its slice of the vector, and start at `point`."""
        self.variables = variables
        self.point = point
        self.values = [self.model.rvs_to_values[rv] for rv in variables]
        self.shapes = {value.name: np.shape(point[value.name]) for value in self.values}
        self.start = np.concatenate([np.zeros(0), *(np.ravel(point[name]) for name in self.shapes)])
        ends = np.cumsum([int(np.prod(shape)) for shape in self.shapes.values()]).tolist()
        self.slices = dict(zip(self.shapes, map(slice, [0, *ends], ends), strict=False))
        self.size = self.start.size
        self.reduction: Target | None = None  # kept here by `marginalised`
        self.vector = pt.tensor("vector", shape=(self.size,), dtype="float64")
        self.tilt = np.zeros(self.size)  # tilt @ vector is added to the log likelihood

    def largest(self, values: np.ndarray) -> str:
        """The name of the variable that holds the largest of these, one for each vector entry."""
        tops = [values[part].max(initial=-np.inf) for part in self.slices.values()]
        return self.variables[np.argmax(tops)].name

    def of_vector(self, graphs: Sequence[TensorVariable]) -> list[TensorVariable]:
        """Graphs of the model's value variables, rewritten as graphs of `self.vector`."""
        parts = {
            value: value.type.filter_variable(
                self.vector[self.slices[value.name]]
                .reshape(self.shapes[value.name])
                .astype(value.dtype)
            )
            for value in self.values
        }
        return graph_replace(list(graphs), parts, strict=False)

    @property
    def leads(self) -> np.ndarray:
        """Rows at which the model's own form suggests separate modes."""
        return np.zeros((0, self.size))

    @cached_property
    def step(self) -> float:
        """A step for finite differences, to suit the precision that the model is computed in."""
        is_single = any(rv.dtype == "float32" for rv in self.model.basic_RVs)
        return SINGLE_STEP if is_single else STEP

    def log_likelihood(self, observed: list[TensorVariable]) -> TensorVariable:
        """The sum of the potentials and of these variables' terms, less any that are masked."""
        model = self.model
        masked = [rv for rv in observed if rv.name in self.masks]
        total = model.logp([rv for rv in observed if rv not in masked] + model.potentials)
        for rv in masked:
            total += pt.switch(self.masks[rv.name], model.logp(rv, sum=False)[0], 0).sum()
        return total

    @cached_property
    def has_gradient(self) -> bool:
        """Whether every free variable is continuous, and the log density can be differentiated."""
        model = self.model
        return not model.discrete_value_vars and is_smooth(model.logp(), model.value_vars)

    def require_gradient(self, purpose: str, mend: str = "") -> None:
        """Refuse a model with no gradient, naming the variables that have none."""
        if self.has_gradient:
            return
        model = self.model
        if discrete := discrete_states.variables(model):
            cause = f"{quoted(discrete)} is discrete"
        else:
            terms = model.basic_RVs + model.potentials
            rough = [one for one in terms if not is_smooth(model.logp([one]), model.value_vars)]
            cause = f"the density of {quoted(rough)} goes through an Op that has none"
        raise InputError(f"{purpose} needs a model with a gradient, and {cause}. {mend}".strip())

    def tempered_graph(self, beta: TensorVariable) -> TensorVariable:
        """log prior + beta log likelihood, as a graph of the value variables."""
        model = self.model
        return model.logp(self.variables) + beta * self.log_likelihood(model.observed_RVs)

    @cached_property
    def _compiled(self) -> Callable[[Sequence[np.ndarray]], Density]:
        """The tempered log density and its gradient, in whitened coordinates."""
        model = self.model
        beta = pt.dscalar()
        tilt = self.vector.type()
        white = self.vector.type()
        centre = self.vector.type()
        stretch = pt.dvector()
        directions = pt.fmatrix()
        matrix = Kernel(stretched, None, [self.size])
        inputs = [white, beta, tilt, centre, directions, stretch]
        is_plain = not (self.masks or internals.fault())
        if is_plain and (shortcut := least_squares.recognise(model, inputs)):
            return shortcut.bind

        logp = self.tempered_graph(beta)
        (logp,) = self.of_vector([rewrite_graph(logp, include=["canonicalize", "stabilize"])])
        if _is_random(logp):
            terms = [one for one in model.basic_RVs if _is_random(model.logp([one]))]
            raise InputError(
                f"The density of {quoted(terms or model.potentials)} is random, as with a "
                "minibatch, so it has no one posterior. Observe all the data."
            )
        logp += beta * (tilt * self.vector).sum()
        logp, gradient = graph_replace(
            [logp, pt.grad(logp, self.vector, disconnected_inputs="ignore")],
            {self.vector: centre + matrix(white, directions, stretch)},
            strict=False,
        )
        return compile_graph(inputs, [logp, matrix(gradient, directions, stretch)])

    def tempered(self, beta: float = 1.0, whitening: Whitening | None = None) -> Density:
        """log prior + beta log likelihood, with Jacobians. Potentials count as likelihood.

        All such densities share one compilation.
        """
        arrays = vars(whitening or Whitening.identity(self.size)).values()
        density = self._compiled([np.array(float(beta)), self.tilt, *arrays])
        density.step = self.step
        return density

    @property
    def density(self) -> Density:
        """The unnormalised log posterior of the vector, with its gradient."""
        return self.tempered()

    def log_density(self, rows: np.ndarray) -> np.ndarray:
        """The same at each row, with no gradient or compilation."""
        return self._log_density(rows)[0] + rows @ self.tilt

    @cached_property
    def _log_density(self) -> Callable[[np.ndarray], list[np.ndarray]]:
        return self.batched([self.tempered_graph(pt.as_tensor(1.0))])

    def prior_vectors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws from the prior, shaped (count, size)."""
        draws = prior_draws.draw(self.model, self.model.free_RVs, count, rng)
        return self.unconstrained([values[None] for values in draws])[0]

    def scattered(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Starts for a search: draws from the prior, or a wide scatter if the prior is flat."""
        try:
            return self.prior_vectors(count, rng)
        except InputError:
            return self.start + rng.normal(0, 3, (count, self.size))

    def batched(self, graphs: Sequence[TensorVariable]) -> Callable[[np.ndarray], list[np.ndarray]]:
        """An uncompiled function of rows of vectors, for graphs of the value variables."""
        rows = pt.tensor("rows", shape=(None, self.size), dtype="float64")
        outputs = vectorize_graph(without_checks(self.of_vector(graphs)), {self.vector: rows})
        is_plain = all(hint_of(rv).part for rv in self.model.basic_RVs)
        is_plain &= any(hint_of(rv).surface for rv in self.model.free_RVs)
        mode = AS_WRITTEN if is_plain else UNCOMPILED
        function = compile_pymc([rows], outputs, mode=mode, on_unused_input="ignore")

        def evaluate(vectors: np.ndarray) -> list[np.ndarray]:
            step = max(1, VALUES_AT_ONCE // self.size)
            found: list[np.ndarray] = []
            for start in range(0, len(vectors), step):
                with np.errstate(all="ignore"):
                    parts = function(vectors[start : start + step])
                # Filled in place, since joining the parts would hold a large result twice. An
                # output that the vector does not reach has no axis of rows.
                found = found or [
                    np.empty((len(vectors), *part.shape[part.ndim - graph.ndim :]), part.dtype)
                    for graph, part in zip(graphs, parts, strict=True)
                ]
                for whole, part in zip(found, parts, strict=True):
                    whole[start : start + step] = part
            return found

        return evaluate

    def result(self, vectors: np.ndarray, stats: xr.Dataset | None = None) -> xr.DataTree:
        """The posterior and its log densities, from vectors shaped (chain, draw, size)."""
        model = self.model
        values = iter(self._outputs(vectors.reshape(-1, self.size)))
        coords, dims = coords_and_dims_for_inferencedata(model)

        def group(variables: list[TensorVariable]) -> xr.Dataset:
            arrays = {v.name: next(values) for v in variables}
            arrays = {k: a.reshape(*vectors.shape[:2], *a.shape[1:]) for k, a in arrays.items()}
            return az.dict_to_dataset(arrays, coords=coords, dims=dims, skip_event_dims=True)

        groups = {"posterior": group(model.free_RVs + model.deterministics)}
        totals = {rv.name: next(values).reshape(vectors.shape[:2]) for rv in model.free_RVs}
        groups["log_prior"] = az.dict_to_dataset(totals)
        if model.observed_RVs:
            groups["log_likelihood"] = group(model.observed_RVs)
        if model.potentials:
            total = ("chain", "draw"), next(values).reshape(vectors.shape[:2])
            stats = (xr.Dataset() if stats is None else stats).assign({POTENTIAL: total})
        return xr.DataTree.from_dict(groups | ({} if stats is None else {"sample_stats": stats}))

    @cached_property
    def _outputs(self) -> Callable[[np.ndarray], list[np.ndarray]]:
        """From rows of vectors to the variables, and each term of the log density."""
        model = self.model
        graphs = model.replace_rvs_by_values(model.free_RVs + model.deterministics)
        graphs += [term.sum() for term in model.logp(model.free_RVs, jacobian=False, sum=False)]
        if model.observed_RVs:
            graphs += model.logp(model.observed_RVs, sum=False)
        if model.potentials:
            graphs.append(model.logp(model.potentials))
        return self.batched(graphs)

    def vectors(self, draws: xr.Dataset) -> np.ndarray:
        """The inverse of `result`: (chain, draw, size), from draws of the free variables."""
        ordered = draws.transpose("chain", "draw", ...)
        return self.unconstrained([ordered[rv.name].values for rv in self.model.free_RVs])

    def unconstrained(self, draws: list[np.ndarray]) -> np.ndarray:
        """Vectors shaped (chain, draw, size), from each free variable's draws in its own units."""
        model = self.model
        given = []
        for rv, values in zip(model.free_RVs, draws, strict=True):
            # A vague prior's draws can round to zero, which has no logarithm.
            if model.rvs_to_transforms[rv] is not None:
                values = np.where(values == 0, np.finfo(rv.dtype).tiny, values)
            given.append(np.asarray(values, dtype=rv.dtype))
        with np.errstate(all="ignore"):
            values = self._forward(*given)
        return np.concatenate([v.reshape(*v.shape[:2], -1) for v in values], axis=-1, dtype=float)

    @cached_property
    def _forward(self) -> Callable:
        """The transforms, as a function of each free variable's draws."""
        model = self.model
        given = {
            rv: pt.tensor(dtype=rv.dtype, shape=(None, None, *rv.type.shape))
            for rv in model.free_RVs
        }
        graphs = [unconstrained_graph(model, rv) for rv in model.free_RVs]
        graphs = vectorize_graph(graphs, given | observations(model, graphs))
        return pytensor.function(list(given.values()), graphs, mode=UNCOMPILED)


def require_complete(model: pm.Model) -> None:
    """Refuse what is not a model, or is a piece of one that cannot stand alone."""
    require(
        isinstance(model, BaseModel),
        f"This takes a PyMC model, and not a {type(model).__name__}. For a problem, pass "
        "problem.model().",
    )
    others = [rv for rv in strangers(model) if rv in model.root.basic_RVs]
    require(
        not others,
        f"This nested model depends on {quoted(others)}, which is not part of it. Pass the model "
        "that encloses them both.",
    )


def is_smooth(logp: TensorVariable, values: list[TensorVariable]) -> bool:
    try:
        pt.grad(
            rewrite_graph(logp, include=["canonicalize", "stabilize"]),
            values,
            disconnected_inputs="ignore",
        )
    except (NotImplementedError, NullTypeGradError):
        return False
    return True


def _is_random(graph: TensorVariable) -> bool:
    return any(isinstance(variable.type, RandomType) for variable in ancestors([graph]))


def expected_value(rv: TensorVariable) -> TensorVariable:
    """Its mean given its parents, or a central value where PyMC knows no mean."""
    try:
        return mean(rv)
    except NotImplementedError:
        return support_point(rv)
