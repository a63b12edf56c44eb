"""The pull of a large survey, and its stations averaged in cells."""

import harmonica
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError
from geozoo.models import basin
from geozoo.models.basin.split import split
from geozoo.models.basin.survey import positions

CONTRAST = -500


def hilly(rng, count=150, relief=80, **options):
    x, y = rng.uniform(0, [4000, 3000], (count, 2)).T
    elevation = relief * np.sin(x / 700) * np.cos(y / 900) + 1
    anomaly = -8 * np.exp(-((x - 2000) ** 2 + (y - 1500) ** 2) / 1e6)
    noise = options.pop("noise", 0.1)
    stations = basin.Stations(x, anomaly, y=y, elevation=elevation, noise=noise)
    return basin.Basin(stations, density=basin.Constant(CONTRAST), **{"cell_size": 200} | options)


def split_of(setup):
    places = np.column_stack([positions(setup.stations), setup.station_levels])
    return places, split(
        places, setup.grid, setup.prisms, setup.inputs.density, 5000, setup.contrast_factors
    )


def by_harmonica(places, prisms, depth):
    bounds = np.column_stack([prisms[:, :4], prisms[:, 4] - depth, prisms[:, 4]])
    contrasts = np.full(len(prisms), float(CONTRAST))
    return harmonica.prism_gravity(places.T, bounds, contrasts, "g_z", parallel=False)


@pytest.mark.parametrize("open_edge", [False, True])
@pytest.mark.parametrize("relief", [0, 80])
def test_the_split_pull_agrees_with_harmonica(open_edge, relief):
    rng = np.random.default_rng(1)
    setup = hilly(rng, relief=relief, open_edge=open_edge).setup
    places, pull = split_of(setup)
    depth = rng.uniform(0, 900, len(setup.prisms))
    expected = by_harmonica(places, setup.prisms, depth)
    assert pull.of_rows(depth) == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


def test_the_split_pull_has_the_gradient_of_finite_differences():
    import pytensor
    import pytensor.tensor as pt

    rng = np.random.default_rng(2)
    setup = hilly(rng).setup
    pull = split_of(setup)[1]
    depth, step = rng.uniform(50, 900, (2, len(setup.prisms))) * [[1], [1e-5]]
    weights = rng.normal(size=len(setup.stations))
    cells = pt.tensor(shape=depth.shape)
    gradient = pytensor.grad(weights @ pull(cells), cells).eval({cells: depth}, mode="FAST_COMPILE")
    change = weights @ (pull.of_rows(depth + step) - pull.of_rows(depth - step)) / 2
    assert gradient @ step == pytest.approx(change, rel=1e-4)


def test_the_uncompiled_pull_is_the_compiled_one():
    rng = np.random.default_rng(3)
    problem = hilly(rng, count=40, cell_size=400)
    depth = rng.uniform(0, 900, problem.setup.grid.inside.shape)
    ones = np.ones((1, 1, depth.size))
    (each,) = problem.setup.closed_pull.mixtures(depth.reshape(1, -1), ones)
    assert each.sum(axis=1) == pytest.approx(problem.forward(depth), abs=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([500, 700, 1000]))
def test_means_in_cells_keep_all_the_information_in_the_stations(seed, cell):
    rng = np.random.default_rng(seed)
    noise = rng.uniform(0.05, 0.5, 400)
    problem = hilly(rng, 400, noise=noise, cell_size=cell, average=True)
    means = problem.setup.stations
    cells = problem.setup.grid.cell_at(positions(problem.stations))
    assert len(means) == np.unique(cells).size
    assert (means.noise**-2.0).sum() == pytest.approx((noise**-2).sum())
    weighted = problem.stations.anomaly @ noise**-2
    assert means.anomaly @ means.noise**-2.0 == pytest.approx(weighted)


def test_a_mean_of_stations_of_unknown_noise_has_less_of_it_than_a_lone_one():
    setup = hilly(np.random.default_rng(4), 400, noise=None, cell_size=300, average=True).setup
    count = setup.blocks.count
    assert setup.noise_share[count == 1] == pytest.approx(1)
    assert (setup.noise_share[count > 1] < 1).all()
    assert (setup.noise_share >= count**-0.5 - 1e-12).all()


def test_too_many_stations_are_refused():
    with pytest.raises(InputError, match="limit is 200,000"):
        hilly(np.random.default_rng(5), 200_001)
