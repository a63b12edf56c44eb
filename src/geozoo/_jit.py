"""The options that every Numba kernel is compiled with."""

import numba

# NaN must survive, so only the fast-math flags that let sums vectorise.
njit = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
inline = numba.njit(inline="always")
