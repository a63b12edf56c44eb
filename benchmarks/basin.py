"""The basin's forward model against Harmonica, and its gradient as the stations grow."""

from functools import partial

import harmonica
import numpy as np

from geozoo.inference.marginalisation import marginalised
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.studies.basin.examples import valley
from validation.common import met, publish, seconds, table


def harmonica_gravity(problem, cells, parallel=False):
    columns, stations = problem.setup.columns, problem.stations
    prisms = np.column_stack([columns[:, :4], columns[:, 4] - cells, columns[:, 4]])
    points, contrast = (
        (stations.x, stations.y, problem.setup.station_levels),
        np.full(len(prisms), -600.0),
    )
    return harmonica.prism_gravity(
        points, prisms, contrast, "g_z", parallel=parallel, disable_checks=True
    )


def forward_row():
    problem, depth = valley(np.random.default_rng(1), noise=0.1)

    def peer():
        return harmonica_gravity(problem, depth[problem.setup.grid.inside])

    ours, theirs = seconds(lambda: problem.forward(depth), 2000), seconds(peer, 20)
    error = np.abs(problem.forward(depth) - peer()).max()
    ratio = f"{theirs / ours:.0f} ({met(theirs / ours >= 100)})"
    return f"{ours * 1e6:.0f} us", f"{theirs * 1e6:.0f} us", ratio, f"{error:.0e} mGal"


def scaling_rows():
    """The density that NUTS sees, on one grid of 625 cells."""
    for count in (625, 2500, 10_000):
        x, y = np.random.default_rng(1).uniform(0, 20_000, (2, count))
        stations = basin.Stations(x, -20 * np.exp(-(((x - 1e4) / 5e3) ** 2)), y=y, noise=0.2)
        problem = basin.Basin(stations, density=basin.Constant(-500), cell_size=800)
        target = marginalised(Target(problem.model()))
        time = seconds(partial(target.density, target.start), 50)
        yield f"{count:,}", f"{time * 1e6:.0f} us", f"{time / count * 1e6:.2f} us"


if __name__ == "__main__":
    publish(
        __file__,
        "Basin: speed",
        "One forward model of 300 prisms and 117 stations, on one thread, with the tables built.",
        table(("geozoo", "Harmonica", "Ratio (target 100)", "Largest difference"), forward_row()),
        "One gradient of the default model, residual field included, on a grid of 625 cells. "
        "Past 4 million pairs of station and cell the pull is split into a near and a smooth part, "
        "which is quicker to set up and smaller, but slower in each gradient.",
        table(("Stations", "Time", "Time a station"), *scaling_rows()),
    )
