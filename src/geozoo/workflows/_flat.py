"""A PyMC model seen as a density over one flat, unconstrained vector."""

from collections.abc import Callable, Sequence
from functools import cached_property

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.arviz import coords_and_dims_for_inferencedata
from pymc.pytensorf import compile as compile_pymc
from pytensor.compile import Mode
from pytensor.graph import ancestors, graph_replace, rewrite_graph, vectorize_graph
from pytensor.tensor import TensorConstant, TensorVariable

from geozoo._kernel import Kernel
from geozoo.workflows._whitening import Whitening, stretched

type Density = Callable[[np.ndarray], tuple[float, np.ndarray]]

# For work done once: NumPy on whole batches finishes before Numba has compiled.
UNCOMPILED = Mode(linker="py", optimizer="fast_compile")
VALUES_AT_ONCE = 1_000_000


class FlatModel:
    def __init__(self, model: pm.Model) -> None:
        self.model = model
        point = model.initial_point(random_seed=0)
        self.shapes = {value.name: np.shape(point[value.name]) for value in model.value_vars}
        self.start = np.concatenate([np.ravel(point[name]) for name in self.shapes]).astype(float)
        ends = np.cumsum([int(np.prod(shape)) for shape in self.shapes.values()]).tolist()
        self.slices = dict(zip(self.shapes, map(slice, [0, *ends], ends), strict=False))
        self.size = self.start.size
        self.vector = pt.tensor("vector", shape=(self.size,), dtype="float64")

    def of_vector(self, graphs: Sequence[TensorVariable]) -> list[TensorVariable]:
        """Graphs of the model's value variables, rewritten as graphs of `self.vector`."""
        parts = {
            value: value.type.filter_variable(
                self.vector[self.slices[value.name]]
                .reshape(self.shapes[value.name])
                .astype(value.dtype)
            )
            for value in self.model.value_vars
        }
        return graph_replace(list(graphs), parts, strict=False)

    @cached_property
    def logp(self) -> TensorVariable:
        """The log density, with the transforms' Jacobians."""
        stable = rewrite_graph(self.model.logp(), include=["canonicalize", "stabilize"])
        return self.of_vector([stable])[0]

    @cached_property
    def _compiled(self) -> Callable:
        white, centre, stretch = self.vector.type(), self.vector.type(), pt.dvector()
        directions, matrix = pt.fmatrix(), Kernel(stretched, None, [self.size])
        logp, gradient = graph_replace(
            [self.logp, pt.grad(self.logp, self.vector, disconnected_inputs="ignore")],
            {self.vector: centre + matrix(white, directions, stretch)},
            strict=False,
        )
        outputs = [logp, matrix(gradient, directions, stretch)]
        return compile_without_gil([white, centre, directions, stretch], outputs)

    def whitened_density(self, whitening: Whitening) -> Density:
        """The log density and its gradient in white coordinates. All share one compilation."""
        function, arrays = self._compiled, tuple(vars(whitening).values())

        def density(white: np.ndarray) -> tuple[float, np.ndarray]:
            logp, gradient = function(white, *arrays)
            return float(logp), gradient

        return density

    @cached_property
    def density(self) -> Density:
        return self.whitened_density(Whitening.identity(self.size))

    def batched(self, graphs: Sequence[TensorVariable]) -> Callable[[np.ndarray], list[np.ndarray]]:
        """An uncompiled function of rows of vectors, for graphs of the value variables."""
        rows = pt.tensor("rows", shape=(None, self.size), dtype="float64")
        outputs = vectorize_graph(self.of_vector(graphs), {self.vector: rows})
        function = compile_pymc([rows], outputs, mode=UNCOMPILED, on_unused_input="ignore")

        def evaluate(vectors: np.ndarray) -> list[np.ndarray]:
            step = max(1, VALUES_AT_ONCE // self.size)
            with np.errstate(all="ignore"):
                parts = [function(vectors[i : i + step]) for i in range(0, len(vectors), step)]
            return [
                np.concatenate(values)
                if output.ndim > graph.ndim
                else np.broadcast_to(values[0], (len(vectors), *values[0].shape)).copy()
                for graph, output, values in zip(
                    graphs, outputs, zip(*parts, strict=True), strict=True
                )
            ]

        return evaluate

    def result(self, vectors: np.ndarray, stats: xr.Dataset | None = None) -> xr.DataTree:
        """Posterior and log-likelihood groups, from vectors shaped (chain, draw, size)."""
        model = self.model
        values = iter(self._outputs(vectors.reshape(-1, self.size)))
        coords, dims = coords_and_dims_for_inferencedata(model)

        def group(variables: list[TensorVariable]) -> xr.Dataset:
            arrays = {v.name: next(values) for v in variables}
            arrays = {k: a.reshape(*vectors.shape[:2], *a.shape[1:]) for k, a in arrays.items()}
            return az.dict_to_dataset(arrays, coords=coords, dims=dims, skip_event_dims=True)

        groups = {"posterior": group(model.free_RVs + model.deterministics)}
        if model.observed_RVs:
            groups["log_likelihood"] = group(model.observed_RVs)
        return xr.DataTree.from_dict(groups | ({} if stats is None else {"sample_stats": stats}))

    @cached_property
    def _outputs(self) -> Callable[[np.ndarray], list[np.ndarray]]:
        model = self.model
        graphs = model.replace_rvs_by_values(model.free_RVs + model.deterministics)
        if model.observed_RVs:
            graphs += model.logp(model.observed_RVs, sum=False)
        return self.batched(graphs)

    def vectors(self, draws: xr.Dataset) -> np.ndarray:
        """The inverse of `result`: (chain, draw, size), from draws of the free variables."""
        free = self.model.free_RVs
        graphs = [
            rv if (transform := self.model.rvs_to_transforms[rv]) is None
            else transform.forward(rv, *rv.owner.inputs)
            for rv in free
        ]  # fmt: skip
        given = {
            rv: pt.as_tensor(draws[rv.name].transpose("chain", "draw", ...).values) for rv in free
        }
        values = pytensor.function([], vectorize_graph(graphs, given), mode=UNCOMPILED)()
        return np.concatenate([v.reshape(*v.shape[:2], -1) for v in values], axis=-1, dtype=float)


def compile_without_gil(inputs: list[TensorVariable], outputs: list[TensorVariable]) -> Callable:
    """A bare Numba function that threads can share.

    nutpie's own wrapper is compiled afresh on every run, which takes longer than most sampling.
    """
    function = compile_pymc(
        inputs, _data_as_inputs(outputs), mode="NUMBA", on_unused_input="ignore"
    )
    jitted, shared = function.vm.jit_fn, [s.get_value(borrow=True) for s in function.get_shared()]
    jitted.targetoptions["nogil"] = True
    return lambda *values: jitted(*values, *shared)


def _data_as_inputs(outputs: list[TensorVariable]) -> list[TensorVariable]:
    """Lift data out of the code, so that another data set of the same shape hits the disk cache."""
    outputs = rewrite_graph(outputs, include=["canonicalize", "stabilize"], clone=True)
    data = {
        constant: pytensor.shared(constant.data, shape=constant.type.shape)
        for constant in ancestors(outputs)
        if isinstance(constant, TensorConstant)
        and constant.dtype == "float64"
        and (2 * constant.data != np.round(2 * constant.data)).any()  # rewrites need the 1s and 2s
    }
    return graph_replace(outputs, data, strict=False)
