"""The public plots and ArviZ's, on the stored result of every model."""

import io
from dataclasses import replace
from functools import cache
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import signal, stats

from geozoo import InputError, plots, workflows
from geozoo.formats import results, rings
from geozoo.reports import basin_maps, by_arviz
from geozoo.reports.design import existing
from geozoo.studies import registry

FIXTURES = Path(__file__).parent.parent / "fixtures"
AWKWARD = r"_a/b $\oops{$ <i>"


@cache
def stored(name):
    return results.load(FIXTURES / f"format-1-{name}.nc")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def made_up_basin():
    """Deepest at x = 1000 and y = 500."""
    depth = np.random.default_rng(1).normal([[10, 20, 30], [40, 50, 300]], 1, (2, 50, 2, 3))
    coords = {"x": [0, 500, 1000], "y": [0, 500]}
    return az.from_dict({"posterior": {"depth": depth}}, coords=coords, dims={"depth": ["y", "x"]})


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


@pytest.mark.parametrize(
    ("name", "plot", "arguments", "label"),
    [
        ("basin", plots.section, [], "Elevation (m)"),
        ("basin-swarm-design", plots.design_map, [], "Benefit of one measurement"),
        ("density", plots.section, [], "Depth (m)"),
        ("density", plots.map_view, [], "y (km)"),
        ("density", plots.design_map, [], "y (m)"),
        ("impedance", plots.section, ["sand_probability"], "Two-way time (ms)"),
        ("impedance", plots.map_view, [], "Net sand (m)"),
        ("impedance", plots.wiggles, [], "Two-way time (ms)"),
        ("jacobian", plots.design_map, [], ""),
        ("layered", plots.section, ["vp"], "Two-way time (ms)"),
        ("layered", plots.wiggles, [], "Two-way time (ms)"),
        ("layered", plots.comparison, ["sensitivity"], "Posterior probability (%)"),
        ("layered", plots.iteration, [], "thickness[reservoir] (m)"),
        ("survey", plots.section, ["gross"], "Gross (m)"),
        ("survey", plots.map_view, [], "y (km)"),
        ("tie", plots.wiggles, [], "Two-way time (ms)"),
        ("wellpath", plots.section, ["sd"], "Depth (m)"),
        ("wellpath", plots.map_view, [], "Northing (km)"),
        ("wellpath", plots.well_path, [], "Depth (m)"),
        ("wellpath", plots.well_path, ["north"], "North (m)"),
    ],
)
def test_a_saved_result_is_drawn_on_the_axes_given(name, plot, arguments, label, ax):
    assert plot(stored(name), *arguments, ax=ax) is ax
    assert ax.has_data() and ax.get_ylabel() == label
    assert ax.yaxis_inverted() or not label.startswith(("Depth", "Two-way"))
    assert not pyplot.get_fignums()


def test_a_section_runs_through_the_deepest_point_unless_told_where():
    result = made_up_basin()
    for coords, depths in ((None, [40, 50, 300]), ({"x": 480}, [20, 50])):
        line = labelled(plots.section(result, coords=coords), "median basement")
        np.testing.assert_allclose(line.get_ydata(), depths, atol=1)


@pytest.mark.parametrize("origin", [0, -500, 200])
def test_a_cut_given_in_km_is_refused_and_not_drawn_at_the_origin(origin):
    result = made_up_basin()
    x = np.array([0.0, 500, 1000]) + origin
    result["posterior"] = result["posterior"].to_dataset().assign_coords(x=x)
    with pytest.raises(InputError, match="Give 500 for that"):
        plots.section(result, coords={"x": 0.5})
    for metres in (0, 40):
        title = plots.section(result, coords={"x": metres}).get_title()
        assert title == f"at x = {max(origin, 0) / 1000:.2f} km"


def test_a_traces_legend_covers_no_title_label_or_data():
    ax = plots.wiggles(stored("tie"))
    ax.set_title("A title of the user's")
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not any(
        legend.overlaps(one.get_window_extent()) for one in (ax, ax.title, ax.xaxis.label)
    )
    assert legend.ymin >= 0


def test_a_users_title_stands_alone_and_leaves_the_warning(ax):
    ax.set_title("(a)", loc="left")
    plots.section(made_up_basin(), ax=ax)
    assert [ax.get_title("left"), ax.get_title()] == ["(a)", ""]
    wheel = plots.comparison(stored("layered")["comparison"].to_dataset().assign_attrs(reliable=0))
    wheel.set_title("(b)")
    assert "NOT RELIABLE" in [text.get_text() for text in wheel.texts]


@pytest.mark.parametrize(
    ("coords", "name", "hole"), [({"x": 0}, "A", [0.4, 150, 100]), ({"y": 0}, "B", [0.9, 190, 120])]
)
def test_a_maps_section_shows_the_boreholes_in_its_cells(coords, name, hole):
    result, places = made_up_basin(), [[100.0, 400], [900, 100]]
    result["geometry"] = xr.Dataset(
        {
            "ground": (("y", "x"), [[100.0, 150, 200], [162.5, 0, 0]]),
            "station_position": (("station", "axis"), places),
            "station_elevation": ("station", [0, 0]),
            "site_position": (("site", "axis"), np.zeros((0, 2))),
        },
        {"x": [0, 500, 1000], "y": [0, 500]},
        {"cell_size": [500, 500]},
    )
    holes = {"depth": ("hole", [50, 70]), "reached": ("hole", [True, True])}
    holes["position"] = ("hole", "axis"), places
    result["boreholes"] = xr.Dataset(holes, {"hole": ["A", "B"]})
    ax = plots.section(result, coords=coords)
    assert [text.get_text() for text in ax.texts] == [name]
    np.testing.assert_allclose([ax.lines[-1].get_xdata()[0], *ax.lines[-1].get_ydata()], hole)


def test_bars_number_every_chosen_candidate_however_low_it_ranks(ax):
    design = workflows.Design(workflows.Linearised([[0, 0]], prior=1, noise=1))
    wells = workflows.Candidates([[9, 0]] * 25 + [[0, 1]], noise=1)
    plots.design_map(design.rank(wells), chosen=design.choose(wells, 2), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["1", "2"]
    assert (len(ax.patches), ax.get_yticklabels()[-1].get_text()) == (21, "26")


def test_the_worth_of_a_borehole_bears_its_name():
    observed = xr.Dataset({"basement_depth": ("borehole", [1, 2])}, {"borehole": ["B-1", "B-4"]})
    names = ["basement_depth[1]", "basement_depth[0]", "other[0]"]
    worth = xr.Dataset({"worth": ("measurement", [3, 2, 1])}, {"measurement": names})
    figure = existing(xr.DataTree.from_dict({"observed_data": observed, "design_worth": worth}))
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["basement depth at B-4", "basement depth at B-1", "other[0]"]


def test_a_pair_plots_side_curve_peaks_beside_the_thickest_dots():
    rng = np.random.default_rng(1)
    draws = {"a": rng.normal(0, 1, (2, 250)), "b": rng.normal(400, 10, (2, 250))}
    *_, dots, side = by_arviz.pair(az.from_dict({"posterior": draws}), {"a": "A", "b": "B"}).axes
    density, value = side.lines[0].get_data()
    assert value[density.argmax()] == pytest.approx(400, abs=5)
    assert side.get_ylim() == dots.get_ylim()


def test_a_map_shows_the_statistic_asked_for(ax):
    result = made_up_basin()
    mesh = plots.map_view(result, statistic="width", ax=ax).collections[0]
    low, high = result["posterior"]["depth"].quantile([0.05, 0.95], ["chain", "draw"])
    np.testing.assert_allclose(mesh.get_array(), high - low)


def test_the_rings_of_an_outline_are_not_linked(ax):
    square = np.array([[0, 0], [100, 0], [100, 100], [0, 100]])
    result = made_up_basin()
    result["geometry"] = xr.Dataset(
        {
            "outline": (("corner", "axis"), rings.join([square, square + 300, square + 700])),
            "station_position": (("station", "axis"), square),
            "site_position": (("site", "axis"), square[:0]),
        }
    )
    basin_maps.dress(ax, result)
    for drawn in (ax, plots.map_view(result)):
        (lines,) = (one for one in drawn.collections if isinstance(one, LineCollection))
        lengths = np.linalg.norm(np.diff(lines.get_segments(), axis=1), axis=-1)
        np.testing.assert_allclose(lengths, np.full((12, 1), 0.1))


def test_a_status_map_takes_its_labels_from_the_flags(ax):
    maps = stored("survey")["maps"].to_dataset()
    codes = np.resize([-2, -1, 0, 3], maps["status"].shape)
    flags = {"flag_values": [-2, -1, 0, 3], "flag_meanings": "not_chosen waiting done failed"}
    maps["status"] = maps["status"].dims, codes, flags
    mesh = plots.map_view(maps, "status", ax=ax).collections[-1]
    words = [label.get_text() for label in mesh.colorbar.ax.get_yticklabels()]
    assert words == ["not chosen", "waiting", "done", "failed"]
    np.testing.assert_array_equal(mesh.get_array(), np.resize(range(4), codes.shape))


def test_chosen_candidates_are_marked_at_their_own_positions(ax):
    design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
    wells = workflows.Candidates([[1, 0], [0, 1], [0.1, 0]], noise=1)
    best = design.choose(wells, 1)
    plots.design_map(design.rank(wells), positions=[5, 70, 20], chosen=best, ax=ax)
    assert labelled(ax, "chosen").get_xdata().tolist() == [70]


@pytest.mark.parametrize("criterion", "ADE")
def test_a_choice_among_other_candidates_is_refused(criterion):
    rows = np.random.default_rng(1).normal(size=(9, 3))
    design = workflows.Design(workflows.Linearised([[1, 0, 0], [0, 2, 0]], 1, 1), criterion)
    ours, others = workflows.Candidates(rows, noise=1), workflows.Candidates(rows[::-1], noise=1)
    plots.design_map(design.rank(ours), chosen=design.choose(ours, 3))
    with pytest.raises(InputError, match="candidates that were ranked"):
        plots.design_map(design.rank(ours), chosen=design.choose(others, 3))


def test_candidates_on_a_line_running_north_give_a_curve(ax):
    design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
    ranking = design.rank(workflows.Candidates([[1, 0], [0, 1]], noise=1))
    plots.design_map(ranking, positions=[[7, 100], [7, 300]], ax=ax)
    assert (ax.get_xlabel(), ax.lines[0].get_xdata().tolist()) == ("y (m)", [100, 300])


def test_unsorted_positions_are_drawn_in_order_and_absent_ones_refused():
    result = made_up_basin()
    shuffled = result.isel(x=[2, 0, 1])
    meshes = [plots.map_view(one).collections[0].get_array() for one in (result, shuffled)]
    np.testing.assert_array_equal(*meshes)
    line = labelled(plots.section(shuffled), "median basement")
    assert line.get_xdata().tolist() == [0, 0.5, 1]
    result["posterior"] = result["posterior"].to_dataset().drop_vars("x")
    with pytest.raises(InputError, match="positions in metres for 'x'"):
        plots.map_view(result)


def test_labels_keep_a_variables_name_and_unit_and_say_prior():
    result = made_up_basin()
    result["posterior"]["depth"].attrs["units"] = "ft"
    assert plots.section(result).get_ylabel() == "Depth (ft)"
    result["prior"] = result["posterior"].to_dataset().rename(depth="T")
    bar = plots.map_view(result, group="prior").collections[0].colorbar
    assert bar.ax.get_ylabel() == "Median T (ft), prior"


@pytest.mark.parametrize(
    ("limits", "arrows"), [(None, "neither"), ((0, 100), "max"), ((15, 100), "both")]
)
def test_a_colour_bar_shows_where_it_clips(limits, arrows):
    assert plots.map_view(made_up_basin(), limits=limits).collections[0].colorbar.extend == arrows


def test_log_points_have_their_sideways_interval(ax):
    draws = np.random.default_rng(1).normal([[0, 0, 900], [0, 0, 950]], [10, 10, 1], (2, 900, 2, 3))
    result = az.from_dict({"posterior": {"position": draws}}, dims={"position": ["point", "axis"]})
    sideways = plots.well_path(result, ax=ax).collections[1].get_segments()
    assert np.ptp(sideways[0][:, 0]) == pytest.approx(2 * 1.645 * 10, rel=0.1)


def test_an_iterated_logarithm_is_called_one():
    with pm.Model() as model:
        pm.Normal("y", pm.LogNormal("k", 2, 1), 1, observed=[10.2, 10.8])
    result = workflows.iterate(model, "k", seed=1, method="smc", draws=100, progress=False)
    assert plots.iteration(result).get_ylabel() == "Natural log of k"


def test_a_failed_cross_validation_says_so_in_its_figure_and_its_card():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=[0.8, 1.4, 1.1])
    sound = workflows.cross_validate(model, seed=1, progress=False)
    failed = replace(sound, converged=False, warnings=["<b>"])
    for scored, stamps in ((sound, []), (failed, ["NOT CONVERGED"])):
        ax = plots.cross_validation(scored)
        ax.set_title("(a)")
        assert [text.get_text() for text in ax.texts] == stamps
    ax = plots.cross_validation(failed, "coverage", ax=plots.cross_validation(sound, "coverage"))
    assert labelled(ax, "this model").get_color() != labelled(ax, "model 2").get_color()
    assert "NOT CONVERGED" in failed._repr_html_() and "<b>" not in failed._repr_html_()


@pytest.mark.parametrize(
    ("plot", "name", "options", "message"),
    [
        (plots.map_view, "basin", {}, "use plots.section"),
        (plots.wiggles, "basin", {}, "This result has the groups"),
        (plots.cross_validation, "basin", {}, "withheld values"),
        (plots.section, "layered", {"var_name": "impedence"}, "Did you mean 'impedance'"),
        (plots.section, "density", {"coords": {"x": 1e9}}, "x must be one number from"),
        (plots.section, "density", {"cmap": "virids"}, "no colour map"),
        (plots.section, "density", {"limits": (8, 5)}, "limits must be"),
        (plots.section, "basin", {"limits": (0, 300)}, "no colour scale"),
        (plots.section, "basin", {"ax": [1, 2]}, "one matplotlib Axes"),
        (plots.map_view, "survey", {"statistic": "sd"}, "takes no statistic"),
        (plots.map_view, "survey", {"var_name": "probability"}, "Choose a model"),
        (plots.well_path, "wellpath", {"coords": {"well": "S-2"}}, "Choose from S-1"),
    ],
)
def test_a_refusal_says_why_and_leaves_no_figure(plot, name, options, message):
    with pytest.raises(InputError, match=message):
        plot(stored(name), **options)
    assert not pyplot.get_fignums()


def test_users_names_stay_text(ax):
    table = stored("layered")["comparison"].to_dataset().assign_coords(model=[AWKWARD, "shale"])
    legend = plots.comparison(table, ax=ax).get_legend()
    assert "oops" in legend.get_texts()[0].get_text()
    draws = stored("layered")["posterior"]["gross"].assign_coords(bed=[AWKWARD]).to_dataset()
    result = xr.DataTree.from_dict({"posterior": draws, "prior": draws})
    result.attrs["summary"] = {"quantities": {f"gross[{AWKWARD}]": {}, "gross[absent]": {}}}
    (block,) = by_arviz.prior_and_posterior(result)
    assert "a/b" in block.figure.axes[0].get_title()
    for figure in (ax.figure, block.figure, by_arviz.leave_one_out(table)):
        figure.savefig(io.BytesIO(), dpi=20)  # mathematics would fail to parse here


def test_sound_chains_pass_the_rank_plot_despite_autocorrelation_and_ties():
    noise = np.random.default_rng(1).normal(size=(4, 1000))
    result = az.from_dict({"posterior": {"net": signal.lfilter([1], [1, -0.7], noise).clip(0)}})
    checks = {"ess_bulk": 700, "ess_tail": 700}
    result.attrs["summary"] = {"quantities": {"net": {}}, "converged": True, "diagnostics": checks}
    assert p_value(*by_arviz.chains(result)) > 0.01


def test_a_pair_plot_takes_a_variable_that_is_fixed():
    draws = {"gross": np.random.default_rng(1).random((2, 20)), "share": np.ones((2, 20))}
    figure = by_arviz.pair(az.from_dict({"posterior": draws}), {"gross": "G", "share": "S"})
    figure.savefig(io.BytesIO(), dpi=20)


def p_value(block):
    return float(block.figure.axes[0].texts[0].get_text()[2:6])


@pytest.mark.parametrize(("true_noise", "is_calibrated"), [(1, True), (2, False)])
def test_loo_pit_finds_understated_noise(true_noise, is_calibrated):
    rng = np.random.default_rng(1)
    data = rng.normal(0, true_noise, 60)
    mean = rng.normal(data.mean(), data.size**-0.5, (2, 200, 1))
    groups = {
        "observed_data": {"y": data},
        "log_likelihood": {"y": stats.norm.logpdf(data, mean)},
        "posterior_predictive": {"y": rng.normal(mean, 1, (2, 200, 60))},
    }
    assert (p_value(*by_arviz.loo_pit(az.from_dict(groups), "y")) > 0.01) == is_calibrated


@pytest.mark.filterwarnings("ignore")  # the fixtures have too few draws to please ArviZ
@pytest.mark.parametrize("model", registry.MODELS)
def test_the_usual_arviz_plots_take_every_models_result(model):
    result = stored(model)
    name = next(iter(result.attrs["summary"]["quantities"])).partition("[")[0]
    for plot in (az.plot_dist, az.plot_forest, az.plot_trace, az.plot_rank):
        plot(result, var_names=name)
    small = [k for k, draws in result["posterior"].data_vars.items() if draws[0, 0].size == 1]
    if small[1:]:
        az.plot_pair(result, var_names=small[:2])
    if "prior" in result:
        az.plot_prior_posterior(result, var_names=name)
    if "energy" in result.get("sample_stats", ()):
        az.plot_energy(result)
    if "posterior_predictive" in result:
        observed = next(iter(result["observed_data"].data_vars))
        az.plot_ppc_dist(result, var_names=observed, num_samples=3)
        az.plot_ppc_interval(result, var_names=observed)
