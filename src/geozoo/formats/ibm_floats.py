"""IBM's hexadecimal floats. segyio decodes an array of them only through a private module."""

import numpy as np

# The first byte is a sign and a power of 16, offset by 64. The other three are a fraction.
_POWERS = 16.0 ** (np.arange(128) - 64) / 2**24
_SCALES = np.concatenate([_POWERS, -_POWERS])


def from_ibm(words: np.ndarray) -> np.ndarray:
    """Unsigned 32-bit words as single-precision floats. Those too large for that are infinite."""
    words = words.astype(np.uint32)
    with np.errstate(over="ignore"):
        return (_SCALES[words >> 24] * (words & 0xFFFFFF)).astype(np.float32)
