"""Pass on to a Python caller the warnings that a study would print."""

import contextlib
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from geozoo.formats.text import printable

# So that a warning points at the caller's line, past any decorator on ours.
_OWN_FILES = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__.removesuffix(".py"))


def announce(texts: Iterable[str]) -> None:
    """Issue each as a `UserWarning`."""
    for text in texts:
        warnings.warn(printable(text), skip_file_prefixes=_OWN_FILES)
