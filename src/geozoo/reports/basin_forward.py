"""The gravity of a given surface, beside what was observed."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.plots.basins import crowding
from geozoo.reports.style import DATA, POSTERIOR, panels


def sentence(gravity: xr.Dataset) -> str:
    """The size of the misfit."""
    misfit = gravity["misfit"].values
    spread = float((gravity["observed"] - gravity["known"]).std())
    return (
        f"The misfit at {misfit.size:,} stations is {np.sqrt(np.mean(misfit**2)):.3g} mGal RMS, "
        f"and at most {np.abs(misfit).max():.3g}. The anomaly's sd is {spread:.3g} mGal."
    )


def misfit_figure(gravity: xr.Dataset) -> Figure:
    """Three maps, or two panels along a profile."""
    gravity = gravity.sortby("x")
    x = gravity["x"] / 1000
    if "y" in gravity.coords:
        figure, axes = panels(1, 3, 4, sharex=True, sharey=True)
        both = gravity[["observed", "calculated"]].to_dataarray()
        reach = float(np.abs(gravity["misfit"]).max())
        alike = {"vmin": float(both.min()), "vmax": float(both.max())}
        signed = {"vmin": -reach, "vmax": reach, "cmap": "RdBu_r"}
        size = 22 * crowding(x.size, 1500)
        scales: dict[str, dict] = {"observed": alike, "calculated": alike, "misfit": signed}
        for ax, (name, scale) in zip(axes, scales.items(), strict=True):
            dots = ax.scatter(x, gravity["y"] / 1000, size, gravity[name], lw=0, **scale)
            figure.colorbar(dots, label=f"{name.capitalize()} (mGal)", location="bottom")
            ax.set(xlabel="x (km)", aspect="equal")
            ax.ticklabel_format(useOffset=False)
        axes[0].set_ylabel("y (km)")
    else:
        figure, (top, bottom) = panels(2, 1, 4.8, sharex=True, height_ratios=[2, 1])
        top.plot(x, gravity["calculated"], color=POSTERIOR, label="calculated")
        top.plot(x, gravity["observed"], ".", color=DATA, label="observed")
        top.set_ylabel("Anomaly (mGal)")
        top.legend(frameon=False)
        bottom.axhline(0, color=POSTERIOR)
        bottom.plot(x, gravity["misfit"], ".", color=DATA)
        bottom.set(xlabel="x (km)", ylabel="Misfit (mGal)")
    figure.suptitle(sentence(gravity), fontsize=9)
    return figure
