"""A result that was saved, by a study or by its user, as it was before saving."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from geozoo import _mistakes
from geozoo.errors import InputError, require
from geozoo.formats import results
from geozoo.formats.text import require_file
from geozoo.results.groups import Format, Root
from geozoo.studies.saving import RESULT


def opened(given: Any) -> Any:
    """The result that a path names, or a study's that xarray opened. Anything else is as it was."""
    if _mistakes.is_path(given):
        return _read(Path(given).expanduser())
    if not (isinstance(given, xr.DataTree) and is_study(given)):
        return given
    version = Format.read(given).format_version or 0
    require(
        version <= results.FORMAT_VERSION,
        f"A newer geozoo saved this result, in format {version}. Upgrade geozoo to open it.",
    )
    stored = {key: given.attrs[key] for key in Root.nested}
    decoded = given.copy()
    decoded.attrs.update(
        {k: json.loads(text) for k, text in stored.items() if isinstance(text, str)}
    )
    return decoded


def is_study(result: xr.DataTree) -> bool:
    """Whether a study made it, and so recorded its inputs and its verdict."""
    return set(Root.nested) <= result.attrs.keys()


def _read(path: Path) -> xr.DataTree:
    require(
        path.suffix.lower() != ".toml",
        f"{path} is a study file. To run it and write its report, call "
        "geozoo.studies.run(study, folder).",
    )
    file = path / RESULT if path.is_dir() else path
    require_file(file)
    if results.root_of(file):
        return results.load(file)
    try:
        return xr.load_datatree(file, engine="h5netcdf")
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{file}: it is damaged or not NetCDF. Save a result with result.to_netcdf(path)."
        ) from None
