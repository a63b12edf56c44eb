"""Write a set of files, so that whatever happens a folder has all the old ones or all the new."""

import logging
import os
import secrets
import shutil
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from geozoo import _interrupts
from geozoo.errors import InputError, SaveError, cause_of, require
from geozoo.formats.folder_lock import FolderLock
from geozoo.formats.swap import JOURNAL, OLD, Swap

SCRATCH = ".writing-"
KEPT = "unplaced-"
UNCHANGED = "No earlier result was changed."
# Other programs take these to mean that a result is whole, so they leave first and arrive last.
MARKERS = ("posterior.nc", "summary.json")
ABANDONED = 24 * 3600  # seconds with no writing: where there is no lock, nothing else shows it

_claims: set[tuple[int, Path]] = set()  # each with its thread, since another thread is a rival


def check_writable(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Fail now, before long work, if these files could not or should not be written."""
    existing = next(parent for parent in [folder, *folder.absolute().parents] if parent.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written to. Choose another.")
    taken = [name for name in names if (folder / name).exists()]
    require(
        overwrite or not taken,
        f"{folder} already holds {', '.join(taken)}. Choose another folder, or add --overwrite.",
    )
    for path in (folder / name for name in taken):
        require(not path.is_dir(), f"{path} is a folder, where a file must go. Move it away.")


def require_space(folder: Path, needed: float) -> None:
    """Fail now if the folder's disk has fewer bytes free."""
    disk = shutil.disk_usage(folder)
    require(
        needed <= disk.free or not disk.total,  # some network drives give no figures
        f"{folder}: the result needs about {needed / 1e6:,.0f} MB of free space, and the disk has "
        f"{disk.free / 1e6:,.0f} MB. Make room, or choose a folder on another disk.",
    )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Have the folder to ourselves, with whatever a killed run left in it put right.

    It is made if need be, and goes again if nothing is written.
    """
    claim = (threading.get_ident(), folder.resolve())
    if claim in _claims:
        yield
        return
    check_writable(folder, [], overwrite=False)
    made = list(takewhile(lambda path: not path.exists(), [folder, *folder.parents]))

    def leave() -> None:
        _claims.discard(claim)
        _clear_scratch(folder, lock.is_held)
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()

    with ExitStack() as stack:
        with _interrupts.postponed():
            folder.mkdir(parents=True, exist_ok=True)
            lock = FolderLock(folder)
            stack.enter_context(_interrupts.cleaning_up(leave))
            _claims.add(claim)
            _finish_swaps(folder)
        _clear_scratch(folder, lock.is_held)
        yield


@contextmanager
def staged(
    folder: Path,
    overwrite: bool,
    outdated: Iterable[str] = (),
    elsewhere: Mapping[str, str] | None = None,
    is_costly: bool = False,
) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all of them are complete.

    The `outdated` files go at the same time. `elsewhere` gives the present names in `folder` of
    any that were built outside the scratch folder. Costly files are kept if they cannot be moved.
    """
    with claimed(folder), scratch_in(folder) as scratch:
        yield scratch
        _interrupts.raise_if_pressed()
        written = sorted(path.name for path in scratch.iterdir())
        for name in written:
            with (scratch / name).open("rb+") as file:
                os.fsync(file.fileno())
        arriving = sorted([*written, *(elsewhere or {})], key=lambda name: name in MARKERS)
        leaving = list(dict.fromkeys([*reversed(arriving), *outdated]))
        with _interrupts.postponed():
            try:
                check_writable(folder, written, overwrite)
            except InputError as error:
                raise InputError(f"{error}{_keep(scratch) if is_costly else ''}") from None
            _place(Swap(scratch, leaving, arriving, dict(elsewhere or {})), is_costly)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """Unlike `mkdtemp`'s, it has the permissions that the folder gives to anything new."""
    scratch = folder / f"{SCRATCH}{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        _discard(scratch)


def write_file(path: Path, content: bytes) -> None:
    """Replace one file that is no part of a result, and so needs no lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{SCRATCH}{secrets.token_hex(4)}")
    with _interrupts.cleaning_up(lambda: partial.unlink(missing_ok=True)):
        partial.write_bytes(content)
        partial.replace(path)


def _place(swap: Swap, is_costly: bool, is_begun: bool = False) -> None:
    """Finish the swap, or else undo it and say how things stand."""
    try:
        if not is_begun:
            swap.begin()
        swap.finish()
    except OSError as error:
        cause = _obstacle(error, swap.folder)
        try:
            swap.undo()
        except OSError:
            raise SaveError(
                f"{cause} The earlier files could not all be put back, but none is lost: those of "
                f"both results that are not in {swap.folder} are in {swap.scratch}. The next "
                "geozoo command that writes there, such as `geozoo report`, moves the new ones in.",
                error,
            ) from None
        if is_costly:
            raise SaveError(f"{cause} {UNCHANGED}{_keep(swap.scratch)}", error) from None
        (swap.scratch / JOURNAL).unlink(missing_ok=True)
        raise SaveError(f"{cause} {UNCHANGED}", error) from None


def _obstacle(error: OSError, folder: Path) -> str:
    if not isinstance(error, PermissionError):
        return cause_of(error)
    name = folder / Path(error.filename).name if error.filename else f"A file in {folder}"
    return f"{name} cannot be replaced. It is protected, or open in another program."


def _keep(scratch: Path) -> str:
    """Set a finished result where no later run clears it. Returns a sentence to append."""
    kept = scratch.with_name(scratch.name.replace(SCRATCH, KEPT))
    try:
        scratch.rename(kept)
    except OSError:
        if not Swap.begun_in(scratch):
            raise
        return f" The new one is in {scratch}, and `geozoo report` moves it into place."
    with suppress(OSError):
        (kept / JOURNAL).unlink(missing_ok=True)
        (kept / OLD).rmdir()
    return f" The new result is whole, and is kept in {kept}."


def _scratch_folders(folder: Path) -> list[Path]:
    return [path for path in folder.glob(f"{SCRATCH}*") if path.is_dir()]


def _finish_swaps(folder: Path) -> None:
    for swap in filter(None, map(Swap.begun_in, _scratch_folders(folder))):
        _place(swap, is_costly=True, is_begun=True)
        logging.getLogger("geozoo").warning(
            "Note: an earlier run stopped while it saved in %s. Its files are now in place.", folder
        )


def _clear_scratch(folder: Path, is_locked: bool) -> None:
    for scratch in _scratch_folders(folder):
        with suppress(OSError):
            if is_locked or _idle_seconds(scratch) > ABANDONED:
                _discard(scratch)


def _idle_seconds(scratch: Path) -> float:
    return time.time() - max(path.stat().st_mtime for path in [scratch, *scratch.iterdir()])


def _discard(scratch: Path) -> None:
    """Unless it is half way through a swap, when it holds parts of both results."""
    if not Swap.begun_in(scratch):
        shutil.rmtree(scratch, ignore_errors=True)
