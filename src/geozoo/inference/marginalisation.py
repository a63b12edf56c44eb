"""A target less the variables that can be summed or integrated out."""

from collections.abc import Callable
from functools import cached_property
from itertools import batched

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import vectorize_graph
from pytensor.tensor import TensorVariable
from scipy import special

from geozoo.errors import require
from geozoo.inference import discrete_states, gaussian_fields, laplace
from geozoo.inference.targets import Target, is_smooth
from geozoo.ops.graphs import quoted, without_checks


def marginalised(target: Target) -> Target:
    """What a sampler should explore. It is found once, so that it is compiled once."""
    if target.reduction is None:
        target.reduction = target if isinstance(target, _Part) else _reduce(target)
    return target.reduction


def _reduce(target: Target) -> Target:
    if discrete_states.variables(target.model):
        states = discrete_states.states(target.model, target.point)
        summed = None if states is None else Summed(target, states)
        return summed if summed and summed.is_usable else target
    fields = gaussian_fields.find(target.model, hidden=target.masks)
    return Integrated(target, fields) if fields else target


class _Part(Target):
    """A model without some of its variables. Results are whole: those are drawn afterwards."""

    def __init__(self, whole: Target, left_out: list[TensorVariable]) -> None:
        self._whole = whole
        self.model = whole.model
        self.masks = whole.masks
        self.lay_out([rv for rv in whole.variables if rv not in left_out], whole.point)
        indices = np.arange(whole.size)
        self._drawn = np.concatenate([indices[whole.slices[rv.name]] for rv in left_out])
        self._kept = np.setdiff1d(indices, self._drawn)

    @property
    def whole(self) -> Target:
        return self._whole

    def from_whole(self, rows: np.ndarray) -> np.ndarray:
        return rows[..., self._kept]

    def unconstrained(self, draws: list[np.ndarray]) -> np.ndarray:
        """The whole model's vectors, less what is left out."""
        return self.from_whole(self.whole.unconstrained(draws))

    def result(self, vectors: np.ndarray, stats: xr.Dataset | None = None) -> xr.DataTree:
        """The whole model's result, with the rest drawn given each vector and the data."""
        rows = vectors.reshape(-1, self.size)
        # Seeded by the draws, so that the sampler's seed decides these too.
        rng = np.random.default_rng(np.ascontiguousarray(rows[-1]).view(np.uint32))
        whole = self._joined(rows, self._draw_rest(rows, rng))
        return self.whole.result(whole.reshape(*vectors.shape[:2], -1), stats)

    def _joined(self, rows: np.ndarray, rest: np.ndarray) -> np.ndarray:
        whole = np.empty((len(rows), self.whole.size))
        whole[:, self._kept] = rows
        whole[:, self._drawn] = rest
        return whole

    def _draw_rest(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError


class Integrated(_Part):
    """A model with its Gaussian fields integrated out."""

    def __init__(self, whole: Target, fields: list[gaussian_fields.Fields]) -> None:
        self.fields = fields
        self.weights = [weights for one in fields for weights in one.weights]
        super().__init__(whole, self.weights)

    def log_likelihood(self, observed: list[TensorVariable]) -> TensorVariable:
        """With the marginal likelihoods in place of the fields' own observations."""
        replaced = [one.observed for one in self.fields]
        total = super().log_likelihood([rv for rv in observed if rv not in replaced])
        return sum((one.log_likelihood for one in self.fields), total)

    def _draw_rest(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        drawn = []
        for one, (precision, pull) in zip(
            self.fields, batched(self._conditional(rows), 2), strict=True
        ):
            shape = len(rows), len(one.root)
            standard = rng.normal(pull / precision, precision**-0.5, shape)
            drawn.append(one.centre + standard @ one.root)
        return np.hstack(drawn)

    @cached_property
    def _conditional(self) -> Callable[[np.ndarray], list[np.ndarray]]:
        """From rows of vectors to each observation's `precision` and `pull`, in turn."""
        return self.batched([graph for one in self.fields for graph in (one.precision, one.pull)])


class Summed(_Part):
    """A model with its discrete variables summed out over `states`. It may have no others."""

    def __init__(self, whole: Target, states: np.ndarray) -> None:
        self.discrete = discrete_states.variables(whole.model)
        self.states = states
        super().__init__(whole, self.discrete)
        self._barred = pytensor.shared(np.zeros(len(states)), shape=(len(states),))

    @property
    def has_gradient(self) -> bool:  # type: ignore[override]
        return bool(self.size)

    @property
    def is_usable(self) -> bool:
        """Whether the sum has a gradient. An impossible state can make it NaN."""
        if not self.size:
            return True
        if not is_smooth(self.model.logp(), self.values):
            return False
        logp = without_checks([self.tempered_graph(pt.as_tensor(1.0))])[0]
        slopes = pt.grad(logp, self.values, disconnected_inputs="ignore")
        rows = self.start + np.random.default_rng(0).uniform(-1, 1, (8, self.size))
        value, *found = self.batched([logp, *slopes])(rows)
        is_possible = np.isfinite(value)
        return any(is_possible) and all(np.isfinite(one[is_possible]).all() for one in found)

    def tempered_graph(self, beta: TensorVariable) -> TensorVariable:
        """Each end is summed on its own, so that the density is still linear in beta."""
        model = self.model
        whole = self.whole
        terms = without_checks(
            [model.logp(model.free_RVs), self.log_likelihood(model.observed_RVs)]
        )
        each = self._joined(np.zeros((len(self.states), self.size)), self.states)
        values = {
            model.rvs_to_values[rv]: pt.as_tensor(
                each[:, whole.slices[rv.name]].reshape(-1, *whole.shapes[rv.name]).astype(rv.dtype)
            )
            for rv in self.discrete
        }
        prior, likelihood = vectorize_graph(terms, values)
        before = pt.logsumexp(prior)
        after = pt.logsumexp(prior + likelihood + self._barred)
        return before + beta * (after - before)

    @cached_property
    def leads(self) -> np.ndarray:  # type: ignore[override]
        """The mode under each state, since those may lie far apart."""
        found = []
        try:
            for barred in np.where(np.eye(len(self.states)), 0, -np.inf):
                self._barred.set_value(barred)
                if np.isfinite((density := self.density)(self.start)[0]):
                    found.append(laplace.climb(density, self.start, 200)[0])
        finally:
            self._barred.set_value(np.zeros(len(self.states)))
        return np.reshape(found, (-1, self.size))

    def log_joint(self, rows: np.ndarray) -> np.ndarray:
        """The whole model's log density at each row and state."""
        found = [self.whole.log_density(self._joined(rows, state)) for state in self.states]
        return np.nan_to_num(np.column_stack(found), nan=-np.inf, neginf=-np.inf)

    def exact(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
        """Independent draws, where every variable is discrete."""
        joint = self.log_joint(np.zeros((1, 0)))[0]
        require(np.isfinite(joint).any(), f"No state of {quoted(self.discrete)} can give the data.")
        return self.whole.result(rng.choice(self.states, (chains, draws), p=special.softmax(joint)))

    def _draw_rest(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        joint = self.log_joint(rows)
        return self.states[(joint + rng.gumbel(size=joint.shape)).argmax(axis=1)]
