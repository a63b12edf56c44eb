"""A synthetic line from a well to a sand lens that it missed."""

from pathlib import Path

import numpy as np

from geozoo.formats.segy_writer import write_segy
from geozoo.physics import reflection
from geozoo.physics.band import noise_correlation
from geozoo.studies.base import Example
from geozoo.studies.tie import examples as well

TRACES, SPACING = 201, 25.0
RESERVOIR = 1800, 1830  # ms


def write_line(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """The well's beds thin and thicken along the line, and a lens fills part of one interval."""
    earth, along = well.write_earth(folder, rng), np.linspace(0, 1, TRACES)
    (folder / "tie.toml").write_text(well.EXAMPLES["well-tie"].study.read_text("utf-8"), "utf-8")
    time = earth.time[:, None]
    folded = time - 12 * np.sin(np.pi * along) * np.sin(time / 130 + 3 * along)
    source = np.searchsorted(earth.time, folded).clip(0, earth.time.size - 1)
    thickness = rng.uniform(10, 20) * (1 - ((along - 0.5) / 0.25) ** 2).clip(0)
    in_lens = np.abs(time - np.mean(RESERVOIR)) < thickness / 2
    sand = np.flatnonzero(earth.is_sand)
    source[in_lens] = sand[np.abs(earth.time[sand] - np.mean(RESERVOIR)).argmin()]
    impedance = (earth.vp * earth.density)[source]
    traces = well.synthetic(earth.wavelet, earth.time, impedance).T
    correlation = noise_correlation(earth.wavelet.power, 4, well.TIME.size)
    root = np.linalg.cholesky(correlation + 1e-8 * np.eye(well.TIME.size))
    traces += earth.truth["noise"] * rng.standard_normal(traces.shape) @ root.T
    number = np.arange(TRACES)
    geometry = [0 * number + 1, number + 1, 500_000 + SPACING * number, 0 * number + 6_100_000]
    write_segy(folder / "line.sgy", traces, well.TIME, "Synthetic line", geometry)
    inside = (earth.time >= RESERVOIR[0]) & (earth.time < RESERVOIR[1])
    middle, step = source[inside, TRACES // 2], np.gradient(earth.time)[inside]
    return {
        "net_sand": float(reflection.thickness(step, earth.vp[middle]) @ earth.is_sand[middle]),
        "mean_impedance": float(np.average(impedance[inside, TRACES // 2], weights=step)),
    }


EXAMPLES = {
    "impedance-line": Example(
        "impedance and sand probability along a line, from one well",
        Path(__file__).with_name("line.toml"),
        write_line,
    )
}
