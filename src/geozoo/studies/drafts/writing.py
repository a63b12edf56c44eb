"""Write a new study file."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path

from geozoo.errors import did_you_mean, require
from geozoo.formats import atomic, companions
from geozoo.formats.text import require_file
from geozoo.studies import plugins
from geozoo.studies.drafts import gravity, seismic, skeleton, tables, wells
from geozoo.studies.drafts.draft import Draft, describe
from geozoo.studies.drafts.recognise import recognise

STUDY = "study.toml"
MOST_FILES = 200
DRAFTERS: dict[str, Callable[[Draft], None]] = {
    "basin": gravity.basin,
    "density": gravity.density,
    "tie": wells.tie,
    "wellpath": wells.wellpath,
    "layered": seismic.layered,
    "survey": seismic.survey,
    "impedance": seismic.impedance,
    "saturation": tables.saturation,
    "source": tables.source_history,
    "jacobian": tables.jacobian,
}


def write(model: str, files: Iterable[str | PathLike], folder: Path) -> Path:
    """Write `study.toml` for these files and folders, unless one is there already."""
    known = list(DRAFTERS | plugins.installed())
    require(
        model in known, f"The model must be one of {', '.join(known)}.{did_you_mean(model, known)}"
    )
    drafter = DRAFTERS.get(model) or partial(skeleton.write, model)
    require(
        not (folder / STUDY).exists(), f"{folder} already holds {STUDY}. Choose another folder."
    )
    atomic.check_writable(folder, [STUDY], overwrite=False)
    given = list(dict.fromkeys(islice(_expanded(files), 5 * MOST_FILES)))
    owners = {
        path: owner for path in given for owner in given if companions.is_companion(path, owner)
    }
    paths = [path for path in given if path not in owners]
    require(len(paths) <= MOST_FILES, f"The limit is {MOST_FILES} files. Name those to use.")
    draft = Draft(folder, list(map(recognise, paths)))
    draft.note('Replace any "?", which only you can give. `geozoo check` then shows what is read.')
    draft.note("Paths are relative to this file.")
    draft.key("model", model)
    draft.key("title", "its name", "heads the report", is_on=False)
    draft.key("seed", 1)
    drafter(draft)
    draft.lines += [""] * bool(draft.unused or owners)
    for path, owner in owners.items():
        draft.note(f"Part of {owner.name}: {path.name}")
    for found in draft.unused:
        draft.note(f"Not used: {draft.path(found)} ({describe(found)})")
    with atomic.staged(folder, overwrite=False) as scratch:
        (scratch / STUDY).write_text("\n".join(draft.lines) + "\n", "utf-8")
    return folder / STUDY


def _expanded(files: Iterable[str | PathLike]) -> Iterator[Path]:
    """The files, and those in any folders. A result's folder stands for its result."""
    for path in map(Path, files):
        if (path / "posterior.nc").is_file():
            yield path / "posterior.nc"
        elif path.is_dir():
            inside = sorted(islice(path.rglob("[!.]*"), 20 * MOST_FILES))
            yield from (one for one in inside if one.is_file())
        else:
            require_file(path)
            yield path
