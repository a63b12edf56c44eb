"""Synthetic traces beside logged wells."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.models.tie.model import build
from geozoo.models.tie.prediction import trace_of
from geozoo.models.tie.setup import Setup, keep_spectrum
from geozoo.models.tie.sharing import numbered
from geozoo.models.tie.spectrum import FineGrid
from geozoo.ops.simulation import Chain, Truth, first_accepted, shaped
from geozoo.physics.traces import (
    Trace,
    blank_if_layout,
    holding,
    noise_covariance,
    polarity_sign,
    with_noise,
)
from geozoo.physics.wavelets import Wavelet


def stand_ins(wells: Sequence[Setup], values: Mapping[str, Any]) -> list[Trace]:
    """Each well's noise-free trace under a set wavelet, for the priors to follow."""
    shift = shaped("time_shift", values.get("time_shift", 0.0), {})
    traces = []
    for well in wells:
        is_dead = np.isnan(blank_if_layout(well.trace).amplitude)
        signal = trace_of(well, values["wavelet"], shift)
        traces.append(replace(well.trace, amplitude=np.where(is_dead, np.nan, signal)))
    return traces


def simulate[Problem](
    setup: Setup,
    changed: Callable[[list[Trace]], Problem],
    values: Mapping[str, Any],
    rng: np.random.Generator,
) -> tuple[Problem, Truth]:
    """What `WellTie.simulate` describes. `changed` gives the problem with other traces."""
    wells = [setup, *setup.others]
    if isinstance(wavelet := values.get("wavelet"), Wavelet):
        lag = FineGrid.about(setup.lags(setup.wavelet_length), setup.band.spacing).lag
        values = {**values, "wavelet": wavelet(lag)}
    ends = [numbered(name, well) for well in range(len(wells)) for name in ("synthetic", "noise")]
    chain = Chain.of(partial(build, setup), values, ends)
    for name in chain.given.keys() & set(ends[1::2]):
        require(chain.given[name] > 0, f"{name} must be positive.")

    def attempt() -> tuple[Problem, Truth]:
        truth = chain.draw(rng)[0]
        traces = [_trace(well, number, truth, rng) for number, well in enumerate(wells)]
        # These weigh shapes that follow the trace, so they mean nothing to the synthetic problem.
        for name in ["wavelet_weights", *(numbered("drift_steps", n) for n in range(len(wells)))]:
            truth.pop(name, None)
        return changed(traces), truth

    return first_accepted(attempt)


def _trace(well: Setup, number: int, truth: Truth, rng: np.random.Generator) -> Trace:
    """One well's. Beyond its data, the shift stays as it is at their ends."""
    time = well.trace.time
    band = well.band
    covariance = noise_covariance(time, well.power, truth[numbered("noise", number)])
    if (shift := truth.get(numbered("shift", number))) is not None:
        signal = trace_of(well, truth["wavelet"], np.interp(time, band.time, shift))
    else:  # the synthetic was set, and is known only at the band's times
        data = polarity_sign(well.trace) * truth[numbered("synthetic", number)].values
        silent = replace(well.trace, amplitude=0 * well.trace.amplitude)
        signal = holding(silent, band, data, covariance).amplitude
    return keep_spectrum(with_noise(well.trace, signal, covariance, rng), well.power)
