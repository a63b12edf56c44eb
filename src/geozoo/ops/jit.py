"""The options that every Numba kernel is compiled with."""

from collections.abc import Callable
from typing import Any

import numba

from geozoo.ops.internals import cache_by
from geozoo.ops.source_key import source_key

# NaN must survive, so only the fast-math flags that let sums vectorise.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}

# Only other kernels can call these.
inner = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


def njit(function: Callable) -> Any:
    """Compile it, with a disk cache that watches all that it calls. Numba's watches one file."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    cache_by(compiled, lambda: source_key(compiled))
    return compiled
