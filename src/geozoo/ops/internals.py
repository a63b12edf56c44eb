"""Every use of a private interface of Numba, PyTensor or nutpie, or of their messages' wording.

Any release may change them. So each is imported where it is used, and `fault` tries them on a
problem with a known answer before a sampler relies on them.
"""

import ctypes
import errno
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types

from geozoo._interrupts import raise_if_pressed

# nutpie's log density: (size, vector, gradient out, log density out, user data) -> status.
# A status above 0 rejects the point. One below 0 makes nutpie panic, so none is used.
_DENSITY = types.int64(types.uint64, types.voidptr, types.voidptr, types.voidptr, types.voidptr)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_DOUBLES = types.CPointer(types.float64)
REJECT = 3
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
OBJECT_MODE = "object mode"  # in PyTensor's warning that an Op will call Python
_NO_START = "All initialization points failed", "Invalid initial point"  # in nutpie's errors


@cache
def fault() -> str | None:
    """Why the quick route cannot be used with the installed libraries, or None if it can."""
    checks = [
        ("PyTensor", _check_pytensor),
        ("PyTensor", _check_object_mode),
        ("nutpie", _check_nutpie),
    ]
    for library, check in checks:
        try:
            check()
        except Exception as error:  # a changed interface can fail in any way
            raise_if_pressed()
            if isinstance(error, OSError) and error.errno in _NO_ROOM:  # in the compilers' cache
                raise
            return f"This {library} is not as geozoo expects ({type(error).__name__}: {error})"
    return None


def cache_by(dispatcher: Any, key: Callable[[], str]) -> None:
    """Cache a Numba function on disk under `key()` too. If that cannot be done, do not cache it."""
    with suppress(ImportError, AttributeError, TypeError, RuntimeError):
        from numba.core.caching import FunctionCache

        index_key = FunctionCache._index_key  # noqa: SLF001

        class Keyed(FunctionCache):
            def _index_key(self, *arguments: Any) -> tuple:
                return index_key(self, *arguments), key()

        dispatcher._cache = Keyed(dispatcher.py_func)  # noqa: SLF001


def register_numba(op_type: type, convert: Callable[[Any], tuple[Callable, str]]) -> None:
    """Tell PyTensor an Op's Python source for Numba, and its cache key.

    If that cannot be done, PyTensor calls the Op's `perform`, which is right but slow.
    """
    with suppress(ImportError):
        from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

        @register_funcify_and_cache_key(op_type)
        def funcify(op: Any, **kwargs: Any) -> tuple[Callable, str]:
            function, key = convert(op)
            return numba_njit(function), key


def register_batching(op_type: type, batch: Callable[..., list]) -> None:
    """Tell PyTensor the outputs of an Op whose inputs have gained leading axes.

    If that cannot be done, PyTensor loops over the Op's `perform`, which is right but slow.
    """
    with suppress(ImportError, AttributeError):
        from pytensor.graph.replace import _vectorize_node

        _vectorize_node.register(op_type)(batch)


def calls_python(caught: Iterable[warnings.WarningMessage]) -> bool:
    """Whether a graph that gave these warnings as it was compiled has an Op that Numba lacks."""
    return any(OBJECT_MODE in str(warning.message) for warning in caught)


def is_failure_to_start(error: BaseException) -> bool:
    """Whether nutpie refused every start. If its words change, its own error reaches the user."""
    return any(words in str(error) for words in _NO_START)


def bare_function(function: Any) -> tuple[Callable, str | None]:
    """The Numba function in a PyTensor one, of its inputs and then its shared ones, and its key.

    Every wrapper around a graph has all of it optimised again, so PyTensor's is skipped.
    """
    from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS

    jitted = function.vm.jit_fn
    bare = jitted.py_func.__globals__.get("jitable_func", jitted)
    return bare, CACHED_SRC_FUNCTIONS.get(jitted.py_func)


def compile_density(source: str, names: dict[str, Any], key: str | None) -> Any:
    """The function `density` in this source as a C function, cached on disk under the key."""
    from pytensor import config
    from pytensor.link.numba.cache import compile_numba_function_src

    key = key and f"{key}_{__name__.replace('.', '_')}"  # the cached code imports this module
    wrapper = compile_numba_function_src(source, "density", globals() | names, cache_key=key)
    return numba.cfunc(_DENSITY, cache=bool(key and config.numba__cache))(wrapper)


def callback(density: Callable[[np.ndarray], tuple[float, np.ndarray] | None]) -> Any:
    """A Python density as a C function. It must not raise, but may return None to reject."""

    def at(address: int, size: int) -> np.ndarray:
        return np.frombuffer((ctypes.c_double * size).from_address(address))

    @_CALLBACK
    def call(size: int, vector: int, gradient: int, logp: int, _: int) -> int:
        if (found := density(at(vector, size).copy())) is None:
            return REJECT
        at(logp, 1)[:], at(gradient, size)[:] = found
        return 0 if np.isfinite(found[0] + found[1].sum()) else REJECT

    return SimpleNamespace(address=ctypes.cast(call, ctypes.c_void_p).value, kept_alive=call)


def nutpie_model(compiled: Any, table: np.ndarray, start: np.ndarray, jitter: float = 1e-6) -> Any:
    """A C density and its user data as the model that nutpie expects, of one variable, `white`."""
    from nutpie.compile_pymc import CompiledPyMCModel

    return CompiledPyMCModel(
        compiled_logp_func=compiled,
        compiled_expand_func=_draw_copier(),
        # nutpie refuses a start where the gradient is exactly zero, as at a mode.
        initial_point_func=lambda seed: np.random.default_rng(seed).normal(start, jitter),
        user_data=table,
        logp_func=None,
        expand_func=None,
        n_expanded=start.size,
        shape_info=(["white"], [slice(start.size)], [start.shape]),
        shared_data={},
        shared_var_keys={},
        dims={},
        _n_dim=start.size,
        _shapes={"white": start.shape},
        _coords={},
    )


def nutpie_chain(raw: Any, statistics: Iterable[str]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One chain's draws after tuning, shaped (draw, size), and these statistics of each.

    nutpie's own conversion of a raw trace to ArviZ takes longer than a small model's sampling.
    """
    import pyarrow  # which nutpie requires

    batches = [pyarrow.record_batch(batch) for part in raw.get_arrow_trace() for batch in part]
    if not (batches and len(batches[0])):  # it was looked at before its first draw
        return np.zeros((0, 0)), {}
    draws, stats = batches
    kept = ~np.asarray(stats["tuning"])
    white = np.asarray(draws["white"].flatten()).reshape(kept.size, -1)
    return white[kept], {name: np.asarray(stats[name])[kept] for name in statistics}


@cache
def _draw_copier() -> Any:
    """What nutpie calls to store a draw."""

    def copy_draw(size: int, expanded_size: int, draw: Any, stored: Any, table: Any) -> int:
        for i in range(size):
            stored[i] = draw[i]
        return 0

    signature = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return numba.cfunc(signature, cache=True)(copy_draw)


_PROBE = """
def density(size, vector, gradient, logp, table):
    x = numba.carray(vector, (3,), np.float64)
    numba.carray(logp, (1,), np.float64)[0] = function(x[:1], x[1:2], x[2:])[0][0]
    return 0
"""


def _check_pytensor() -> None:
    """The bare function takes its arguments in order, and another graph has another key."""
    import pytensor
    import pytensor.tensor as pt

    x = pt.dvector()
    shared = [pytensor.shared(np.array([value])) for value in (5.0, 7.0)]
    function, other = (
        pytensor.function([x], [pt.concatenate(parts)[start:]], mode="NUMBA")
        for parts, start in (([x, *shared], 1), ([x, *shared], 2))
    )
    bare, key = bare_function(function)
    if pytensor.config.numba__cache and (not key or key == bare_function(other)[1]):
        raise ValueError("graphs have no keys of their own")
    arguments = np.hstack([3.0, *(one.get_value() for one in function.get_shared())])
    found = np.zeros(1)
    compiled = compile_density(_PROBE, {"function": bare}, key and f"{key}_probe")
    compiled.ctypes(3, arguments.ctypes.data, None, found.ctypes.data, None)
    if found[0] != 5:
        raise ValueError(f"a compiled graph gave {found[0]:g} for 5")


def _check_object_mode() -> None:
    """An Op that calls Python is announced. Unnoticed, its exceptions would crash the process."""
    import pytensor
    import pytensor.tensor as pt

    x = pt.dvector()
    reverse = pytensor.wrap_py(itypes=[pt.dvector], otypes=[pt.dvector])(np.flip)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pytensor.function([x], reverse(x), mode=pytensor.compile.Mode("numba", optimizer=None))
    if not calls_python(caught):
        raise ValueError("it does not say when an Op calls Python")


def _check_nutpie() -> None:
    """A short chain moves, and the log densities that it reports are those of its draws."""
    import nutpie

    centre = np.array([3.0, -2.0])
    compiled = callback(lambda x: (-0.5 * ((x - centre) ** 2).sum(), centre - x))
    model = nutpie_model(compiled, np.zeros(1, np.int64), centre + 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = nutpie.sample(
            model, chains=1, tune=20, draws=10, seed=0, progress_bar=False, return_raw_trace=True
        )
    draws, stats = nutpie_chain(raw, ["logp"])
    if draws.shape != (10, 2):
        raise ValueError(f"10 draws of 2 values came shaped {draws.shape}")
    logp = stats["logp"]
    if not (np.ptp(logp) > 0 and np.allclose(logp, -0.5 * ((draws - centre) ** 2).sum(axis=-1))):
        raise ValueError("its draws do not have the densities that it reports")
