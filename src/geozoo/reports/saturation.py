"""Figures of a saturation curve: true and linearised regions of equivalence."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import optimize

from geozoo.models.saturation.problem import curve, slopes
from geozoo.reports import by_arviz
from geozoo.reports.page import Block
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, SERIES, heading, panels, quantiles, some
from geozoo.reports.swarm import COLOURS, GROUPS
from geozoo.results.changes import observed
from geozoo.results.groups import Equivalence
from geozoo.results.model_groups import Landscape

GREEN = SERIES[2]


def blocks(result: xr.DataTree) -> list[Block]:
    """The fit, and the regions of equivalence under noise and under regularisation."""
    if Landscape.group not in result:
        caption = "The data beside the model's predictions, and draws of its two parameters."
        return [Block("Fit and samples", caption, fit(result)), *by_arviz.loo_pit(result, "y")]
    tolerance = f"{Equivalence.of(result).tolerance:.0%}"
    return [
        Block(
            "Fit and samples",
            "The swarm keeps whatever it tried that fits well enough; the posterior weighs every "
            "model.",
            fit(result),
        ),
        *by_arviz.loo_pit(result, "y"),
        Block(
            "The region of equivalence under noise",
            f"Synthetic data about the star. Green bounds the models within {tolerance} misfit, "
            f"and black the same region linearised at the best fit (dot). Noise shrinks both, and "
            "moves the fit.",
            under_noise(result),
        ),
        Block(
            "The same under Tikhonov regularisation",
            "The true region bends. A linearised one is an ellipse, and depends on where it is "
            "taken.",
            regularised(result),
        ),
    ]


def fit(result: xr.DataTree) -> Figure:
    """The data with their predictive interval, and each method's samples of the parameters."""
    figure, (left, right) = panels(1, 2, 3.6)
    if "y" in result.get("posterior_predictive", ()):
        draws = result["posterior_predictive"]["y"].sortby("x")
        label = "90% predictive"
    else:
        draws = result["posterior"]["curve"].sortby("x")
        label = "90% interval of the curve"
    low, _, high = quantiles(draws)
    left.fill_between(draws["x"], low, high, color=POSTERIOR, alpha=0.25, lw=0, label=label)
    if (readings := observed(result, "y")) is not None:
        left.plot(result["observed_data"]["x"], readings, ".", color=DATA, label="observed")
    left.set(xlabel="x", ylabel="y")
    for method, group in GROUPS.items():
        if group not in result:
            continue
        right.scatter(
            *(some(result[group][name], 2000) for name in ("alpha", "beta")),
            4,
            COLOURS[method],
            lw=0,
            label=method,
        )
    right.set(xlabel="alpha", ylabel="beta")
    for ax in (left, right):
        ax.legend(frameon=False, markerscale=2)
    return figure


def under_noise(result: xr.DataTree) -> Figure:
    """The true and linearised regions at three levels of noise."""
    levels = [0, *Landscape.of(result).noise_percent]
    figure, axes = panels(1, 3, 3.4, sharex=True, sharey=True)
    for ax, percent in zip(axes, levels, strict=True):
        landscape = _Landscape(result, percent, 0)
        landscape.draw(ax, {DATA: landscape.best()})
        heading(ax, f"{percent:g}% noise")
    axes[0].set_ylabel("beta")
    return figure


def regularised(result: xr.DataTree) -> Figure:
    """The true region under Tikhonov damping, and its linearisations at two points."""
    keys, (figure, ax) = result["landscape"], panels(height=4.2)
    settings = Landscape.of(result)
    landscape = _Landscape(result, settings.noise_percent[0], settings.damping)
    mesh = landscape.draw(ax, {DATA: keys["centre"].values, ACCENT: keys["second_model"].values})
    ax.plot(*keys["reference"].values, "s", color=POSTERIOR, label="reference model")
    ax.set_ylabel("beta")
    ax.legend()
    figure.colorbar(mesh, label="Misfit (%)")
    return figure


class _Landscape:
    """The misfit is the norm of the residuals, with the damping's among them, over the data's."""

    def __init__(self, result: xr.DataTree, percent: float, damping: float) -> None:
        keys = result["landscape"]
        self.x, self.centre, self.reference = (
            keys[name].values for name in ("x", "centre", "reference")
        )
        clean = curve(self.x, *self.centre)
        self.y = clean + percent / 100 * np.sqrt(np.mean(clean**2)) * keys["white"].values
        self.damping, self.tolerance = (
            np.sqrt(damping),
            100 * Equivalence.of(result).tolerance,
        )

    def residuals(self, models: np.ndarray) -> np.ndarray:
        """The data's residuals and then the damping's, for (alpha, beta) along the last axis."""
        misfit = curve(self.x, models[..., :1], models[..., 1:]) - self.y
        return np.concatenate([misfit, self.damping * (models - self.reference)], axis=-1)

    def jacobian(self, model: np.ndarray) -> np.ndarray:
        """The residuals' derivatives by alpha and beta."""
        return np.vstack([slopes(self.x, *model), self.damping * np.eye(2)])

    def best(self) -> np.ndarray:
        """The least-squares model."""
        return optimize.least_squares(
            self.residuals, self.reference, self.jacobian, bounds=(0, np.inf)
        ).x

    def draw(self, ax: Axes, points: dict[str, np.ndarray]) -> Any:
        """Draw the misfit, its true region, and the region linearised at each coloured point."""
        axes = (
            np.linspace(0.4, 2.2, 160) * self.centre[0],
            np.linspace(0.05, 2.4, 160) * self.centre[1],
        )
        grid = np.stack(np.meshgrid(*axes), axis=-1)

        def percent(residuals: Iterable[np.ndarray]) -> np.ndarray:
            return (
                100
                * np.array([np.linalg.norm(row, axis=-1) for row in residuals])
                / np.linalg.norm(self.y)
            )

        misfit = percent(map(self.residuals, grid))
        mesh = ax.pcolormesh(*axes, misfit, cmap="Greys", vmin=0, vmax=25 * self.tolerance)
        ax.contour(*axes, misfit, [self.tolerance], colors=GREEN, linewidths=2)
        for colour, point in points.items():
            tangent = (
                self.residuals(point) + (row - point) @ self.jacobian(point).T for row in grid
            )
            ax.contour(*axes, percent(tangent), [self.tolerance], colors=colour, linewidths=1.2)
            ax.plot(*point, "o", color=colour, ms=4)
        ax.plot(*self.centre, "*", color=SERIES[4], mec=DATA, mew=0.5, ms=11)
        ax.set(xlabel="alpha", xlim=axes[0][[0, -1]], ylim=axes[1][[0, -1]])
        return mesh
