import harmonica
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, integrate

from geozoo import InputError
from geozoo.models import basin
from geozoo.models.basin import kernels, tables

LAWS = [
    basin.Constant(-600),
    basin.Polynomial([-600, 200, -20]),
    basin.Exponential(-500, 0.522, -80),
    basin.Hyperbolic(-550, 2.5),
    basin.Parabolic(-520, 57),
    basin.Tabulated([0, 100, 101], [-700, -650, -400]),
]


def survey(rng, relief, nx=5, ny=4, count=30):
    x, y = (a.ravel() for a in np.meshgrid(225.0 * np.arange(nx), 255.0 * np.arange(ny)))
    columns = np.column_stack([x, x + 225, y, y + 255, relief * rng.normal(size=x.size)])
    stations = rng.uniform([-200, -200, -relief], [225 * nx, 255 * ny, relief], (count, 3))
    # On a corner, on an edge, a hair from each, and on the grid's outer corner.
    stations[:5, :2] = [[225, 255], [450, 100], [225.01, 255.01], [451, 300], [0, 0]]
    return stations, columns


def by_harmonica(stations, columns, top, bottom, contrast):
    prisms = np.column_stack([columns[:, :4], columns[:, 4] - bottom, columns[:, 4] - top])
    contrasts = np.broadcast_to(contrast, len(prisms)).astype(float)
    return harmonica.prism_gravity(stations.T, prisms, contrasts, "g_z", parallel=False)


@given(
    st.integers(0, 10**6), st.sampled_from([0, 0.5, 20, 200]), st.sampled_from([1, 30, 400, 3000])
)
def test_agrees_with_harmonica_on_edges_corners_and_under_the_ground(seed, relief, deepest):
    rng = np.random.default_rng(seed)
    stations, columns = survey(rng, relief)
    depth = rng.uniform(0, deepest, len(columns))
    ours = kernels.forward(
        depth, tuple(tables.tabulate(stations, columns, basin.Constant(-600), 3000))
    )
    assert ours == pytest.approx(by_harmonica(stations, columns, 0, depth, -600), abs=1e-4)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_each_law_agrees_with_a_stack_of_thin_prisms(law):
    rng = np.random.default_rng(1)
    stations, columns = survey(rng, 10, count=8)
    depth = rng.integers(0, 600, len(columns)).astype(float)
    layers = [(i, top) for i, end in enumerate(depth) for top in np.arange(0, end, 0.5)]
    index, top = np.array(layers).T
    expected = by_harmonica(stations, columns[index.astype(int)], top, top + 0.5, law(top + 0.25))
    ours = kernels.forward(depth, tuple(tables.tabulate(stations, columns, law, 3000)))
    assert ours == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_wide_flat_basin_is_a_bouguer_slab(law):
    stations = basin.Stations([-1e3, 0, 1e3], -10.0)
    problem = basin.Basin(stations, density=law, cell_size=2e7, outline=[-5e7, 5e7])
    mass = integrate.quad(law, 0, 500, points=[100, 101])[0]
    assert problem.forward(np.full(5, 500.0)) == pytest.approx(
        2e5 * np.pi * constants.G * mass, rel=2e-5
    )


def test_a_profile_of_finite_strike_is_a_row_of_prisms():
    x = np.linspace(0, 3000, 11)
    problem = basin.Basin(
        basin.Stations(x, -5.0), density=basin.Constant(-400), cell_size=300, strike_length=2000
    )
    depth = np.linspace(10, 400, 10)
    columns = np.column_stack([x[:-1], x[1:], np.tile([-1000, 1000, 0], (10, 1))])
    expected = by_harmonica(np.column_stack([x, 0 * x, 0 * x]), columns, 0, depth, -400)
    assert problem.forward(depth) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("tiled", [False, True])
def test_tiles_keep_the_accuracy_and_the_adjoint_matches_finite_differences(tiled, monkeypatch):
    if tiled:
        monkeypatch.setattr(tables, "UNTILED_PAIRS", 0)
        monkeypatch.setattr(tables, "TILE_COLUMNS", 32)
    rng = np.random.default_rng(2)
    stations, columns = survey(rng, 20, nx=16, ny=12, count=150)
    table = tables.tabulate(stations, columns, basin.Constant(-600), 3000)
    assert bool(len(table.modes)) == tiled
    depth, weights = rng.uniform(1, 800, len(columns)), rng.normal(size=150)

    def forward(depth):
        return kernels.forward(depth, tuple(table))

    assert forward(depth) == pytest.approx(
        by_harmonica(stations, columns, 0, depth, -600), abs=1e-4
    )
    slopes = [
        weights @ (forward(depth + s) - forward(depth - s)) / 2e-3
        for s in 1e-3 * np.eye(depth.size)
    ]
    assert kernels.adjoint(depth, weights, tuple(table)) == pytest.approx(slopes, abs=1e-8)


def test_depths_beyond_the_table_are_not_clipped():
    problem = basin.Basin(
        basin.Stations([0, 500, 1000], -5.0), density=basin.Constant(-600), cell_size=250
    )
    with pytest.raises(InputError, match="Depths must lie in"):
        problem.forward(np.full(4, 1e5))
    assert np.isnan(kernels.forward(np.full(4, 1e5), tuple(problem.setup.pull.tables))).all()
