"""Ctrl-C arrives, however the code that it lands in treats KeyboardInterrupt."""

import ctypes
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from geozoo import _interrupts
from geozoo._progress import Progress
from geozoo.formats import atomic


def press():
    signal.raise_signal(signal.SIGINT)


def in_a_callback():
    ctypes.CFUNCTYPE(None)(press)()


def converted():
    try:
        press()
    except KeyboardInterrupt as error:
        raise SystemError from error


def converted_and_suppressed():
    with suppress(Exception):
        converted()


@pytest.fixture(autouse=True)
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("landing", [press, in_a_callback, converted, converted_and_suppressed])
def test_a_python_caller_gets_keyboard_interrupt(landing):
    with pytest.raises(KeyboardInterrupt), _interrupts.remembered():
        landing()
    _interrupts.raise_if_pressed()  # it is forgotten


def test_one_that_was_swallowed_stops_the_next_step_and_saves_nothing(tmp_path):
    reached = []
    with pytest.raises(KeyboardInterrupt), _interrupts.remembered():
        in_a_callback()
        reached.append(Progress(False).task("Sampling"))
    with (
        pytest.raises(KeyboardInterrupt),
        _interrupts.remembered(),
        atomic.staged(tmp_path, overwrite=True) as scratch,
    ):
        (scratch / "posterior.nc").touch()
        in_a_callback()
    assert not reached
    assert not list(tmp_path.iterdir())


COMMAND = """
import ctypes, signal, sys, threading, time
from pathlib import Path
signal.signal(signal.SIGINT, signal.default_int_handler)
from geozoo import cli
from geozoo.formats import atomic

def app():
    threading.Thread(target=time.sleep, args=[600]).start()
    with atomic.staged(Path(sys.argv[1]), True) as scratch:
        (scratch / "posterior.nc").touch()
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()

cli.app = app
cli.main()
"""


def test_the_command_exits_from_a_callback_past_a_busy_thread_and_leaves_nothing(tmp_path):
    command = [sys.executable, "-c", COMMAND, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 130
    assert done.stderr == "Stopped by Ctrl-C.\n"
    assert not list(tmp_path.iterdir())
