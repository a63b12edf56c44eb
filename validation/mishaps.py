"""Kill, interrupt, race, obstruct and starve runs, and count the results that are lost or mixed.

Each trial replaces an earlier result with another study's. Every file that is left is compared,
byte for byte, with those of the two undisturbed runs. To save imports, most runs are forks of this
process, which call the command line's own `main`.
"""

import errno
import hashlib
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geozoo import cli, studies
from geozoo.formats import atomic
from geozoo.studies.survey.examples import write_channel
from validation.common import publish, table

SURVEY_SHAPE = (26, 22)  # three chunks
DISK_BYTES = 16_000_000
FAULTS = ("lost", "mixed", "misreported", "littered")
FINISHED = (0, 3)
rng = np.random.default_rng(1)


def contents(folder):
    """A hash of each visible file, and of each store as a whole."""
    found = {}
    for path in folder.glob("[!.]*"):
        parts = sorted(path.rglob("*")) if path.is_dir() else [path]
        files = [part for part in parts if part.is_file() and part.suffix != ".partial"]
        found[path.name] = hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()
    return found


class Run:
    """A geozoo command under way, in a process group of its own as a terminal would give it."""

    def __init__(self, *arguments, before=lambda: None, is_forked=True):
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self.pid = os.fork()
        if self.pid:
            with suppress(OSError):
                os.setpgid(self.pid, 0)
            return
        try:
            os.setpgid(0, 0)
            signal.signal(signal.SIGINT, signal.default_int_handler)
            os.dup2(self.log.fileno(), 1)
            os.dup2(self.log.fileno(), 2)
            before()
            sys.argv = ["geozoo", *map(str, arguments)]
            if not is_forked:
                os.execv(sys.executable, [sys.executable, "-m", *sys.argv])
            cli.main()
        except SystemExit as stop:
            sys.stdout.flush()
            os._exit(stop.code)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)

    @property
    def said(self):
        return os.pread(self.log.fileno(), 10**6, 0).decode()

    def send(self, number):
        os.killpg(self.pid, number)

    def wait_to_say(self, words):
        deadline = time.monotonic() + 300
        while words not in self.said:
            assert time.monotonic() < deadline, self.said
            time.sleep(0.01)

    def status(self):
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


@dataclass
class Pair:
    """Two studies, their undisturbed results, and the time that the second takes."""

    earlier: Path
    later: Path

    def __post_init__(self):
        studies.run(self.earlier, self.earlier.parent / "out", progress=False)
        start = time.monotonic()
        assert Run("run", self.later, "--out", self.later.parent / "out").status() in FINISHED
        self.seconds = time.monotonic() - start
        self.old = contents(self.earlier.parent / "out")
        self.new = contents(self.later.parent / "out")

    def folder(self, within=None):
        """A fresh copy of the earlier result."""
        out = (within or self.later.parent) / "trial"
        shutil.rmtree(out, ignore_errors=True)
        return shutil.copytree(self.earlier.parent / "out", out)

    def start(self, out, *more, **options):
        return Run("run", self.later, "--out", out, "--overwrite", *more, **options)

    def files(self, out):
        return {name: one for name, one in contents(out).items() if name in self.old | self.new}

    def is_mixed(self, out):
        found = self.files(out).items()
        return not (found <= self.old.items() or found <= self.new.items())

    def faults(self, out, is_truthful=True, expected=None):
        """What is wrong with a folder that should hold one whole result."""
        wrong = {
            "lost": self.files(out) not in ([expected] if expected else [self.old, self.new]),
            "mixed": self.is_mixed(out),
            "misreported": not is_truthful,
            "littered": any(out.glob(".*")),
        }
        return {name for name in FAULTS if wrong[name]}


def after_a_kill(pair, out, run):
    """The folder must be unmixed at once, and whole after `geozoo report`."""
    run.status()
    at_once = {"mixed"} if pair.is_mixed(out) else set()
    return at_once | pair.faults(out, Run("report", out).status() == 0)


def killed(pair):
    out = pair.folder()
    run = pair.start(out)
    time.sleep(rng.uniform(0, pair.seconds))
    run.send(signal.SIGKILL)
    return after_a_kill(pair, out, run)


def killed_in_the_swap(pair, moves):
    out = pair.folder()
    replace = os.replace
    done = []

    def mortal(source, target):
        if out in (Path(source).parent, Path(target).parent):
            if len(done) == moves:
                os.kill(os.getpid(), signal.SIGKILL)
            done.append(source)
        replace(source, target)

    run = pair.start(out, before=lambda: setattr(os, "replace", mortal))
    return after_a_kill(pair, out, run) | pair.faults(out, expected=pair.new)


def killed_and_resumed(pair):
    """Once the first chunk of the new store is done."""
    out = pair.folder()
    run = pair.start(out)
    run.wait_to_say("Inverting")
    while not any(out.glob("*-next.zarr/digest/c/[0-9]")) and pair.files(out) == pair.old:
        time.sleep(0.01)
    run.send(signal.SIGKILL)
    first = after_a_kill(pair, out, run)
    return first | pair.faults(out, pair.start(out).status() in FINISHED, pair.new)


def interrupted(pair, seconds, *more, after="", **options):
    out = pair.folder()
    run = pair.start(out, *more, **options)
    run.wait_to_say(after)
    time.sleep(rng.uniform(*seconds))
    had_ended = "Report:" in run.said
    run.send(signal.SIGINT)
    status = run.status()
    time.sleep(0.5 * bool(more))  # for any last words of the workers
    is_clean = status == 130 or (had_ended and status in FINISHED)
    if not (
        is_clean := is_clean and "Traceback" not in run.said and "Warning: res" not in run.said
    ):
        print(status, run.said)
    return pair.faults(out, is_clean)


def raced(pair):
    """Two studies start together in an empty folder, and neither may overwrite."""
    out = pair.folder()
    shutil.rmtree(out)
    runs = []
    for study in (pair.earlier, pair.later):
        runs.append(Run("run", study, "--out", out))
        time.sleep(rng.exponential(0.01))
    statuses = [run.status() for run in runs]
    loser = statuses.index(2) if 2 in statuses else 0
    is_truthful = statuses[1 - loser] in FINISHED and "in use by another run" in runs[loser].said
    return pair.faults(out, is_truthful, pair.old if loser else pair.new)


def held_open(pair, name):
    """As on Windows, where an open file can be neither moved nor replaced."""
    out = pair.folder()
    replace = os.replace

    def refusing(source, target):
        if out / name in (Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    run = pair.start(out, before=lambda: setattr(os, "replace", refusing))
    is_truthful = run.status() == 2 and f"{name} cannot be replaced" in run.said
    kept = re.search(r"is kept in (\S+)\.", run.said)
    is_kept = kept and contents(Path(kept[1])) == pair.new
    return pair.faults(out, is_truthful, pair.old) | (set() if is_kept else {"lost"})


@contextmanager
def small_disk(folder):
    """A tmpfs, or None where one may not be mounted."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={DISK_BYTES}", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield None
        return
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)


def fill(disk, leaving):
    (disk / "filler").unlink(missing_ok=True)
    (disk / "filler").write_bytes(bytes(max(shutil.disk_usage(disk).free - int(leaving), 0)))


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def starved(pair, disk, is_full_at_first):
    """The room that is left is less than the result needs."""
    out = pair.folder(disk)
    room = 0.9 * 10 ** rng.uniform(-1.5, 0) * size_of(pair.later.parent / "out")

    def pass_and_then_fill(folder, needed):
        if disk:
            fill(disk, room)
        else:
            most = int(room / 10)
            resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    def before():
        tempfile.tempdir = str(pair.later.parent)
        if not is_full_at_first:
            atomic.require_space = pass_and_then_fill

    if is_full_at_first:
        fill(disk, room)
    run = pair.start(out, before=before)
    words = "of free space" if is_full_at_first else "No earlier result was changed"
    is_truthful = run.status() == 2 and words in run.said and "Traceback" not in run.said
    if kept := re.search(r"is kept in (\S+)\.", run.said):
        is_truthful &= contents(Path(kept[1]))["summary.json"] == pair.new["summary.json"]
    if not is_truthful:
        print(run.said)
    if disk:
        (disk / "filler").unlink(missing_ok=True)
    return pair.faults(out, is_truthful, pair.old)


def pair_of(example, folder):
    return Pair(*(studies.example(example, folder / str(seed), seed=seed) for seed in (1, 2)))


def pair_of_surveys(folder):
    """On the same seismic, with other noise."""
    paths = [studies.example("sand-map", folder / name) for name in "ab"]
    for path, noise in zip(paths, ("0.012", "0.013"), strict=True):
        write_channel(path.parent, np.random.default_rng(1), SURVEY_SHAPE)
        text = path.read_text().replace("noise_rms = 0.012", f"noise_rms = {noise}")
        path.write_text(text.replace("[survey]", "[survey]\nprecision_sds = 0.06"))
    return Pair(*paths)


def seconds_to(*arguments):
    start = time.monotonic()
    subprocess.run([sys.executable, *map(str, arguments)], capture_output=True)
    return time.monotonic() - start


def trials(folder):
    """Each mishap's name and study, and what was wrong after each trial of it."""
    quick = pair_of("data-worth", folder / "quick")
    survey = pair_of_surveys(folder / "survey")
    with small_disk(folder / "disk") as disk:
        means = "a tmpfs" if disk else "a limit on file size"
        if disk:
            found = [starved(quick, disk, True) for _ in range(5)]
            yield f"Too little disk at the start ({means})", "Jacobian", found
        for name, pair, count in (("Jacobian", quick, 8), ("survey", survey, 3)):
            found = [starved(pair, disk, False) for _ in range(count)]
            yield f"The disk fills during the run ({means})", name, found

    yield "Killed at a random moment", "Jacobian", [killed(quick) for _ in range(12)]
    moves = range(2 * len(quick.new))
    yield (
        "Killed at each move of the swap",
        "Jacobian",
        [killed_in_the_swap(quick, n) for n in moves],
    )
    yield "Killed at a random moment", "survey", [killed(survey) for _ in range(3)]
    yield "Killed among its chunks, then resumed", "survey", [killed_and_resumed(survey)]
    yield (
        "Killed half way through the swap",
        "survey",
        [killed_in_the_swap(survey, len(survey.old))],
    )

    started = 2 * seconds_to("-c", "import geozoo")
    whole = started, seconds_to("-m", "geozoo", "run", quick.later, "--out", folder / "timed")
    found = [interrupted(quick, whole, is_forked=False) for _ in range(12)]
    yield "Ctrl-C at a random moment, imports included", "Jacobian", found
    found = [interrupted(survey, (0, survey.seconds)) for _ in range(5)]
    yield "Ctrl-C at a random moment", "survey", found
    early = 0, survey.seconds / 4
    found = [interrupted(survey, early, after="Inferring") for _ in range(10)]
    yield "Ctrl-C soon after it starts on what the field shares", "survey", found
    cold = {"is_forked": False, "before": lambda: os.environ.update(NUMBA_CACHE_DIR=empty(folder))}
    found = [interrupted(survey, (0, 3), after="Inferring", **cold) for _ in range(4)]
    yield "Ctrl-C while Numba compiles", "survey", found
    options = {"after": "Checking", "is_forked": False}
    found = [interrupted(survey, (0, 6), "--workers", 1, **options) for _ in range(3)]
    yield "Ctrl-C as a Dask cluster starts or works", "survey", found

    yield "Two runs race for a folder", "Jacobian", [raced(quick) for _ in range(10)]
    yield "Two runs race for a folder", "survey", [raced(survey) for _ in range(2)]
    yield "Each file is held open (mocked)", "Jacobian", [held_open(quick, n) for n in quick.old]


def empty(folder):
    return tempfile.mkdtemp(dir=folder)


def main():
    os.environ["MPLBACKEND"] = "agg"
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for mishap, study, found in trials(Path(folder)):
            counts = Counter(fault for faults in found for fault in faults)
            rows.append((mishap, study, len(found), *(counts[fault] for fault in FAULTS)))
            print(*rows[-1], flush=True)
    totals = np.sum([row[2:] for row in rows], axis=0)
    publish(
        __file__,
        "Kills, races and full disks",
        "Each trial disturbs a run of a synthetic study that is replacing another's result, or "
        "racing another for an empty folder. The survey has "
        f"{np.prod(SURVEY_SHAPE)} traces, and infers what the field shares. Every file is "
        "compared, byte for byte, with those of the undisturbed runs.",
        table(
            ("Mishap", "Study", "Trials", *(fault.capitalize() for fault in FAULTS)),
            *rows,
            ("All", "", *totals),
        ),
        "- **Lost:** the folder does not hold one whole result, or a finished result that could "
        "not be moved in was not kept. After a kill, `geozoo report` is run first.\n"
        "- **Mixed:** it holds files of both results, or one of neither, even straight after a "
        "kill.\n"
        "- **Misreported:** the exit status or the message is wrong, or there is a traceback.\n"
        "- **Littered:** a lock or a scratch folder is left.",
        "Ctrl-C goes to the whole process group, as from a terminal. It is not sent while Python "
        "itself starts, before any of geozoo has run. Power cuts, network drives and Windows "
        "itself are not tried.",
    )
    sys.exit(int(totals[1:].any()))


if __name__ == "__main__":
    main()
