"""The field's unknowns: which parameters they are, and their table in a result."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from geozoo.inference.survey.field import SHARED, Field, Unknowns
from geozoo.inference.survey.summaries import QUANTILES
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import SurveyField

SHARED_KINDS = {"rock_scatter": "rocks", "log_scale": "scale"}
MEAN_KINDS = {"thickness": "thickness", "sand_fraction": "net_to_gross"}
WORDS = {"vp": "Vp", "vs": "Vs"}
ODD_SDS = 2.5
CONTRADICTED_SDS = 3.3  # which a sound prior allows once in a thousand times


def chosen(models: Sequence[WhitenedLayers], target: str, infer: Sequence[str]) -> Unknowns:
    """Those that the study asks for. Only the target layer's means are fitted."""
    keys = list(dict.fromkeys(key for model in models for key in model.keys))
    return Unknowns(
        tuple(key for key in keys if SHARED_KINDS.get(key[0]) in infer),
        tuple(key for key in keys if MEAN_KINDS.get(key[0]) in infer and key[1] == target),
        "alternatives" in infer and len(models) > 1,
        "noise" in infer,
    )


def table(
    field: Field, models: Sequence[WhitenedLayers], names: list[str], shares: np.ndarray
) -> xr.Dataset:
    """Each unknown's stated value, and its P90, P50 and P10. `shares` are those stated."""
    rows: dict[str, tuple[float, np.ndarray]] = {}
    for key, scores in zip(field.unknowns.keys, field.scores.T, strict=True):
        model = next(one for one in models if key in one.keys)
        column, (kind, label) = model.keys.index(key), key
        values = model.values(np.outer(np.r_[0, scores], np.eye(model.size)[column]))[:, column]
        if kind == "rock_scatter":
            rock, _, quantity = label.rpartition(" ")
            rows[f"{WORDS.get(quantity, quantity)} of {_rock(rock)}, in sds from its trend"] = (
                0,
                scores,
            )
        elif kind == "log_scale":
            rows[f"factor on the wavelet of {label}"] = 1, np.exp(values[1:])
        else:
            what = f"thickness of {label} (m)" if kind == "thickness" else f"N/G of {label}"
            rows[f"centre of the prior on the {what}"] = values[0], values[1:]
    if field.unknowns.shares:
        for name, share, draws in zip(names, shares / shares.sum(), field.shares.T, strict=True):
            rows[f"share of '{name}'"] = share, draws
    if field.unknowns.noise:
        rows["factor on the noise"] = 1, field.noise
    found = np.reshape([np.quantile(draws, QUANTILES) for _, draws in rows.values()], (-1, 3))
    return xr.Dataset(
        {
            "stated": ("unknown", np.array([stated for stated, _ in rows.values()], float)),
            "estimate": (("unknown", "level"), found),
        },
        {"unknown": np.array(list(rows), str), "level": QUANTILES},
        SurveyField(
            independent_traces=field.independent,
            shared_sd=float(field.spread[0]),
            noise_factor=float(np.median(field.noise)),
            repeated_noise=field.repeated,
            furthest_sds=float(np.abs(_shared_means(field)).max(initial=0) / SHARED**0.5),
        ).stored(),
    )


def _rock(label: str) -> str:
    """In words, from "shale shared with cap" or "channel sand"."""
    if " shared with " in label:
        member, _, layer = label.partition(" shared with ")
        return f"the {member} in '{layer}' and its like"
    layer, _, member = label.rpartition(" ")
    return f"the {member}" + f" in '{layer}'" * (layer != member)


def contradicted(field: Field, estimates: xr.Dataset) -> list[Finding]:
    """The rock or scale that the field moves furthest, if it leaves its prior.

    `estimates` is the field's `table`, whose first rows are those shared.
    """
    sds = np.abs(_shared_means(field)) / SHARED**0.5
    if sds.max(initial=0) <= ODD_SDS:
        return []
    row = estimates.isel(unknown=int(sds.argmax()))
    text = (
        f"Over the whole field, the {row['unknown'].item()} is {row['estimate'].values[1]:.2g}, "
        f"where {row['stated'].item():g} was stated. That is {sds.max():.1f} standard deviations "
        "of what a field may differ by. Check the wavelet's scale and polarity, and the rocks."
    )
    is_far = sds.max() > CONTRADICTED_SDS
    return [Finding(Code.STATED_VALUE_CONTRADICTED if is_far else Code.PRIOR_CONFLICT, text)]


def _shared_means(field: Field) -> np.ndarray:
    return field.scores[:, : len(field.unknowns.shared)].mean(axis=0)
