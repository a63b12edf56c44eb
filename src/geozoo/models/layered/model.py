"""The layered problem as a PyMC model: priors, rocks, boundaries, the synthetic, the seismic."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from geozoo.models.layered import earth, kernels, links
from geozoo.models.layered.layers import has_sand
from geozoo.models.layered.parameters import DIMENSIONS, Variable
from geozoo.models.layered.setup import Setup
from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.distributions import Distribution
from geozoo.ops.fusion import fuse
from geozoo.ops.hints import add_hint, add_units
from geozoo.ops.kernel import Kernel
from geozoo.physics import reflection
from geozoo.physics.traces import angle_terms

UNITS = {
    **dict.fromkeys(["top_pick", "top_time"], "ms"),
    **dict.fromkeys(["thickness", "gross", "net_sand"], "m"),
    **dict.fromkeys(["vp", "vs"], "m/s"),
    "density": "kg/m3",
    "impedance": "kg/m2/s",
}
POROSITY_LIMITS = earth.LEAST_POROSITY, earth.MOST_POROSITY


def build(setup: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    with pm.Model(coords=_coords(setup)) as model:
        priors = _Priors(setup)
        net_to_gross = _in_sands("net_to_gross", setup, priors, earth.NET_TO_GROSS, 0, 1)
        porosity = _in_sands("porosity", setup, priors, earth.POROSITY, *POROSITY_LIMITS)
        vp, vs, density = _elastic(setup, priors, net_to_gross, porosity)
        impedance = pm.Deterministic("impedance", vp * density, dims="layer")

        gross, top_time = _boundaries(setup, priors, vp)
        reflectivity = _reflectivity(setup, impedance, vp, vs, density)

        scaled = pt.exp(priors.log_scale())[:, None] * reflectivity
        synthetic = links.convolve(scaled, top_time, len(setup.layers) - 1, setup.wavelet_table)
        synthetic = pm.Deterministic("synthetic", synthetic, dims="time")
        _observe(setup, priors, synthetic)

        if (sands := _sands(setup)).size:
            pm.Deterministic("net_sand", gross[sands - 1] * model["net_to_gross"], dims="sand")
    add_units(model, UNITS)
    return model


def _in_sands(name: str, setup: Setup, priors: "_Priors", parameter: int, *limits: float) -> Any:
    """A clipped parameter of every layer. It is named in the beds that may hold sand."""
    every = priors.of_layers(parameter)
    if not (sands := _sands(setup)).size:
        return every
    named = pm.Deterministic(name, pt.clip(every[sands], *limits), dims="sand")
    return priors.of_layers(parameter, apart_from=sands)[sands].set(named)


def _elastic(setup: Setup, priors: "_Priors", net_to_gross: Any, porosity: Any) -> list:
    """Each layer's Vp, Vs and density."""
    sand = [priors.of_layers(earth.SAND_VP), priors.of_layers(earth.SAND_VS), porosity]
    shale = [priors.of_layers(i) for i in (earth.SHALE_VP, earth.SHALE_VS, earth.SHALE_DENSITY)]
    mixed = links.laminate(net_to_gross, sand, shale, setup.parameters.constants)
    named = zip(("vp", "vs", "density"), mixed, strict=True)
    return [pm.Deterministic(name, values, dims="layer") for name, values in named]


def _boundaries(setup: Setup, priors: "_Priors", vp: Any) -> tuple:
    """Each bed's gross thickness, and the boundaries' times, which hang from the first pick."""
    pick, thickness = priors.of_layers(earth.PICK), priors.of_layers(earth.THICKNESS)
    intervals = links.interval_times(pick, thickness, vp, setup.parameters.constants)
    gross = pm.Deterministic("gross", reflection.thickness(intervals, vp[1:-1]), dims="bed")

    below_first = pt.concatenate([[0.0], reflection.two_way_time(gross, vp[1:-1]).cumsum()])
    anchor = next(i for i, layer in enumerate(setup.layers) if layer.top)
    top_time = pick[anchor] + below_first - below_first[anchor - 1]
    return gross, pm.Deterministic("top_time", top_time, dims="boundary")


def _reflectivity(setup: Setup, *properties: Any) -> Any:
    """At each boundary, for each stack's angles."""
    sin2, tan2 = np.transpose([angle_terms(stack) for stack in setup.stacks])[..., None]
    upper, lower = tuple(one[:-1] for one in properties), tuple(one[1:] for one in properties)
    reflectivity = reflection.fatti(upper, lower, sin2, tan2)
    return pm.Deterministic("reflectivity", reflectivity, dims=["stack", "boundary"])


def _observe(setup: Setup, priors: "_Priors", synthetic: Any) -> None:
    """The seismic is the synthetic plus band-limited noise."""
    observed = setup.resampled()
    vector = pt.specify_shape(pt.concatenate(priors.vectors), setup.moments[0].shape)
    in_one_step = Kernel(kernels.forward, kernels.adjoint, observed.shape)(vector, *setup.fused)
    whitened = fuse(setup.whitening @ synthetic, in_one_step, priors.variables)
    ColouredNormal("seismic", whitened, 1, setup.whitening, observed=observed, dims="time")
    if len(setup.stacks) > 1:  # they lie end to end
        sizes = [band.time.size for band in setup.bands]
        pm.Data("stack_index", np.repeat(np.arange(len(sizes)), sizes), dims="time")


class _Priors:
    """The free variables. Each is normalised: the physics does the clipping."""

    def __init__(self, setup: Setup) -> None:
        self.layers, (self.offset, matrix, *_) = len(setup.layers), setup.parameters.linear_map
        described = setup.parameters.variables
        self.variables = [_declare(variable) for variable in described]
        self.vectors = [pt.atleast_1d(variable) for variable in self.variables]
        self.matrices = np.split(matrix, np.cumsum([len(one.priors) for one in described])[:-1])

    def of_layers(self, parameter: int, apart_from: Any = ()) -> Any:
        """One parameter of every layer. Layers that are left out take zero."""
        columns = earth.PER_LAYER * np.arange(self.layers) + parameter
        return self._linear(columns, ~np.isin(np.arange(self.layers), apart_from))

    def log_scale(self) -> Any:
        """Of each stack."""
        return self._linear(np.arange(earth.PER_LAYER * self.layers, self.offset.size), True)

    def _linear(self, columns: np.ndarray, wanted: Any) -> Any:
        total = pt.as_tensor(self.offset[columns] * wanted)
        for vector, matrix in zip(self.vectors, self.matrices, strict=True):
            if (weights := matrix[:, columns] * wanted).any():
                total += (vector[:, None] * weights).sum(axis=0)
        return total


def _declare(variable: Variable) -> Any:
    label, first = next(iter(variable.priors.items()))
    if isinstance(first, Distribution):
        own = first.named(variable.name)
        add_hint(own, label=f"{variable.kind}[{label}]")
        add_units(pm.modelcontext(None), {variable.name: UNITS.get(variable.kind, "")})
        return own
    pm.modelcontext(None).add_coord(DIMENSIONS[variable.kind], list(variable.priors))
    mean, sd = np.transpose([(one.mean, one.sd) for one in variable.priors.values()]).astype(float)
    return pm.Normal(variable.name, mean, sd, dims=DIMENSIONS[variable.kind])


def _sands(setup: Setup) -> np.ndarray:
    """The beds that may hold sand, as layer numbers."""
    return 1 + np.flatnonzero([has_sand(layer) for layer in setup.layers[1:-1]])


def _coords(setup: Setup) -> dict[str, Any]:
    names = [layer.name for layer in setup.layers]
    coords: dict[str, Any] = {
        "layer": names,
        "boundary": names[1:],
        "bed": names[1:-1],
        "sand": [names[i] for i in _sands(setup)],
        "stack": [stack.name for stack in setup.stacks],
        "time": np.concatenate([band.time for band in setup.bands]),
    }
    return {name: values for name, values in coords.items() if len(values)}
