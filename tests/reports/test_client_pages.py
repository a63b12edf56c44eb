"""What a client looks for in a report is there, and agrees with itself."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from geozoo import studies
from geozoo.formats import results
from geozoo.plots import traces
from geozoo.reports import feasibility, names, priors, selection, swarm
from geozoo.reports.page import MOST_ROWS

FIXTURES = Path(__file__).parent.parent / "fixtures"
PICKS = '[picks]\nfile = "picks.csv"\nx = "x"\ntime = "twt"\nvelocity_m_s = 2200\n'


def report_with_sites(folder, count, more=""):
    study = studies.example("basin-profile", folder)
    places = np.linspace(1000, 11000, count)
    sites = [f'[[sites]]\nname = "farm {i}"\nx_m = {x}\n' for i, x in enumerate(places)]
    text = study.read_text().partition("[[sites]]")[0]
    study.write_text("".join([text, more, '[sampler]\nmethod = "quick"\n', *sites]))
    studies.run(study, folder, progress=False)
    return html.unescape((folder / "report.html").read_text())


def test_every_site_has_its_depth_near_the_top_and_picks_are_shown(tmp_path):
    (tmp_path / "picks.csv").write_text("x,twt\n5000,620\n5500,700\n6000,850\n")
    page = report_with_sites(tmp_path, 8, PICKS)
    rows = re.findall("<tr><td>(.*?)</td>", page)
    assert rows[:9] == ["Deepest point", *(f"Depth to drill at farm {i}" for i in range(8))]
    assert "Velocity of the fill" in rows
    assert "<h3>Seismic picks</h3>" in page
    assert "velocity: Normal, 2200 +- 220 m/s" in page
    assert not re.search("basement_depth|picked_depth|These are the first", page)


def test_a_table_that_is_cut_short_says_so(tmp_path):
    page = report_with_sites(tmp_path, MOST_ROWS // 2 + 1)
    assert f"These are the first {MOST_ROWS} of " in page


@pytest.mark.parametrize(
    ("noise", "why"),
    [
        (0.35, "Its spread is 4% of the prior's."),
        (0.01, "It moves by 0.41 with the prior, and 0.53 with the data. Its spread is 4%"),
    ],
)
def test_a_sensitivity_lost_in_its_noise_is_not_quoted(noise, why):
    row = {"prior": 0.41, "likelihood": 0.53, "sd_ratio": 0.04, "rests_on_prior": False}
    table = priors._sensitivity({"max_depth": row | {"noise": noise}}, "basin").table
    assert table[1][:2] == ["Deepest point", "the data"]
    assert table[1][2].startswith(why)


def test_a_sparsely_sampled_trace_is_drawn_as_its_wave_and_not_across_a_gap():
    time = np.delete(np.arange(0, 900, 7.5), slice(50, 60))
    fine, (drawn,) = traces._smoothed(time, [np.sin(2 * np.pi * 0.03 * time)])
    (gap,) = np.flatnonzero(np.isnan(fine))
    assert fine[[gap - 1, gap + 1]] == pytest.approx(time[[49, 50]])
    # Straight lines between these samples would miss by 0.24.
    assert np.nanmax(np.abs(drawn - np.sin(2 * np.pi * 0.03 * fine))) < 0.1


@pytest.mark.parametrize(
    ("impedance", "sand", "said"),
    [
        ((0.2, 0.4), (0.1, 0.3), "It has useful skill for relative impedance and for net sand. "),
        ((0.2, 0.4), (-0.1, 0.3), "impedance. It shows no clear skill for net sand: expect the"),
        ((0.05, 0.1), (0.1, 0.3), "It has a little skill for relative impedance: expect mostly"),
    ],
)
def test_skill_is_put_in_words_for_each_target(impedance, sand, said):
    scores = {
        target: {"skill_q05": least, "skill": skill}
        for target, (least, skill) in {"relative_impedance": impedance, "net_sand": sand}.items()
    }
    assert said in feasibility.skill_in_words({"scores": scores})


def test_of_many_layers_the_first_table_has_the_target_and_every_net_sand():
    figures = dict.fromkeys(names.FIGURES, 1.0) | {"unit": "m"}
    layers = ["target", *"abcdefg"]
    stems = ["net_sand", "gross", "top_time"]
    quantities = {f"{stem}[{layer}]": figures for stem in stems for layer in layers}
    assert list(names.for_reader(quantities, "layered")) == [
        "Net sand in target",
        "Gross thickness of target",
        "Time to the top of target",
        *(f"Net sand in {layer}" for layer in "abcdefg"),
    ]


def test_a_swarm_is_reported_in_plain_names_and_units():
    result = results.load(FIXTURES / "format-1-basin-swarm-design.nc")
    stored = result["side_by_side"]["quantities"].sel(approach="posterior", quantity="area")
    rows = {row[0]: row[-1] for row in swarm.blocks(result)[0].table}
    assert "Deepest point (m)" in rows
    interval = [float(end) for end in rows["Area of the section (km²)"].split(" to ")]
    assert interval == pytest.approx(stored.values[[1, 3]] / 1e6, rel=0.01)


def test_a_study_of_alternatives_says_whose_figures_come_first_and_names_them_plainly(tmp_path):
    shutil.copy(FIXTURES / "format-1-layered.nc", tmp_path / "posterior.nc")
    page = studies.report(tmp_path).read_text("utf-8")
    above, _, below = page.partition("<table>")
    assert "These figures are for sand alone." in above
    iterated = below.partition("Does the prior bias the answer?")[2].partition("</table>")[0]
    assert "Net sand in reservoir (m)" in iterated
    assert "[reservoir]" not in iterated


@pytest.mark.parametrize(("factor", "is_close"), [(0.4, True), (2.9, True), (3.1, False)])
def test_a_choice_that_the_data_did_not_make_is_put_down_to_the_prior(factor, is_close):
    share = 0.8 * factor / (0.8 * factor + 0.2)
    models = {
        "sand": {"prior_probability": 0.2, "probability": 1 - share, "log_evidence": 0.0},
        "shale": {"prior_probability": 0.8, "probability": share, "log_evidence": np.log(factor)},
    }
    said = selection.left_to_the_prior({"comparison": {"models": models}})
    assert said.endswith(f"It gave shale 80%, and the data make that {share:.0%}.") == is_close
    assert bool(said) == is_close
