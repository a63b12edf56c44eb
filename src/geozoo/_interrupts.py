"""Ctrl-C, which a plain KeyboardInterrupt does not always deliver.

LLVM's callbacks drop that exception, extension modules turn it into others, and samplers catch it.
So the command line exits from the signal's handler, and a Python call remembers the signal.
"""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType

INTERRUPTED = 130
_STDERR = 2
_SHOW_CURSOR = b"\n\x1b[?25h"  # a progress bar hides it

type Handler = Callable[[int, FrameType | None], object]

_cleanups: list[Callable[[], None]] = []
_presses: list[int] = []


@contextmanager
def exiting() -> Iterator[None]:
    """Ctrl-C ends the process at once. No result suffers, since each survives even a kill."""
    if not _is_default():
        yield
        return
    with _handled_by(partial(_exit, os.getpid())):
        yield


@contextmanager
def as_command() -> Iterator[None]:
    """As `exiting`, and again while exit handlers run. After those, nothing is left to stop."""
    if not _is_default():
        yield
        return
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)  # the last registered runs first
    try:
        with exiting():
            yield
    finally:
        atexit.register(signal.signal, signal.SIGINT, partial(_exit, os.getpid()))


@contextmanager
def cleaning_up(cleanup: Callable[[], None]) -> Iterator[None]:
    """Call this when the block ends, even if Ctrl-C ends the process within it."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        with postponed():
            _cleanups.remove(cleanup)
            cleanup()


@contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C waits until the block has ended."""
    if not _is_main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    caught: list[int] = []
    try:
        with _handled_by(lambda number, frame: caught.append(number)):
            yield
    finally:
        if caught:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def remembered() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt, whatever became of the first one."""
    if not _is_default():
        yield
        return
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if _presses else report(lost)
    try:
        with _handled_by(_remember):
            yield
    except Exception:
        raise_if_pressed()
        raise
    else:
        raise_if_pressed()
    finally:
        sys.unraisablehook = report
        _presses.clear()


def raise_if_pressed() -> None:
    """Raise again a KeyboardInterrupt that some library has swallowed."""
    if _presses and _is_main_thread():
        raise KeyboardInterrupt from None


def _remember(number: int, frame: FrameType | None) -> None:
    _presses.append(number)
    raise KeyboardInterrupt


def _exit(process: int, number: int, frame: FrameType | None) -> None:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if os.getpid() == process:  # a forked sampler inherits the handler, and owns nothing
            _wind_up()
    finally:
        os._exit(INTERRUPTED)


def _wind_up() -> None:
    for cleanup in reversed(_cleanups):
        with suppress(OSError):
            cleanup()
    with suppress(OSError, RuntimeError):  # the signal may have come in the middle of a print
        sys.stdout.flush()
    with suppress(OSError):
        os.write(_STDERR, _SHOW_CURSOR * os.isatty(_STDERR) + b"Stopped by Ctrl-C.\n")
    if children := getattr(sys.modules.get("multiprocessing"), "active_children", None):
        for child in children():
            child.kill()


@contextmanager
def _handled_by(handler: Handler) -> Iterator[None]:
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _is_default() -> bool:
    """A program that ignores Ctrl-C, or handles it in its own way, is left to do so."""
    return _is_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
