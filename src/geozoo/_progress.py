"""Progress bars on a terminal, and plain lines in a log."""

import time
from collections.abc import Callable

from rich import progress
from rich.console import Console

from geozoo._interrupts import raise_if_pressed

SLOW = 10  # seconds, after which a log is told how far a step has come
LOG_INTERVAL = 300
LEAST_JUDGED = 0.02  # the fraction done, from which the time left is judged


def duration(seconds: float) -> str:
    """To one or two figures, as in "40 s" or "3 min"."""
    if seconds < 90:
        return f"{max(round(seconds / 5) * 5, 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.0f} h"


class Progress:
    def __init__(self, show: bool = True) -> None:
        self.shown, self.prefix = show, ""  # the prefix names a step that repeats
        self._console = Console(stderr=True, quiet=not show, markup=False, highlight=False)
        self._notes: set[str] = set()
        self._live = show and (self._console.is_terminal or self._console.is_jupyter)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=self._console,
            disable=not self._live,
            transient=True,
        )

    def __enter__(self) -> "Progress":
        if self._live:
            self._bars.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._bars.stop()

    def note(self, text: str) -> None:
        """A line that stays, and is not repeated."""
        if text not in self._notes:
            self._notes.add(text)
            self._console.print(text, emoji=False, soft_wrap=True)

    def task(self, description: str) -> Callable[[float], None]:
        """Begin the next step. The function returned takes the fraction done."""
        raise_if_pressed()
        description = self.prefix + description
        for finished in self._bars.task_ids:
            self._bars.remove_task(finished)
        task, quarters = self._bars.add_task(description, total=None, left=""), 0
        if not self._live:
            self._console.print(description)

        start = logged = time.monotonic()

        def report(fraction: float) -> None:
            nonlocal quarters, logged
            raise_if_pressed()
            now = time.monotonic()
            left = ""
            if LEAST_JUDGED < fraction < 1 and now > start + 2:
                left = f"about {duration((now - start) * (1 / fraction - 1))} left"
            self._bars.update(task, total=1, completed=fraction, left=left)
            is_news = quarters < int(4 * fraction) or now > logged + LOG_INTERVAL
            is_first = logged == start
            if left and not self._live and now > start + SLOW and (is_news or is_first):
                quarters, logged = int(4 * fraction), now
                self._console.print(f"{description}: {fraction:.0%}, {left}")

        return report
