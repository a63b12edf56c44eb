"""Stream a line or a cube through the exact solution, here or on a cluster, into its files."""

from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.formats.volume_writer import Output, boxes, volume_bytes, volume_writer
from geozoo.inference.survey import cluster
from geozoo.models.impedance import Impedance
from geozoo.models.impedance.solver import Solver
from geozoo.models.tie.laplace import TieDraws
from geozoo.physics.band import low_pass
from geozoo.physics.traces import polarity_sign
from geozoo.results.model_groups import ImpedanceMaps, ImpedanceSection
from geozoo.studies.base import Run
from geozoo.studies.impedance.volume import Volume

NETCDF = "impedance.nc"
OUTPUTS = (
    Output("impedance", "Posterior mean of P impedance", "kg/m2/s"),
    Output("impedance_sd", "Posterior sd of P impedance", "kg/m2/s"),
    Output("sand_probability", "Posterior probability of sand", ""),
    Output("power", "Mean square amplitude over that which is expected", "", has_samples=False),
    Output("net_sand", "Posterior mean of net sand", "m", has_samples=False),
    Output("net_sand_sd", "Posterior sd of net sand", "m", has_samples=False),
)
FILES = [NETCDF, *(f"{one.name}.sgy" for one in OUTPUTS if one.has_samples)]
CHUNK_SAMPLES = 1_000_000
LARGE = 50_000_000  # samples, from which sand is worth a cluster's start
SHOWN_TRACES = 600


def invert_chunk(solver: Solver, traces: np.ndarray) -> dict[str, np.ndarray]:
    """The solver's outputs, with the lognormal's mean and sd in place of its logarithm's."""
    found = solver(traces)
    variance = found.pop("log_impedance_sd") ** 2
    mean = np.exp(found.pop("log_impedance") + variance / 2)
    return {"impedance": mean, "impedance_sd": mean * np.sqrt(np.expm1(variance))} | found


def _outputs(problem: Impedance) -> list[Output]:
    return [one for one in OUTPUTS if problem.solver.sand or "sand" not in one.name]


def bytes_written(problem: Impedance, volume: Volume) -> int:
    """The size of the files that `write_volume` makes."""
    return volume_bytes(volume.lattice.trace.size, _time(problem).size, _outputs(problem))


def write_volume(
    problem: Impedance, volume: Volume, tie: TieDraws, folder: Path, run: Run
) -> xr.Dataset:
    """Write the files. The maps that are returned are all that stays in memory."""
    solver, lattice = problem.solver, volume.lattice
    outputs = _outputs(problem)
    parts = boxes(lattice.trace.shape, max(CHUNK_SAMPLES // problem.stack.time.size, 1))
    maps = {
        one.name: np.full(lattice.trace.shape, np.nan, np.float32)
        for one in outputs
        if not one.has_samples
    }
    likeness = _Likeness(problem, tie)

    def chunks() -> Iterator[tuple[int, np.ndarray]]:
        for number, box in enumerate(parts):
            traces = volume.read(box) if volume.file else problem.stack.amplitude[None]
            likeness.add(traces)
            yield number, traces[:, solver.columns].astype(np.float32)

    with ExitStack() as stack:
        files = stack.enter_context(
            volume_writer(folder / NETCDF, lattice, volume.lines, _time(problem), outputs)
        )
        answers: Iterator = ((number, invert_chunk(solver, traces)) for number, traces in chunks())
        is_large = solver.sand and lattice.trace.size * solver.sd.size >= LARGE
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


def section(problem: Impedance, volume: Volume) -> xr.Dataset:
    """For the report: the longer line through the trace that it shows."""
    axis = int(np.argmax(volume.lattice.trace.shape))
    name = ("inline", "crossline")[axis]
    numbers, box = getattr(volume.lattice, name), list[int | slice](volume.shown)
    box[axis] = slice(None, None, -(-numbers.size // SHOWN_TRACES))
    traces = volume.read(tuple(box))
    found = invert_chunk(problem.solver, traces[:, problem.solver.columns])
    found["seismic"] = traces[:, problem.setup.samples].astype(np.float32)
    is_numbered = (volume.lines[axis][tuple(box)] == numbers[box[axis]]).mean() > 0.5
    return xr.Dataset(
        {key: (("trace", "time"), values) for key, values in found.items() if values.ndim == 2},
        {"trace": numbers[box[axis]], "time": _time(problem)},
        ImpedanceSection(
            along=name if is_numbered else "trace", shown=numbers[volume.shown[axis]]
        ).stored(),
    )


def _time(problem: Impedance) -> np.ndarray:
    return problem.stack.time[problem.setup.samples]
