"""Synthetic inputs for the linear studies."""

from pathlib import Path

import numpy as np

from geozoo.formats.export import write_csv
from geozoo.models.linear import SourceHistory
from geozoo.physics.gravity import G_MGAL

SPHERES = np.array([[330, 500, 190, 90], [670, 500, 190, 90]])  # x, y, depth and radius
CONTRAST = 800


def write_aquifer(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """Steady flow through 30 blocks in a row between two fixed heads, in log conductivity."""
    count = 30
    position = np.arange(1, count) / count
    heads = 10 * ((np.arange(count) < count * position[:, None] - 1e-9) - position[:, None]) / count
    names = [f"head {i}" for i in range(1, count)] + ["flow", "travel time"]
    rows = np.vstack(
        [heads, np.full(count, 100 / count), -1000 * np.linspace(0.5, 1.5, count) / count]
    )
    blocks = [f"k{i}" for i in range(1, count + 1)]
    write_csv(
        folder / "jacobian.csv",
        "Synthetic Jacobian",
        {"name": names} | dict(zip(blocks, rows.T, strict=True)),
    )
    covariance = 0.1 * np.exp(-np.abs(np.subtract.outer(range(count), range(count))) / 5)
    write_csv(
        folder / "prior.csv",
        "Synthetic prior covariance",
        {"name": blocks} | dict(zip(blocks, covariance, strict=True)),
    )
    roles = ["candidate"] * count + ["forecast"]
    roles[4] = roles[9] = "measured"
    columns = {
        "name": names,
        "role": roles,
        "noise": [0.05] * (count - 1) + [10, ""],
        "cost": [*rng.uniform(2, 4, count - 1).round(1), 6, ""],
        "scenario": [
            "two wells" if i in (16, 24) else "gauge" if i == count - 1 else ""
            for i in range(count + 1)
        ],
        "value": [""] * count + [1000],
    }
    write_csv(folder / "rows.csv", "Synthetic measurements", columns)
    return {"forecast[travel time]": 1000.0}


def write_plume(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """Two pulses. The wells' positions are our own, as the paper gives them only in a figure."""
    sampled, noise = np.arange(20, 300, 35.0), 0.02
    proposed = {
        "near": [30, 45, 65, 80],
        "middle": [110, 140, 175, 210],
        "far": [215, 245, 280, 295],
    }
    options = {
        "elapsed": 300,
        "velocity": 1,
        "diffusion": 1,
        "prior_sd": 1,
        "correlation_time": 10,
        "steps": 600,
    }
    fine = SourceHistory(sampled, 0, noise=noise, **options)  # type: ignore[arg-type]
    pulses = [(1.6, 130, 9), (0.9, 195, 14)]
    source = sum(
        height * np.exp(-(((fine.time - day) / width) ** 2) / 2) for height, day, width in pulses
    )

    def read(distance: np.ndarray) -> np.ndarray:
        return rng.normal(fine.forward(distance) @ source, noise).round(4)

    write_csv(
        folder / "samples.csv",
        "Synthetic samples",
        {"distance (m)": sampled, "concentration": read(sampled)},
    )
    positions = np.ravel(list(proposed.values()))
    columns = {
        "scenario": np.repeat(list(proposed), 4).tolist(),
        "distance (m)": positions,
        "reading": read(positions),
    }
    write_csv(folder / "scenarios.csv", "Synthetic scenarios", columns)
    write_csv(
        folder / "true_source.csv",
        "Synthetic source",
        {"day": fine.time, "source": np.round(source, 5)},
    )
    return {"total_release": float(np.sum(source)) * 300 / 600}


def sphere_gravity(x: np.ndarray, y: np.ndarray, sphere: np.ndarray, contrast: float) -> np.ndarray:
    """The pull in mGal of a sphere (x, y, depth and radius in metres) of `contrast` kg/m3."""
    east, north, depth, radius = sphere
    mass = 4 / 3 * np.pi * radius**3 * contrast
    return G_MGAL * mass * depth / ((x - east) ** 2 + (y - north) ** 2 + depth**2) ** 1.5


def write_spheres(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    """The positions are our own, as the paper gives them only in a figure."""

    def survey(x: np.ndarray, y: np.ndarray, name: str) -> dict[str, np.ndarray]:
        pull = np.sum([sphere_gravity(x, y, sphere, CONTRAST) for sphere in SPHERES], axis=0)
        return {"x (m)": x, "y (m)": y, f"{name} (mGal)": rng.normal(pull, 0.01).round(4)}

    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(125, 875, 4)] * 2))
    write_csv(folder / "stations.csv", "Synthetic stations", survey(x, y, "anomaly"))
    lines = {
        "south": [(150, 250), (850, 250)],
        "centre": [(150, 500), (850, 500)],
        "diagonal": [(200, 800), (800, 200)],
    }
    positions = np.vstack([np.linspace(first, last, 8) for first, last in lines.values()]).round(1)
    columns = {"scenario": np.repeat(list(lines), 8).tolist()} | survey(
        positions[:, 0], positions[:, 1], "reading"
    )
    write_csv(folder / "scenarios.csv", "Synthetic scenarios", columns)
    east, north = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1000, 41)] * 2))
    walk = np.hypot(east[:, None] - x, north[:, None] - y).min(axis=1)
    cost = 0.2 + walk / 200 + np.hypot(east - 1000, north) / 700
    write_csv(
        folder / "costs.csv",
        "Synthetic costs",
        {"x (m)": east, "y (m)": north, "cost": cost.round(3)},
    )
    return {"excess_mass": float((4 / 3 * np.pi * SPHERES[:, 3] ** 3 * CONTRAST).sum())}
