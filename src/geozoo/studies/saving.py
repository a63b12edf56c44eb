"""Put a result in its folder, in place of an earlier one and of nothing else."""

import hashlib
import json
import shutil
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import xarray as xr

from geozoo.errors import InputError, SaveError, cause_of, require
from geozoo.formats import atomic, results, store
from geozoo.formats.swap import is_plain_name
from geozoo.results.groups import Root
from geozoo.studies import registry
from geozoo.studies.base import Run, Study
from geozoo.studies.inputs import HASHED_BYTES, Inputs
from geozoo.studies.keys import validate

RESULT = "posterior.nc"
SUMMARY = "summary.json"
REPORT = "report.html"
EXPORTS = "exports"  # in a result's record: the hash of each other file that was written with it
CLOCK_STEP = 2  # seconds, on the coarsest file systems


@contextmanager
def claimed(out: Path, overwrite: bool) -> Iterator[None]:
    """Hold the folder for a whole run, or fail at once if no result may be written there."""
    with atomic.claimed(out):
        atomic.check_writable(out, [RESULT, SUMMARY, REPORT], overwrite)
        try:
            yield
        except SaveError:
            raise
        except OSError as error:
            raise SaveError(f"{cause_of(error)} {atomic.UNCHANGED}", error) from None


def own_files(study: Path, inputs: Inputs) -> set[Path]:
    """The study file, and all that it reads."""
    names = [Path(name.replace("\\", "/")).expanduser() for name in inputs.files]
    return {study.resolve(), *((inputs.folder / name).resolve() for name in names)}


def check_names(run: Run, study: Path, inputs: Inputs, exports: list[str]) -> None:
    """Even with `overwrite`, a result must not replace one of the study's own files."""
    atomic.check_writable(run.out, exports, run.overwrite)
    own = own_files(study, inputs)
    for path in (run.out / name for name in (RESULT, SUMMARY, REPORT, *exports)):
        require(
            path.resolve() not in own,
            f"{path} is an input, and would be replaced. Choose another folder.",
        )


def save(result: xr.DataTree, page: str, study: Study, run: Run, spared: set[Path]) -> None:
    """Write the result, its summary, exports and report. The `spared` files are never removed."""
    earlier = _earlier_outputs(run) if run.overwrite else []
    outdated = [name for name in earlier if (run.out / name).resolve() not in spared]
    elsewhere = {name: built for name, built in run.built.items() if built != name}
    try:
        with atomic.staged(run.out, run.overwrite, outdated, elsewhere, is_costly=True) as scratch:
            study.export(result, scratch)
            for name in study.yielding_names():
                if (run.out / name).exists() and name not in outdated:
                    (scratch / name).rename(scratch / f"geozoo-{name}")
            root = Root.read(result)
            exports = {path.name: _hash(path) for path in sorted(scratch.iterdir())}
            result.attrs = replace(root, record=root.record | {EXPORTS: exports}).stored()
            _write(result, page, scratch)
    except SaveError:
        raise
    except OSError as error:
        cause = cause_of(error) if error.filename else f"{run.out}: {cause_of(error)}"
        raise SaveError(f"{cause} {atomic.UNCHANGED} {_rescue(result, page)}", error) from None


def _write(result: xr.DataTree, page: str, folder: Path) -> None:
    results.save(result, folder / RESULT)
    summary = json.dumps(Root.read(result).summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(summary + "\n", "utf-8")
    (folder / REPORT).write_text(page, "utf-8")


def _rescue(result: xr.DataTree, page: str) -> str:
    """Try the system's temporary folder, which may be on another disk. Says what came of it."""
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="geozoo-result-"))
        _write(result, page, folder)
    except OSError:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        return "The new one could not be saved anywhere. Make room, and run it again."
    return f"The new one, without its exports, is kept in {folder}. Move it somewhere lasting."


def _earlier_outputs(run: Run) -> list[str]:
    """What earlier runs wrote in the folder, less any file that the user has since changed."""
    stores = [
        name
        for name in (store.STORE, store.SUCCESSOR)
        if store.fingerprint_of(run.out / name) and name not in run.built.values()
    ]
    if (root := results.root_of(run.out / RESULT)) is None:
        return stores
    if EXPORTS not in root.record:
        return stores + _unlisted_exports(root, run.out)
    return stores + [
        name
        for name, written in root.record[EXPORTS].items()
        if is_plain_name(name) and _hash(run.out / name) == written
    ]


def _unlisted_exports(root: Root, out: Path) -> list[str]:
    """Early releases listed none. Theirs are those of the study's names that are no newer."""
    try:
        study = validate(registry.study_class(root.model), tomllib.loads(root.study))
        saved = max(path.stat().st_mtime for path in (out / RESULT, out / SUMMARY))
    except (InputError, OSError, tomllib.TOMLDecodeError):
        return []
    return [
        name
        for name in study.export_names()
        if (out / name).is_file() and (out / name).stat().st_mtime <= saved + CLOCK_STEP
    ]


def _hash(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.sha256(file.read(HASHED_BYTES)).hexdigest()
    except OSError:
        return None
