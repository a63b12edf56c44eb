"""What an impedance study says of seismic that is dead, or unlike its tie's."""

import shutil

import lasio
import numpy as np
import pytest
from scipy import signal

from geozoo import InputError, studies
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.results.codes import Code
from geozoo.studies.impedance.study import ImpedanceStudy
from geozoo.studies.runner import prepare

TRACES = 30  # from the well, where there is no lens


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return studies.example("impedance-line", tmp_path_factory.mktemp("line")).parent


@pytest.fixture
def study(original, tmp_path):
    """Gives the study, of a short line whose traces are changed."""
    folder = shutil.copytree(original, tmp_path / "line")

    def changed(change=lambda traces, time: traces):
        line = open_segy(original / "line.sgy")
        number = np.arange(TRACES)
        geometry = [0 * number + 1, number + 1, 500_000 + 25 * number, 0 * number + 6_100_000]
        traces = change(line.read(number), line.times(0))
        write_segy(folder / "line.sgy", traces, line.times(0), "Synthetic", geometry)
        return folder / "study.toml"

    return changed


def codes(study):
    return [one.code for one in prepare(study)[1].findings]


def noise(traces, size):
    """Each trace's own samples, moved by a time of its own."""
    steps = np.random.default_rng(0).integers(20, 300, TRACES)
    return size * np.array([np.roll(*pair) for pair in zip(traces[:, ::-1], steps, strict=True)])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda v, time: v, []),
        (lambda v, time: 1.7 * v, [Code.AMPLITUDE_MISMATCH]),
        (lambda v, time: signal.hilbert(v).imag, [Code.POLARITY_MISMATCH]),
        (lambda v, time: np.roll(v, 6, axis=1), [Code.INPUT_INCONSISTENT]),
        (lambda v, time: v + noise(v, 1), [Code.POOR_FIT]),
        (lambda v, time: noise(v, 1), [Code.NO_SIGNAL]),
        (lambda v, time: np.vstack([v[:20], -v[20:]]), [Code.POLARITY_MISMATCH]),
        (lambda v, time: np.vstack([v[:20], np.roll(v[20:], 4, axis=1)]), []),
    ],
    ids=["clean", "gain", "phase", "datum", "noisy", "noise", "spliced", "faulted"],
)
def test_the_line_is_compared_with_its_tie(study, change, expected):
    assert codes(study(change)) == expected


def test_muted_traces_are_blank_and_the_headline_gives_their_share(study, tmp_path):
    def mute(traces, time):
        traces[10:16, abs(time - 1815) < 40] = 0
        traces[16:22, abs(time - 1815) < 40] *= 1e-3
        return traces

    result = studies.run(study(mute), tmp_path / "out", progress=False)
    assert np.flatnonzero(result["maps"]["net_sand"].isnull()).tolist() == list(range(10, 22))
    headline = result.attrs["summary"]["headline"]
    assert "40% of the traces have no usable data" in headline
    assert "no sand" not in headline

    result["maps"]["net_sand"].values[:] *= 0.01
    assert "Almost no sand was found" in ImpedanceStudy.headline(result)
    assert Code.NOTHING_FOUND in [one.code for one in ImpedanceStudy.findings(result)]


def test_a_mute_on_every_trace_is_named(study):
    with pytest.raises(InputError, match="muted in the window, as from 1780 to 18"):
        prepare(study(lambda traces, time: traces * (abs(time - 1800) > 20)))


def test_nulls_above_the_window_are_not_fitted(study):
    whole = prepare(study())[2][0].problem.problem.solve()
    nulls = study(lambda traces, time: np.where(time < 1580, -999.25, traces))
    problem = prepare(nulls)[2][0].problem.problem
    assert problem.setup.band.time[0] > 1590
    found = problem.solve()
    assert (abs(found - whole)["log_impedance"] < found["log_impedance_sd"]).all()
    deeper = np.where(problem.stack.time < 1598, np.nan, problem.stack.amplitude)
    assert problem.solve(deeper)["net_sand"].isnull()


@pytest.mark.parametrize(
    ("window", "code"),
    [("[1800, 1830]", Code.EXTRAPOLATED), ("[2010, 2040]", Code.FAR_EXTRAPOLATED)],
)
def test_an_answer_beyond_the_logs_is_flagged(study, edit, window, code):
    path = study()
    las = lasio.read(path.parent / "well.las")
    las["RHOB"] = np.where(las.index < 2050, las["RHOB"], np.nan)
    las.write(str(path.parent / "well.las"))
    edit(path, "[1800, 1830]", window)
    assert [one.code for one in prepare(path)[1].findings if "beyond the logs" in one.text] == [
        code
    ]
