"""A study's [iterate] section: the same question under iterated and flat-topped priors."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.ops.hints import hint_of
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import Iteration, PriorHistory
from geozoo.studies.base import IterateKeys, Study, as_rows


def read(study: Study, keys: IterateKeys, problem: Any) -> tuple:
    """The target, the iterated prior and what is fed back for it, or a refusal."""
    from geozoo.inference.iteration.feedback import read_feedback
    from geozoo.inference.iteration.gaussian_prior import read_prior
    from geozoo.inference.targets import Target

    target = Target(problem.model())
    prior, names = read_prior(target, keys.variables), keys.feed_back
    if names is None:
        names = {key: to for key, to in study.feed_back(problem).items() if key in prior.names}
    return target, prior, names, read_feedback(target, prior, names)


def attach(
    result: xr.DataTree, study: Study, keys: IterateKeys, problem: Any, progress: bool
) -> None:
    """Add the history, and each prior's draws of the study's quantities and the iterated values."""
    from geozoo import workflows
    from geozoo.workflows.iteration import SHOULDER

    target, prior, names, feedback = read(study, keys, problem)
    model = target.model
    if is_exact := study.method == "exact":  # the closed form is for the stated prior alone
        sampler = study.sampler.model_copy(update={"method": "nuts"})
        study = study.model_copy(update={"sampler": sampler})
    iterated = workflows.iterate(
        model,
        keys.variables,
        seed=study.seed,
        statistic=keys.statistic,
        accelerate=keys.accelerate,
        method="smc" if study.method == "smc" else "nuts",
        draws=study.sampler.draws or result["posterior"].sizes["draw"],
        max_inversions=keys.max_inversions,
        feed_back=names,
        idata=None if is_exact or study.method == "laplace" else result,
        progress=progress,
    )
    variants = {"stated": result, "iterated": iterated}
    history = iterated["iteration"].to_dataset()
    if keys.flat_top_sds:
        variants["flat_topped"] = study.sample(
            workflows.flat_top(model, keys.variables, width=keys.flat_top_sds), progress
        )
    ended = Iteration.read(history)
    # The study's own posterior keeps its stated prior, so these do not bear on its verdict.
    findings = [Finding(Code.ITERATION_UNSOUND, one.text) for one in ended.findings]
    groups = {}
    for name, variant in variants.items():
        if name != "stated" and not (diagnosis := workflows.diagnose(variant)).converged:
            findings.append(
                Finding(
                    Code.ITERATION_UNSOUND,
                    f"Under the {name.replace('_', '-')} prior, sampling did not converge. "
                    f"{diagnosis.warnings[0]}",
                )
            )
        whole = result.copy()
        whole["posterior"] = variant["posterior"].to_dataset()
        vectors, dims = (
            target.vectors(whole["posterior"].to_dataset()),
            ("chain", "draw", "parameter"),
        )
        fed_back = feedback(vectors.reshape(-1, target.size)).reshape(*vectors.shape[:2], -1)
        groups[f"prior_{name}"] = xr.Dataset(
            {
                "quantities": as_rows(study.quantities(whole)),
                "parameters": (dims, vectors[..., prior.indices]),
                "fed_back": (dims, fed_back),
            },
        )
    units = [
        hint_of(model[name.partition("[")[0]]).units or "" for name in history["parameter"].values
    ]
    history["unit"] = ("parameter", np.array(units, dtype=str))
    # Not named "iteration", which would mark the study's own posterior as iterated.
    groups[PriorHistory.group] = history.assign_attrs(
        PriorHistory(
            status=ended.status,
            statistic=ended.statistic,
            findings=findings,
            flat_top_sds=keys.flat_top_sds,
            shoulder=SHOULDER,
        ).stored()
    )
    for name, group in groups.items():
        result[name] = group
