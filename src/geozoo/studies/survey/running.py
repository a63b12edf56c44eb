"""Stream a survey into its store, here or on a cluster, and resume where a run stopped."""

import hashlib
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from importlib import metadata
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.formats import atomic
from geozoo.formats.store import CHUNK, STORE, ChunkStore, resume
from geozoo.inference.survey import cluster, field, shared_proposals
from geozoo.inference.survey.traces import Chunk, Job, invert_chunk
from geozoo.studies.base import Run
from geozoo.studies.survey.area import SurveyArea, spread_evenly

DEAD, NO_PICK = 4, 5  # after the engine's own statuses
PILOTS = 300
TRACE_BYTES = 400  # in the store
FEW = 8000  # traces, for which starting processes costs more than it saves
DIMS = {
    "statistics": ["output", "statistic"],
    "curves": ["output", "score"],
    "probability": ["model"],
    "log_evidence": ["model"],
    "iterated": ["statistic"],
}


def digest(*parts: object) -> str:
    found = hashlib.sha256()
    for part in parts:
        # Rounded, so that another machine's last digits do not count as a change.
        found.update(
            part.astype(np.float32).tobytes()
            if isinstance(part, np.ndarray)
            else repr(part).encode()
        )
    return found.hexdigest()


def invert(
    job: Job, unknowns: field.Unknowns, survey: SurveyArea, settings: str, run: Run
) -> tuple[ChunkStore, field.Field]:
    """`settings` describes everything but the traces that the answers depend on."""
    rows, sample = pilots(survey)
    fingerprint = digest(settings, metadata.version("geozoo"), survey.cells, CHUNK, DIMS)
    salt = digest(*vars(sample).values(), survey.points[rows])  # every answer rests on the pilots
    with ExitStack() as stack:
        bars = stack.enter_context(Progress(run.progress))
        if (run.out / STORE).exists():
            bars.task("Checking the chunks already done")
        store, todo = resume(
            run.out,
            fingerprint,
            len(survey.cells),
            run.overwrite,
            lambda number: _read(survey, salt, number)[0],
        )
        run.built[STORE] = store.path.name
        atomic.require_space(run.out, run.result_bytes + TRACE_BYTES * CHUNK * len(todo))
        writer = _Writer(store, survey, salt)
        client = None
        if todo and (run.scheduler or run.workers or len(todo) * CHUNK > FEW):
            client = stack.enter_context(cluster.connect(run.scheduler, run.workers))
        stack.enter_context(threadpool_limits(1))
        report = bars.task("Inferring what the field shares")
        found = field.infer(job, unknowns, sample, survey.points[rows], report)
        if not todo:
            return store, found
        report = bars.task("Drawing the banks")
        job = shared_proposals.with_banks(found.applied(job), sample, len(survey.cells), report)
        writer.blank = invert_chunk(job, sample[:1])
        chunks = writer.waiting(todo)
        answers = cluster.run_chunks(client, job, chunks) if client else _in_threads(job, chunks)
        verb = "Resuming" if len(todo) < store.chunks else "Inverting"
        report = bars.task(f"{verb} {len(survey.cells):,} traces")
        for done, (number, part) in enumerate(stack.enter_context(closing(answers)), 1):  # type: ignore[type-var]
            writer.save(number, part)
            report((store.chunks - len(todo) + done) / store.chunks)
    return store, found


def pilots(survey: SurveyArea) -> tuple[np.ndarray, Chunk]:
    """Live traces that are spread evenly over the survey, and their rows among its cells."""
    usable = np.flatnonzero(
        (survey.traces >= 0).all(axis=1) & np.isfinite(survey.times).all(axis=1)
    )
    order = spread_evenly(usable)
    live = np.zeros(0, int)
    for start in range(0, order.size, CHUNK):
        rows = order[start : start + CHUNK]
        if (live := np.r_[live, rows[survey.read(rows)[2]]]).size >= PILOTS:
            break
    require(live.size, "Every trace is dead or muted in the window, or has no pick.")
    data, moves, _ = survey.read(rows := np.sort(live[:PILOTS]))
    return rows, Chunk(survey.traces[rows, 0], data, moves)


def _in_threads(job: Job, chunks: Iterator[tuple[int, Chunk]]) -> Iterator[tuple[int, dict]]:
    with ThreadPoolExecutor(count := min(cores(), 2)) as pool:  # more would wait for Python
        running: deque = deque()
        while True:
            for number, chunk in islice(chunks, count - len(running)):
                running.append((number, pool.submit(invert_chunk, job, chunk)))
            if not running:
                return
            number, future = running.popleft()
            yield number, future.result()


def _read(survey: SurveyArea, salt: str, number: int) -> tuple[int, np.ndarray, Chunk]:
    """A chunk's digest, each of its traces' status before inverting, and those to invert."""
    rows = slice(number * CHUNK, (number + 1) * CHUNK)
    data, moves, live = survey.read(rows)
    no_pick = np.isnan(survey.times[rows]).any(axis=1) & (survey.traces[rows] >= 0).all(axis=1)
    status = np.where(no_pick, NO_PICK, np.where(live, 0, DEAD))
    chunk = Chunk(survey.traces[rows, 0], data, moves)[status == 0]
    return int(digest(salt, status, *vars(chunk).values())[:15], 16) + 1, status, chunk


class _Writer:
    """Reads chunks, and stores their answers with the gaps put back."""

    def __init__(self, store: ChunkStore, survey: SurveyArea, salt: str) -> None:
        self.store, self.survey, self.salt = store, survey, salt
        self.blank: dict[str, np.ndarray] = {}  # any answers, for their shapes
        self._pending: dict[int, tuple[int, np.ndarray]] = {}

    def waiting(self, numbers: list[int]) -> Iterator[tuple[int, Chunk]]:
        """Those of these chunks that have traces to invert. The rest are stored at once."""
        for number in numbers:
            mark, status, chunk = _read(self.survey, self.salt, number)
            self._pending[number] = mark, status
            if len(chunk):
                yield number, chunk
            else:
                self.save(number, {})

    def save(self, number: int, answers: dict[str, np.ndarray]) -> None:
        """Store a chunk that was waiting."""
        mark, status = self._pending.pop(number)
        cells = self.survey.cells[number * CHUNK : (number + 1) * CHUNK]
        values = {
            name: np.full((status.size, *one.shape[1:]), np.nan, np.float32)
            for name, one in self.blank.items()
        }
        for name, found in answers.items():
            values[name][status == 0] = found
        # The engine delays times by each trace's burial, which may stop short of its window's move.
        rest = self.survey.unburied(slice(number * CHUNK, (number + 1) * CHUNK))[:, None]
        values["statistics"][:, -1, [0, 2, 3, 4]] += rest
        values["curves"][:, -1] += rest
        values["status"][status > 0] = status[status > 0]
        values["inline"] = self.survey.lattice.inline[cells[:, 0]]
        values["crossline"] = self.survey.lattice.crossline[cells[:, 1]]
        self.store.write(number, mark, values, DIMS)
