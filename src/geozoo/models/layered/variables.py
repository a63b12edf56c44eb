"""The layered model's variables: their coordinates, their declaration, and their layers."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.layered.earth import PER_LAYER
from geozoo.models.layered.layers import has_sand
from geozoo.models.layered.parameters import Variable
from geozoo.models.layered.setup import Setup
from geozoo.ops.distributions import Distribution
from geozoo.ops.hints import add_hint

UNITS = {
    **dict.fromkeys(["top_pick", "top_time"], "ms"),
    **dict.fromkeys(["thickness", "gross", "net_sand"], "m"),
    **dict.fromkeys(["vp", "vs"], "m/s"),
    "density": "kg/m3",
    "impedance": "kg/m2/s",
}

type Declared = dict[str, TensorVariable]  # free variables, by name


def coordinates(setup: Setup) -> dict[str, list[str] | np.ndarray]:
    """Of the named links. Those of the free variables come with their priors."""
    names = [layer.name for layer in setup.layers]
    coords: dict[str, list[str] | np.ndarray] = {
        "layer": names,
        "boundary": names[1:],
        "bed": names[1:-1],
        "sand": [layer.name for layer in setup.layers[1:-1] if has_sand(layer)],
        "stack": [stack.name for stack in setup.stacks],
        "time": np.concatenate([band.time for band in setup.bands]),
    }
    return {name: values for name, values in coords.items() if len(values)}


def prior(name: str, stated: list[Variable], dims: str) -> Declared:
    """The free variables of the quantity `name`, with the priors that the problem states.

    Those that are Gaussian are one `pm.Normal` along `dims`. A prior of another family is a
    variable of its own, a shared one is a `pm.Deterministic` of the enclosing model's variable,
    and a quantity that is known exactly has none.
    """
    return {one.name: _declare(one, dims) for one in stated if one.kind == name}


def _declare(variable: Variable, dims: str) -> TensorVariable:
    label, first = next(iter(variable.priors.items()))
    if isinstance(first, Distribution):
        own = first.named(variable.name)
        return add_hint(own, label=f"{variable.kind}[{label}]", units=UNITS.get(variable.kind, ""))
    pm.modelcontext(None).add_coord(dims, list(variable.priors))
    mean = np.array([one.mean for one in variable.priors.values()], float)
    sd = np.array([one.sd for one in variable.priors.values()], float)
    return pm.Normal(variable.name, mean, sd, dims=dims)


class ByLayer:
    """Gives each layer its value of a parameter, which is a column of the table of `earth`.

    The free variables hold only what is uncertain, and layers may share them. `ParameterMap` has
    the weights.
    """

    def __init__(self, setup: Setup) -> None:
        self.count = len(setup.layers)
        self.is_sandy = np.array([has_sand(layer) for layer in setup.layers])
        self.sandy_beds = np.flatnonzero(self.is_sandy[1:-1])
        self._offset = setup.parameters.offset
        matrix = setup.parameters.matrix
        self._mean_effect = setup.moments[0] @ matrix
        variables = setup.parameters.variables
        ends = np.cumsum([len(one.priors) for one in variables])
        names = [one.name for one in variables]
        self._weights = dict(zip(names, np.split(matrix, ends[:-1]), strict=True))

    def values(self, parameter: int, free: Declared) -> TensorVariable:
        """In each layer, given the free variables that it depends on."""
        places = self._places(parameter)
        return self._linear(self._offset[places], places, free)

    def trend(self, parameter: int) -> np.ndarray:
        """A rock property's prior mean in each layer, on its trend at the layer's depth."""
        return (self._offset + self._mean_effect)[self._places(parameter)]

    def scatter(self, parameter: int, free: Declared) -> TensorVariable:
        """Each layer's departure from `trend`."""
        places = self._places(parameter)
        return self._linear(-self._mean_effect[places], places, free)

    def of_stacks(self, log_scale: Declared) -> TensorVariable:
        """The log scale of each stack, which is zero where it is known."""
        places = np.arange(PER_LAYER * self.count, self._offset.size)
        return self._linear(self._offset[places], places, log_scale)

    def named_in_sands(self, name: str, values: TensorVariable) -> TensorVariable:
        """The same values, through a `pm.Deterministic` of the beds that may hold sand."""
        if not self.sandy_beds.size:
            return values
        sands = 1 + self.sandy_beds
        named = pm.Deterministic(name, values[sands], dims="sand")
        # Elsewhere only a sandy half-space needs them, so the graph has no idle path past the name.
        others = values if self.is_sandy[[0, -1]].any() else pt.as_tensor(np.zeros(self.count))
        return others[sands].set(named)

    def _places(self, parameter: int) -> np.ndarray:
        return PER_LAYER * np.arange(self.count) + parameter

    def _linear(self, offset: np.ndarray, places: np.ndarray, free: Declared) -> TensorVariable:
        total = pt.as_tensor(offset)
        for name, variable in free.items():
            weights = self._weights[name][:, places]
            if weights.any():
                total += (pt.atleast_1d(variable)[:, None] * weights).sum(axis=0)
        return total
