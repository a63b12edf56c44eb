"""Numba functions as PyTensor Ops that stay inside Numba."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op

from geozoo.ops.batches import batch_in_numpy
from geozoo.ops.internals import register_numba
from geozoo.ops.source_key import source_key


class Kernel(Op):
    """y = forward(x, fixed), differentiable in x through adjoint(x, cotangent, fixed).

    `fixed` is a tuple of arrays, and `shape` is the shape of y. `in_numpy` is `forward` for an x
    with any leading axes. Where it is given, an uncompiled graph compiles nothing. A kernel that is
    linear may give `matrix(fixed)` in its place, which `@` applies to columns of x.
    """

    __props__ = ("forward", "adjoint", "shape")

    def __init__(
        self,
        forward: Callable,
        adjoint: Callable | None,
        shape: Sequence[int],
        in_numpy: Callable | None = None,
        matrix: Callable | None = None,
    ) -> None:
        self.forward = forward
        self.adjoint = adjoint
        self.shape = tuple(shape)
        self.matrix = matrix
        self.in_numpy = partial(_times_matrix, matrix) if matrix else in_numpy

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
        if self.in_numpy:
            outputs[0][0] = self.in_numpy(inputs[0], tuple(inputs[1:]))
            return
        arrays = [np.require(value, requirements=["C", "W"]) for value in inputs[: self._leading]]
        outputs[0][0] = self.forward(*arrays, tuple(map(_writable, inputs[self._leading :])))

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


def _times_matrix(matrix: Callable, x: np.ndarray, fixed: tuple) -> np.ndarray:
    columns = x.reshape(-1, x.shape[-1]).T
    return np.ascontiguousarray((matrix(fixed) @ columns).T).reshape(*x.shape[:-1], -1)


def _writable(value: Any) -> Any:
    """Batching passes read-only views, for which Numba would compile the kernel again."""
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        value = value.view()
        with suppress(ValueError):  # its memory really is read-only
            value.flags.writeable = True
    return value


def _for_numba(op: Kernel) -> tuple[Callable, str]:
    kernel = op.forward

    def forward(x: np.ndarray, *fixed: np.ndarray) -> np.ndarray:
        return kernel(x, fixed)

    def adjoint(x: np.ndarray, cotangent: np.ndarray, *fixed: np.ndarray) -> np.ndarray:
        return kernel(x, cotangent, fixed)

    function = adjoint if isinstance(op, _Adjoint) else forward
    return function, source_key(function)


register_numba(Kernel, _for_numba)
batch_in_numpy(Kernel)
