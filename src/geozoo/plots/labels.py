"""Names beside points, which keep clear of each other."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text

from geozoo.plots.style import literal

LINE = 11  # points
OTHER_LIFTS = (-1.3, 1, -2.3, 2, -3.3)  # in lines, from the first choice


class Label(Annotation):
    """Where others lie is known only once the figure is laid out, so it moves as it is drawn."""

    lift = 0.0

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        others = [one for one in self.axes.texts if isinstance(one, Label)]
        taken = [one.box(renderer) for one in others[: others.index(self)] if one.get_alpha() != 0]
        for lines in (0, *OTHER_LIFTS):
            self.xyann = 4, self.lift + LINE * lines
            box = self.box(renderer)
            if not box.count_overlaps(taken) and box.y1 <= self.axes.figure.bbox.y1:
                self.set_alpha(None)
                super().draw(renderer)
                return
        self.set_alpha(0)

    def box(self, renderer: RendererBase) -> Any:
        self.update_positions(renderer)
        return Text.get_window_extent(self, renderer)


def note(ax: Axes, text: object, position: Any, lift: float = 4, **options: Any) -> None:
    """Write a name beside a point. If there is no room for it nearby, it is left out."""
    if text == "":
        return
    box = {"fc": "white", "alpha": 0.9, "lw": 0, "pad": 1}
    options |= {"textcoords": "offset points", "fontsize": 8, "bbox": box}
    label = Label(literal(text), tuple(position), (4, lift), **options)
    label.lift = lift
    ax.add_artist(label).set_clip_on(False)
