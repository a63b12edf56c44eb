"""A wedge: the problem's mean earth, with one layer's thickness varied."""

import numpy as np
import xarray as xr

from geozoo.errors import require
from geozoo.models.layered.problem import Layered


def thickness_index(problem: Layered, name: str) -> int:
    """The place of a layer's thickness in the sampled vector."""
    keys = problem._slots.keys
    below = problem.layers[[layer.name for layer in problem.layers].index(name) + 1]
    require(
        ("thickness", name) in keys and not below.top,
        f"A wedge needs an uncertain thickness for '{name}', and no top for the layer under it.",
    )
    return keys.index(("thickness", name))


def wedge_vectors(problem: Layered, name: str, thickness: np.ndarray) -> np.ndarray:
    vectors = np.tile(problem._prior[0], (thickness.size, 1))
    vectors[:, thickness_index(problem, name)] = thickness
    return vectors


def wedge_traces(problem: Layered, name: str, thickness: np.ndarray) -> xr.Dataset:
    """The first stack's noise-free traces, and the layer's top and base."""
    vectors, time = wedge_vectors(problem, name, thickness), problem._plot_times
    layer = [layer.name for layer in problem.layers].index(name)
    tops = np.array([problem._describe(vector)["top"][layer : layer + 2] for vector in vectors])
    variables = {
        "trace": (("wedge_thickness", "time"), [problem._traces(v, time)[0] for v in vectors]),
        "top": ("wedge_thickness", tops[:, 0]),
        "base": ("wedge_thickness", tops[:, 1]),
    }
    return xr.Dataset(variables, {"wedge_thickness": thickness, "time": time})
