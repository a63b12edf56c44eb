"""The layered problem as a PyMC model."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo._kernel import Kernel
from geozoo.models._common import tag_units
from geozoo.models.layered import kernels
from geozoo.models.layered.slots import VARIABLES

if TYPE_CHECKING:
    from geozoo.models.layered.problem import Layered

UNITS = {
    **dict.fromkeys(["top_pick", "top_time"], "ms"),
    **dict.fromkeys(["thickness", "gross", "net_sand"], "m"),
    **dict.fromkeys(["vp", "vs"], "m/s"),
    "density": "kg/m3",
    "impedance": "kg/m2/s",
}


def build(problem: "Layered") -> pm.Model:
    whitened = problem._whitened([stack.amplitude for stack in problem.stacks])
    with pm.Model(coords={"datum": np.arange(whitened.size)}) as model:
        # Every prior is a plain Gaussian, and so normalised. The physics does the clipping.
        variables = []
        for name, priors in problem._slots.variables.items():
            model.add_coord(VARIABLES[name], list(priors))
            mean, sd = np.transpose(list(priors.values())).astype(float)
            variables.append(pm.Normal(name, mean, sd, dims=VARIABLES[name]))
        vector = pt.specify_shape(pt.concatenate(variables), problem._prior[0].shape)

        synthetic = Kernel(kernels.forward, kernels.adjoint, whitened.shape)(
            vector, *problem._fixed
        )
        pm.Normal("seismic", synthetic, 1, observed=whitened, dims="datum")
        _record_outputs(problem, vector)
    tag_units(model, UNITS)
    return model


def _record_outputs(problem: "Layered", vector: TensorVariable) -> None:
    model, names = pm.modelcontext(None), [layer.name for layer in problem.layers]
    describe = Kernel(kernels.describe, None, [len(kernels.OUTPUTS), len(names)])
    table = describe(vector, *problem._earth)
    earth = {name: table[row] for row, name in enumerate(kernels.OUTPUTS)}
    model.add_coords({"layer": names, "boundary": names[1:], "bed": names[1:-1]})
    for name in ("vp", "vs", "density"):
        pm.Deterministic(name, earth[name], dims="layer")
    pm.Deterministic("impedance", earth["vp"] * earth["density"], dims="layer")
    pm.Deterministic("top_time", earth["top"][1:], dims="boundary")
    pm.Deterministic("gross", earth["gross"][1:-1], dims="bed")
    if sands := [i for i in range(1, len(names) - 1) if problem.layers[i]._has_sand]:
        model.add_coord("sand", [names[i] for i in sands])
        pm.Deterministic("net_to_gross", earth["net_to_gross"][sands], dims="sand")
        pm.Deterministic("net_sand", (earth["gross"] * earth["net_to_gross"])[sands], dims="sand")
        pm.Deterministic("porosity", earth["porosity"][sands], dims="sand")
