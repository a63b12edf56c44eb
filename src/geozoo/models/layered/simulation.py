"""Synthetic stacks over layers drawn from their priors."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.models.layered.model import build
from geozoo.models.layered.setup import Setup
from geozoo.ops.simulation import Chain, Truth, first_accepted
from geozoo.physics.traces import Stack, holding, noise_covariance, trace_of, with_noise

LIMITS = {
    "gross": (0, 10_000, " m"),
    "net_to_gross": (0, 1, ", as a fraction"),
    "porosity": (0, 1, ", as a fraction"),
    "vp": (300, 10_000, " m/s"),
    "vs": (10, 6000, " m/s"),
    "density": (500, 8000, " kg/m3"),
    "impedance": (1e5, 1e8, " kg/m2/s"),
}


def simulate[Problem](
    setup: Setup,
    changed: Callable[..., Problem],
    values: Mapping[str, Any],
    rng: np.random.Generator,
) -> tuple[Problem, Truth]:
    """What `Layered.simulate` describes. `changed` gives the problem with other fields."""
    chain = Chain.of(partial(build, setup), values, ends=["synthetic"])
    chain.require_within(LIMITS)
    require(
        np.isfinite(chain.given.get("top_time", 0)).all(),
        "Setting some of top_time would part the boundaries from the thicknesses. Set all of it, "
        "or move the layers together with top_pick.",
    )
    covariances = [noise_covariance(one.time, one.wavelet.power, one.noise) for one in setup.stacks]
    starts = np.cumsum([band.time.size for band in setup.bands])[:-1]

    def attempt() -> tuple[Problem, Truth]:
        truth, ends = chain.draw(rng)
        rough = [
            with_noise(stack, _signal(stack, truth), covariance, rng)
            for stack, covariance in zip(setup.stacks, covariances, strict=True)
        ]
        # What a wavelet's errors add to the noise depends on the strength of the trace itself.
        whitening = replace(setup, stacks=rough).whitening
        noise = np.linalg.solve(whitening, rng.standard_normal(len(whitening)))
        data = np.split(ends["synthetic"] + noise, starts)
        stacks = list(map(holding, rough, setup.bands, data, covariances))
        return changed(stacks=stacks), truth

    return first_accepted(attempt)


def _signal(stack: Stack, truth: Truth) -> np.ndarray:
    """At all the stack's times. A `synthetic` that was set says nothing beyond the window."""
    if "reflectivity" not in truth:
        return 0 * stack.time
    gain = np.exp(truth.get(f"log_scale[{stack.name}]", 0.0))
    reflectivity = truth["reflectivity"].sel(stack=stack.name)
    return gain * trace_of(stack, reflectivity, truth["top_time"])
