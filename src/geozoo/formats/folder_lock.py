"""One run to a folder, by a lock that the system releases when its process dies."""

import errno
import logging
from contextlib import suppress
from pathlib import Path

from geozoo.errors import InputError

NAME = ".geozoo.lock"
PATIENCE = 0.2  # seconds: enough to try again if the file goes as another run ends
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}


class FolderLock:
    """It is taken as it is made. `is_held` is false on a file system that has no locks."""

    def __init__(self, folder: Path) -> None:
        from filelock import FileLock, Timeout

        self._path = folder.absolute() / NAME
        # Colleagues who share the folder must be able to open it. A soft lock would outlive a kill.
        self._lock = FileLock(self._path, PATIENCE, mode=0o666, fallback_to_soft=False)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder} is in use by another run of geozoo. Wait for that to end, or choose "
                "another folder."
            ) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            logging.getLogger("geozoo").warning(
                "Note: %s cannot be locked, so start no other run in it until this ends.", folder
            )
        self.is_held = self._lock.is_locked

    def release(self) -> None:
        """The file goes first. A rival that had opened it sees so once it has locked it."""
        with suppress(OSError):  # Windows refuses, and there filelock removes it afterwards
            self._path.unlink()
        self._lock.release()
