"""ArviZ's plots as blocks, each with how to read it. One that has nothing to say is left out."""

import textwrap
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.plots.style import GROUPS, readable_unit, shown, with_unit
from geozoo.reports import entries
from geozoo.reports.entries import SAMPLE
from geozoo.reports.names import plain
from geozoo.reports.page import Block
from geozoo.reports.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    SERIES,
    WIDTH,
    distribution,
    literal,
    panels,
    some,
    spread_out,
)
from geozoo.results.groups import summary_of
from geozoo.results.interval import INTERVAL
from geozoo.results.units import in_units, units_of

Labelled = Mapping[str, xr.DataArray]

MOST_QUANTITIES = 4
MOST_DOTS = 500
FEWEST_DRAWS = 100  # in a chain, for a test of its ranks or a Pareto tail
FEWEST_DATA, MOST_DATA = 20, 200  # for a plot of each datum
MOST_NAMED = 8  # data whose labels fit along an axis
TITLE_WIDTH = 26  # letters, with four panels abreast
MOST_UNRELIABLE = 0.1  # the share of the data whose Pareto k may be over its limit


def quantities(result: xr.DataTree, group: str = "posterior") -> dict[str, xr.DataArray]:
    """The draws of each of the summary's quantities that varies, under its label and unit."""
    dataset = result[group].to_dataset()
    summary = summary_of(result)
    found = {}
    for name, figures in summary["quantities"].items():
        if (draws := entries.find(dataset, name)) is not None:
            unit, size = readable_unit(units_of(draws), figures.get("q50") or 0)
            scaled = draws if size == 1 else (draws / size).assign_attrs(in_units(unit))
            found[plain(name, summary.get("model"))] = scaled
    return _labelled(found)


def _labelled(named: Labelled) -> dict[str, xr.DataArray]:
    """Those that vary, under their labels. Long names are cut short, and may then coincide."""
    found = {}
    for number, (name, draws) in enumerate(named.items(), 1):
        if entries.varies(draws):
            draws, label = shown(draws.astype(int) if draws.dtype == bool else draws, name)
            label = textwrap.fill(label, TITLE_WIDTH, break_long_words=False)
            found[f"{label} #{number}" if label in found else label] = draws
    return found


def prior_and_posterior(result: xr.DataTree) -> list[Block]:
    """The first few quantities, before and after the data."""
    if "prior" not in result:
        return []
    prior, posterior = quantities(result, "prior"), quantities(result)
    labels = [label for label in posterior if label in prior][:MOST_QUANTITIES]
    if not labels:
        return []
    has_states = any(entries.is_discrete(posterior[label]) for label in labels)
    figure = _drawn(
        "plot_prior_posterior",
        {"prior": prior, "posterior": posterior},
        labels,
        height=2.5,
        kind="ecdf" if has_states else "kde",  # a density would fill in between the states
        color=list(GROUPS.values()),
    )
    for ax, label in zip(figure.axes, labels, strict=True):
        ends = [np.quantile(prior[label], [0.02, 0.98]), np.quantile(posterior[label], [0, 1])]
        margin = 0.5 * entries.is_discrete(posterior[label])
        # A long-tailed prior would hide the rest.
        ax.set_xlim(np.min(ends) - margin, np.max(ends) + margin)
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 7))  # northings in full
    figure.legends.clear()  # ArviZ's own takes a fifth of the width
    figure.legend(figure.axes[0].lines, GROUPS, loc="outside lower center", ncols=2, frameon=False)
    caption = (
        "Where the posterior is much narrower than the prior, the data gave the answer. Where the "
        "two curves match, the prior did."
    )
    if has_states:
        caption += " The curves are cumulative probabilities, so a steep one is narrow."
    return [Block("What the data changed", caption, figure)]


def chains(result: xr.DataTree) -> list[Block]:
    """The chains' ranks if they converged, and otherwise their traces, which show why not."""
    draws = quantities(result)
    if not (labels := list(draws)[:MOST_QUANTITIES]):
        return []
    sizes = result["posterior"].sizes
    options: dict[str, Any] = {"height": 2.3, "color": np.resize(SERIES, sizes["chain"]).tolist()}
    if not summary_of(result)["converged"] or sizes["draw"] < FEWEST_DRAWS:
        caption = (
            "Each chain's draws in order. They should overlap and look like noise. A chain that "
            "drifts needs more draws, and one that keeps apart is in a mode of its own."
        )
        options["visuals"] = {"trace": {"width": 0.5, "alpha": 0.7}}
        figure = _drawn("plot_trace", {"posterior": draws}, labels, **options)
        return [Block("Chains", caption, figure)]
    # ArviZ's test takes the draws as independent, and would otherwise fail chains that are sound.
    checks = summary_of(result)["diagnostics"]
    effective = min(checks["ess_bulk"], checks["ess_tail"])
    step = int(np.ceil(2 * sizes["chain"] * sizes["draw"] / effective))
    ranks = {label: _ranks(draws[label][:, ::step]) for label in labels}
    figure = _drawn("plot_rank", {"posterior": ranks}, labels, **options)
    caption = (
        "The draws are thinned and ranked together, and each line is one chain's excess of low "
        "ranks. Chains that agree wander about zero. One that strays, with dots on it and p under "
        "0.01, favours a different part of the posterior; chance does that to one panel in 100."
    )
    return [Block("Chains", caption, figure)]


def _ranks(draws: xr.DataArray) -> xr.DataArray:
    """With ties broken at random, or a bed that often pinches out would look like a fault."""
    order = np.lexsort([np.random.default_rng(0).random(draws.size), draws.values.ravel()])
    return draws.copy(data=order.argsort().reshape(draws.shape).astype(float))


def energy(result: xr.DataTree) -> list[Block]:
    """Whether NUTS could reach the posterior's tails."""
    if "energy" not in result.get("sample_stats", ()) or result["posterior"].sizes["draw"] < 4:
        return []
    energies = result["sample_stats"]["energy"]
    if not np.isfinite(energies).all() or not np.ptp(energies.values, axis=1).all():
        return []
    data = xr.DataTree.from_dict({"sample_stats": energies.to_dataset()})
    figure = _figure("plot_energy", data, 2.3, kind="kde", color=[POSTERIOR, ACCENT])
    figure.axes[0].set_yticks(range(energies.sizes["chain"]))
    caption = (
        "The marginal curve is the spread of energy that the sampler must cover, and the "
        "transition curve is how far it moves in one draw. If that is much the narrower, a chain's "
        "BFMI (the ratio of their variances) falls under the line at 0.3, and the tails may be "
        "missed."
    )
    return [Block("Can the sampler reach the tails?", caption, figure)]


def pair(
    result: xr.DataTree, variables: Mapping[str, str], with_prior: bool = False, **coords: str
) -> Figure:
    """Draws of two variables against each other. `variables` maps each to its name in words."""
    groups = list(GROUPS) if with_prior else ["posterior"]
    draws = {}
    for variable, name in variables.items():
        rows = []
        for group in groups:
            one = result[group][variable]
            one, label = shown(one.sel({d: coords[d] for d in one.dims[2:]}), name)
            rows.append(some(one, MOST_DOTS))
        draws[label] = xr.DataArray(rows, dims=("chain", "draw"))  # so that colour tells the groups
    figure = _drawn(
        "plot_pair",
        {"posterior": draws},
        list(draws),
        height=4.2,
        layout={"width_ratios": [3, 1], "height_ratios": [1, 3]},
        sample_dims=["draw"],
        facet_dims=["__variable__"],
        marginal_kind="kde",
        aes={"color": ["chain"]},
        color=[GROUPS[group] for group in groups],
        visuals={"scatter": {"size": 12, "alpha": 0.6}},
    )
    above, _, dots, beside = figure.axes
    above.set(yticks=[], ylabel="")
    above.spines["left"].set_visible(False)
    # ArviZ draws this one upright, where its height would be read against the axis beside it.
    for line in beside.lines:
        line.set_data(*line.get_data()[::-1])
    beside.relim()
    beside.autoscale()
    beside.set(xticks=[], yticks=[], xlabel="", ylabel="", ylim=dots.get_ylim(), xlim=(0, None))
    beside.spines["bottom"].set_visible(False)
    for drawn, group in zip(dots.collections, groups, strict=True):
        drawn.set_label(group)
    return figure


def pairs(named: Labelled) -> list[Block]:
    """The first few quantities against each other, or the density of a lone one."""
    draws = {k: v for k, v in _labelled(named).items() if not entries.is_discrete(v)}
    labels = list(draws)[:MOST_QUANTITIES]
    if not labels:
        return []
    if len(labels) == 1:
        figure, ax = panels(height=2.4)
        distribution(ax, draws[labels[0]], labels[0])
        return [
            Block(
                "The spread of the draws",
                "The line is the median, and the band the 90% interval.",
                figure,
            )
        ]
    count = min(MOST_DOTS, draws[labels[0]].size)
    dots = {label: xr.DataArray([some(draws[label], count)], dims=SAMPLE) for label in labels}
    figure = _drawn(
        "plot_pair",
        {"posterior": dots},
        labels,
        height=1.4 + 1.3 * len(labels),
        marginal_kind="kde",
        visuals={
            "scatter": {"size": 10, "alpha": 0.5, "color": POSTERIOR},
            "dist": {"color": POSTERIOR},
        },
    )
    caption = (
        "Each dot is one draw. Where a cloud is tilted or curved, the data fix a combination of "
        "the two better than either, so knowing one would narrow the other."
    )
    return [Block("Trade-offs", caption, figure)]


def predictive(result: xr.DataTree, name: str) -> list[Block]:
    """An observed variable's data, each over its posterior predictive interval."""
    observed = result["observed_data"][name]
    if not observed.size:
        return []
    if observed.size == 1:
        return [_of_one_datum(result["posterior_predictive"][name], observed)]
    step = -(-observed.size // MOST_DATA)
    draws = result["posterior_predictive"][name].transpose(*SAMPLE, ...).values
    draws = draws.reshape(*draws.shape[:2], -1)[..., ::step].astype(float)
    data = observed.values.ravel()[::step].astype(float)
    groups = {
        "posterior_predictive": xr.Dataset({"data": ((*SAMPLE, "datum"), draws)}),
        "observed_data": xr.Dataset({"data": ("datum", data)}),
    }
    bar = {"color": POSTERIOR, "width": float(np.clip(300 / data.size, 1.5, 6))}
    figure = _figure(
        "plot_ppc_interval",
        xr.DataTree.from_dict(groups),
        2.8,
        ci_kind="eti",
        ci_probs=(0.5, INTERVAL),
        visuals={
            "trunk": bar | {"alpha": 0.25},
            "twig": bar | {"alpha": 0.5},
            "prediction_markers": False,
            "observed_markers": {"color": DATA, "marker": "o", "size": 10, "zorder": 3},
            "xlabel": {"text": "Datum"},
        },
    )
    ax = figure.axes[0]
    ax.set_ylabel(with_unit(name, units_of(observed)))
    ax.locator_params(axis="x", nbins=8, integer=True, min_n_ticks=1)
    ax.xaxis.set_major_formatter(lambda place, _: f"{1 + step * place:.0f}")
    labels = observed[observed.dims[0]].values
    if observed.ndim == 1 and labels.dtype.kind in "UO" and labels.size <= MOST_NAMED:
        ax.set_xticks(range(labels.size), [literal(str(label)) for label in labels])
    caption = (
        "Dots are the data, and bars the 50% and 90% intervals of what the fitted model predicts "
        "for them. About nine dots in ten should lie on their bars, with no run of misses."
    )
    if step > 1:
        caption += f" One datum in {step} is drawn, of {observed.size:,}."
    return [Block(f"Fit to {name}", caption, figure)]


def _of_one_datum(draws: xr.DataArray, observed: xr.DataArray) -> Block:
    figure, ax = panels(height=2.4)
    distribution(ax, draws.astype(float), with_unit(observed.name, units_of(observed)))
    ax.axvline(float(observed.item()), color=ACCENT, lw=2, label="observed")
    ax.legend(frameon=False)
    caption = "What the fitted model predicts for this datum, which should lie well within it."
    return Block(f"Fit to {observed.name}", caption, figure)


def loo_pit(result: xr.DataTree, name: str) -> list[Block]:
    """The calibration of an observed variable whose errors are independent, if LOO can tell it.

    A seismic trace does not qualify: its log likelihood is of the whitened samples.
    """
    import arviz as az

    groups = ("log_likelihood", "posterior_predictive", "observed_data")
    if not all(name in result.get(group, ()) for group in groups):
        return []
    terms = result["log_likelihood"][name]
    if terms.ndim != 3 or terms.shape[1] < FEWEST_DRAWS or terms.shape[2] < FEWEST_DATA:
        return []
    every = {str(terms.dims[2]): slice(None, None, -(-terms.shape[2] // MOST_DATA))}
    data = xr.DataTree.from_dict({g: result[g][name].isel(every).to_dataset() for g in groups})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            loo = az.loo(data, pointwise=True, reff=1.0)
        except ValueError:  # too few distinct draws to fit a tail
            return []
        rough = int((loo.pareto_k > loo.good_k).sum())
        if rough > MOST_UNRELIABLE * loo.n_data_points:
            return []
        data["posterior"] = xr.Dataset({"fit": terms.sum(terms.dims[2])})
        pit = az.loo_pit(
            data,
            log_weights=loo.log_weights.to_dataset(name=name),
            pareto_k=loo.pareto_k.to_dataset(name=name),
            pareto_pit=True,
        )
    figure = _figure(
        "plot_ecdf_pit",
        xr.DataTree.from_dict({"loo_pit": pit}),
        2.4,
        group="loo_pit",
        sample_dims=list(every),
        visuals={
            "ecdf_lines": {"color": POSTERIOR},
            "title": False,
            "xlabel": {"text": "LOO-PIT"},
            "ylabel": {"text": "Excess share"},
        },
    )
    caption = (
        "Each datum is ranked within what the others predict for it (LOO-PIT), and the line is the "
        "excess of low ranks. It should wander about zero, with p over 0.01. A rise and then a dip "
        "means that the predictions are too narrow, and the reverse that they are too wide. "
        "Too wide is the safe side, and does not count against the verdict."
    )
    if rough:
        caption += f" For {rough} of the {loo.n_data_points} data shown, the rank is only rough."
    return [Block("Are the predictions calibrated?", caption, figure)]


def leave_one_out(table: xr.Dataset) -> Figure:
    """Each model's expected log predictive density, with its standard error."""
    frame = table[["elpd_loo", "loo_error"]].to_dataframe().set_axis(["elpd", "se"], axis=1)
    frame = frame.sort_values("elpd", ascending=False).rename(literal)
    visuals = {"title": False, "point_estimate": {"color": POSTERIOR}}
    figure = _figure(
        "plot_compare", frame, 1 + 0.35 * len(frame), relative_scale=False, visuals=visuals
    )
    figure.axes[0].set(xlabel="LOO elpd", ylim=(0.5, len(frame) + 0.5))
    return figure


def _drawn(plot: str, groups: Mapping[str, Labelled], labels: list[str], **options: Any) -> Figure:
    """A plot of labelled draws. They go under plain keys, since a tree refuses a name with "/"."""
    from arviz_base.labels import MapLabeller

    keys: dict = {f"v{number}": label for number, label in enumerate(labels)}
    data = {
        group: xr.Dataset(
            {key: draws[label].reset_coords(drop=True) for key, label in keys.items()}
        )
        for group, draws in groups.items()
    }
    return _figure(plot, xr.DataTree.from_dict(data), labeller=MapLabeller(keys), **options)


def _figure(
    plot: str, data: Any, height: float, layout: Mapping[str, Any] | None = None, **options: Any
) -> Figure:
    """The figure of the ArviZ function of that name, in the report's size and style."""
    import arviz as az
    from matplotlib import pyplot

    style: dict = {"axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 10}
    size = {"figsize": (WIDTH, height), "layout": "constrained", **(layout or {})}
    settings = {"stats.ci_prob": INTERVAL, "stats.envelope_prob": 0.99}
    with warnings.catch_warnings(), az.rc_context(settings), pyplot.rc_context(style):
        warnings.simplefilter("ignore")
        drawn = getattr(az, plot)(data, backend="matplotlib", figure_kwargs=size, **options)
    figure = drawn.viz["figure"].item()
    spread_out(figure)
    pyplot.close(figure)
    for ax in figure.axes:
        ax.locator_params(axis="x", nbins=3)  # room for map coordinates
    return figure
