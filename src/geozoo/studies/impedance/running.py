"""Stream a line or a cube through the exact solution, here or on a cluster, into its files."""

from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.formats.volume_writer import Output, boxes, volume_bytes, volume_writer
from geozoo.inference.survey import cluster
from geozoo.models.impedance import Impedance
from geozoo.models.impedance.bedded import BeddedSolver
from geozoo.models.impedance.beds import at_traces
from geozoo.models.impedance.solver import Solver
from geozoo.models.tie.laplace import TieDraws
from geozoo.physics.band import low_pass
from geozoo.physics.traces import polarity_sign
from geozoo.results.model_groups import ImpedanceMaps, ImpedanceSection
from geozoo.studies.base import Run
from geozoo.studies.impedance.reading import TiedVolume

NETCDF = "impedance.nc"
OUTPUTS = (
    Output("impedance", "Posterior mean of P impedance", "kg/m2/s"),
    Output("impedance_sd", "Posterior sd of P impedance", "kg/m2/s"),
    Output("sand_probability", "Posterior probability of sand", ""),
    Output("power", "Mean square amplitude over that which is expected", "", has_samples=False),
    Output("net_sand", "Posterior mean of net sand", "m", has_samples=False),
    Output("net_sand_sd", "Posterior sd of net sand", "m", has_samples=False),
)
CHUNK_SAMPLES = 1_000_000
LARGE = 50_000_000  # samples, from which sand is worth a cluster's start
SHOWN_TRACES = 600
SHOWN = ("impedance", "impedance_sd", "sand_probability", "realisation_1", "seismic")


def invert_chunk(solver: Solver | BeddedSolver, traces: Any) -> dict[str, np.ndarray]:
    """The solver's outputs, with the lognormal's mean and sd in place of its logarithm's."""
    found = solver(traces)
    variance = found.pop("log_impedance_sd") ** 2
    mean = np.exp(found.pop("log_impedance") + variance / 2)
    return {"impedance": mean, "impedance_sd": mean * np.sqrt(np.expm1(variance))} | found


def _realisations(count: int) -> list[Output]:
    return [
        Output(f"realisation_{number}", f"P impedance, realisation {number}", "kg/m2/s")
        for number in range(1, count + 1)
    ]


def file_names(realisations: int) -> list[str]:
    """All that a run may write."""
    outputs = [*OUTPUTS, *_realisations(realisations)]
    return [NETCDF, *(f"{one.name}.sgy" for one in outputs if one.has_samples)]


def _outputs(study: TiedVolume) -> list[Output]:
    own = [one for one in OUTPUTS if study.problem.facies or "sand" not in one.name]
    return own + _realisations(len(study.bedding.solver.realisations) if study.bedding else 0)


def bytes_written(study: TiedVolume) -> int:
    """The size of the files that `write_volume` makes."""
    return volume_bytes(study.volume.lattice.trace.size, _time(study).size, _outputs(study))


def _solver(study: TiedVolume) -> Solver | BeddedSolver:
    return study.bedding.solver if study.bedding else study.problem.solver


def _read(study: TiedVolume, box: tuple) -> tuple[np.ndarray, Any]:
    """Whole traces, and what the solver takes of them."""
    if study.bedding:
        placed = study.bedding.structure.placed(study.volume, box)
        return placed.traces, placed
    traces = study.volume.read(box) if study.volume.file else study.problem.stack.amplitude[None]
    return traces, traces[:, study.problem.solver.columns].astype(np.float32)


def write_volume(study: TiedVolume, folder: Path, run: Run) -> xr.Dataset:
    """Write the files. The maps that are returned are all that stays in memory."""
    problem = study.problem
    volume = study.volume
    lattice = volume.lattice
    solver = _solver(study)
    outputs = _outputs(study)
    time = _time(study)
    parts = boxes(lattice.trace.shape, max(CHUNK_SAMPLES // problem.stack.time.size, 1))
    maps = {
        one.name: np.full(lattice.trace.shape, np.nan, np.float32)
        for one in outputs
        if not one.has_samples
    }
    likeness = _Likeness(problem, study.tied.tie.draws)

    def chunks() -> Iterator[tuple[int, Any]]:
        for number, box in enumerate(parts):
            traces, taken = _read(study, box)
            likeness.add(traces)
            yield number, taken

    with ExitStack() as stack:
        files = stack.enter_context(volume_writer(folder / NETCDF, volume.layout, time, outputs))
        answers: Iterator = ((number, invert_chunk(solver, traces)) for number, traces in chunks())
        is_large = problem.facies and lattice.trace.size * problem.setup.samples.size >= LARGE
        if run.scheduler or run.workers or (is_large and find_spec("distributed")):
            client = stack.enter_context(cluster.connect(run.scheduler, run.workers))
            answers = cluster.run_chunks(client, solver, chunks(), invert_chunk)
        bars = stack.enter_context(Progress(run.progress and bool(volume.file)))
        report = bars.task(f"Inverting {(lattice.trace >= 0).sum():,} traces")
        for done, (number, found) in enumerate(answers, 1):
            files.write(parts[number], found)
            for name, values in maps.items():
                values[parts[number]] = found[name].reshape(values[parts[number]].shape)
            report(done / len(parts))
    coords = {"inline": lattice.inline, "crossline": lattice.crossline}
    attrs = ImpedanceMaps(
        traces=int((lattice.trace >= 0).sum()), likeness=likeness.extreme
    ).stored()
    return xr.Dataset({name: (list(coords), one) for name, one in maps.items()}, coords, attrs)


class _Likeness:
    """The strongest correlation of any trace with the first well's: -1 if that is reversed."""

    def __init__(self, problem: Impedance, tie: TieDraws) -> None:
        time, own = problem.stack.time, tie.times[0]
        self.resample = (time[1] - time[0]) * low_pass(own - time[:, None], tie.spacing)
        self.well = polarity_sign(problem.stack) * tie.observed[0] / np.linalg.norm(tie.observed[0])
        self.extreme = 0.0

    def add(self, traces: np.ndarray) -> None:
        data = np.nan_to_num(traces) @ self.resample
        found = np.r_[self.extreme, data @ self.well / np.linalg.norm(data, axis=1).clip(1e-300)]
        self.extreme = float(found[np.abs(found).argmax()])


def section(study: TiedVolume) -> xr.Dataset:
    """For the report: the longer line through the trace that it shows."""
    volume = study.volume
    axis = int(np.argmax(volume.lattice.trace.shape))
    name = ("inline", "crossline")[axis]
    numbers = getattr(volume.lattice, name)
    box = list[int | slice](volume.shown)
    box[axis] = slice(None, None, -(-numbers.size // SHOWN_TRACES))
    traces, taken = _read(study, tuple(box))
    found = invert_chunk(_solver(study), taken)
    found["seismic"] = traces[:, _samples(study)].astype(np.float32)
    is_numbered = (volume.lines[axis][tuple(box)] == numbers[box[axis]]).mean() > 0.5
    variables = {key: (("trace", "time"), found[key]) for key in SHOWN if key in found}
    if study.bedding:
        solver = study.bedding.solver
        variables["horizons"] = ("trace", "horizon"), taken.picks
        followed = at_traces(solver.sand_window, solver.at_well, taken.picks)
        variables["sand_window"] = ("trace", "end"), followed
    about = ImpedanceSection(
        along=name if is_numbered else "trace",
        shown=numbers[volume.shown[axis]],
        correlation_length=study.bedding.solver.impedance.length if study.bedding else None,
    )
    coords = {"trace": numbers[box[axis]], "time": _time(study)}
    return xr.Dataset(variables, coords, about.stored())


def at_shown_trace(study: TiedVolume) -> dict[str, np.ndarray]:
    """The sand that the volume has there, with its chance at the problem's own samples."""
    found = _solver(study)(_read(study, study.volume.shown)[1])
    time = study.problem.stack.time[study.problem.setup.samples]
    chance = np.nan_to_num(found["sand_probability"][0])
    moments = {name: found[name][0] for name in ("net_sand", "net_sand_sd")}
    return moments | {"sand_probability": np.interp(time, _time(study), chance)}


def _samples(study: TiedVolume) -> slice | np.ndarray:
    return study.bedding.solver.answered if study.bedding else study.problem.setup.samples


def _time(study: TiedVolume) -> np.ndarray:
    return study.problem.stack.time[_samples(study)]
