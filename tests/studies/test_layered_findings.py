"""What a layered study finds wrong with its inputs. Importance sampling stands in for SMC."""

import numpy as np
import pytest
import xarray as xr

from geozoo import InputError
from geozoo.formats.segy_writer import write_segy
from geozoo.inference.survey import single_trace
from geozoo.models.layered import Layer, Sand, Shale, Trend, Wavelet
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.physics.band import band_limited_noise
from geozoo.physics.rocks import vp_at
from geozoo.results.codes import Code
from geozoo.results.model_groups import LayeredTraces
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import validate
from geozoo.studies.layered import checks, drilled, extrapolation, rivals
from geozoo.studies.layered.examples import THIN_SAND, noisy_traces, template
from geozoo.studies.layered.study import LayeredStudy
from geozoo.studies.seismic import TraceKeys, read_trace

TIME = np.arange(1800, 2200, 4.0)
RICKER = Wavelet.ricker(35)
NOISE = 0.008
SIGNAL = 0.09 * (RICKER(TIME - 2012) - RICKER(TIME - 2000))
TRACE = SIGNAL + NOISE * band_limited_noise(RICKER.power, TIME, np.random.default_rng(0))
SHALE = {"vp_m_s": {"mean": 3070, "sd": 100}, "density_kg_m3": 2410, "correlation": 1}
SAND = {
    "name": "sand",
    "top_ms": {"mean": 2000, "sd": 4},
    "thickness_m": {"mean": 15, "sd": 10},
    "net_to_gross": {"mean": 0.6, "sd": 0.25},
    "fluid": "oil",
}


@pytest.fixture
def read(tmp_path):
    """The problem of a trace, whose window is 1977 to 2041 ms, and the findings of reading it."""

    def problem(trace, shale=SHALE):
        write_segy(tmp_path / "trace.sgy", np.float32([trace]), TIME, "")
        content = {
            "model": "layered",
            "stacks": [{"file": "trace.sgy", "ricker_hz": 35, "noise_rms": NOISE}],
            "rocks": {"shale": shale, "sand": {"vp_m_s": 2970, "porosity": 0.274}},
            "layers": [{"name": "cap"}, SAND, {"name": "floor"}],
        }
        inputs = Inputs(tmp_path)
        return validate(LayeredStudy, content).problem(inputs), inputs.findings

    return problem


def fitted(problem):
    """As much of a result as the checks read."""
    rng = np.random.default_rng(1)
    model = WhitenedLayers.of(problem, "sand")
    answer = single_trace.invert(model, problem.setup.whitened(), rng, 300, 1)
    draws = {
        "prior": rng.standard_normal((500, model.size)),
        "posterior": rng.choice(answer.points, 500, p=answer.weights),
    }
    groups = {"traces": xr.Dataset(attrs=LayeredTraces(target="sand").stored())}
    for group, rows in draws.items():
        whitened, outputs = model.evaluate(rows)
        synthetic = np.linalg.solve(problem.setup.whitening, whitened.T).T
        variables = {
            "synthetic": (("draw", "time"), synthetic),
            "net_sand": (("draw", "sand"), outputs[0][:, None]),
        }
        groups[group] = xr.Dataset(variables, {"sand": ["sand"]})
    return xr.DataTree.from_dict(groups)


def between(first, last):
    return (first <= TIME) & (last >= TIME)


@pytest.mark.parametrize("trace", [TRACE, SIGNAL], ids=["noisy", "noise-free"])
def test_a_sound_trace_has_no_finding(read, trace):
    problem, of_inputs = read(trace)
    assert of_inputs + checks.findings(fitted(problem), problem, 1) == []


@pytest.mark.parametrize(
    ("trace", "code", "words"),
    [
        (TRACE * ~between(2000, 2020), Code.NOT_DATA, "null at 2000 to 2020 ms"),
        (TRACE * np.where(between(1996, 2028), 0.001, 1), Code.NOT_DATA, "1996 to 2028 ms"),
        (TRACE * between(1976, 2200), Code.SAMPLES_LEFT_OUT, "null at 1972 ms"),
        (TRACE.clip(-0.04, 0.04), Code.NOT_DATA, "clipped at 0.04"),
        (TRACE + 0.2 * between(2028, 2028), Code.DATUM_DECIDES, "spike at 2028 ms"),
    ],
)
def test_samples_that_are_not_data_are_named(read, trace, code, words):
    (finding,) = read(trace)[1]
    assert finding.code is code
    assert finding.text.startswith("trace.sgy")
    assert words in finding.text


def test_a_null_is_refused_in_the_window_and_does_not_leak_in_from_outside(read):
    with pytest.raises(InputError, match="missing or muted values"):
        read(np.where(between(2000, 2000), -999.25, TRACE))
    problem, findings = read(np.where(between(2064, 2064), -999.25, TRACE))
    assert findings == []
    assert problem.setup.whitened() == pytest.approx(read(TRACE)[0].setup.whitened(), abs=0.3)


def test_a_mute_inside_one_angle_does_not_dilute_its_stack(tmp_path):
    gather = np.float32([TRACE, TRACE * ~between(2000, 2020), TRACE])
    angles = [np.array([5, 10, 15]), *np.ones((3, 3))]  # in the inline's place
    write_segy(tmp_path / "gather.sgy", gather, TIME, "", angles)
    keys = TraceKeys(file="gather.sgy", gather=True, angle_deg=[0, 20], angle_byte=189)
    assert read_trace(Inputs(tmp_path), "stacks", keys).amplitude == pytest.approx(TRACE, abs=1e-7)


@pytest.mark.parametrize(
    ("trace", "code", "words"),
    [
        (-TRACE, Code.WRONG_SIGN, "upside down"),
        (np.roll(TRACE, 6), Code.STATED_VALUE_CONTRADICTED, "ms later"),
        (np.roll(TRACE, -18), Code.NO_SIGNAL, "72 ms earlier"),
        (SIGNAL + 3 * (TRACE - SIGNAL), Code.POOR_FIT, "times the stated noise"),
        (TRACE / 8, Code.STATED_VALUE_CONTRADICTED, "weaker than the wavelet's scale"),
    ],
)
def test_the_fit_contradicts_a_wrong_input(read, trace, code, words):
    problem = read(trace)[0]
    found = {one.code: one.text for one in checks.findings(fitted(problem), problem, 1)}
    assert words in found[code]


def test_many_layers_that_are_right_have_no_rival(tmp_path):
    """Their evidence is imprecise, which must not pass for a better fit at another time."""
    rng = np.random.default_rng(0)
    earths = template(THIN_SAND, tmp_path, np.arange(2100, 2600, 2.0))
    model = WhitenedLayers.of(earths, "a sand")
    for _ in range(8):
        trace = noisy_traces(earths, rng.normal(*earths.setup.moments), rng)[0]
        samples = np.round(rivals.delays_to_try(earths) / 2).astype(int)
        data = np.array([[earths.setup.whitened([np.roll(trace, -n)])] for n in samples])
        weighed = rivals.Rivals.weigh(
            earths, [model], [checks.PRIOR_DRAWS], data, np.zeros((1, 1)), 1, rng
        )
        assert weighed.findings(1, "the tops") == []


def test_a_dry_trace_is_an_answer(read):
    problem = read(TRACE - SIGNAL)[0]
    result = fitted(problem)
    assert checks.is_bare(result)
    assert checks.findings(result, problem, 1) == []


def test_a_misfit_that_an_alternative_mends_is_excused(read):
    problem = read(-TRACE)[0]
    result = fitted(problem)
    result["comparison"] = xr.Dataset({"log_evidence": ("model", [-200.0, -20.0])})
    assert checks.findings(result, problem, 1) == []


@pytest.mark.parametrize(("reading", "count"), [(15.0, 0), (19.0, 1)])
def test_a_well_is_set_against_the_answer_without_it(reading, count):
    """Without the well, 10 +- 2 m. The readings, good to 1 m, are 2.2 and 4.0 sds from that."""
    draws = np.random.default_rng(0).normal(10 + 0.8 * (reading - 10), 0.8**0.5, (4000, 1))
    posterior = xr.Dataset({"gross": (("draw", "bed"), draws)}, {"bed": ["sand"]})
    result = xr.DataTree.from_dict({"posterior": posterior})
    assert len(list(drilled.conflicts(result, {"gross": {"sand": (reading, 1.0)}}))) == count


@pytest.mark.parametrize(
    ("fitted", "depths", "held_at", "growth", "codes"),
    [
        ((1900, 2050), [2000], 2000, 1, []),
        ((1750, 1900), [2000], 1900, 1 + 100 / 150, [Code.EXTRAPOLATED]),
        ((2300, 2600), [2000], 2300, 2, [Code.EXTRAPOLATED]),
        ((500, 900), [2000], 900, 1 + 1100 / 400, [Code.FAR_EXTRAPOLATED]),
        ((1900, 2100), [2000, 2000, 2000, 2500], 2000, 2, [Code.EXTRAPOLATED]),
    ],
)
def test_a_trend_is_held_beyond_its_logs_with_more_scatter(fitted, depths, held_at, growth, codes):
    shale = Shale(Trend(3070, 100, 1.0), density=2410, reference_depth=2000)
    sand = Sand(2970, porosity=0.27)
    bed = Layer("sand", shale, sand=sand, top=2000, thickness=(15, 5), net_to_gross=0.6)
    layers = [Layer("cap", shale), bed, Layer("floor", shale)]
    held = extrapolation.held(layers, {"shale": shale}, {"shale": fitted}, 2000, np.array(depths))
    rock = held.layers[1].shale
    assert vp_at(rock, 2000) == pytest.approx(vp_at(shale, held_at))
    assert rock.vp.sd == pytest.approx(100 * growth**0.5)
    assert held.layers[1].sand == sand
    assert [one.code for one in held.findings] == codes


def test_grains_given_to_a_shale_are_not_ignored_silently(read):
    (finding,) = read(TRACE, SHALE | {"grain_density_kg_m3": 2700})[1]
    assert finding.code is Code.INPUT_LEFT_OUT
    assert "grain_density_kg_m3" in finding.text
