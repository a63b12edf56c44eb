"""Several wells on one wavelet: one band for all, and shifts that agree with that wavelet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geozoo.models.tie import laplace
from geozoo.models.tie.setup import Setup


def joined(setups: Sequence[Setup]) -> Setup:
    """The first well with the `others`: on their mean spectrum, and with its length of wavelet."""
    power = np.mean([setup.power / setup.power.max() for setup in setups], axis=0)
    length = setups[0].wavelet_length
    first, *others = aligned(
        [replace(s, shared_power=power, wavelet_length=length) for s in setups]
    )
    return replace(first, others=others)


def apart(setup: Setup) -> list[Setup]:
    """Each well of a joined tie, with its own scan again."""
    return [replace(one, aligned_shift=None, others=()) for one in (setup, *setup.others)]


def numbered(name: str, well: int) -> str:
    """A variable's name at a well, which is counted from 0: noise, noise_2, noise_3."""
    return f"{name}_{well + 1}" if well else name


def aligned(setups: Sequence[Setup]) -> list[Setup]:
    """Each well's own scan allows any phase, so two wells' may be half a cycle apart.

    The well that ties best alone leads, and the others are scanned again with its wavelet.
    """
    if len(setups) == 1:
        return list(setups)
    alone, matches = zip(*map(laplace.best_fit, setups), strict=True)
    leader = int(np.argmax(matches))
    lags = setups[0].lags(setups[0].wavelet_length)
    delay = alone[leader].shifts[0].mean() - setups[leader].coarse_shift.mean()
    taps = np.interp(lags - delay, alone[leader].lag, alone[leader].wavelets.mean(axis=0))
    return [one if i == leader else _following(one, lags, taps) for i, one in enumerate(setups)]


def _following(setup: Setup, lags: np.ndarray, taps: np.ndarray) -> Setup:
    def misfit(shifts: np.ndarray) -> np.ndarray:
        """Minus twice the log likelihood, at the best noise and the best positive scale."""
        data, synthetic = setup.whitened, setup.design(lags, shifts) @ taps @ setup.whiten.T
        explained = (synthetic @ data).clip(0) ** 2 / (synthetic**2).sum(axis=1).clip(1e-300)
        return data.size * np.log(data @ data - explained)

    return replace(setup, aligned_shift=setup.scan(misfit))
