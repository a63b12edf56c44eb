"""The errors that reach a user as one message: bad input, and files that cannot be written."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any, Literal

# The refusals that a caller answers in its own way. Nothing may branch on a message's words.
type ErrorCode = Literal[
    "no_column", "seems_degrees", "sign_unclear", "dip_unclear", "several_tops"
]


class InputError(ValueError):
    """Input that cannot be used. The message names where it is, the cause and the mend.

    It is a `ValueError`. The command line prints its message with no traceback, and exits with 2.

    Examples
    --------
    >>> import geozoo
    >>> from geozoo import studies
    >>> try:
    ...     studies.check("absent.toml")
    ... except geozoo.InputError as error:
    ...     print(error)
    absent.toml: there is no such file.
    """

    def __init__(self, *args: object, code: ErrorCode | None = None) -> None:
        super().__init__(*args)
        self.code = code


class SaveError(OSError):
    """Files that could not be written. The message says why, and what became of each result."""

    def __init__(self, message: str, cause: OSError | None = None) -> None:
        super().__init__(message)
        self.errno = cause.errno if cause else None


def cause_of(error: OSError) -> str:
    """What the system refused, as a sentence."""
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{str(error.strerror or error).removesuffix('.')}."


def require(condition: object, message: str, code: ErrorCode | None = None) -> None:
    """Raise an `InputError` with this message unless the condition holds."""
    if not condition:
        raise InputError(message, code=code)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing if no choice is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    close = close or [choice for choice in by_lower_case if choice.startswith(word.lower() + "_")]
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """A module that only an optional extra installs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {error.name or module}, which is not installed. In a clone of "
            f'geozoo, run: pip install ".[{extra}]"'
        ) from None
