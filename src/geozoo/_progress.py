"""Progress bars on a terminal, and plain lines in a log."""

from collections.abc import Callable

from rich import progress
from rich.console import Console

from geozoo._interrupts import raise_if_pressed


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
        task, quarters = self._bars.add_task(description, total=None), 0
        if not self._live:
            self._console.print(description)

        def report(fraction: float) -> None:
            nonlocal quarters
            raise_if_pressed()
            self._bars.update(task, total=1, completed=fraction)
            slow = (self._bars.tasks[0].elapsed or 0) > 10
            if not self._live and slow and quarters < int(4 * fraction) < 4:
                quarters = int(4 * fraction)
                self._console.print(f"{description}: {fraction:.0%}")

        return report
