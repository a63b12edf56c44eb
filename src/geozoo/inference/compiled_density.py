"""A log density and its gradient as a C function, cached on disk.

nutpie's own wrapper is compiled afresh on every run, which takes longer than most sampling, and a
Python callback makes the chains queue for the interpreter. This one has nutpie's signature, but
takes its arrays through a table of addresses and shapes, so one compilation serves any data. A
count of `values` that spans several vectors evaluates them all. An exception cannot cross C, so
the vector that raised it is noted, and tried again from Python.
"""

import hashlib
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import batched
from typing import Any

import numba
import numpy as np
import pytensor
from numba.extending import intrinsic
from pymc.pytensorf import compile as compile_pymc
from pytensor.graph import ancestors, graph_replace, rewrite_graph
from pytensor.tensor import TensorConstant, TensorVariable

from geozoo.inference.densities import NUMERICAL, Density, PythonDensity
from geozoo.ops import internals
from geozoo.ops.source_key import source_key

_loaded: dict[str | None, Any] = {}
_reading = threading.Lock()  # PyTensor functions are not thread-safe

# Only numbers and dtype names are filled in. A status above 0 tells nutpie to reject the point.
_SOURCE = """
def density(values, vectors_in, gradients_out, logps_out, table_in):
    table = carray(table_in, ({entries},), np.int64)
    size, count = table[0], np.int64(values) // table[0]
    vectors = carray(vectors_in, (count, size), np.float64)
    gradients = carray(gradients_out, (count, size), np.float64)
    logps, total = carray(logps_out, (count,), np.float64), 0.0
    failed = carray(pointer(table[1]), (size + 1,), np.float64)
    arrays = {arrays}
    for row in range(count):
        inputs = (vectors[row],) + arrays
        logps[row] = total = np.nan
        raised = False
        try:
            value, slope = function(*inputs)
            logps[row] = total = np.asarray(value).item()
            for i in range(size):
                gradients[row, i] = slope[i]
                total += slope[i]
        except Exception:
            raised = True
        if raised and failed[size] == 0:
            for i in range(size):
                failed[i] = vectors[row, i]
            failed[size] = 1
    return 0 if np.isfinite(total) else {reject}
"""


@intrinsic
def _pointer(typing_context: Any, address: Any) -> tuple:
    """An integer address as a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


def compile_graph(
    inputs: list[TensorVariable], outputs: list[TensorVariable]
) -> Callable[[Sequence[np.ndarray]], Density]:
    """Compile a log density and its gradient. Returns a function from the given arrays to it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function = compile_pymc(inputs, _lift_data(outputs), mode="NUMBA", on_unused_input="ignore")
    for one in caught:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if not (internals.calls_python(caught) or internals.fault()):
        bare, key = internals.bare_function(function)
        shared = function.get_shared()
        # An Op with no key is a user's, which may call Python too.
        if key or not pytensor.config.numba__cache:
            return NativeFunction(
                bare,
                key,
                inputs,
                shared,
                lambda: [one.get_value(borrow=True) for one in shared],
                lambda vector, given: function(vector, *given),
            ).bind
    # An exception from Python, caught in a C function, is a segmentation fault.
    function.trust_input = True
    return lambda given: PythonDensity(function, inputs[0].type.shape[0], given)


class NativeFunction:
    """Wraps function(vector, *given, *data), which returns a log density and its gradient.

    `inputs` holds the vector and the given arrays, and `read_data` returns the data's values.
    `replay(vector, given)` calls the function from Python.
    """

    def __init__(
        self,
        function: Callable,
        key: str | None,
        inputs: list[TensorVariable],
        data: list[TensorVariable],
        read_data: Callable[[], list[np.ndarray]],
        replay: Callable,
    ) -> None:
        self.size = inputs[0].type.shape[0]
        self._read_data = read_data
        self.replay = replay
        arrays = []
        entries = 2
        for variable in [*inputs[1:], *data]:
            shape = "".join(f"table[{entries + 1 + axis}]," for axis in range(variable.ndim))
            dtype = np.dtype(variable.dtype).type.__name__.replace("bool", "bool_")
            arrays.append(f"carray(pointer(table[{entries}]), ({shape}), np.{dtype}),")
            entries += 1 + variable.ndim
        # Python builds a tuple of over 30 items in a way that Numba cannot always follow.
        tuples = " + ".join(f"({''.join(batch)})" for batch in batched(arrays, 25))
        source = _SOURCE.format(entries=entries, arrays=tuples, reject=internals.REJECT)
        names = {"np": np, "carray": numba.carray, "pointer": _pointer, "function": function}
        key = key and hashlib.sha256((key + source + source_key(_pointer)).encode()).hexdigest()
        self.compiled = _loaded.get(key) or internals.compile_density(source, names, key)
        if key:
            _loaded[key] = self.compiled

    def bind(self, given: Sequence[np.ndarray]) -> Density:
        """The density with these given arrays, and the model's data as it stands now."""
        with _reading:
            return _NativeDensity(self, given, self._read_data())


class _NativeDensity(Density):
    def __init__(
        self, function: NativeFunction, given: Sequence[np.ndarray], data: Sequence[np.ndarray]
    ) -> None:
        self.compiled = function.compiled
        self.size = function.size
        self._replay = function.replay
        self._given = given
        self._failed = np.zeros(self.size + 1)  # a vector that raised, and then a flag
        arrays = [*given, *data]
        self._arrays = [np.require(a, requirements=["C", "A"]) for a in arrays]  # kept alive
        entries = [entry for a in self._arrays for entry in (a.ctypes.data, *a.shape)]
        self.table = np.array([self.size, self._failed.ctypes.data, *entries], dtype=np.int64)
        self._call = self.compiled.ctypes
        self._table = self.table.ctypes.data

    def batch(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density and its gradient at each row, in one call to compiled code."""
        rows = np.ascontiguousarray(vectors, dtype=float).reshape(-1, self.size)
        logp = np.empty(len(rows))
        gradient = np.zeros(rows.shape)
        self._call(rows.size, rows.ctypes.data, gradient.ctypes.data, logp.ctypes.data, self._table)
        self.raise_failure()
        return logp, gradient

    def raise_failure(self) -> None:
        if self._failed[-1]:
            vector = self._failed[:-1].copy()
            self._failed[-1] = 0
            if np.isfinite(vector).all():
                with _reading, suppress(*NUMERICAL):
                    self._replay(vector, self._given)


def _lift_data(outputs: list[TensorVariable]) -> list[TensorVariable]:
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
