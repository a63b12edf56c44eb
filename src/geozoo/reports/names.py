"""What a report calls the zoo's quantities. A user's own variables keep their names."""

import re
from typing import Any

import xarray as xr

from geozoo.plots.style import in_words, readable_unit
from geozoo.reports.page import Figures
from geozoo.results.groups import summary_of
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
# Each observed variable in the middle of a sentence, and on an axis.
OBSERVED = {
    "anomaly": ("the gravity", "Gravity"),
    "basement_depth": ("drilled depths", "Drilled depth"),
    "minimum_depth": ("holes that stopped short", "Depth at short holes"),
    "picked_depth": ("seismic picks", "Picked depth"),
    "outcrop_depth": ("outcrop", "Depth at outcrop"),
    "log_impedance": ("the logs", "Natural log of impedance"),
    "seismic": ("the seismic", "Amplitude"),
    "concentration": ("the concentrations", "Concentration"),
}
LEADING = ("max_depth", "drilled_depth", "site_depth")  # what a basin's client asked for
FEW_ROWS = 12


def model_of(result: xr.DataTree) -> str | None:
    """The zoo model whose names apply, if any."""
    return summary_of(result).get("model")


def of_data(name: str, model: str | None) -> str:
    """An observed variable, in the middle of a sentence."""
    return OBSERVED[name][0] if name in OBSERVED and model in NAMES else name


def data_label(name: str, model: str | None) -> str:
    """An observed variable, on an axis."""
    return OBSERVED[name][1] if name in OBSERVED and model in NAMES else name


def plain(name: str, model: str | None) -> str:
    """Such as "Depth to drill at A-1", for a basin's drilled_depth[A-1]."""
    if model not in NAMES or SEPARATOR in name:
        return name
    stem, label = stem_and_label(name)
    if model == "tie" and (numbered := re.fullmatch(r"(\w+)_(\d+)", stem)):
        return f"{in_words(numbered[1])} at well {numbered[2]}"
    words = NAMES[model].get(stem, in_words(stem) + " of {}" * bool(label))
    return words.replace("{}", label)


def for_reader(quantities: Figures, model: str | None) -> dict[str, Any]:
    """A summary's quantities under their plain names, and in units that suit their size."""
    if model in NAMES:  # a part's heading names it
        quantities = {without_part(name): one for name, one in quantities.items()}
    found = {}
    listed = {"basin": _depths_first, "layered": _sands_and_target}.get(model or "", list)
    for name in listed(quantities):
        figures = quantities[name]
        unit, size = readable_unit(figures["unit"], figures["q50"] or 0)
        scaled = {key: figures[key] and figures[key] / size for key in FIGURES}
        found[plain(name, model)] = scaled | {"unit": unit}
    return found


def _depths_first(quantities: Figures) -> list[str]:
    first = [name for stem in LEADING for name in quantities if stem_and_label(name)[0] == stem]
    return list(dict.fromkeys([*first, *quantities]))


def _sands_and_target(quantities: Figures) -> list[str]:
    """Of many layers, the target's figures and each net sand. The table of layers has them all."""
    names = [name for name, one in quantities.items() if one["unit"] != "probability"]
    if len(names) <= FEW_ROWS:
        return names
    _, target = stem_and_label(names[0])
    of_target = [name for name in names if stem_and_label(name)[1] == target]
    sands = [name for name in names if stem_and_label(name)[0] == "net_sand"]
    return list(dict.fromkeys(of_target + sands))


def without_part(name: str) -> str:
    """Such as gross[channel], for north::gross[channel]."""
    stem, bracket, label = name.partition("[")
    return stem.rpartition(SEPARATOR)[2] + bracket + label


def stem_and_label(name: str) -> tuple[str, str]:
    """Such as ("gross", "channel"), for gross[channel]."""
    stem, _, label = name.removesuffix("]").partition("[")
    return stem, label
