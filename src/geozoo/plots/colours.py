"""Values as colour, on a map or a section."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from geozoo.errors import require


@dataclass(frozen=True)
class Colours:
    """The user's choices. Each plot has its own defaults for those left out."""

    cmap: Any = None
    limits: Any = None
    colorbar: bool = True

    def __post_init__(self) -> None:
        require(
            not isinstance(self.cmap, str) or self.cmap in colormaps,
            f"matplotlib has no colour map '{self.cmap}'.",
        )
        require(self.limits is None or np.shape(self.limits) == (2,), "limits must be (low, high).")
        low, high = (None, None) if self.limits is None else self.limits
        require(low is None or high is None or low < high, "limits must be (low, high).")

    def refuse_scale(self) -> None:
        """For a plot of curves, which has no colour scale."""
        require(
            self.cmap is None and self.limits is None,
            "This plot has no colour scale, so it takes no cmap or limits. To crop it, call "
            "set_xlim or set_ylim on the axes that it returns.",
        )

    def mesh(
        self,
        ax: Axes,
        x: Any,
        y: Any,
        values: Any,
        label: str,
        cmap: Any = "viridis",
        limits: Any = (None, None),
        **options: Any,
    ) -> Any:
        """Draw values whose rows run along `y`, with their colour bar. Its arrows mark clipping."""
        low, high = limits if self.limits is None else self.limits
        options |= {"cmap": self.cmap or cmap, "vmin": low, "vmax": high, "rasterized": True}
        mesh = ax.pcolormesh(*map(np.asarray, (x, y, values)), **options)
        if self.colorbar:
            is_map = ax.get_aspect() != "auto"
            place: dict[str, Any] = {"shrink": 0.8} if is_map else {"pad": 0.01}
            known = np.ma.masked_invalid(np.asarray(values, float))
            under = low is not None and bool((known < low).filled(False).any())
            over = high is not None and bool((known > high).filled(False).any())
            extend = ("neither", "min", "max", "both")[under + 2 * over]
            ax.figure.colorbar(mesh, ax=ax, label=label, extend=extend, **place)
        return mesh


def about_zero(values: Any) -> tuple[float, float]:
    """Symmetric limits that clip the largest 1%."""
    reach = float(np.nanquantile(np.abs(values), 0.99)) or 1.0
    return -reach, reach
