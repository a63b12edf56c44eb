"""The synthetic well path example, as files."""

from pathlib import Path

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.formats.las import write_las
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.base import Example
from geozoo.studies.wellpath.synthetic import scene


def write_scene(
    folder: Path, rng: np.random.Generator, shape: tuple[int, int, int] = (96, 96, 128)
) -> dict[str, float]:
    """Write a cube of this shape, a survey, a log and a trend, and return the truth."""
    problem, truth = scene(rng, shape)
    seismic, (well,) = problem.seismic, problem.wells
    index = np.indices(shape[:2]).reshape(2, -1)
    geometry = [*(index + np.array([[100], [300]])), *(seismic.origin + index.T @ seismic.steps).T]
    traces = seismic.amplitude.reshape(-1, shape[2])
    write_segy(folder / "seismic.sgy", traces, seismic.vertical, "Synthetic cube", geometry, True)
    survey = well.survey
    angles = {"md (m)": survey.depth, "inc (deg)": survey.inclination, "azi (deg)": survey.azimuth}
    write_csv(folder / "survey.csv", "Synthetic deviation survey", angles)
    trend = {"depth (m)": problem.trend[:, 0], "impedance (kg/m2/s)": problem.trend[:, 1]}
    write_csv(folder / "trend.csv", "Synthetic low-frequency trend", trend)
    curves = [("DEPT", well.log_depth, "M"), ("AI", well.impedance / 1000, "G/CC*M/S")]
    write_las(folder / "well.las", f"SYNTHETIC {well.name}", curves)
    east, north, depth = truth.position[-1]
    correction = depth - problem.setup.points.position[-1, 2]
    found = {"td_depth": depth, "depth_correction": correction, "td_east": east, "td_north": north}
    return {f"{name}[{well.name}]": value for name, value in found.items()}


EXAMPLES = {
    "well-path": Example(
        "a horizontal well with a drifting survey, in a depth cube",
        Path(__file__).with_name("path.toml"),
        write_scene,
    )
}
