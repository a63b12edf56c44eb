"""Known layers, picks, a starting surface and a map of the contrast."""

import harmonica
import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants, stats

from geozoo import InputError, workflows
from geozoo.models import basin
from geozoo.models.basin import layers, setup
from geozoo.models.basin.residual import matern
from geozoo.physics import layers as zones

SLAB = 2e5 * np.pi * constants.G
DENSITY = basin.Constant(-500)
X = np.linspace(0, 8000, 33)
BOWL = -2 - 9 * np.exp(-(((X - 4000) / 1500) ** 2))


def hills(x, y):
    return 600 + 400 * np.sin(x / 1700) * np.cos(y / 2300) + 80 * np.sin(x / 400 + y / 500)


def terrain(nx=61, ny=45, step=200.0):
    """Rows of a grid, and Harmonica's prisms for it, whose rim runs on outwards."""
    x, y = (one.ravel() for one in np.meshgrid(step * np.arange(nx), step * np.arange(ny)))
    edges = np.column_stack([x, x, y, y]) + step / 2 * np.array([-1, 1, -1, 1])
    on_rim = np.column_stack([x == 0, x == x.max(), y == 0, y == y.max()])
    edges += 1e7 * on_rim * [-1, 1, -1, 1]
    return np.column_stack([x, y, hills(x, y)]), np.column_stack([edges, 0 * x, hills(x, y)])


def by_harmonica(stations, prisms, density):
    places = stations.x, stations.y, stations.elevation
    densities = np.broadcast_to(density, len(prisms)).astype(float)
    return harmonica.prism_gravity(places, prisms, densities, "g_z", parallel=False)


@pytest.mark.parametrize(("pairs", "tolerance"), [(10**9, 1e-3), (1, 0.6)])
def test_terrain_agrees_with_harmonica_cell_by_cell_and_in_zones(monkeypatch, pairs, tolerance):
    monkeypatch.setattr(zones, "PAIRS", pairs)
    rows, prisms = terrain()
    x, y = np.random.default_rng(1).uniform(1500, [10_500, 7300], (40, 2)).T
    stations = basin.Stations(x, y=y, elevation=1300)
    pull = layers.pull_of(basin.Layer("terrain", top=rows, bottom=0, contrast=2670), stations)
    expected = by_harmonica(stations, prisms, 2670)
    assert np.ptp(expected) > 30
    assert pull == pytest.approx(expected, abs=tolerance)


def test_stations_on_a_coarse_terrain_do_better_than_on_its_flat_tops():
    x, y = np.random.default_rng(2).uniform(3000, [9000, 6000], (30, 2)).T
    stations = basin.Stations(x, y=y, elevation=hills(x, y))
    expected = by_harmonica(stations, terrain(241, 177, 50.0)[1], 2670)
    layer = basin.Layer("terrain", top=terrain()[0], bottom=0, contrast=2670)
    as_they_stand = by_harmonica(stations, terrain()[1], 2670)
    error = np.std(layers.pull_of(layer, stations) - expected)
    assert error < np.std(as_they_stand - expected)


def test_a_layer_is_absent_where_its_top_lies_under_its_level_bottom():
    rows = terrain()[0]
    x, y, elevation = rows[rows[:, 2] < 400][::20].T
    stations = basin.Stations(x, y=y, elevation=elevation)
    pull = layers.pull_of(basin.Layer("cap", top=rows, bottom=900, contrast=2670), stations)
    prisms = terrain()[1][rows[:, 2] > 900] + [0, 0, 0, 0, 900, 0]
    assert pull == pytest.approx(by_harmonica(stations, prisms, 2670), abs=1e-3)


@given(st.integers(2, 90), st.integers(2, 90), st.integers(0, 1000))
def test_the_zones_tile_a_level_layer_exactly(nx, ny, seed):
    lines = [np.r_[-1e8, 100 * np.arange(1, count), 1e8] for count in (nx, ny)]
    faces = np.broadcast_to(np.array([-50.0, -350])[:, None, None], (2, ny, nx))
    stations = np.random.default_rng(seed).uniform([-500, -500, 0], [9500, 9500, 90], (5, 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zones, "PAIRS", 1)
        pull = zones.layer_gravity(stations, lines, faces, lambda done: None)
    assert pull == pytest.approx(SLAB * 300, rel=1e-4)


def test_a_step_in_the_mantle_pulls_as_a_buried_half_slab():
    x = np.arange(-199_500, 200_000, 1000.0)
    layer = basin.Layer("mantle", top=np.c_[x, -30_000 + 100 * np.sign(x)], contrast=400)
    stations = basin.Stations([-40_000, 0, 10_000, 60_000])
    expected = SLAB * 400 * 200 * np.arctan(stations.x / 30_000) / np.pi
    assert layers.pull_of(layer, stations) == pytest.approx(expected, abs=0.01)


def profile(anomaly=BOWL, **options):
    stations = basin.Stations(X, anomaly, noise=0.2)
    return basin.Basin(stations, density=DENSITY, cell_size=250, **options)


def sea(**options):
    floor = np.c_[X, 100 - 0.1 * X - 150 * np.sin(X / 500) ** 2]
    return basin.Layer("sea", **{"top": 0, "bottom": floor, "contrast": -1300} | options)


def test_a_slab_of_water_and_a_regional_are_taken_from_the_anomaly():
    layer = sea(slab=True)
    known = 1300 * SLAB * layer.bottom[:, 1].clip(max=0) + 3 + X / 1000
    problem = profile(BOWL + known, layers=[layer], known_regional=[[0, 3], [8000, 11]])
    assert problem.setup.stations.anomaly == pytest.approx(BOWL)


def test_a_simulated_anomaly_holds_the_pull_of_the_layers():
    plain = profile().simulate(seed=1)[0].stations.anomaly
    pull = layers.pull_of(sea(), profile().stations)
    synthetic = profile(BOWL + pull, layers=[sea()]).simulate(seed=1)[0]
    assert synthetic.stations.anomaly == pytest.approx(plain + pull)


@pytest.mark.parametrize("method", ["quick", pytest.param("nuts", marks=pytest.mark.slow)])
def test_an_uncertain_contrast_of_a_layer_is_inferred(method):
    pull = layers.pull_of(sea(), profile().stations)
    layer = sea(contrast=-1190, uncertainty=0.1)
    holes = basin.Boreholes([500, 4000, 7500], [95, 600, 95])
    problem = profile(BOWL + pull, layers=[layer], boreholes=holes, regional="linear")
    result = workflows.sample(problem.model(), method=method, seed=1, progress=False)
    contrast = result["posterior"]["layer_contrast"].sel(layer="sea")
    assert contrast.std() < 90
    assert abs(contrast.mean() + 1300) < 2.5 * contrast.std()


COVER = np.c_[X, np.full(X.size, -400)]


@pytest.mark.parametrize(
    ("given_layers", "message"),
    [
        ([sea(), basin.Layer("cover", top=COVER, bottom=-2000, contrast=-300)], "crosses the top"),
        ([sea(top=COVER)], "crosses the bottom of 'sea'"),
        ([sea(bottom=COVER + np.array([90_000, 0]))], "misses 100% of the stations"),
        ([sea(bottom=COVER * [1, -1])], "nowhere above its bottom"),
        ([sea(top=COVER * [1, -70], bottom=None)], "lies above the stations"),
        ([sea(bottom=np.c_[X, COVER])], "of x and value on a profile"),
        ([sea(contrast=-1640)], "would lie inside that layer"),
        ([sea(top=COVER / [1, 20], bottom=None)], "If it is in km"),
        ([sea(), sea()], "its own name"),
    ],
)
def test_impossible_layers_are_refused(given_layers, message):
    with pytest.raises(InputError, match=message):
        profile(layers=given_layers)


@pytest.mark.parametrize("is_split", [False, True])
def test_a_map_of_the_contrast_scales_each_prism(monkeypatch, is_split):
    monkeypatch.setattr(setup.Setup, "is_split", lambda *arguments: is_split)
    rng = np.random.default_rng(3)
    x, y = rng.uniform(0, 3000, (2, 60))
    stations = basin.Stations(x, -5 - x / 1000, y=y)
    corners = np.array([[-500, -500], [3500, -500], [-500, 3500], [3500, 3500]])
    contrasts = np.c_[corners, -300 - 0.1 * corners[:, 0]]
    problem = basin.Basin(stations, density=DENSITY, cell_size=300, contrast_map=contrasts)
    depth = rng.uniform(0, 600, problem.setup.grid.inside.shape)
    prisms = np.column_stack([problem.setup.grid.edges, -depth.ravel(), 0 * depth.ravel()])
    expected = by_harmonica(stations, prisms, -300 - 0.1 * problem.setup.grid.centres[:, 0])
    assert problem.forward(depth) == pytest.approx(expected, abs=0.02 if is_split else 1e-4)


def test_the_prior_is_centred_on_a_starting_surface():
    model = profile(prior_depth=[[0, 40], [8000, 900]]).model()
    still = pm.do(model, {"mean_level": 0.0, "waves": np.zeros(len(model.coords["wave"]))})
    expected = np.interp(model.coords["x"], [0, 8000], [40, 900])
    assert pm.draw(still["depth"], mode="FAST_COMPILE") == pytest.approx(expected)


def test_a_starting_surface_in_km_is_refused():
    with pytest.raises(InputError, match="Check its unit"):
        profile(prior_depth=[[0, 0.04], [8000, 0.9]])


def test_picks_are_one_gaussian_with_an_error_for_each_line_and_one_velocity():
    x = np.array([1125, 2125, 3125, 2125, 5125.0])
    line = np.array(list("aaabb"))
    time = np.array([200, 300, 500, 320, 450.0])
    options = {"velocity": 2000, "datum": 30, "error": 40, "error_length": 1200}
    picks = basin.Picks(
        np.repeat(x, 2), time=np.repeat(time, 2), line=np.repeat(line, 2), **options
    )
    problem = profile(picks=picks, scatter=10)
    means = problem.setup.pick_means
    along = 40**2 * matern(x[:, None], x[:, None], 1200) * (line[:, None] == line)
    assert means.depth == pytest.approx(time - 30)
    assert means.patterns.T @ means.patterns == pytest.approx(along + np.outer(time, time) / 100)

    model = pm.do(problem.model(), {"depth": np.full(32, 350.0)})
    log_density = model.compile_logp([model["picked_depth"]], mode="FAST_COMPILE")
    point = model.initial_point()
    expected = stats.norm.logpdf(time - 30, 350, np.hypot(10, 0.2 * 40)).sum()
    assert log_density(point) == pytest.approx(expected)


def test_boreholes_correct_the_velocity_of_picks():
    depth = 100 + 500 * np.exp(-(((X - 4000) / 1300) ** 2))
    picks = basin.Picks(X, time=2000 * depth / 2500, velocity=2200, error=5)
    holes = basin.Boreholes(X[[8, 14, 16, 19]], depth[[8, 14, 16, 19]])
    model = profile(picks=picks, boreholes=holes).model()
    velocity = workflows.sample(model, method="quick", seed=1, progress=False)["posterior"].velocity
    assert velocity.std() < 80
    assert abs(velocity.mean() - 2500) < 2.5 * velocity.std()


def test_a_sounding_under_deep_water_comes_back_as_it_was_measured():
    stations = basin.Stations(X * 10, 8 * BOWL)
    soundings = basin.Boreholes([5000, 25_000, 40_000, 70_000], [4170, 4600, 5300, 4200])
    options = {"boreholes": soundings, "regional": "linear", "sites": {"there": 5000}}
    problem = basin.Basin(stations, density=basin.Constant(-1640), **options)
    result = workflows.sample(problem.model(), method="quick", seed=1, progress=False)
    assert result["posterior"]["site_depth"].mean() == pytest.approx(4170, abs=80)
    assert problem.setup.fill == "water"
