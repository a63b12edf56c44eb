"""A layered study's wavelet, header, rock and well keys, each against a closed form."""

import numpy as np
import pymc as pm
import pytest
import segyio
import xarray as xr
from scipy import signal, stats

from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.runner import prepare

TIME = np.arange(1900, 2120, 2.0)
TRACES = np.random.default_rng(0).normal(0, 0.02, (6, TIME.size)).astype("f4")
RICKER = "trace = 1\nricker_hz = 30"
# With the default grains and brine, the sand's density is 0.25 * 1010 + 0.75 * 2650 = 2240.
REFLECTION = (3000 * 2240 - 3200 * 2400) / (3000 * 2240 + 3200 * 2400)


@pytest.fixture
def read(tmp_path):
    """A clean sand in shale, in which only the thickness is uncertain."""
    write_segy(tmp_path / "traces.sgy", TRACES, TIME, "")

    def problem(stack=RICKER, sand="", layer="", more=""):
        study = tmp_path / "study.toml"
        study.write_text(f"""
            model = "layered"
            [[stacks]]
            file = "traces.sgy"
            noise_rms = 0.01
            {stack}
            [rocks.shale]
            vp_m_s = 3200
            vs_m_s = 1600
            density_kg_m3 = 2400
            [rocks.sand]
            vp_m_s = 3000
            vs_m_s = 1600
            porosity = 0.25
            {sand}
            [[layers]]
            name = "cap"
            [[layers]]
            name = "reservoir"
            top_ms = 2000
            thickness_m = {{ mean = 30, sd = 5 }}
            net_to_gross = 1
            {layer}
            [[layers]]
            name = "floor"
            {more}
        """)
        return prepare(study)[2][0].problem

    return problem


def set_headers(path, fields):
    """Give each trace its own value at each of these bytes."""
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for byte, values in fields.items():
            for header, value in zip(file.header, values, strict=True):
                header[byte] = int(value)


def at_30_metres(model, name):
    """A variable's value when the sand is 30 m thick."""
    known = pm.do(model, {"thickness": np.array([30.0])})
    return pm.draw(known[name], mode="FAST_COMPILE", random_seed=1)


def synthetic(problem, **fixed):
    """The noise-free trace when the sand is 30 m thick."""
    draw = xr.Dataset({"thickness": ("bed", [30.0]), **fixed})
    return problem.synthetic(draw, TIME).values[0]


def ricker(time, frequency=30):
    squared = (np.pi * frequency * time / 1000) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def expected_synthetic(phase_deg=0):
    """The sand's base is 20 ms below its top."""
    fine = np.arange(1000, 3000, 0.1)
    trace = REFLECTION * (ricker(fine - 2000) - ricker(fine - 2020))
    phase = np.radians(phase_deg)
    rotated = trace * np.cos(phase) - signal.hilbert(trace).imag * np.sin(phase)
    return np.interp(TIME, fine, rotated)


@pytest.mark.parametrize(("heading", "unit_ms"), [("time (ms)", 1), ("time (s)", 1000)])
def test_a_wavelet_file_is_the_trace_of_a_unit_reflector(tmp_path, read, heading, unit_ms):
    lags = np.arange(-60, 61, 2.0)
    columns = {heading: lags / unit_ms, "amplitude": 3 * ricker(lags)}
    write_csv(tmp_path / "wavelet.csv", "", columns)
    problem = read(stack='trace = 1\nwavelet_file = "wavelet.csv"')
    assert synthetic(problem) == pytest.approx(3 * expected_synthetic(), abs=2e-4)


@pytest.mark.parametrize("phase", [180, 90, -40])
def test_phase_rotates_the_synthetic(read, phase):
    problem = read(stack=f"{RICKER}\nphase_deg = {phase}")
    assert synthetic(problem) == pytest.approx(expected_synthetic(phase), abs=2e-4)


def test_scale_uncertainty_is_the_spread_of_a_factor_on_the_synthetic(read):
    problem = read(stack=f"{RICKER}\nscale_uncertainty_percent = 20")
    log_scale = np.array([0.3])
    log_prior = pm.logp(problem.model()["log_scale"], log_scale).eval(mode="FAST_COMPILE")
    assert log_prior == pytest.approx(stats.norm.logpdf(log_scale, 0, 0.2))
    scaled = synthetic(problem, log_scale=("scaled", log_scale))
    assert scaled == pytest.approx(np.exp(0.3) * expected_synthetic(), abs=2e-4)


@pytest.mark.parametrize(
    ("keys", "chosen"),
    [("", 1), ("x_byte = 73\ny_byte = 77", 4)],
    ids=["the usual bytes", "the stated bytes"],
)
def test_a_trace_is_found_by_the_coordinates_at_the_stated_bytes(tmp_path, read, keys, chosen):
    east = 600_000 + 25 * np.arange(6)
    north = 6_100_000 + 10 * np.arange(6)
    fields = {71: [1] * 6, 181: east, 185: north, 73: east[::-1], 77: north[::-1]}
    set_headers(tmp_path / "traces.sgy", fields)
    problem = read(stack=f"ricker_hz = 30\nx_m = 600025\ny_m = 6100010\n{keys}")
    assert problem.stacks[0].amplitude == pytest.approx(TRACES[chosen])


def test_a_gather_is_stacked_by_the_angles_at_the_stated_byte(tmp_path, read):
    fields = {37: [25, 20, 15, 10, 5, 0], 25: [0, 5, 10, 15, 20, 25]}
    set_headers(tmp_path / "traces.sgy", fields)
    problem = read(stack="ricker_hz = 30\ngather = true\nangle_deg = [4, 11]\nangle_byte = 25")
    (stack,) = problem.stacks
    assert stack.angles.tolist() == [5, 10]
    assert stack.amplitude == pytest.approx(TRACES[1:3].mean(axis=0), abs=1e-7)


def gassmann(grain=(2650, 37), brine=(1010, 2.6), fluid=(780, 1.0), saturation=0.8):
    """The sand's Vp and density with a fluid in it. Each material is a density and a modulus."""
    porosity = 0.25
    mineral = grain[1]
    wet_density = porosity * brine[0] + (1 - porosity) * grain[0]
    shear = wet_density * 1600**2 / 1e9
    wet_bulk = wet_density * 3000**2 / 1e9 - 4 / 3 * shear
    mixed = 1 / (saturation / fluid[1] + (1 - saturation) / brine[1])
    ratio = (
        wet_bulk / (mineral - wet_bulk)
        - brine[1] / (porosity * (mineral - brine[1]))
        + mixed / (porosity * (mineral - mixed))
    )
    bulk = mineral * ratio / (1 + ratio)
    density = wet_density + porosity * saturation * (fluid[0] - brine[0])
    return np.sqrt(1e9 * (bulk + 4 / 3 * shear) / density), density


@pytest.mark.parametrize(
    ("keys", "materials"),
    [
        pytest.param(
            {"layer": 'fluid = "oil"', "sand": "grain_density_kg_m3 = 2710"},
            {"grain": (2710, 37)},
            id="grain density",
        ),
        pytest.param(
            {"layer": 'fluid = "oil"', "sand": "grain_modulus_gpa = 70"},
            {"grain": (2650, 70)},
            id="grain modulus",
        ),
        pytest.param(
            {
                "layer": 'fluid = "co2"',
                "more": "[fluids.co2]\ndensity_kg_m3 = 650\nmodulus_gpa = 0.1",
            },
            {"fluid": (650, 0.1)},
            id="a new fluid",
        ),
        pytest.param(
            {
                "layer": 'fluid = "oil"',
                "more": "[fluids.brine]\ndensity_kg_m3 = 1100\nmodulus_gpa = 3.2",
            },
            {"brine": (1100, 3.2)},
            id="a saltier brine",
        ),
    ],
)
def test_grains_and_fluids_enter_gassmanns_equation(read, keys, materials):
    model = read(**keys).model()
    vp, density = gassmann(**materials)
    assert at_30_metres(model, "vp")[1] == pytest.approx(vp)
    assert at_30_metres(model, "density")[1] == pytest.approx(density)


def test_a_wells_gross_thickness_is_an_observation_of_the_layers(read):
    plain = read().model()
    drilled = read(more="[well.reservoir]\ngross_m = { mean = 27, sd = 2 }").model()
    point = {"thickness": np.array([30.0])}
    without_well = plain.compile_logp(mode="FAST_COMPILE")(point)
    with_well = drilled.compile_logp(mode="FAST_COMPILE")(point)
    assert with_well - without_well == pytest.approx(stats.norm.logpdf(27, 30, 2))


def test_a_well_is_nested_and_simulated_with_its_layers(read):
    drilled = read(more="[well.reservoir]\ngross_m = { mean = 27, sd = 0.1 }")
    model = drilled.model(name="north")
    assert model.named_vars_to_dims["north::well_gross"] == ("north::well_bed",)
    synthetic, _ = drilled.simulate(seed=1, gross=12)
    reading, _ = synthetic.readings["gross"]["reservoir"]
    assert reading == pytest.approx(12, abs=0.4)


def test_a_simulated_wells_error_is_independent_of_the_truth(read):
    drilled = read(more="[well.reservoir]\ngross_m = { mean = 27, sd = 2 }")
    truths = []
    errors = []
    for seed in range(25):
        synthetic, truth = drilled.simulate(seed)
        reading, _ = synthetic.readings["gross"]["reservoir"]
        truths.append(truth["gross[reservoir]"])
        errors.append(reading - truths[-1])
    assert abs(np.corrcoef(truths, errors)[0, 1]) < 3 / np.sqrt(len(truths))
