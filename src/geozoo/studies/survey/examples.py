"""A synthetic channel."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.models.layered import OIL, Layer, Layered, Sand, Shale, Stack, Trend, Wavelet
from geozoo.physics.band import noise_correlation
from geozoo.studies.base import Example

SPACING, NOISE, PICK_ERROR = 25.0, 0.012, 3.0
WELLS = 12
TIME = np.arange(1900, 2140, 4.0)
ORIGIN, TURN = np.array([600_000, 6_100_000]), np.radians(15)


def channel_problem() -> Layered:
    """With the example study's rocks."""
    shale = Shale(Trend(3070, 138), vs=Trend(1500, 70), density=Trend(2410, 35), correlation=1)
    sand = Sand(Trend(2970, 87), vs=Trend(1550, 142), porosity=Trend(0.274, 0.017))
    priors: dict[str, Any] = {"top": (2000, 4), "thickness": (10, 10), "net_to_gross": (0.6, 0.25)}
    layers = [
        Layer("cap", shale),
        Layer("channel", shale, sand=sand, fluid=OIL, **priors),
        Layer("floor", shale),
    ]
    return Layered(
        layers, Stack(TIME, 0.01 * np.sin(TIME / 5), wavelet=Wavelet.ricker(35), noise=NOISE)
    )


def write_channel(
    folder: Path, rng: np.random.Generator, shape: tuple[int, int] = (50, 50)
) -> dict[str, float]:
    """A meander over a dome."""
    problem, (u, v) = channel_problem(), _fractions(shape)
    across = (u - 0.5 - 0.22 * np.sin(2 * np.pi * v + rng.uniform(0, 2 * np.pi))) / 0.24
    top = 2000 + 60 * ((u - 0.5) ** 2 + (v - 0.5) ** 2) + 10 * v
    vectors = np.tile(problem.setup.moments[0], (top.size, 1))
    vectors[:, 3:] += rng.normal(0, 0.5, vectors.shape[1] - 3)
    profile = (1 - across**2).clip(0)
    vectors[:, :3] = np.column_stack([top, rng.normal(20, 1.5) * profile, 0.45 + 0.35 * profile])
    return write_survey(folder, rng, shape, vectors, rng.standard_normal((top.size, TIME.size)))


def _fractions(shape: tuple[int, int]) -> np.ndarray:
    """How far each trace lies along each axis."""
    return np.indices(shape).reshape(2, -1) / (np.array(shape)[:, None] - 1)


def write_survey(
    folder: Path,
    rng: np.random.Generator,
    shape: tuple[int, int],
    vectors: np.ndarray,
    noise: np.ndarray,
    scale: float = 1.0,
) -> dict[str, float]:
    """The files of these earths, with a few dead traces and a hole in the horizon.

    Each trace has a row of the problem's parameters, and of `noise`, which is white in time.
    """
    problem, (u, v), top = channel_problem(), _fractions(shape), vectors[:, 0]
    index = np.indices(shape).reshape(2, -1)
    correlation = noise_correlation(problem.stacks[0].wavelet.power, 4, TIME.size)
    root = NOISE * linalg.cholesky(correlation + 1e-8 * np.eye(TIME.size))
    traces = np.concatenate([problem.setup.traces(vector, TIME) for vector in vectors])
    traces = scale * traces + noise @ root
    dead, hole = rng.random(top.size) < 0.004, np.hypot(u - 0.12, v - 0.2) < 0.06
    traces[dead] = 0
    east, north = (
        ORIGIN + SPACING * index.T @ [[np.cos(TURN), np.sin(TURN)], [-np.sin(TURN), np.cos(TURN)]]
    ).T
    inline, crossline = index + np.array([[100], [400]])
    write_segy(
        folder / "cube.sgy", traces, TIME, "Synthetic channel", [inline, crossline, east, north]
    )
    picks = {
        "inline": inline,
        "crossline": crossline,
        "time (ms)": rng.normal(top, PICK_ERROR).round(1),
    }
    write_csv(
        folder / "top.csv",
        "Synthetic horizon",
        {name: column[~hole] for name, column in picks.items()},
    )
    net = vectors[:, 1] * vectors[:, 2]
    write_csv(
        folder / "true_net_sand.csv",
        "Synthetic truth",
        {"inline": inline, "crossline": crossline, "net sand (m)": net.round(3)},
    )
    drilled = np.flatnonzero(~dead & ~hole)
    drilled = np.sort(rng.choice(drilled, min(WELLS, drilled.size), replace=False))
    wells = {
        "well": np.array([f"W{number + 1}" for number in range(drilled.size)]),
        "x (m)": east[drilled].round(1),
        "y (m)": north[drilled].round(1),
        "net sand (m)": rng.normal(net[drilled], 1).clip(0).round(1),
        "top (ms)": rng.normal(top[drilled], 2).round(1),
    }
    write_csv(folder / "wells.csv", "Synthetic wells", wells)
    volume = SPACING**2 * net[~dead & ~hole].sum()
    return {
        "net_rock_volume": volume,
        "pore_volume": volume * problem.setup.describe(vectors[0])["porosity"][1],
    }


EXAMPLES = {
    "sand-map": Example(
        "a channel in a cube of 2,500 traces: maps and P90 volume",
        Path(__file__).with_name("channel.toml"),
        write_channel,
    )
}
