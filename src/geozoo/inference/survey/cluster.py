"""Chunks on dask.distributed. Each worker is sent the job once, and touches no files."""

import logging
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from typing import Any

from geozoo import _interrupts
from geozoo._cores import cores
from geozoo.errors import InputError, import_extra, require
from geozoo.inference.survey.traces import invert_chunk

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
SILENT_SECONDS = 30  # with no sign of any worker for so long, a run stops
POLL_SECONDS = 2
QUEUED = 3  # chunks for each thread: enough to keep it busy, and no more in memory
PREFIX = "geozoo-"
RESUME = "What is done is kept. Run the same command again to resume"


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """A client of that scheduler, or of a new cluster on this machine."""
    distributed = import_extra("distributed", "survey", "Inverting a survey")
    with ExitStack() as stack:
        address = scheduler
        if not address:
            with _interrupts.postponed(), _deaf_children():
                local = distributed.LocalCluster(
                    n_workers=workers or cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
                address = stack.enter_context(local)
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            stack.enter_context(closing(client))
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with a worker answers at {scheduler or 'this machine'} "
                f"({error}). Check the address, as in tcp://host:8786."
            ) from None
        version = _version_reader()
        for worker, theirs in client.run(version).items():
            require(theirs == version(), _other_version(worker, theirs, version()))
        yield client


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Those started here leave it to their parent."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    _start_resource_tracker()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_resource_tracker() -> None:
    """Its start unblocks Ctrl-C. It frees a stopped run's semaphores, and need not warn of that."""
    from multiprocessing import resource_tracker

    filters = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    try:
        resource_tracker.ensure_running()
    finally:
        if filters is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = filters


def _version_reader() -> Callable[[], str]:
    """A function that travels as code, so that it runs on a worker with any geozoo or none."""

    def version() -> str:
        import hashlib
        from importlib import metadata, util
        from pathlib import Path

        if not (spec := util.find_spec("geozoo")) or not spec.origin:
            return "none"
        digest = hashlib.sha256()
        for path in sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r", b""))
        number = next((one.version for one in metadata.distributions(name="geozoo")), "unnumbered")
        return f"{number} (source {digest.hexdigest()[:8]})"

    return version


def _other_version(worker: str, theirs: str, ours: str) -> str:
    return (
        f"The worker at {worker} has another version of geozoo: {theirs}, where this is {ours}. "
        "Install the same one there, and restart that worker."
    )


@contextmanager
def _sent(client: Any, job: Any, invert: Callable) -> Iterator[Callable]:
    """A task that inverts a chunk, while the job is on each worker and on any that joins."""
    from distributed import WorkerPlugin, get_worker

    name = PREFIX + client.id
    version = _version_reader()
    ours = version()

    class Holder(WorkerPlugin):
        def __init__(self, job: Any) -> None:
            self.job = job
            self.invert = invert

        def setup(self, worker: Any) -> None:
            self.version = version()

    def task(chunk: Any) -> dict:
        from threadpoolctl import threadpool_limits

        worker = get_worker()
        holder: Any = worker.plugins.get(name)
        if (theirs := getattr(holder, "version", None) or version()) != ours:
            return {"refusal": (worker.address, theirs, ours)}
        with threadpool_limits(1):
            return holder.invert(holder.job, chunk)

    def orphans(dask_scheduler: Any, prefix: str) -> list[str]:
        """The jobs of runs that were killed."""
        live = {prefix + one for one in dask_scheduler.clients}
        return [n for n in dask_scheduler.worker_plugins if n.startswith(prefix) and n not in live]

    for orphan in client.run_on_scheduler(orphans, prefix=PREFIX):
        with suppress(ValueError):
            client.unregister_worker_plugin(orphan)
    client.register_plugin(Holder(job), name)
    yield task
    with suppress(OSError, ValueError):  # after a failure, the next run clears it
        client.unregister_worker_plugin(name)


def run_chunks(
    client: Any, job: Any, chunks: Iterable[tuple[int, Any]], invert: Callable = invert_chunk
) -> Iterator[tuple[int, dict]]:
    """Each chunk's number and the answers of `invert(job, chunk)`, as they finish."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        with _sent(client, job, invert) as task:
            yield from _stream(client, task, iter(chunks))
    except (KilledWorker, CancelledError, CommClosedError, ImportError) as error:
        raise OSError(f"The cluster failed ({type(error).__name__}: {error}). {RESUME}") from None


def _stream(client: Any, task: Callable, waiting: Iterator) -> Iterator[tuple[int, dict]]:
    """Keep the workers' queues full. No wait in here is without a limit."""
    numbers: dict[Any, int] = {}
    pulse = _Pulse(client)
    while True:
        for number, chunk in islice(waiting, max(QUEUED * pulse.threads() - len(numbers), 0)):
            numbers[client.submit(task, chunk, pure=False)] = number
        if not numbers:
            return
        if not (future := next((one for one in numbers if one.done()), None)):
            time.sleep(0.01)
            continue
        try:
            answers = future.result(timeout=SILENT_SECONDS / 2)
        except TimeoutError:  # its worker went before the answers were fetched
            continue
        if "refusal" in answers:
            raise InputError(f"{_other_version(*answers['refusal'])} {RESUME}.")
        yield numbers.pop(future), answers


class _Pulse:
    """Watches the workers' heartbeats. A slow worker still sends them, and a lost one does not."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._beats = set[float]()
        self._threads = 1
        self._asked = 0.0
        self._heard = time.monotonic()

    def threads(self) -> int:
        """How many the cluster has. It raises an error once all have been silent for too long."""
        if time.monotonic() - self._asked > POLL_SECONDS:
            with suppress(OSError):
                self._ask()
            self._asked = time.monotonic()
            if self._asked - self._heard > SILENT_SECONDS:
                raise OSError(f"No worker has answered for {SILENT_SECONDS} s. {RESUME}")
        return self._threads

    def _ask(self) -> None:
        client = self._client
        limit = {"callback_timeout": POLL_SECONDS}
        if client.status != "running":
            raise CancelledError("its scheduler has gone")
        self._threads = max(1, sum(client.sync(client.scheduler.ncores, **limit).values()))
        workers = client.sync(client.scheduler.identity, **limit)["workers"]
        last = self._beats
        self._beats = {one["last_seen"] for one in workers.values()}
        if self._beats - last:
            self._heard = time.monotonic()
