"""What a report calls the zoo's quantities. A user's own variables keep their names."""

import re
from collections.abc import Mapping
from typing import Any

from geozoo.plots.style import in_words, readable_unit
from geozoo.results.parts import SEPARATOR

FIGURES = ("mean", "sd", "q05", "q10", "q50", "q90", "q95")
_OF_LAYERS = {
    "net_sand": "Net sand in {}",
    "gross": "Gross thickness of {}",
    "net_to_gross": "Net-to-gross of {}",
    "porosity": "Porosity of {}",
    "top_time": "Time to the top of {}",
    "impedance": "Impedance of {}",
    "p_enough_sand": "Chance of enough sand in {}",
    "p_no_sand": "Chance of no sand in {}",
}
# By model. Braces stand for the label in a name such as gross[channel].
NAMES: dict[str, dict[str, str]] = {
    "basin": {
        "max_depth": "Deepest point",
        "volume": "Volume of the fill",
        "area": "Area of the section",
        "noise": "Noise in the gravity",
        "correlation_length": "Width of the basement's features",
        "residual_sd": "Usual size of other geology's gravity",
        "residual_length": "Width of other geology",
        "scatter": "Scatter of drilled depths",
        "velocity": "Velocity of the fill",
        "site_depth": "Smooth depth at {}",
        "drilled_depth": "Depth to drill at {}",
        "layer_contrast": "Density contrast of {}",
    },
    "tie": {
        "phase": "Phase of the wavelet",
        "amplitude": "Amplitude of the wavelet",
        "drift": "Drift down the window",
    },
    "layered": _OF_LAYERS,
    "impedance": {},
    "survey": {"net_rock_area": "Net sand in the section", "pore_area": "Pores in the section"},
    "wellpath": {
        "td_depth": "Vertical depth at the end of {}",
        "depth_correction": "Correction to the depth of {}",
        "td_east": "Easting at the end of {}",
        "td_north": "Northing at the end of {}",
    },
    "saturation": {},
    "source": {},
    "density": {},
    "jacobian": {"forecast": "Forecast of {}"},
}
OBSERVED = {
    "anomaly": "the gravity",
    "basement_depth": "drilled depths",
    "minimum_depth": "holes that stopped short",
    "picked_depth": "seismic picks",
    "outcrop_depth": "outcrop",
    "log_impedance": "the logs",
}
LEADING = ("max_depth", "drilled_depth", "site_depth")  # what a basin's client asked for
FEW_LAYERS = 6  # rows. A layered result's own table has every layer


def of_data(name: str, model: str | None) -> str:
    """An observed variable, in the middle of a sentence."""
    return OBSERVED.get(name, name) if model in NAMES else name


def plain(name: str, model: str | None) -> str:
    """Such as "Depth to drill at A-1", for a basin's drilled_depth[A-1]."""
    if model not in NAMES or SEPARATOR in name:
        return name
    stem, _, label = name.removesuffix("]").partition("[")
    if model == "tie" and (numbered := re.fullmatch(r"(\w+)_(\d+)", stem)):
        return f"{in_words(numbered[1])} at well {numbered[2]}"
    words = NAMES[model].get(stem, in_words(stem) + " of {}" * bool(label))
    return words.replace("{}", label)


def for_reader(quantities: Mapping[str, Mapping[str, Any]], model: str | None) -> dict[str, Any]:
    """A summary's quantities under their plain names, and in units that suit their size."""
    found = {}
    for name in _listed(quantities, model):
        figures = quantities[name]
        unit, size = readable_unit(figures["unit"], figures["q50"] or 0)
        scaled = {key: figures[key] and figures[key] / size for key in FIGURES}
        found[plain(name, model)] = scaled | {"unit": unit}
    return found


def _listed(quantities: Mapping[str, Mapping[str, Any]], model: str | None) -> list[str]:
    names = list(quantities)
    if model == "basin":
        first = [name for stem in LEADING for name in names if name.partition("[")[0] == stem]
        return list(dict.fromkeys(first + names))
    if model == "layered":
        names = [name for name in names if quantities[name]["unit"] != "probability"]
        return names if len(names) <= 2 * FEW_LAYERS else names[:FEW_LAYERS]
    return names
