"""A place for compiled code and fonts, when the home folder cannot be written to."""

import atexit
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path


def redirect() -> None:
    """Point each library whose cache cannot be written at a temporary one, and say so.

    They read these variables as they are imported. Child processes inherit them, so say nothing.
    """
    home = Path("~").expanduser() if _has_home() else None
    blocked = [name for name, paths in _caches(home).items() if not all(map(_is_writable, paths))]
    if not blocked:
        return
    try:
        folder = _private_folder()
    except OSError:  # each library will say what it lacks
        return
    if home is None:
        os.environ["HOME"] = str(folder)
    for name in blocked:
        os.environ[name] = _setting(name, folder)
    import logging

    logging.getLogger("geozoo").warning(
        "Note: the usual cache folders cannot be written to, so a temporary one is used: %s", folder
    )


def _has_home() -> bool:
    """A container's user may have neither $HOME nor an entry in the password file."""
    try:
        Path.home()
    except RuntimeError:
        return False
    return True


def _caches(home: Path | None) -> dict[str, list[Path]]:
    """The folders that would be written to, under the variable that moves them."""
    home = home or Path(os.devnull)
    cache = _chosen("XDG_CACHE_HOME", home / ".cache")
    pytensor = home / ".pytensor"
    numba = cache / "numba"
    matplotlib = [cache / "matplotlib", _chosen("XDG_CONFIG_HOME", home / ".config") / "matplotlib"]
    if sys.platform == "darwin":
        numba = home / "Library" / "Caches" / "numba"
        matplotlib = [home / ".matplotlib"]
    if sys.platform == "win32":
        cache = _chosen("LOCALAPPDATA", home)
        pytensor = cache / "PyTensor"
        numba = cache / "numba"
        matplotlib = [cache / "matplotlib"]
    return {
        "PYTENSOR_FLAGS": [] if _is_pytensor_placed(home) else [pytensor, pytensor / "numba"],
        "NUMBA_CACHE_DIR": [_chosen("NUMBA_CACHE_DIR", numba)],
        "MPLCONFIGDIR": [_chosen("MPLCONFIGDIR", path) for path in matplotlib],
    }


def _chosen(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default)


def _is_pytensor_placed(home: Path) -> bool:
    """Whether the user's own settings say where PyTensor compiles."""
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    for name in os.environ.get("PYTENSORRC", str(home / ".pytensorrc")).split(os.pathsep):
        with suppress(OSError, RuntimeError):
            settings += Path(name).expanduser().read_text(errors="replace")
    return "base_compiledir" in settings


def _is_writable(path: Path) -> bool:
    """Whether the folder can be written to, or else made."""
    for folder in (path, *path.absolute().parents):
        if os.access(folder, os.F_OK):
            return folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)
    return False


def _setting(variable: str, folder: Path) -> str:
    if variable == "PYTENSOR_FLAGS":
        flag = f'base_compiledir="{(folder / "pytensor").as_posix()}"'
        return ",".join(filter(None, [os.environ.get(variable), flag]))
    return str(folder / {"NUMBA_CACHE_DIR": "numba", "MPLCONFIGDIR": "matplotlib"}[variable])


def _private_folder() -> Path:
    """The same for each run if that is safe. A cache holds code, so no one else may write it."""
    import shutil
    import tempfile

    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"geozoo-cache-{os.getuid()}")
        with suppress(FileExistsError):
            folder.mkdir(0o700)
        found = folder.lstat()
        is_own = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
        if is_own and stat.S_IMODE(found.st_mode) & 0o777 == 0o700:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="geozoo-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
