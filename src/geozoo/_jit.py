"""The options that every Numba kernel is compiled with."""

import numba

# NaN must survive, so only the fast-math flags that let sums vectorise.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}

njit = numba.njit(cache=True, nogil=True, **_OPTIONS)
# Only other kernels can call these.
inner = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
