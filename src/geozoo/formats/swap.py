"""Exchange a folder's files for new ones, in steps that can be finished or undone from any point.

The old files all leave before a new one arrives, so the folder never holds some of each. A journal
beside the new files lists both, and where each file lies shows how far the swap has come.
"""

import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

JOURNAL = ".swap.json"
OLD = ".old"
TRIES = 5  # a virus scanner may hold a file for a moment
PAUSE = 0.05  # seconds


@dataclass(frozen=True)
class Swap:
    """`scratch` lies in the folder. It holds those `arriving` that are not built `elsewhere`."""

    scratch: Path
    leaving: list[str]
    arriving: list[str]
    elsewhere: dict[str, str]  # the name in the folder under which each was built

    @classmethod
    def begun_in(cls, scratch: Path) -> "Swap | None":
        """The swap that this scratch folder's journal describes, if it has one."""
        try:
            swap = cls(scratch, **json.loads((scratch / JOURNAL).read_bytes()))
            names = [*swap.leaving, *swap.arriving, *swap.elsewhere.values()]
            return swap if all(map(is_plain_name, names)) else None
        except (OSError, ValueError, TypeError, AttributeError):
            return None

    @property
    def folder(self) -> Path:
        return self.scratch.parent

    def begin(self) -> None:
        """Write the journal. From then on a later run would finish the swap."""
        (self.scratch / OLD).mkdir()
        journal = {"leaving": self.leaving, "arriving": self.arriving, "elsewhere": self.elsewhere}
        with (self.scratch / JOURNAL).open("w", encoding="utf-8") as file:
            json.dump(journal, file)
            file.flush()
            os.fsync(file.fileno())

    def finish(self) -> None:
        for name in self.leaving:
            if not self._has_arrived(name):
                _move(self.folder / name, self.scratch / OLD / name)
        for name in self.arriving:
            _move(self._source(name), self.folder / name)
        with suppress(OSError):  # to finish it again would do nothing
            (self.scratch / JOURNAL).unlink()

    def undo(self) -> None:
        """The journal stays, so that the new files are not taken for litter."""
        for name in reversed(self.arriving):
            if self._has_arrived(name):
                _move(self.folder / name, self._source(name))
        for name in reversed(self.leaving):
            _move(self.scratch / OLD / name, self.folder / name)

    def _source(self, name: str) -> Path:
        return self.folder / self.elsewhere[name] if name in self.elsewhere else self.scratch / name

    def _has_arrived(self, name: str) -> bool:
        return name in self.arriving and not os.path.lexists(self._source(name))


def is_plain_name(name: str) -> bool:
    """Whether a name that was read from a file stays within its folder."""
    return name not in ("", "..") and Path(name).name == name


def _move(source: Path, target: Path) -> None:
    """One that is not there has moved already."""
    if not os.path.lexists(source):
        return
    for _ in range(TRIES - 1):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(PAUSE)
        else:
            return
    source.replace(target)
