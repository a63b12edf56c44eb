"""Synthetic basins."""

from functools import partial
from pathlib import Path

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.models import basin
from geozoo.models.basin.survey import positions
from geozoo.physics.prisms import prism_gravity
from geozoo.studies.base import Example

VALLEY_CELL = (225.0, 255.0)
SWARM_NOISE = 0.4  # mGal: puts the best misfit near the paper's 10%
VALLEY_SITE = (150.0, 3600.0)


def valley(
    rng: np.random.Generator, noise: float, across: int = 10, along: int = 30, count: int = 117
) -> tuple[basin.Basin, np.ndarray]:
    """A winding glacial valley, by default of 300 prisms, with 59% of the stations on its fill.

    Returns the problem with noisy data, and the true depth on its grid.
    """
    half_width, length = across * VALLEY_CELL[0] / 2, along * VALLEY_CELL[1]

    def axis(y: np.ndarray) -> np.ndarray:
        return 0.35 * half_width * np.sin(2 * np.pi * y / length)

    def ground(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 420 + 0.004 * y + 0.25 * (np.abs(x - axis(y)) - half_width).clip(0)

    edge = np.linspace(0, length, 2 * along + 1)
    banks = [np.column_stack([axis(edge) + side * half_width, edge]) for side in (-1, 1)]
    outline = np.vstack([banks[0], banks[1][::-1]]).round(1)
    inside = round(0.59 * count)
    offset = np.concatenate(
        [
            rng.uniform(-1, 1, inside),
            rng.uniform(1.1, 1.7, count - inside) * rng.choice([-1, 1], count - inside),
        ]
    )
    y = np.concatenate(
        [(np.arange(n) + rng.random(n)) / n * length for n in (inside, count - inside)]
    )
    x, y = (axis(y) + half_width * offset).round(1), y.round(1)
    nodes = np.meshgrid(np.linspace(-1.6, 1.6, 3 * across + 1) * half_width, edge[::2])
    dem = np.column_stack([nodes[0].ravel(), nodes[1].ravel(), ground(*nodes).ravel()]).round(1)

    def problem(anomaly: np.ndarray) -> basin.Basin:
        stations = basin.Stations(
            x, anomaly, y=y, elevation=ground(x, y).round(1) + 0.5, noise=noise
        )
        return basin.Basin(
            stations,
            density=basin.Constant(-600),
            cell_size=VALLEY_CELL,
            outline=outline,
            ground=dem,
            regional="linear",
        )

    geometry = problem(-8.0 * (np.abs(offset) < 0.5))
    cell_x, cell_y = np.meshgrid(geometry.coords["x"], geometry.coords["y"])
    u, v = (cell_x - axis(cell_y)) / half_width, cell_y / length
    depth = (1 - u**2).clip(0) ** 1.5 * np.sin(np.pi * v) ** 0.7
    depth *= 1 + 0.15 * np.sin(11 * v + rng.uniform(0, 2 * np.pi)) + 0.1 * u * np.cos(7 * v)
    depth *= rng.normal(330, 5) / depth.max()
    regional = valley_regional(x, y, half_width, length)
    anomaly = _pull(geometry, depth) + regional + rng.normal(0, noise, count)
    return problem(anomaly.round(3)), depth


def _pull(geometry: basin.Basin, depth: np.ndarray) -> np.ndarray:
    """As `geometry.forward`, but compiling nothing."""
    setup = geometry.setup
    cells = depth.ravel()[setup.grid.inside.ravel()]
    if not isinstance(geometry.density, basin.Constant):
        (each,) = setup.closed_pull.mixtures(cells[None], np.ones((1, 1, cells.size)))
        return (each @ np.ones((cells.size, 1)))[:, 0]
    places = np.column_stack([positions(setup.stations), setup.station_levels])
    edges, top = np.split(setup.columns, [4], axis=1)
    return prism_gravity(places, edges, cells, geometry.density(0.0), top[:, 0])


def valley_regional(
    x: np.ndarray, y: np.ndarray, half_width: float = 1125, length: float = 7650
) -> np.ndarray:
    return -42 + 1.2 * y / length + 0.4 * x / half_width


def write_valley(folder: Path, rng: np.random.Generator, noise: float = 0.1) -> dict[str, float]:
    problem, depth = valley(rng, noise)
    write_map(folder, problem)
    x, y = problem.setup.grid.centres.T
    columns = {
        "easting (m)": x,
        "northing (m)": y,
        "depth (m)": depth[problem.setup.grid.inside].round(2),
    }
    write_csv(folder / "true_depth.csv", "Synthetic true depths", columns)
    cells, weights = problem.setup.grid.bilinear(np.array([VALLEY_SITE]))
    return {
        "max_depth": depth.max(),
        "volume": depth.sum() * np.prod(VALLEY_CELL),
        "site_depth[planned well]": (depth[problem.setup.grid.inside][cells] * weights).sum(),
    }


def write_map(folder: Path, problem: basin.Basin) -> None:
    stations, position = problem.stations, ("easting (m)", "northing (m)", "elevation (m)")
    columns = dict(zip(position, (stations.x, stations.y, stations.elevation), strict=True))
    columns |= {"bouguer (mGal)": stations.anomaly, "error (mGal)": stations.noise}
    write_csv(folder / "stations.csv", "Synthetic gravity stations", columns)
    for name, rows in (("outline", problem.outline), ("ground", problem.ground)):
        write_csv(
            folder / f"{name}.csv", f"Synthetic {name}", dict(zip(position, rows.T, strict=False))
        )


def write_profile(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """A half graben under fill that compacts with depth."""
    x = np.linspace(0, 12_000, 49)
    x[1:-1] += rng.uniform(-80, 80, x.size - 2).round()
    density = basin.Polynomial([-600, 200, -20])
    geometry = basin.Basin(basin.Stations(x, -20.0), density=density, cell_size=150)
    centres, deepest = geometry.coords["x"], rng.normal(1200, 40)
    ramp = ((centres - 1500) / 6000).clip(0)
    depth = ramp**1.3 * (1 + 0.1 * np.sin(centres / 500 + rng.uniform(0, 2 * np.pi)))
    depth /= 1 + np.exp((centres - 8200) / 350)
    depth *= deepest / depth.max()
    gravity = _pull(geometry, depth) + rng.normal(0, 0.2, x.size)
    write_csv(
        folder / "stations.csv",
        "Synthetic gravity profile",
        {"distance (m)": x, "gravity (mGal)": gravity.round(3)},
    )
    at_holes = np.interp([3500, 7000], centres, depth)
    holes = {
        "name": ["West 1", "Centre 1"],
        "distance (m)": [3500, 7000],
        "depth (m)": np.round([at_holes[0] + rng.normal(0, 5), 0.7 * at_holes[1]]),
        "reached": ["yes", "no"],
    }
    write_csv(folder / "boreholes.csv", "Synthetic boreholes", holes)
    return {
        "max_depth": depth.max(),
        "area": 150 * depth.sum(),
        "noise": 0.2,
        "site_depth[town]": float(np.interp(5500, centres, depth)),
    }


_HERE = Path(__file__).parent
EXAMPLES = {
    "basin-valley": Example(
        "a glacial valley in 3D: 300 prisms, 117 stations", _HERE / "valley.toml", write_valley
    ),
    "basin-swarm": Example(
        "the valley by particle swarm, linearisation and NUTS",
        _HERE / "swarm.toml",
        partial(write_valley, noise=SWARM_NOISE),
    ),
    "basin-profile": Example(
        "a half graben in 2D, with compaction and two boreholes",
        _HERE / "profile.toml",
        write_profile,
    ),
}
