"""The public operators: against peers and closed forms, and as tensors with gradients."""

import subprocess
import sys
import warnings

import bruges
import harmonica
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from geozoo import InputError, physics
from geozoo.models import basin
from geozoo.models.layered import GAS, earth, links
from geozoo.ops import internals
from geozoo.physics import prisms
from geozoo.physics.well_paths import Survey

UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
SLAB = 2e5 * np.pi * constants.G  # mGal for each kg/m2
BOX = [0.0, 200, -50, 100]
# Above, beside, under and inside the box, and then on its top, an edge, a corner and a side.
STATIONS = np.array(
    [
        [30.0, 20, 15],
        [-400, 300, -20],
        [90, 0, -500],
        [50, 10, -30],
        [50, 10, 0],
        [0, 10, 0],
        [200, 100, 0],
        [200, 10, -30],
    ]
)
SAND = 2970.0, 1550.0, 2207.2
SHALE = 3070.0, 1500.0, 2410.0
LAYERS = tuple(np.array([SHALE, SAND, (3400, 1900, 2500)]).T)
BRINE = 1010.0, 2.6
OIL = 780.0, 1.0
TIME = np.arange(960.0, 1060, 4)
ORMSBY = physics.Wavelet.ormsby(5, 10, 40, 60).rotated(30)

fractions = st.floats(0, 1)
rocks = st.tuples(st.floats(2500, 4500), st.floats(500, 1700), st.floats(1900, 2600))


def test_prisms_pull_as_harmonicas_do_wherever_the_station_is():
    edges = [BOX, [250, 600, 0, 80]]
    theirs = harmonica.prism_gravity(
        STATIONS.T,
        [[*edges[0], -120, 0], [*edges[1], -90, -40]],
        [-600, 250],
        "g_z",
        parallel=False,
    )
    ours = physics.prism_gravity(STATIONS, edges, [120, 50], [-600, 250], top=[0, -40])
    assert ours == pytest.approx(theirs, abs=1e-9)


def test_a_profile_is_a_very_long_prism_and_a_wide_one_a_slab():
    long = physics.prism_gravity(STATIONS, [0, 200, -1e6, 1e6], 120, -600)
    profile = physics.prism_gravity(STATIONS[:, ::2], [0, 200], 120, -600)
    assert profile == pytest.approx(long, abs=1e-6)
    slab = physics.prism_gravity([[0, 5]], [-1e8, 1e8], 120, -600)
    assert slab == pytest.approx([SLAB * -600 * 120], rel=1e-5)


@given(st.floats(0, 200), st.floats(0, 120))
def test_a_prism_pulls_as_its_pieces_do(cut, depth):
    whole = physics.prism_gravity(STATIONS, BOX, 120, -600)
    edges = [[0, cut, -50, 100], [cut, 200, -50, 100], BOX]
    pieces = physics.prism_gravity(
        STATIONS, edges, [depth, depth, 120 - depth], -600, [0, 0, -depth]
    )
    assert pieces == pytest.approx(whole, abs=1e-8)


def test_draws_keep_their_axis_however_the_stations_are_batched(monkeypatch):
    thickness = np.array([[10.0, 20], [300, 0], [5, 70]])
    edges = [BOX, [250, 600, 0, 80]]
    each = [physics.prism_gravity(STATIONS, edges, row, -600) for row in thickness]
    monkeypatch.setattr(prisms, "PAIRS_AT_ONCE", 18)
    assert physics.prism_gravity(STATIONS, edges, thickness, -600) == pytest.approx(np.array(each))


def test_the_basin_model_pulls_as_these_prisms_do():
    distance = np.linspace(0, 8000, 33)
    stations = basin.Stations(distance, -9 * np.exp(-(((distance - 4000) / 1500) ** 2)), noise=0.2)
    problem = basin.Basin(stations, cell_size=225, density=basin.Constant(-600))
    x = problem.coords["x"]
    depth = 500 * np.exp(-(((x - 4000) / 1500) ** 2))
    half = (x[1] - x[0]) / 2
    edges = np.column_stack([x - half, x + half])
    ours = physics.prism_gravity(np.column_stack([distance, 0 * distance]), edges, depth, -600)
    assert ours == pytest.approx(problem.forward(depth), abs=1e-3)


def test_reflectivity_is_bruges_fatti_and_near_zoeppritz():
    angles = np.array([0.0, 10, 20, 30])
    ours = physics.reflectivity(*LAYERS, angles)
    assert ours.shape == (4, 2)
    assert ours[:, 0] == pytest.approx(bruges.reflection.fatti(*SHALE, *SAND, angles).real)
    exact = bruges.reflection.zoeppritz_rpp(*SHALE, *SAND, angles).real
    assert ours[:, 0] == pytest.approx(exact, abs=2e-3)


@given(rocks, rocks, st.floats(0, 60))
@pytest.mark.filterwarnings("ignore:An angle of")
def test_reflectivity_is_exact_head_on_and_flips_with_the_layers(upper, lower, angle):
    layers = np.array([upper, lower, upper]).T
    impedance = layers[0] * layers[2]
    exact = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    assert physics.reflectivity(*layers) == pytest.approx(exact, abs=1e-12)
    assert physics.reflectivity(*layers, angle).sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.filterwarnings("ignore:`duration`")
def test_reflectors_on_the_samples_give_numpys_convolution_with_bruges_ricker():
    series = np.random.default_rng(1).normal(0, 0.05, (2, 101))
    time = 1000 + 2.0 * np.arange(101)
    wavelet = bruges.filters.ricker(0.2, 0.002, 30, t=np.linspace(-0.1, 0.1, 101))[0]
    theirs = np.array([np.convolve(row, wavelet, "same") for row in series])
    for ours in physics.Wavelet.ricker(30), lambda lag: physics.ricker(lag, 30):
        assert physics.convolve(series, time, time, ours) == pytest.approx(theirs, abs=1e-7)


def test_a_lopsided_wavelet_is_not_reversed():
    assert physics.convolve(0.1, 1001.3, TIME, ORMSBY) == pytest.approx(0.1 * ORMSBY(TIME - 1001.3))


@given(rocks, rocks, fractions)
def test_backus_averages_compliance_and_density(first, second, fraction):
    vp, vs, density = physics.backus_average(first, second, fraction)
    shares = np.array([fraction, 1 - fraction])
    vps, vss, densities = np.transpose([first, second])
    assert density == pytest.approx(shares @ densities)
    assert density * vp**2 == pytest.approx(1 / (shares @ (1 / (densities * vps**2))))
    assert density * vs**2 == pytest.approx(1 / (shares @ (1 / (densities * vss**2))))


@pytest.mark.parametrize(
    ("average", "peer"),
    [("voigt", "voigt_bound"), ("reuss", "reuss_bound"), ("hill", "hill_average")],
)
def test_moduli_mix_as_in_bruges(average, peer):
    theirs = getattr(bruges.rockphysics, peer)([0.3, 0.7], [37.0, 15.0])
    assert physics.mix_moduli(37, 15, 0.3, average) == pytest.approx(theirs)


def test_gassmann_is_bruges_fluid_substitution():
    theirs = bruges.rockphysics.avseth_fluidsub(*SAND, 0.27, 1010, 180, 37e9, 2.6e9, 0.06e9)
    assert physics.gassmann(SAND, 0.27, BRINE, GAS) == pytest.approx(tuple(theirs))


@given(st.floats(0.2, 0.4), st.floats(0, 1200), st.floats(0.01, 3))
def test_gassmann_is_undone_by_the_old_fluid(porosity, density, modulus):
    fluid = 10 + density, modulus
    changed = physics.gassmann(SAND, porosity, BRINE, fluid)
    assert physics.gassmann(changed, porosity, fluid, BRINE) == pytest.approx(SAND)


@pytest.mark.parametrize("rock", [SHALE, (6050, 4090, 2650)], ids=["shale", "quartz"])
def test_a_rock_with_no_pores_is_unchanged(rock):
    assert physics.gassmann(rock, 0, BRINE, GAS) == pytest.approx(rock, rel=1e-6)


def test_the_layered_model_mixes_rocks_as_these_operators_do():
    fixed = np.zeros((1, earth.PICKED + 1))
    fixed[0, : earth.PICKED] = 2650, 37e9, 1010, 2.6e9, 780, 1e9
    sand = [pt.as_tensor([value]) for value in np.array([*SAND[:2], 0.27])]
    shale = [pt.as_tensor([value]) for value in np.array(SHALE)]
    theirs = pt.concatenate(links.backus(sand, shale, pt.as_tensor(np.array([0.4])), fixed))
    ours = physics.backus_average(physics.gassmann(SAND, 0.27, BRINE, OIL), SHALE, 0.4)
    assert theirs.eval(mode=UNCOMPILED) == pytest.approx(ours)


@pytest.mark.filterwarnings("ignore:azimuths are GRID")
def test_minimum_curvature_is_wellengs_and_the_well_path_models():
    welleng = pytest.importorskip("welleng")
    depth = np.array([0.0, 400, 700, 1000, 1300, 1500])
    inclination = np.array([0.0, 0, 25, 60, 95, 95])
    azimuth = np.array([0.0, 0, 350, 20, 45, 45])
    header = welleng.survey.SurveyHeader(azi_reference="grid")
    theirs = welleng.survey.Survey(md=depth, inc=inclination, azi=azimuth, header=header)
    ours = physics.minimum_curvature(depth, inclination, azimuth)
    assert ours == pytest.approx(np.column_stack([theirs.e, theirs.n, theirs.tvd]), abs=1e-6)
    assert ours == pytest.approx(Survey(depth, inclination, azimuth).position(depth))


@given(st.floats(1e-7, 170), st.floats(0, 360))
def test_a_steady_build_follows_a_circle(inclination, azimuth):
    turn = np.radians(inclination)
    radius = 1000 / turn
    out = 2 * radius * np.sin(turn / 2) ** 2
    bearing = np.radians(azimuth)
    circle = [out * np.sin(bearing), out * np.cos(bearing), radius * np.sin(turn)]
    ours = physics.minimum_curvature([300, 1000], [0.3 * inclination, inclination], azimuth)
    assert ours[-1] == pytest.approx(circle, abs=1e-8)


def of_rocks(operator):
    """With its rocks and fluids as flat arguments, and its three results stacked."""

    def flat(*values):
        results = operator(*values)
        return pt.stack(results) if hasattr(results[0], "owner") else np.array(results)

    return flat


def with_ricker(size, arrival, time, frequency):
    return physics.convolve(size, arrival, time, lambda lag: physics.ricker(lag, frequency))


def with_ormsby(size, arrival, time):
    return physics.convolve(size, arrival, time, ORMSBY)


backus = of_rocks(lambda *values: physics.backus_average(values[:3], values[3:6], values[6]))
gassmann = of_rocks(
    lambda *values: physics.gassmann(values[:3], values[3], values[4:6], values[6:8], values[8])
)
TWO_BOXES = [BOX, [250, 600, 0, 80]]
SMOOTH = {
    "prisms": (physics.prism_gravity, STATIONS[:4], TWO_BOXES, [120, 50], [-600, 250], [-2, -40]),
    "profile": (physics.prism_gravity, STATIONS[:4, ::2], [[0, 200]], 120, -600, -2),
    "reflectivity": (physics.reflectivity, *LAYERS, [5, 30]),
    "ricker": (with_ricker, [0.1, -0.07], [1001.3, 1012], TIME, 30),
    "sampled wavelet": (with_ormsby, [[0.1, -0.07], [0.2, 0]], [1001.3, 1512], TIME),
    "backus": (backus, *SAND, *SHALE, [0.2, 0.7]),
    "moduli": (physics.mix_moduli, 37, 15, [0.2, 0.7]),
    "gassmann": (gassmann, *SAND, [0.2, 0.27], *BRINE, *OIL, 37),
    "well": (physics.minimum_curvature, [400, 700, 900, 950], [5, 25, 25, 60], [10, 40, 40, 50]),
}
AWKWARD = {
    "on a prism": (physics.prism_gravity, STATIONS, [BOX], 120, -600, 0),
    "on a prism of no thickness": (physics.prism_gravity, STATIONS, [BOX], 0, -600, 0),
    "on a profile": (physics.prism_gravity, STATIONS[:, ::2], [[0, 200], [0, 0]], [0, 30], -600, 0),
    "head on, through fluids": (physics.reflectivity, [1480, 1500, 2000], [0, 0, 700], 1030, 0),
    "a bed of no thickness": (with_ricker, [0.1, -0.1], [1000, 1000], TIME, 30),
    "pure end members": (backus, *SAND, *SHALE, [0, 1]),
    "no pores": (gassmann, *SHALE, 0, *BRINE, *OIL, 37),
    "no pores, in pure grain": (gassmann, 5000, 3000, 2600, 0, *BRINE, *OIL, 33.8),
    "empty pores": (gassmann, *SAND, 0.27, *BRINE, 0, 0, 37),
    "vertical": (physics.minimum_curvature, [0, 400, 700], [0, 0, 0], [0, 0, 0]),
    "straight": (physics.minimum_curvature, [0, 400, 700], [90, 90, 90], [45, 45, 45]),
}


def traced(case, mode=UNCOMPILED):
    """The case's arrays, and as tensors its value, some weights, and the weighted gradients."""
    operator, *arguments = case
    arrays = [np.array(one, dtype=float) for one in arguments]
    inputs = [pt.tensor(shape=one.shape) for one in arrays]
    weights = np.random.default_rng(1).normal(size=np.shape(operator(*arrays)))
    output = operator(*inputs)
    gradients = pt.grad((weights * output).sum(), inputs)
    value, *slopes = pytensor.function(inputs, [output, *gradients], mode=mode)(*arrays)
    assert value == pytest.approx(operator(*arrays), rel=1e-9, abs=1e-10)
    return arrays, weights, slopes


@pytest.mark.parametrize("name", SMOOTH)
def test_tensors_give_the_arrays_values_and_a_gradient_in_every_argument(name):
    operator = SMOOTH[name][0]
    arrays, weights, slopes = traced(SMOOTH[name])
    rng = np.random.default_rng(2)
    for index, (array, slope) in enumerate(zip(arrays, slopes, strict=True)):
        shift = 1e-7 * np.abs(array).max() * rng.normal(size=array.shape)
        ahead = operator(*arrays[:index], array + shift, *arrays[index + 1 :])
        behind = operator(*arrays[:index], array - shift, *arrays[index + 1 :])
        change = (weights * (ahead - behind)).sum() / 2
        assert (slope * shift).sum() == pytest.approx(change, rel=1e-4, abs=1e-13), index


@pytest.mark.parametrize("name", AWKWARD)
def test_gradients_are_finite_in_awkward_places(name):
    assert all(np.isfinite(slope).all() for slope in traced(AWKWARD[name])[2])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["on a prism of no thickness", "sampled wavelet", "no pores", "vertical"]
)
def test_compiled_they_stay_inside_numba_and_stay_finite(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        slopes = traced((SMOOTH | AWKWARD)[name], "NUMBA")[2]
    assert not internals.calls_python(caught)
    assert all(np.isfinite(slope).all() for slope in slopes)


def test_a_prism_of_no_thickness_starts_to_pull_as_a_slab():
    thickness = pt.dscalar()
    pull = physics.prism_gravity([[50, 10, 0]], BOX, thickness, -600)[0]
    slope = pt.grad(pull, thickness).eval({thickness: 0}, mode=UNCOMPILED)
    assert slope == pytest.approx(SLAB * -600)


def test_a_vertical_well_moves_sideways_with_its_inclination():
    inclination = pt.dscalar()
    east = physics.minimum_curvature(1000, inclination, 90)[0, 0]
    slope = pt.grad(east, inclination).eval({inclination: 0}, mode=UNCOMPILED)
    assert slope == pytest.approx(np.radians(500))


def test_lists_may_mix_numbers_with_tensors_of_any_type_and_unknown_length():
    centre = pt.bscalar()
    thickness = pt.fvector()
    pull = physics.prism_gravity([[0, 0]], [[centre - 50.0, 70], [80, 90]], thickness, -600)
    found = pull.eval({centre: 20, thickness: np.float32([10, 30])}, mode=UNCOMPILED)
    assert found == pytest.approx(
        physics.prism_gravity([0, 0], [[-30, 70], [80, 90]], [10, 30], -600)
    )


BAD = {
    "numpy.column_stack": lambda: physics.prism_gravity(STATIONS.T, BOX, 100, -600),
    "rows of": lambda: physics.prism_gravity(STATIONS, [0, 200], 100, -600),
    "specify_shape": lambda: physics.prism_gravity(pt.matrix(), pt.matrix(), 100, -600),
    r"thickness \(3,\)": lambda: physics.prism_gravity(STATIONS, TWO_BOXES, [1, 2, 3], -600),
    "its own row": lambda: physics.prism_gravity(STATIONS, BOX, [1, 2, 3], -600),
    "out of order": lambda: physics.prism_gravity(STATIONS, [0, -50, 200, 100], 100, -600),
    "not negative": lambda: physics.prism_gravity(STATIONS, BOX, -100, -600),
    "0.6 in size.*g/cm3": lambda: physics.prism_gravity(STATIONS, BOX, pt.scalar(), -0.6),
    "NaN": lambda: physics.prism_gravity(STATIONS, BOX, np.nan, -600),
    "must be numbers": lambda: physics.prism_gravity("stations.csv", BOX, 100, -600),
    "95, but must be 0 to 89 degrees": lambda: physics.reflectivity(*LAYERS, 95),
    "2.4, but.*g/cm3": lambda: physics.reflectivity(*LAYERS[:2], [2.4, 2.2, 2.5]),
    "vp holds 3.*km/s": lambda: physics.reflectivity([3, 2.6], 1400, 2400),
    "vs is.*km/s": lambda: physics.reflectivity([3000, 2600], 1.4, 2400),
    "swapped": lambda: physics.reflectivity(LAYERS[1], LAYERS[0], LAYERS[2]),
    "two layers": lambda: physics.reflectivity(*SAND),
    "not seconds": lambda: physics.convolve(0.1, 1.0, TIME / 1000, ORMSBY),
    "2 reflectivities": lambda: physics.convolve([0.1, 0.2], 1000, TIME, ORMSBY),
    r"Wavelet.ricker\(30\)": lambda: physics.convolve(0.1, 1000, TIME, 30),
    "physics.ricker": lambda: physics.Wavelet.ricker(pt.scalar()),
    "percentage": lambda: physics.backus_average(SAND, SHALE, 40),
    "three things": lambda: physics.backus_average(3000, SHALE, 0.4),
    "must be a solid": lambda: physics.backus_average((1500, 0, 1000), SHALE, 0.4),
    "Did you mean 'reuss'": lambda: physics.mix_moduli(37, 15, 0.3, "Reus"),
    "GPa": lambda: physics.mix_moduli(37e9, 15e9, 0.3),
    "follows its density": lambda: physics.gassmann(SAND, 0.27, BRINE[::-1], OIL),
    "0.78.*g/cm3": lambda: physics.gassmann(SAND, 0.27, BRINE, (0.78, 1.0)),
    "calcite": lambda: physics.gassmann((6000, 3200, 2650), 0.05, BRINE, OIL),
    "0 to 180": lambda: physics.minimum_curvature([100, 200], [0, 190], 0),
    "must increase": lambda: physics.minimum_curvature([200, 100], pt.vector(), 0),
    "right round": lambda: physics.minimum_curvature([0, 100], 90, [0, 180]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=message):
        BAD[message]()


def test_arrays_need_neither_pymc_nor_pytensor():
    script = (
        "import sys; from geozoo.physics import *;"
        "prism_gravity([[0, 0]], [0, 1], 1, 100); mix_moduli(1, 2, 0.5);"
        "sys.exit('pytensor' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_an_angle_past_the_critical_one_gets_a_warning():
    with pytest.warns(UserWarning, match="critical angle, 30"):
        physics.reflectivity([2000, 4000], [1000, 2200], [2000, 2400], [10, 45])


def test_flat_lists_are_not_taken_for_one_station_and_one_prism():
    with pytest.raises(InputError, match="must be rows"):
        physics.prism_gravity([0, 100, 200], [-100, 0, 100, 200], 100, 300)
