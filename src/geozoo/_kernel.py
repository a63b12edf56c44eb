"""Numba functions as PyTensor Ops that stay inside Numba."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key


class Kernel(Op):
    """y = forward(x, fixed), differentiable in x through adjoint(x, cotangent, fixed).

    `fixed` is a tuple of arrays, and `shape` is the shape of y.
    """

    __props__ = ("forward", "adjoint", "shape")

    def __init__(self, forward: Callable, adjoint: Callable | None, shape: Sequence[int]) -> None:
        self.forward, self.adjoint, self.shape = forward, adjoint, tuple(shape)

    def __str__(self) -> str:
        return self.forward.__name__

    def make_node(self, x: Any, *fixed: Any) -> Apply:
        # Shared, not constant: constants are compiled in, so each data set would compile afresh.
        inputs = [
            pytensor.shared(np.ascontiguousarray(value), borrow=True)
            if isinstance(value, np.ndarray)
            else value
            for value in fixed
        ]
        output = pt.tensor(dtype="float64", shape=self.shape)
        return Apply(self, [pt.as_tensor_variable(x), *inputs], [output])

    def perform(self, node: Apply, inputs: Sequence, outputs: list) -> None:
        arrays = [np.require(value, requirements=["C", "W"]) for value in inputs[: self._leading]]
        outputs[0][0] = self.forward(*arrays, tuple(inputs[self._leading :]))

    def infer_shape(self, *args: Any) -> list[tuple[int, ...]]:
        return [self.shape]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[index < self._leading] for index in range(len(node.inputs))]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        if self.adjoint is None:
            raise NotImplementedError(f"{self} has no gradient.")
        x, *fixed = inputs
        gradient = _Adjoint(self.adjoint, None, x.type.shape)(x, cotangents[0], *fixed)
        return [gradient, *(disconnected_type() for _ in fixed)]

    _leading = 1


class _Adjoint(Kernel):
    _leading = 2


@register_funcify_and_cache_key(Kernel)
def _to_numba(op: Kernel, **kwargs: Any) -> tuple[Callable, str]:
    kernel = op.forward

    @numba_njit
    def forward(x: np.ndarray, *fixed: np.ndarray) -> np.ndarray:
        return kernel(x, fixed)

    @numba_njit
    def adjoint(x: np.ndarray, cotangent: np.ndarray, *fixed: np.ndarray) -> np.ndarray:
        return kernel(x, cotangent, fixed)

    return (adjoint if isinstance(op, _Adjoint) else forward), source_key(kernel)


def source_key(kernel: Callable) -> str:
    """For disk caches, which must not outlive an edit to the compiled code beside a kernel."""
    folder = Path(inspect.getfile(inspect.unwrap(kernel))).parent
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    compiled = [source for source in sources if b"_jit" in source or b"jitable" in source]
    name = f"{kernel.__module__}.{kernel.__name__}".encode()
    return hashlib.sha256(b"".join([name, *compiled])).hexdigest()
