"""Figures of a well tie."""

from itertools import count, takewhile

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.models.tie.sharing import numbered
from geozoo.plots.traces import gaps
from geozoo.reports import by_arviz, feasibility, tie_well
from geozoo.reports.page import Block
from geozoo.reports.style import DATA, POSTERIOR, SERIES, literal, panels, quantiles, some
from geozoo.results.changes import vary
from geozoo.results.model_groups import TieRocks, TieWell


def wells(result: xr.DataTree) -> list[xr.DataTree]:
    """Each well's group, in order."""
    names = takewhile(result.children.__contains__, (numbered("well", i) for i in count()))
    return [result.children[name] for name in names]


def correlations(result: xr.DataTree) -> dict[str, float]:
    """Of each well's mean synthetic with its trace, by the well's name."""
    found = {}
    every = wells(result)
    for number, well in enumerate(every):
        synthetic = result["posterior"][numbered("synthetic", number)].mean(["chain", "draw"])
        name = TieWell.read(well).name or (f"well {number + 1}" if every[1:] else "the well")
        found[name] = float(np.corrcoef(synthetic, well["trace"])[0, 1])
    return found


def blocks(result: xr.DataTree) -> list[Block]:
    names = list(correlations(result))
    found = []
    edits = []
    for number, name in enumerate(names):
        at = f" at {name}" if names[1:] else ""
        caption = "A positive shift means that the seismic is later than the logs' times."
        if gaps(wells(result)[number]["time"].values).size:
            caption += " The gaps were not fitted."
        found.append(Block(f"The tie{at}", caption, tie(result, number)))
        found += tie_well.in_the_seismic(result, number, at)
        edits += tie_well.of_edits(result, number, at)
    caption = "With its 90% interval, and a few draws. All are at the mean time shift."
    found.append(Block("Wavelet", caption, wavelet(result)))
    if vary(result["posterior"], "time_shift", "phase"):
        caption = (
            "Each dot is one draw. Rotating a wavelet's phase looks much like shifting it, so a "
            "slanting cloud means that the tie fixes the two together better than either alone."
        )
        figure = by_arviz.pair(result, {"time_shift": "Time shift", "phase": "Phase"})
        found.append(Block("Time shift against phase", caption, figure))
    if TieRocks.of(result).rocks:
        found.append(
            Block(
                "Rock trends",
                "Dots are log samples. Lines are fitted to beds of 2 to 10 m, with two "
                "standard deviations of a bed's average.",
                trends(result),
            )
        )
    return feasibility.blocks(result) + found + edits


def tie(result: xr.DataTree, number: int = 0) -> Figure:
    well, posterior = wells(result)[number], result["posterior"]
    time = well["time"].values
    figure, (logs, traces, shifts) = panels(1, 3, 7, sharey=True, width_ratios=[1, 2, 1])
    shown = (well["log_time"].values >= time[0] - 30) & (well["log_time"].values <= time[-1] + 30)
    logs.plot(
        (well["vp"] * well["density"])[shown] / 1e6, well["log_time"][shown], color=DATA, lw=0.4
    )
    logs.set(
        xlabel="Impedance (km/s g/cm³)",
        ylabel="Two-way time (ms)",
        ylim=(time[-1] + 30, time[0] - 30),
    )
    plots.wiggles(result, coords={"well": TieWell.read(well).name or number + 1}, ax=traces)
    traces.set_ylabel("")
    curves = np.vstack([time, quantiles(posterior[numbered("shift", number)])])
    for fitted, low, middle, high in np.split(curves, gaps(time), axis=1):
        shifts.fill_betweenx(fitted, low, high, color=POSTERIOR, alpha=0.3, lw=0)
        shifts.plot(middle, fitted, color=POSTERIOR)
    shifts.set_xlabel("Shift (ms)")
    return figure


def wavelet(result: xr.DataTree) -> Figure:
    draws = result["well"]["wavelet"]
    lag, (low, middle, high) = draws["lag"].values, quantiles(draws)
    figure, (left, right) = panels(1, 2, 3.2)
    left.fill_between(lag, low, high, color=POSTERIOR, alpha=0.25, lw=0)
    left.plot(lag, some(draws, 8).T, color=POSTERIOR, lw=0.4)
    left.plot(lag, middle, color=POSTERIOR, lw=2)
    left.set(xlabel="Time (ms)", ylabel="Amplitude of a unit reflector")
    frequency = np.fft.rfftfreq(4 * lag.size, (lag[1] - lag[0]) / 1000)
    spectra = np.abs(np.fft.rfft(some(draws, 300), 4 * lag.size))
    low, middle, high = np.quantile(
        spectra / np.median(spectra, axis=0).max(), [0.05, 0.5, 0.95], axis=0
    )
    right.fill_between(frequency, low, high, color=POSTERIOR, alpha=0.25, lw=0)
    right.plot(frequency, middle, color=POSTERIOR)
    right.set(xlabel="Frequency (Hz)", ylabel="Relative amplitude", xlim=(0, frequency[-1] / 3.4))
    return figure


def trends(result: xr.DataTree) -> Figure:
    well = result["well"].to_dataset()
    figure, (left, right) = panels(1, 2, 4)
    for number, (name, rock) in enumerate(TieRocks.read(well).rocks.items()):
        own, colour = well.isel(depth=well["rock"].values == number), SERIES[number % len(SERIES)]
        dots = {"color": colour, "s": 2, "alpha": 0.15, "lw": 0}
        left.scatter(own["vp"], own["vertical_depth"], **dots)
        right.scatter(own["vp"], own["density"], **dots)
        mean, sd, slope = rock["vp"]
        depth = own["vertical_depth"].values[[0, -1]]
        line = mean + slope * (depth - rock["reference_depth"])
        vp = np.array([line.min() - 2 * sd, line.max() + 2 * sd])
        level, spread, rise = rock.get("density") or rock["porosity"]
        for side, style in ((0, "-"), (-2, ":"), (2, ":")):
            left.plot(
                line + side * sd, depth, style, color=colour, label=None if side else literal(name)
            )
            value = level + rise * (vp - mean) + side * spread
            if "porosity" in rock:
                value = rock["grain_density"] - value * (
                    rock["grain_density"] - rock["brine"]["density"]
                )
            right.plot(vp, value, style, color=colour)
    left.set(xlabel="Vp (m/s)", ylabel="Vertical depth (m)")
    left.invert_yaxis()
    left.legend(frameon=False)
    right.set(xlabel="Vp (m/s)", ylabel="Density (kg/m³)")
    return figure
