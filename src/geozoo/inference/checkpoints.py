"""Where a long run keeps its state, so that the same command carries on after it is stopped."""

import hashlib
import shutil
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

INTERVAL = 15.0  # seconds between saves, at the least
SAVING_SHARE = 0.03  # of the time, at the most

type Arrays = dict[str, np.ndarray]


@dataclass
class Checkpoint:
    """One sampler's file. Failing to write it never stops the run."""

    path: Path
    due: float = field(default_factory=lambda: time.monotonic() + INTERVAL)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self.due

    def load(self) -> Arrays | None:
        """What was last saved, unless there is nothing or it is damaged."""
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, arrays: Arrays) -> None:
        start = time.monotonic()
        partial = self.path.with_suffix(".partial")
        try:
            self.path.parent.mkdir(exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
            partial.replace(self.path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
        now = time.monotonic()
        self.due = now + max(INTERVAL, (now - start) / SAVING_SHARE)


@dataclass
class _Store:
    folder: Path
    key: str
    count: int = 0


_store: ContextVar[_Store | None] = ContextVar("checkpoints", default=None)


@contextmanager
def kept_in(folder: Path, job: str) -> Iterator[None]:
    """Give each sampler that runs meanwhile a checkpoint. They go once the work has succeeded.

    `job` is any text that changes whenever the work does. Another job's checkpoints are removed.
    """
    key = hashlib.sha256(job.encode()).hexdigest()[:16]
    for path in [*folder.glob("*.npz"), *folder.glob("*.partial")]:
        if not path.name.startswith(key):
            with suppress(OSError):
                path.unlink()
    token = _store.set(_Store(folder, key))
    try:
        yield
    finally:
        _store.reset(token)
    shutil.rmtree(folder, ignore_errors=True)


def next_checkpoint() -> Checkpoint | None:
    """That of the sampler which is about to start, if any are being kept."""
    if (store := _store.get()) is None:
        return None
    store.count += 1
    return Checkpoint(store.folder / f"{store.key}-{store.count}.npz")
