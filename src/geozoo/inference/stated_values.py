"""Has a stated value's posterior left its prior?

Were the prior right, a posterior median would stray from the prior's by less than a draw of the
prior does. So the prior's own tail bounds the chance of a false alarm.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.units import units_of

# Chances over all the values tested together. For one value they are 2.8 and 2.6 sds.
CONTRADICTED = 0.005
STRAINED = 0.01
LEVELS = np.array([0.05, 0.5, 0.95])


def left_their_priors(idata: xr.DataTree, names: Iterable[str]) -> list[Finding]:
    """A finding for the furthest entry of each named variable that has left its prior."""
    if "prior" not in idata:
        return []
    prior = idata["prior"].data_vars
    posterior = idata["posterior"].data_vars
    present = [name for name in names if name in prior and name in posterior and prior[name].size]
    count = sum(_rows(prior[name]).shape[1] for name in present)
    found = (_of_variable(prior[name], posterior[name], count) for name in present)
    return [finding for finding in found if finding]


def _of_variable(prior: xr.DataArray, posterior: xr.DataArray, count: int) -> Finding | None:
    before = _rows(prior)
    after = np.quantile(_rows(posterior), LEVELS, axis=0)
    sds = np.array([_prior_sds(*pair) for pair in zip(before.T, after[1], strict=True)])
    # The draws themselves must agree, since a prior's tails may be heavy, or cut off.
    tail = STRAINED / 2 / count
    least, most = np.quantile(before, [tail, 1 - tail], axis=0)
    is_outside = (after[1] < least) | (after[1] > most)
    is_wholly_outside = (after[2] < least) | (after[0] > most)
    has_left = is_wholly_outside | (is_outside & (sds > stats.norm.isf(tail)))
    if not has_left.any():
        return None
    entry = int(np.where(has_left, sds, -1).argmax())
    unit = f" {units_of(posterior)}".rstrip()
    low, high = np.quantile(before[:, entry], LEVELS[[0, 2]])
    text = (
        f"The data put {_label(posterior, entry)} at {after[1, entry]:.4g}{unit}, but the study "
        f"states {low:.4g} to {high:.4g}{unit} (90% of its prior)"
    )
    if sds[entry] > stats.norm.isf(CONTRADICTED / 2 / count):
        return Finding(
            Code.STATED_VALUE_CONTRADICTED,
            f"{text}. That is {sds[entry]:.1f} standard deviations away, so either the value is "
            "wrong or it is making up for another fault. Check it, and the units of the data and "
            "of any wells.",
        )
    return Finding(
        Code.PRIOR_CONFLICT,
        f"{text}. The prior barely allows that. Check the value, and the data's units.",
    )


def _prior_sds(draws: np.ndarray, value: float) -> float:
    """How far the value is from the draws' median, in their sds on its side.

    It is measured in logarithms where the prior is more symmetric in them, as a lognormal is.
    """
    points = np.append(np.quantile(draws, LEVELS), value)
    if (points * points[1] > 0).all():
        points = min(points, np.log(np.abs(points)), key=_lopsidedness)
    low, middle, high, value = points
    reach = max((low - middle) * np.sign(value - middle), (high - middle) * np.sign(value - middle))
    return float(abs(value - middle) / reach * stats.norm.ppf(LEVELS[2])) if reach > 0 else 0.0


def _lopsidedness(points: np.ndarray) -> float:
    low, middle, high = points[:3]
    return abs(low + high - 2 * middle) / max(abs(high - low), 1e-300)


def _rows(draws: xr.DataArray) -> np.ndarray:
    """A row for each draw, and a column for each entry."""
    values = draws.transpose("chain", "draw", ...).values.astype(float)
    return values.reshape(values.shape[0] * values.shape[1], -1)


def _label(draws: xr.DataArray, entry: int) -> str:
    """As in velocity[shale]."""
    dims = [dim for dim in draws.dims if dim not in ("chain", "draw")]
    if not dims:
        return str(draws.name)
    place = np.unravel_index(entry, [draws.sizes[dim] for dim in dims])
    labels = (str(draws[dim].values[i]) for dim, i in zip(dims, place, strict=True))
    return f"{draws.name}[{', '.join(labels)}]"
