"""A layered study's keys and files as a problem."""

from functools import cache
from typing import Any

import numpy as np

from geozoo.errors import InputError, did_you_mean, require
from geozoo.models.layered import BRINE, GAS, OIL, Layer, Layered, Stack
from geozoo.physics import reflection
from geozoo.physics.band import top_frequency
from geozoo.physics.rocks import vp_at
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered import extrapolation
from geozoo.studies.layered.drilled import Drilled, read_well
from geozoo.studies.layered.keys import LayerKeys, LayersKeys, StackKeys, WellKeys, as_argument
from geozoo.studies.layered.samples import without_nulls
from geozoo.studies.priors import Prior
from geozoo.studies.seismic import read_trace
from geozoo.studies.tie import saved
from geozoo.studies.volumes import read_wavelet

GRAINS = {"grain_density_kg_m3", "grain_modulus_gpa"}


def read_problem(
    study: LayersKeys, inputs: Inputs, well: dict[str, WellKeys] | None = None
) -> Layered:
    """With what a `well` found of each layer, if one was drilled at the trace."""
    return read_buried(study, inputs, well, np.zeros(1), 0)[0]


def read_buried(
    study: LayersKeys,
    inputs: Inputs,
    well: dict[str, WellKeys] | None,
    delays: np.ndarray,
    own_delay: float,
) -> tuple[Layered, tuple[float, float] | None]:
    """The problem, and any depths beyond which its rocks stop changing.

    `delays` says how much later each trace's layers are than where their depth holds, and
    `own_delay` says so of the problem's own trace.
    """
    load, options = cache(lambda folder: saved.load(inputs, folder)), study.inversion
    folder = options.tie or next((stack.tie for stack in study.stacks if stack.tie), None)
    tie = load(folder) if folder else None
    fluids = {"brine": BRINE, "oil": OIL, "gas": GAS} | {
        n: f.build() for n, f in study.fluids.items()
    }
    rocks = dict(tie.rocks) if tie else {}
    for name, keys in study.rocks.items():
        try:
            rocks[name] = keys.build(fluids["brine"])
        except InputError as error:
            raise InputError(f"[rocks.{name}]: {error}") from None
        if keys.porosity is None and (unused := sorted(GRAINS & keys.model_fields_set)):
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"[rocks.{name}] has a density, so it is a shale, and takes no "
                f"{' or '.join(unused)}. Only a sand, which has a porosity, uses its grains.",
            )
        if keys.vs_m_s is None:
            inputs.defaults.append(f"rocks.{name}.vs_m_s follows Greenberg and Castagna's line.")
    require(
        rocks or not tie,
        f"The tie in {folder} has no rocks. Add [trends] to it and run it again, or give [rocks].",
    )
    layers = [_layer(keys, rocks, fluids, tie) for keys in study.layers]
    stacks = []
    for number, stack in enumerate(study.stacks, 1):
        has_own = stack.wavelets_given
        source = stack.tie or (None if has_own else options.tie)
        stacks.append(_stack(inputs, stack, f"stack {number}", load(source) if source else None))
    depth = options.depth_m
    if depth is None and tie and (picked := [i for i, layer in enumerate(layers) if layer.top]):
        above = sum(layer.thickness.mean for layer in layers[: picked[0]] if layer.thickness)
        depth = tie.vertical_depth_at(layers[picked[0]].top.mean) - above
        inputs.defaults.append(f"inversion.depth_m is {depth:.0f}, from the tie.")
    require(
        depth is not None or not any(rock.vp.slope for rock in rocks.values()),
        "A rock's Vp changes with depth, so give the layers' depth as inversion.depth_m.",
    )
    limits = None
    if depth is not None:
        metres_per_ms = _metres_per_ms(layers, depth)
        if tie and options.depth_m is None:
            depth += metres_per_ms * _beyond_logs(layers, tie)
        depths = depth + metres_per_ms * delays
        depth += metres_per_ms * own_delay
        if tie:
            held = extrapolation.held(layers, tie.rocks, tie.trend_depths_m, depth, depths)
            layers, limits = held.layers, held.depths
            inputs.findings += held.findings
    where: dict[str, Any] = {"window": options.window_ms, "depth": depth}
    problem = (
        Drilled(layers, stacks, readings=read_well(well, layers, tie), **where)
        if well
        else Layered(layers, stacks, **where)
    )
    if options.window_ms is None:
        inputs.defaults.append(
            "inversion.window_ms is the boundaries' prior range, and half a period more."
        )
    return problem, limits


def _metres_per_ms(layers: list[Layer], depth: float) -> float:
    """In the rock above the layers."""
    return float(reflection.thickness(1, np.clip(vp_at(layers[0].shale, depth), 1500, 6500)))


def _beyond_logs(layers: list[Layer], tie: saved.SavedTie) -> float:
    """In ms, of the first pick. A depth from the tie stops at the end of its logs."""
    time = next(layer.top.mean for layer in layers if layer.top)
    logged = tie.well["log_time"].values
    return float(time - np.clip(time, logged.min(), logged.max()))


def _named(kind: str, name: str, known: dict[str, Any], layer: str) -> Any:
    require(
        name in known,
        f"Layer '{layer}' needs [{kind}.{name}], which is not defined.{did_you_mean(name, known)}",
    )
    return known[name]


def _layer(keys: LayerKeys, rocks: dict, fluids: dict, tie: saved.SavedTie | None) -> Layer:
    top, where = keys.top_ms, f"Layer '{keys.name}'"
    if keys.top_depth_m is not None:
        if tie is None or top is not None:
            raise InputError(f"{where}: top_depth_m needs a tie, and replaces top_ms.")
        top = _in_time(where, keys.top_depth_m, tie)
    return Layer(
        keys.name,
        _named("rocks", keys.shale, rocks, keys.name),
        sand=_named("rocks", keys.sand, rocks, keys.name) if keys.net_to_gross else None,
        top=as_argument(f"{where} top", top),
        thickness=as_argument(f"{where} thickness_m", keys.thickness_m),
        net_to_gross=as_argument(f"{where} net_to_gross", keys.net_to_gross),
        fluid=None if keys.fluid == "brine" else _named("fluids", keys.fluid, fluids, keys.name),
        saturation=keys.saturation,
    )


def _in_time(where: str, depth: Prior | float, tie: saved.SavedTie) -> Prior | float:
    """The prior of a measured depth, with the points that state it moved to the tie's times."""
    if not isinstance(depth, Prior):
        return tie.time_at(depth)
    require(
        depth.distribution not in ("beta", "lognormal"),
        f"{where}: top_depth_m cannot be {depth.distribution}. For a skewed prior, give p90, p50 "
        "and p10, or a triangular one.",
    )
    times = {key: tie.time_at(value) for key, value in depth.given.items() if key != "sd"}
    if depth.mean is not None and depth.sd is not None:
        times["sd"] = tie.time_spread(depth.mean, depth.sd)
    return depth.model_copy(update=times)


def _stack(inputs: Inputs, keys: StackKeys, default_name: str, tie: saved.SavedTie | None) -> Stack:
    trace = without_nulls(read_trace(inputs, "stacks", keys, default_name))
    require(
        keys.wavelets_given + (tie is not None) == 1,
        f"'{trace.name}' needs exactly one of ricker_hz, ormsby_hz, wavelet_file and tie.",
    )
    wavelet = tie.calibration.wavelet if tie else read_wavelet(inputs, keys)
    noise = keys.noise_rms or (tie and tie.noise)
    require(
        noise, f"'{trace.name}' needs noise_rms, in the trace's own units. A well tie measures it."
    )
    polarity: Any = tie.polarity if tie else keys.polarity
    require(
        polarity == keys.polarity or "polarity" not in keys.model_fields_set,
        f"'{trace.name}' takes a tied wavelet, which already holds the polarity. Remove polarity.",
    )
    if tie and abs(tie.angles.mean() - trace.angles.mean()) > 5:
        inputs.warn(
            Code.ANGLE_MISMATCH,
            f"'{trace.name}' takes a wavelet tied at {tie.angles.mean():.0f} degrees, not its own.",
        )
    if top_frequency(wavelet.power) > 550 / (trace.time[1] - trace.time[0]):
        inputs.warn(
            Code.INPUT_INCONSISTENT,
            f"The wavelet of '{trace.name}' has energy above the trace's Nyquist frequency.",
        )
    uncertain = tie.calibration.uncertainty() if tie else {}
    if keys.scale_uncertainty_percent is not None:
        uncertain["scale_uncertainty"] = keys.scale_uncertainty_percent / 100
    if keys.phase_deg:
        errors = uncertain.get("wavelet_errors", ())
        uncertain["wavelet_errors"] = [error.rotated(keys.phase_deg) for error in errors]
    return Stack(
        trace.time,
        trace.amplitude,
        angles=trace.angles,
        polarity=polarity,
        name=trace.name,
        wavelet=wavelet.rotated(keys.phase_deg) if keys.phase_deg else wavelet,
        noise=float(noise or 0),
        scale=keys.scale,
        **uncertain,
    )
