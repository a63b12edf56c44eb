"""Could the prior have made these data, and does an answer rest on it more than on them?"""

import warnings
from collections.abc import Mapping

import arviz as az
import numpy as np
import xarray as xr

SENSITIVE = 0.05  # ArviZ's threshold
HALF_THE_PRECISION = 0.5**0.5  # a Gaussian's sd shrinks by this when prior and data count alike
SHUFFLES = 3


def predictive_p_values(idata: xr.DataTree) -> dict[str, float]:
    """For each observed variable, the share of prior simulations that are further from typical."""
    found = {}
    if "prior_predictive" in idata and "observed_data" in idata:
        for name, observed in idata["observed_data"].data_vars.items():
            draws = idata["prior_predictive"][name].values.reshape(-1, observed.size).astype(float)
            low, middle, high = np.nanquantile(draws, [0.05, 0.5, 0.95], axis=0)
            distance = (
                (
                    (np.vstack([draws, observed.values.ravel()]) - middle)
                    / np.where(high > low, high - low, np.inf)
                )
                ** 2
            ).sum(axis=1)
            found[str(name)] = float(np.mean(~(distance < distance[-1])))
    return found


def sensitivity(
    idata: xr.DataTree, posterior: Mapping[str, xr.DataArray], prior: Mapping[str, xr.DataArray]
) -> dict[str, dict]:
    """ArviZ's power scaling of each quantity, beside how far the data have narrowed it.

    With hundreds of parameters, power scaling is noisy. Its `noise` is what it gives for draws
    paired with the wrong densities; where that hides the answer, the narrowing decides.
    """
    names = [name for name, draws in posterior.items() if np.ptp(draws.values.astype(float)) > 0]
    if not names or posterior[names[0]].size < 100:
        return {}
    values = np.stack([posterior[name].values for name in names], axis=-1).astype(float)
    shifts = [
        np.roll(values, i * values.shape[1] // (SHUFFLES + 1), axis=1) for i in range(SHUFFLES + 1)
    ]
    tree = az.from_dict({"posterior": {"quantities": np.stack(shifts, axis=-1)}})
    for group in ("log_prior", "log_likelihood"):
        terms = (
            v.values.reshape(*values.shape[:2], -1).sum(axis=-1)
            for v in idata[group].data_vars.values()
        )
        tree[group] = az.dict_to_dataset({"total": sum(terms, np.zeros(values.shape[:2]))})
    by_prior, by_data = (_power_scaling(tree, group) for group in ("prior", "likelihood"))
    found = {}
    for name, (own, *shuffled), (data, *_) in zip(names, by_prior, by_data, strict=True):
        narrowing = float(posterior[name].std() / max(prior[name].std(), 1e-300))
        noise = float(np.mean(shuffled))
        leans = own > data if is_clear(own, noise) else narrowing > HALF_THE_PRECISION
        found[name] = {
            "prior": float(own),
            "likelihood": float(data),
            "noise": noise,
            "sd_ratio": narrowing,
            "rests_on_prior": bool(leans),
        }
    return found


def is_clear(to_prior: float, noise: float) -> bool:
    """Whether a sensitivity to the prior is large, and stands out of its own noise."""
    return to_prior > max(SENSITIVE, 2 * noise)


def _power_scaling(tree: xr.DataTree, group: str) -> np.ndarray:
    """Each quantity's sensitivity to a power of the "prior" or the "likelihood"."""
    shape = tree["posterior"]["quantities"].shape[2:]
    if np.ptp(tree[f"log_{group}"]["total"].values) < 1e-9:  # flat, so no power changes it
        return np.zeros(shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.nan_to_num(az.psense(tree, group=group)["quantities"].values)
        except ValueError:  # too few distinct draws to fit a tail
            return np.zeros(shape)
