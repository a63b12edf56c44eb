"""How many things may run at once."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_PROCESS = Path("/proc/self")


def cores() -> int:
    """Those that the process may run on, or fewer if its container's CPU quota is less."""
    return math.ceil(min(_allowed(), quota()))


def in_threads[T, R](function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The function of each item, on all the cores. For NumPy's work, which frees the lock."""
    items = list(items)
    if len(items) < 2:
        return list(map(function, items))
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(cores())
    try:
        with one_native_thread():
            return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest


def one_native_thread() -> AbstractContextManager:
    """Hold BLAS to one thread, which is quicker for small products and beside other threads."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    """Finding them takes far longer than limiting them."""
    import scipy.linalg  # noqa: F401  (it loads a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def limit_native_threads() -> None:
    """BLAS starts a thread a core, whatever the quota. Call this before NumPy is imported."""
    if cores() < _allowed():
        os.environ.setdefault("OMP_NUM_THREADS", str(cores()))


def _allowed() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def quota(process: Path = _PROCESS) -> float:
    """The least CPU quota, in cores, of the process's control groups and all that enclose them."""
    try:
        return min(map(_quota_of, _control_groups(process)), default=math.inf)
    except (OSError, ValueError):  # this is not Linux, or not as we know it
        return math.inf


def _control_groups(process: Path) -> Iterator[Path]:
    """The folder of each, in cgroup v2 and in v1's cpu hierarchy."""
    own = {}
    for line in (process / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            own["cgroup"] = PurePosixPath(path)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, source = line.partition(" - ")
        root, point = mount.split()[3:5]
        if (group := own.get(source.split()[0])) is None:
            continue
        # A container may be shown its own group as the whole hierarchy.
        below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        yield from (Path(point, part) for part in (below, *below.parents))


def _quota_of(group: Path) -> float:
    """With no limit, v2 says "max" and v1 says -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            words = " ".join((group / name).read_text() for name in names).split()
            time, period = map(int, words)
            if time > 0 and period > 0:
                return time / period
    return math.inf
