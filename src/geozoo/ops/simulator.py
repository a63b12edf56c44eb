"""A user's Python function of one vector, as a PyTensor Op.

It is always called through Python, so none of it is compiled in or cached. An exception that leaves
Python through a sampler's C callback is a segmentation fault. So under Numba each one is caught in
Python, and raised anew from compiled code, where a sampler can catch it.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from geozoo.errors import InputError
from geozoo.ops.batches import batch_in_numpy
from geozoo.ops.internals import register_numba

DONE, FAILED, INTERRUPTED = range(3)

# Numba pickles whatever a compiled function refers to, so that holds only a key to this table.
_compiled: WeakValueDictionary[int, "PythonFunction"] = WeakValueDictionary()
_calling = threading.RLock()  # nutpie's chains are threads, and few simulators are thread-safe


class _Interrupt(KeyboardInterrupt, Exception):
    """Ctrl-C, in a form that Numba can raise."""


class PythonFunction(Op):
    """y = function(x), a vector of this `size`.

    `adjoint` is another of these. It takes x and then the cotangent of y, end to end. A function
    that `takes_rows` is thread-safe, and may be given an x with leading axes.
    """

    def __init__(
        self,
        name: str,
        function: Callable[[np.ndarray], np.ndarray],
        size: int,
        adjoint: "PythonFunction | None" = None,
        takes_rows: bool = False,
    ) -> None:
        self.name = name
        self.function = function
        self.size = size
        self.adjoint = adjoint
        self.in_numpy = self._of_rows if takes_rows else None

    def _of_rows(self, x: np.ndarray, fixed: tuple) -> np.ndarray:
        return self.function(x)

    def __str__(self) -> str:
        return self.name

    def make_node(self, x: Any) -> Apply:
        return Apply(self, [pt.as_tensor(x)], [pt.tensor(dtype="float64", shape=(self.size,))])

    def evaluate(self, x: np.ndarray) -> np.ndarray:
        with _calling:
            return self.function(x)

    def perform(self, node: Apply, inputs: Sequence, outputs: list) -> None:
        outputs[0][0] = self.evaluate(inputs[0])

    def infer_shape(self, *args: Any) -> list[tuple[int]]:
        return [(self.size,)]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        if self.adjoint is None:
            raise NotImplementedError(
                f"{self} has no gradient. Give physics.wrap an adjoint, or finite_differences=True."
            )
        return [self.adjoint(pt.concatenate([inputs[0], cotangents[0]]))]


def _guarded(key: int, x: np.ndarray) -> tuple[np.ndarray, int, str]:
    """The Op's values, how the call ended, and any error's message. It never raises."""
    try:
        return _compiled[key].evaluate(x), DONE, ""
    except KeyboardInterrupt:
        return np.zeros(0), INTERRUPTED, ""
    except BaseException as error:  # even SystemExit must not cross compiled code
        return np.zeros(0), FAILED, str(error)


@numba.njit
def _through_python(key: int, x: np.ndarray) -> np.ndarray:
    with numba.objmode(values="float64[::1]", status="int64", message="unicode_type"):
        values, status, message = _guarded(key, x)
    if status == INTERRUPTED:
        raise _Interrupt
    if status == FAILED:
        raise InputError(message)
    return values


def _for_numba(op: PythonFunction) -> tuple:
    key = id(op)
    _compiled[key] = op

    def call(x: np.ndarray) -> np.ndarray:
        return _through_python(np.int64(key), x)

    return call, None  # with no cache key, neither this nor any graph that holds it is cached


register_numba(PythonFunction, _for_numba)
batch_in_numpy(PythonFunction)
