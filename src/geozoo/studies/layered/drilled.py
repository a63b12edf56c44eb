"""A layered study's [well]: tops and thicknesses, as plain observations of the model's links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError, did_you_mean, require
from geozoo.models.layered import Layer, Layered
from geozoo.ops.hints import add_units
from geozoo.ops.prediction import generator
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.layered.keys import WellKeys
from geozoo.studies.tie.saved import SavedTie

# Each link that a well can observe: its dimension, and its unit.
LINKS = {"top_time": ("boundary", "ms"), "gross": ("bed", "m"), "net_sand": ("sand", "m")}
CONFLICT_SDS = 3
LEAST_LEFT = 0.05  # of a reading's variance. Sampling error hides any less.

# By link, then by layer: the value and its standard error.
type Readings = dict[str, dict[str, tuple[float, float]]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Drilled(Layered):
    """A layered problem with a well at its trace."""

    readings: Readings

    def __post_init__(self) -> None:
        super().__post_init__()
        first, last = self.window
        for layer, (time, _) in self.readings.get("top_time", {}).items():
            require(
                abs(time - (first + last) / 2) < last - first + 100,
                f"well.{layer}: its top, {time:g} ms, is far from the window, {first:g} to "
                f"{last:g} ms. Give it in two-way milliseconds.",
            )

    def _equations(self) -> Any:
        import pymc as pm

        with (model := super()._equations()):
            for link, found in self.readings.items():
                (dim, unit), (value, sd) = LINKS[link], np.transpose(list(found.values()))
                # A layer that cannot hold sand, as in an alternative of shale, predicts none.
                held = list(model.coords.get(dim, ()))
                predicted = [model[link][held.index(n)] if n in held else 0.0 for n in found]
                name = f"well_{link}"
                model.add_coord(f"well_{dim}", list(found))
                pm.Normal(name, pm.math.stack(predicted), sd, observed=value, dims=f"well_{dim}")
                add_units(model, {name: unit})
        return model

    def simulate(self, seed: int | None = None, **values: Any) -> tuple[Layered, dict]:
        """As `Layered.simulate`, with the well's readings made from the same truth."""
        rng: Any = generator(seed)  # one stream for both, or their draws could coincide
        synthetic, truth = super().simulate(rng, **values)
        readings: Readings = {}
        for link in [link for link in self.readings if link in truth]:
            true = truth[link].to_series()
            readings[link] = {
                layer: (rng.normal(true.get(layer, 0.0), sd), sd)
                for layer, (_, sd) in self.readings[link].items()
            }
        assert isinstance(synthetic, Drilled)
        return replace(synthetic, readings=readings), truth

    def __repr__(self) -> str:
        lines = [
            f"  well: {link} of {layer} {value:.5g} +- {sd:.3g} {LINKS[link][1]}"
            for link, found in self.readings.items()
            for layer, (value, sd) in found.items()
        ]
        return "\n".join([super().__repr__(), *lines])


def conflicts(result: xr.DataTree, readings: Readings) -> Iterator[Finding]:
    """Each reading that is far from what the rest of the study would predict without it.

    The fit bends towards a reading, so its miss is set against the variance that the fit left.
    """
    for link, found in readings.items():
        dim, unit = LINKS[link]
        for layer, (value, sd) in found.items():
            posterior = result["posterior"]
            is_held = link in posterior and layer in posterior[dim]
            draws = posterior[link].sel({dim: layer}).values if is_held else np.zeros(1)
            left = max(sd**2 - draws.var(), LEAST_LEFT * sd**2)
            if (miss := abs(value - draws.mean()) / np.sqrt(left)) > CONFLICT_SDS:
                yield Finding(
                    Code.WELL_CONTRADICTS,
                    f"The well's {link} of '{layer}', {value:g} {unit}, cannot be fitted together "
                    f"with the seismic and the priors: it is {miss:.1f} standard deviations from "
                    "what they expect, so the answer is a compromise that suits neither. Check "
                    "that reading, the rocks and the wavelet's scale.",
                )


def read_well(well: dict[str, WellKeys], layers: Sequence[Layer], tie: SavedTie | None) -> Readings:
    """Check each layer's readings, and turn depths into times."""
    names = [layer.name for layer in layers]
    readings: Readings = {link: {} for link in LINKS}
    for name, keys in well.items():
        require(
            name in names,
            f"well.{name}: there is no such layer.{did_you_mean(name, names)} The section is named "
            f"after the layer that the well met: {', '.join(names)}.",
        )
        for link, reading in _by_link(f"well.{name}", keys, tie).items():
            require(
                name in (names[1:] if link == "top_time" else names[1:-1]),
                f"well.{name}: the first and last layers extend for ever, so they have no "
                "thickness, and the first has no top.",
            )
            readings[link][name] = reading
    return {link: found for link, found in readings.items() if found}


def _by_link(where: str, keys: WellKeys, tie: SavedTie | None) -> dict[str, tuple[float, float]]:
    given = {"top_time": keys.top_ms, "gross": keys.gross_m, "net_sand": keys.net_sand_m}
    found = {link: (one.mean, one.sd) for link, one in given.items() if one}
    if depth := keys.top_depth_m:
        if tie is None or keys.top_ms:
            raise InputError(f"{where}: top_depth_m needs a tie, and replaces top_ms.")
        found["top_time"] = tie.time_at(depth.mean), tie.time_spread(depth.mean, depth.sd)
    require(found, f"{where} is empty. Give top_ms, top_depth_m, gross_m or net_sand_m.")
    require(min(value for value, _ in found.values()) >= 0, f"{where} cannot be negative.")
    if (net := keys.net_sand_m) and (gross := keys.gross_m):
        require(
            net.mean <= gross.mean + 3 * np.hypot(net.sd, gross.sd),
            f"{where}: net_sand_m is more than gross_m. Were they swapped?",
        )
    return found
