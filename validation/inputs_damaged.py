"""Damaged copies of the examples' files, and of a sample in each format."""

import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from geozoo import InputError, studies
from geozoo.formats.inspection import inspect
from geozoo.studies import registry
from validation import _field_samples
from validation._samples import GRIDS, SHAPES, heights, lake
from validation.common import publish, table

FOR_EXAMPLES, FOR_FORMATS = 6, 60  # copies of each file
TEXTS = {
    "petrel.txt": "# Unit in depth: m\nBEGIN HEADER\nX\nY\nZ\nWell\nEND HEADER\n"
    + '1.5 2 -3 "A 1"\n' * 9,
    "openworks.dat": "@File_Version: 4\n#End_of_Horizon_ASCII_Header_\n" + "1 2 3.5 4.5 900\n" * 9,
    "geosoft.xyz": "/ X Y Bouguer\nLine 10\n" + "1.5 2.5 -3.5\n" * 9,
    "ubc.obs": "9\n" + "1.5 2.5 3.5 -4.5 0.1\n" * 9,
    "pest.cov": "2 2 1\n1.0 0.5\n0.5 1.0\n* row and column names\na\nb\n",
    "runs.las": "~V\nVERS. 3.0 :\nDLM. COMMA :\n~W\nSTRT.M 1 :\nSTOP.M 4 :\n~Log_Definition\n"
    "DEPT.M :\nDT.US/F :\n~Log_Data[1] | Log_Definition\n1,90\n2,91\n~Log_Data[2]\n3,92\n4,93\n",
}


def damaged(whole, count, rng):
    """In turn: cut short, with bytes changed near the start or anywhere, and with a part gone."""
    for number in range(count):
        raw, (start, end) = bytearray(whole), np.sort(rng.integers(1, len(whole), 2))
        if number % 4 == 0:
            yield whole[:start]
        elif number % 4 == 3:
            yield whole[:start] + whole[end:]
        else:
            reach = min(len(raw), 400 if len(raw) < 4000 else 3900) if number % 4 == 1 else len(raw)
            for at in rng.integers(0, reach, 4):
                raw[at] = rng.integers(256) if rng.random() < 0.5 else rng.choice(list(b"0-9. \n"))
            yield bytes(raw)


def outcomes(paths, read, count, rng):
    """How each damaged copy ended, and the longest that any took."""
    found, longest = Counter(), 0.0
    for path in paths:
        whole = path.read_bytes()
        for content in damaged(whole, count, rng):
            path.write_bytes(content)
            start = time.process_time()
            try:
                read()
                found["read"] += 1
            except InputError:
                found["refused"] += 1
            except Exception:
                found["crashed"] += 1
                print(path, traceback.format_exc(limit=-2))
            longest = max(longest, time.process_time() - start)
        path.write_bytes(whole)
    return found, longest


def row(name, results):
    total = sum((found for found, _ in results), Counter())
    counts = (total[key] for key in ("refused", "read", "crashed"))
    return name, total.total(), *counts, f"{max(longest for _, longest in results):.1f}"


def formats(folder, rng):
    writers = {name: lambda path, w=write: w(path, heights()) for name, write in GRIDS.items()}
    writers |= {name: lambda path, w=write: w(path, lake(0)) for name, write in SHAPES.items()}
    writers |= {name: lambda path, t=text: path.write_text(t) for name, text in TEXTS.items()}
    writers |= {n: lambda path, w=w: w(path, heights()) for n, w in _field_samples.GRIDS.items()}
    rows = np.nan_to_num(heights(shape=(9, 3))) / 10 + 50
    writers |= {n: lambda path, w=w: w(path, rows) for n, (w, _) in _field_samples.TABLES.items()}
    writers["dense.bin"] = lambda path: _field_samples.by_pyemu(path, rows)
    for name, write in writers.items():
        (path := folder / f"{name}.d" / name).parent.mkdir()
        write(path)
        parts = sorted(path.parent.iterdir())
        parts = [path] if name.endswith(".zip") else parts
        yield outcomes(parts, lambda path=path: inspect(path), FOR_FORMATS, rng)


def examples(folder, rng):
    for name in registry.examples():
        study = studies.example(name, folder / name)
        try:
            studies.check(study)
        except InputError:
            continue  # it needs another study's result first
        own = [
            p for p in sorted(study.parent.iterdir()) if p.is_file() and p.name in study.read_text()
        ]
        own = [path for path in own if path.suffix != ".json"]
        yield outcomes(own, lambda study=study: studies.check(study), FOR_EXAMPLES, rng)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    generator = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            row("A sample of each format, by `inspect`", list(formats(Path(scratch), generator))),
            row("The examples' files, by `check`", list(examples(Path(scratch), generator))),
        ]
    publish(
        __file__,
        "Damaged files",
        "Each copy is cut short, has four bytes changed, or lacks a stretch. One is still read "
        "where the damage leaves a valid file: a changed digit or sample, or whole rows gone from "
        "a table that states no count.",
        table(
            ("Files", "Copies", "One clear error", "Read", "Traceback", "Longest (CPU s)"), *rows
        ),
    )
    raise SystemExit(any(one[4] for one in rows))
