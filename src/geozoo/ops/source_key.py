"""A key for disk caches that changes whenever anything compiled into a function does."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# These count by their versions, and all other code by what it holds.
LIBRARIES = ("llvmlite", "numba", "numpy", "pymc", "pytensor", "scipy")


def source_key(*functions: Callable) -> str:
    """A hash of these functions, their options, and every function and constant that they reach.

    It reads the code that is loaded, so a file edited since the import cannot lend its key to
    the old code.
    """
    digest = hashlib.sha256(_versions().encode())
    seen = set[int]()
    for part in _parts(functions, (), seen):
        digest.update(part.encode() + b"\0")
    return digest.hexdigest()


@cache
def _versions() -> str:
    return " ".join([sys.version, *map(version, LIBRARIES)])


def _parts(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[str]:
    """Text that identifies a value. `names` are the attributes that may be read from a module."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__):
            for name in sorted(vars(value).keys() & names):
                rest = tuple(other for other in names if other != name)
                yield from _parts(getattr(value, name), rest, seen)
    elif isinstance(value, FunctionType):
        yield from _function_parts(value, seen)
    elif hasattr(value, "__wrapped__"):  # such as a Numba dispatcher
        yield from _parts(getattr(value, "targetoptions", {}), (), seen)
        yield from _parts(value.__wrapped__, (), seen)
    elif isinstance(value, CodeType):
        yield (value.co_code + value.co_exceptiontable).hex()
        yield from _parts((value.co_names, value.co_consts), (), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items(), key=lambda item: repr(item[0])), names, seen)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _parts(item, names, seen)
    else:
        yield f"{value!r} {getattr(value, '_fields', '')}"


def _function_parts(function: FunctionType, seen: set[int]) -> Iterator[str]:
    """Its code, and the defaults, enclosed values and globals that the code reads."""
    # Cached code imports its module by name, so a function that has moved needs a new key.
    yield f"{function.__module__}.{function.__qualname__}"
    if id(function) in seen or _is_library(function.__module__ or ""):
        return
    seen.add(id(function))
    with suppress(OSError):  # only the text shows the options of a `register_jitable`
        yield inspect.getsource(function).partition("def ")[0]
    names = _names(function.__code__)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
    yield from _parts((function.__code__, function.__defaults__, enclosed, read), names, seen)


def _names(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that this code reads, and any that is nested in it."""
    nested = (_names(one) for one in code.co_consts if isinstance(one, CodeType))
    return sum(nested, code.co_names)


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    return package in LIBRARIES or package in sys.stdlib_module_names
