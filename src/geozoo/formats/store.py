"""A survey's answers in Zarr, written a chunk at a time so that a stopped run can resume."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import import_extra, require
from geozoo.formats import atomic
from geozoo.formats.results import FORMAT_VERSION

STORE = "survey.zarr"
SUCCESSOR = "survey-next.zarr"  # what will replace it, once whole
CHUNK = 256  # traces


def fingerprint_of(path: Path) -> str | None:
    """That of the study whose store this is, or None if it is not a store."""
    try:
        return json.loads((path / "zarr.json").read_bytes())["attributes"]["fingerprint"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def resume(
    folder: Path, fingerprint: str, traces: int, overwrite: bool, digest_of: Callable[[int], int]
) -> tuple["ChunkStore", list[int]]:
    """The store to write to, and the chunks that it lacks. `digest_of` reads a chunk's input.

    A store that holds any other work is left as it is, and its successor is written beside it.
    """
    path = folder / STORE
    if fingerprint_of(path) != fingerprint and any(path.glob("digest/c/[0-9]*")):
        other = "a different study or version"
    else:
        store = ChunkStore(path, fingerprint, traces)
        if not store.outdated(digest_of):
            return store, store.missing()
        other = "other seismic or horizons"
    require(
        overwrite,
        f"{path} holds a run of {other}, which cannot be resumed. Choose another folder, or add "
        "--overwrite to start again.",
    )
    _require_store_or_nothing(path)
    store = ChunkStore(folder / SUCCESSOR, fingerprint, traces)
    return store, sorted(store.missing() + store.outdated(digest_of))


def _require_store_or_nothing(path: Path) -> None:
    is_vacant = not path.exists() or (path.is_dir() and not any(path.iterdir()))
    require(is_vacant or fingerprint_of(path), f"{path} is not a survey's store. Move it away.")


class ChunkStore:
    """Arrays along `trace`. A chunk counts as done once the digest of its input is written.

    It takes the place of any other study's store at that path.
    """

    def __init__(self, path: Path, fingerprint: str, traces: int) -> None:
        zarr = import_extra("zarr", "survey", "Inverting a survey")
        _require_store_or_nothing(path)
        self.path = path
        self.fingerprint = fingerprint
        self.traces = traces
        self.chunks = -(-traces // CHUNK)
        if fingerprint_of(path) != fingerprint:
            attributes = {"fingerprint": fingerprint, "format_version": FORMAT_VERSION}
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic.scratch_in(path.parent) as scratch:  # so no kill leaves half of either
                zarr.open_group(scratch / "new", mode="w", attributes=attributes)
                if path.exists():
                    path.rename(scratch / "old")
                (scratch / "new").rename(path)
        self.group = zarr.open_group(path, mode="r+")
        self._arrays: dict[str, Any] = {}
        self._digests = self._array("digest", (self.chunks,), 1, ["chunk"], "uint64", 0)
        self._done = self._digests[:]

    def _array(
        self, name: str, shape: tuple, chunk: int, dims: list[str], dtype: str, fill: Any
    ) -> Any:
        """The named array, made on first use."""
        if name not in self._arrays:
            options = {"chunks": (chunk, *shape[1:]), "dimension_names": dims, "fill_value": fill}
            self._arrays[name] = self.group.require_array(name, shape=shape, dtype=dtype, **options)
        return self._arrays[name]

    def missing(self) -> list[int]:
        """The chunks that are not done."""
        return np.flatnonzero(self._done == 0).tolist()

    def outdated(self, digest_of: Callable[[int], int]) -> list[int]:
        """The chunks that were done from other input."""
        done = np.flatnonzero(self._done).tolist()
        return [number for number in done if self._done[number] != digest_of(number)]

    def write(
        self, number: int, digest: int, values: dict[str, np.ndarray], dims: dict[str, list[str]]
    ) -> None:
        """Store a chunk's rows, and only then mark it as done."""
        require(  # where the folder cannot be locked
            fingerprint_of(self.path) == self.fingerprint,
            f"Another run has taken {self.path}. Choose another folder.",
        )
        if self._done[number]:
            self._digests[number] = 0
        for name, rows in values.items():
            array = self._array(
                name,
                (self.traces, *rows.shape[1:]),
                CHUNK,
                ["trace", *dims.get(name, [])],
                "float32",
                np.nan,
            )
            array[number * CHUNK : number * CHUNK + len(rows)] = rows
        self._digests[number] = self._done[number] = digest

    def read(self, name: str, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """These traces' rows of the named array."""
        return self.group[name].oindex[rows]
