"""A PyMC model read as a Gaussian surface, Gaussian fields, a few scalars and their data.

Every prior, error and likelihood is evaluated from the model's own graph.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import ancestors, graph_replace, vectorize_graph
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import StudentTRV

from geozoo.errors import require
from geozoo.inference.targets import Target
from geozoo.ops.graphs import AS_WRITTEN, log_density_of, quoted, without_checks
from geozoo.ops.hints import hint_of
from geozoo.ops.separable import Matrix, Reading, Surface


@dataclass(frozen=True, eq=False)
class Field:
    """`output` is `matrix` times the `amounts`, each of which scales one of the Normal weights."""

    weights: TensorVariable
    amounts: TensorVariable
    output: TensorVariable
    matrix: Matrix
    place: slice  # among all the amounts
    rows: slice | None  # of the data to which it is added, or None if it is the surface's


@dataclass(frozen=True, eq=False)
class Observed:
    """One observed variable. `log_likelihood` is None if it is Normal with a set error."""

    reading: Reading
    rows: slice  # among all the data
    freedom: float | None  # of Student-t errors
    log_likelihood: Callable | None  # of rows of scalars and of predictions

    def given(self, scalars: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The log likelihood of each datum, as a function of rows of predictions."""
        term = self.log_likelihood
        assert term is not None
        return lambda predicted: term(scalars, predicted)[0]


def why_not(model: pm.Model) -> str:
    """What keeps the quick method from this model, or nothing."""
    surfaces = [one for rv in model.free_RVs if (one := hint_of(rv).surface)]
    if len(surfaces) != 1:
        return "this model has several" if surfaces else "this model is not one"
    own = [reading.observed for reading in surfaces[0].readings]
    if not set(own) <= set(model.observed_RVs):
        return "this one has been copied or changed, as by pm.do or pm.observe"
    felt = set(ancestors(own))
    added = [one for one in model.observed_RVs + model.potentials if one not in own]
    added += [rv for rv in model.free_RVs if rv not in felt or rv.dtype != "float64"]
    added += [rv for rv in model.free_RVs if rv.ndim and not hint_of(rv).part]
    return f"this one also has {quoted(added)}" if added else ""


class Form:
    """The scalars are on the sampler's unconstrained scale, and come as rows.

    Those that add to the surface are `levels`, and are fitted with it. One that scales the cells or
    their pull is the `ridge`. The rest, the `spreads`, set only variances.
    """

    def __init__(self, target: Target) -> None:
        model = target.model
        cause = why_not(model)
        require(
            not cause, f"The quick method is for one basin as it was built, and {cause}. Use NUTS."
        )
        self.target = target
        self.surface: Surface = next(one for rv in model.free_RVs if (one := hint_of(rv).surface))
        self.scalars = [rv for rv in model.free_RVs if not rv.ndim]
        self._values = [model.rvs_to_values[rv] for rv in self.scalars]
        self._vector = pt.tensor(shape=(len(self.scalars),))
        self.start = np.array([target.point[value.name] for value in self._values], float)

        readings = self.surface.readings
        self.points = np.vstack([one.points for one in readings])
        data = [np.ravel(model.rvs_to_values[one.observed].data) for one in readings]
        self.data = np.concatenate(data, dtype=float)
        rows = _slices(map(len, data))
        self.observed = [
            self._observed(one, part) for one, part in zip(readings, rows, strict=True)
        ]
        self.fields = self._fields()
        self.amounts = self.fields[-1].place.stop
        (self.waves,) = (field for field in self.fields if field.rows is None)

        gains = [pt.as_tensor(one.gain) for one in readings]
        self.levels = self._scalars_in([self.surface.level], self.waves.output)
        self.ridge = self._scalars_in([self.surface.cells, *gains], self.surface.level)
        self.spreads = np.setdiff1d(range(len(self.scalars)), [*self.levels, *self.ridge])
        require(
            len(self.ridge) < 2,
            "The quick method takes one uncertain scale of the depths, and this model has "
            f"{quoted(self.scalars[index] for index in self.ridge)}. Use NUTS.",
        )
        self._compile()

    def _scalars_in(self, graphs: list[TensorVariable], beyond: TensorVariable) -> np.ndarray:
        """The numbers of those that reach these graphs other than through `beyond`."""
        felt = set(ancestors(graphs, [beyond]))
        return np.flatnonzero([rv in felt for rv in self.scalars])

    def _observed(self, reading: Reading, rows: slice) -> Observed:
        rv = reading.observed
        *freedom, mean, error = _parameters(rv)
        if isinstance(rv.owner.op, StudentTRV):
            return Observed(reading, rows, freedom[0].eval(mode=AS_WRITTEN).item(), None)
        if not (isinstance(rv.owner.op, pm.Censored.rv_type) or mean in ancestors([error])):
            return Observed(reading, rows, None, None)
        predicted = mean.type()
        given = graph_replace(rv, {mean: predicted})
        logp = log_density_of(self.target.model, given, self.data[rows])
        return Observed(reading, rows, None, self._function([logp], predicted))

    def _fields(self) -> list[Field]:
        model = self.target.model
        vectors = [rv for rv in model.free_RVs if rv.ndim]
        places = _slices(self.target.point[rv.name].size for rv in vectors)
        outputs = [
            one
            for one in ancestors(model.observed_RVs)
            if one.owner and getattr(one.owner.op, "matrix", None)
        ]
        fields = []
        for rv, place in zip(vectors, places, strict=True):
            (output,) = (one for one in outputs if rv in ancestors([one]))
            amounts, *fixed = output.owner.inputs
            matrix = output.owner.op.matrix(tuple(one.get_value(borrow=True) for one in fixed))
            rows = [
                one.rows
                for one in self.observed
                if output in ancestors([one.reading.observed], [self.surface.level])
            ]
            fields.append(Field(rv, amounts, output, matrix, place, rows[0] if rows else None))
        return fields

    def _compile(self) -> None:
        surface = self.surface
        moments = []
        for field in self.fields:
            ones = np.ones(field.place.stop - field.place.start)
            mean, sd = (one * ones for one in _parameters(field.weights))
            centre, beside = (
                graph_replace(field.amounts, {field.weights: one})
                if field.amounts is not field.weights
                else one
                for one in (mean, mean + sd)
            )
            moments.append([centre, beside - centre, mean, sd])
        joined = [pt.concatenate(parts) for parts in zip(*moments, strict=True)]
        self._amounts = self._function(joined[:2])
        self._weights = self._function(joined[2:])

        flat = pt.as_tensor(np.zeros(self.waves.output.type.shape))
        self._offset = self._function([graph_replace(surface.level, {self.waves.output: flat})])
        level = surface.level.type()
        gains = [pt.as_tensor(one.gain) for one in surface.readings]
        cells = graph_replace(surface.cells, {surface.level: level})
        self._cells = self._function([cells, *gains], level)

        predicted = pt.tensor(shape=self.data.shape)
        errors = []
        for one in self.observed:
            mean, error = _parameters(one.reading.observed)[-2:]
            own = mean.type.filter_variable(predicted[one.rows])
            errors.append(graph_replace(error, {mean: own}, strict=False) * pt.ones_like(own))
        self._errors = self._function([pt.concatenate(errors)], predicted)
        prior = self.target.model.logp(self.scalars) if self.scalars else pt.zeros(())
        self._log_prior = self._function([prior])

    def _function(self, graphs: list[TensorVariable], *others: TensorVariable) -> Callable:
        """Of rows of scalars and rows of any other inputs. One row may stand for all."""
        graphs = self.target.model.replace_rvs_by_values(graphs)
        entries = {value: self._vector[index] for index, value in enumerate(self._values)}
        graphs = without_checks(graph_replace(graphs, entries, strict=False))
        inputs = {one: pt.tensor(shape=(None, *one.type.shape)) for one in (self._vector, *others)}
        function = pytensor.function(
            list(inputs.values()),
            vectorize_graph(graphs, inputs),
            mode=AS_WRITTEN,
            on_unused_input="ignore",
        )

        def evaluate(*rows: np.ndarray) -> list[np.ndarray]:
            arrays = [np.atleast_2d(np.asarray(one, float)) for one in rows]
            count = max(map(len, arrays))
            with np.errstate(all="ignore"):
                found = function(*(np.broadcast_to(one, (count, one.shape[1])) for one in arrays))
            return [
                np.broadcast_to(one, (count, *one.shape[one.ndim - graph.ndim :]))
                for one, graph in zip(found, graphs, strict=True)
            ]

        return evaluate

    def log_prior(self, scalars: np.ndarray) -> np.ndarray:
        """Of each row of scalars."""
        return self._log_prior(scalars)[0]

    def prior(self, scalars: np.ndarray) -> list[np.ndarray]:
        """The mean and the sd of all the amounts, with a column for each row of scalars."""
        return [one.T for one in self._amounts(scalars)]

    def errors(self, scalars: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Each datum's scale about these predictions, with a column for each row of scalars."""
        return self._errors(scalars, predicted)[0].T

    def offset(self, scalars: np.ndarray) -> np.ndarray:
        """Rows of the surface with no waves."""
        return self._offset(scalars)[0]

    def cells(self, scalars: np.ndarray, surfaces: np.ndarray) -> tuple[np.ndarray, list[float]]:
        """Rows of the cells under rows of the surface, and each reading's gain at the first."""
        cells, *gains = self._cells(scalars, surfaces)
        return cells, [float(gain[0]) for gain in gains]

    def vectors(self, scalars: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The target's rows, from rows of scalars and of each weight in its prior's sds."""
        target = self.target
        mean, sd = self._weights(scalars)
        weights = mean + sd * normals
        rows = np.empty((len(scalars), target.size))
        for field in self.fields:
            rows[:, target.slices[field.weights.name]] = weights[:, field.place]
        for value, column in zip(self._values, scalars.T, strict=True):
            rows[:, target.slices[value.name]] = column[:, None]
        return rows

    def predictions(self, vectors: np.ndarray) -> np.ndarray:
        """The exact means of all the data, for each of the target's rows."""
        means = [_parameters(one.reading.observed)[-2] for one in self.observed]
        graphs = self.target.model.replace_rvs_by_values(means)
        return np.hstack(self.target.batched(graphs)(vectors))

    def shown(self) -> np.ndarray:
        """Which data the target's masks leave in."""
        shown = np.ones(self.data.size, bool)
        for one in self.observed:
            if (mask := self.target.masks.get(one.reading.observed.name)) is not None:
                shown[one.rows] = mask.eval(mode=AS_WRITTEN) > 0
        return shown


def _parameters(rv: TensorVariable) -> Sequence[TensorVariable]:
    """Those of its distribution, or of the one that it censors. A location and scale come last."""
    if isinstance(rv.owner.op, pm.Censored.rv_type):
        rv = rv.owner.inputs[0]
    return rv.owner.op.dist_params(rv.owner)


def _slices(sizes: Iterable[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]
