"""A synthetic trace, over impedance drawn from its prior or from facies."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.models.impedance.facies import Facies, at, draw_sand
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.model import build
from geozoo.models.impedance.setup import Setup
from geozoo.ops.simulation import Chain, Truth, first_accepted
from geozoo.physics import reflection
from geozoo.physics.traces import holding, noise_covariance, trace_of, with_noise

LIMITS = {"log_impedance": (11, 19, ", as the natural logarithm of kg/m2/s")}


def simulate[Problem](
    setup: Setup,
    facies: Facies | None,
    interval: tuple[float, float],
    changed: Callable[..., Problem],
    values: Mapping[str, Any],
    rng: np.random.Generator,
) -> tuple[Problem, Truth]:
    """What `Impedance.simulate` describes. Its scalars are taken over the `interval`."""
    stack = setup.stack
    chain = Chain.of(partial(build, setup), values, ends=["synthetic"])
    chain.require_within(LIMITS)
    if setup.noise is None:
        covariance = noise_covariance(stack.time, stack.wavelet.power, stack.noise)
    else:
        covariance = setup.noise.covariance(stack.time)

    def attempt() -> tuple[Problem, Truth]:
        if facies and not values:
            truth, ends = _with_sand(chain, setup, facies, interval, rng)
        else:
            truth, ends = chain.draw(rng)
        if "impedance" in truth:
            truth["mean_impedance"] = float(truth["impedance"].sel(cell=slice(*interval)).mean())
        signal = 0 * stack.time
        if "reflectivity" in truth:
            signal = trace_of(stack, truth["reflectivity"], truth["reflectivity"]["boundary"])
        noise = np.linalg.solve(setup.whitening, rng.standard_normal(setup.band.time.size))
        rough = with_noise(stack, signal, covariance, rng)
        trace = holding(rough, setup.band, ends["synthetic"] + noise, covariance)
        return changed(stack=trace), truth

    return first_accepted(attempt)


def _with_sand(
    chain: Chain,
    setup: Setup,
    facies: Facies,
    interval: tuple[float, float],
    rng: np.random.Generator,
) -> tuple[Truth, dict[str, np.ndarray]]:
    """As `chain.draw`, for log impedance = scatter + contrast sand."""
    time = setup.time
    sand = draw_sand(facies, time, rng)
    root = replace(setup, prior=facies.scatter).root
    scatter = facies.scatter.mean(time) + root @ rng.standard_normal(time.size)
    given = {"log_impedance": scatter + at(facies, "contrast", time) * sand}
    truth, ends = replace(chain, given=given).draw(rng)
    truth["sand"] = truth["log_impedance"].copy(data=sand).rename("sand")
    spread = facies.vp_spread
    vp = at(facies, "vp", time) * rng.lognormal(-(spread**2) / 2, spread)
    is_counted = (time > interval[0]) & (time <= interval[1])
    truth["net_sand"] = float(reflection.thickness(CELL, vp) @ (sand * is_counted))
    return truth, ends
