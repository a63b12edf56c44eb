"""How a result was made, as far as it says, and what its report cannot show."""

import json
from collections.abc import Mapping

import xarray as xr

from geozoo.reports import entries
from geozoo.reports.page import Block, Origin
from geozoo.results.groups import Iteration, Posterior, Root

FINGERPRINTED = ("geozoo", "pymc", "pytensor")  # the versions in a fingerprint, in order
NO_PRIORS = "The result does not record them. Pass model= to geozoo.write_report."
OR_MODEL = "or pass model= to geozoo.write_report"


def of_study(root: Root) -> Origin:
    """A study records everything."""
    digests = [f"{name}: SHA-256 {digest}" for name, digest in root.record["files"].items()]
    return Origin(
        priors=root.record["priors"],
        defaults=root.record["defaults"],
        read="\n".join([*root.record["read"], "", *digests]),
        study=root.study,
        software=f"Seed {root.seed}. {_versions(root.versions)}.",
    )


def of_result(result: xr.DataTree, versions: Mapping[str, str]) -> Origin:
    """Of a result made in Python. The `versions` are those that draw the report."""
    made = Posterior.of(result)
    software = f"{_seed(made)} {_sampled_with(made)} {drawn_with(versions)}"
    return Origin(priors=made.priors or NO_PRIORS, software=software)


def of_several(results: Mapping[str, xr.DataTree], versions: Mapping[str, str]) -> Origin:
    """Of each compared model in turn."""
    paragraphs = []
    for name, result in results.items():
        made = Posterior.of(result)
        paragraphs.append(
            f"{name}. {_seed(made)} {_sampled_with(made)}\n{made.priors or NO_PRIORS}"
        )
    return Origin(priors="\n\n".join(paragraphs), software=drawn_with(versions))


def drawn_with(versions: Mapping[str, str]) -> str:
    """The sentence on the versions that are installed now."""
    return f"This report was drawn with {_versions(versions)}."


def _seed(made: Posterior) -> str:
    return "The seed is not recorded." if made.seed is None else f"Seed {made.seed}."


def _sampled_with(made: Posterior) -> str:
    if made.fingerprint:
        found = dict(zip(FINGERPRINTED, json.loads(made.fingerprint)["versions"], strict=False))
        return f"Sampled with {_versions(found)}."
    if made.inference_library:
        return f"Sampled with {made.inference_library} {made.inference_library_version or ''}."
    return "The sampler is not recorded."


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def unpredicted(result: xr.DataTree) -> list[str]:
    """The observed variables whose fit cannot be checked."""
    predicted = result.get("posterior_predictive", xr.Dataset()).data_vars
    observed = result.get("observed_data", xr.Dataset()).data_vars
    return [str(name) for name in observed if name not in predicted]


def left_out(result: xr.DataTree) -> list[Block]:
    """Each check or figure that the result lacks the means for, and how to get it."""
    made = Posterior.of(result)
    is_plain = made.fingerprint is None and made.priors is None  # its model has not been seen
    rows = []
    if "observed_data" not in result:
        rows.append(["The fit to the data", "The result holds no observed data."])
    elif names := unpredicted(result):
        mend = f"Add them with pm.sample_posterior_predictive, {OR_MODEL}."
        mend = mend if is_plain else "The likelihood needs a random method to draw them."
        reason = f"The result has no predictive draws at these data. {mend}"
        rows.append([f"The fit to {entries.listed(names)}", reason])
    if "prior" not in result:
        reason = "The prior is improper or flat-topped, or has no random method."
        if is_plain:
            reason = f"It has no prior draws. Add them with pm.sample_prior_predictive, {OR_MODEL}."
        rows.append(["Prior against posterior", reason])
    if Iteration.group in result:
        reason = "The prior has seen the data. The prior that is drawn above is the stated one."
        rows.append(["Sensitivity to the prior", reason])
    elif not {"log_prior", "log_likelihood"} <= result.children.keys():
        reason = (
            "They need the log prior and the log likelihood. Add those with "
            "pm.stats.compute_log_prior and pm.compute_log_likelihood, or use workflows.sample."
        )
        rows.append(["Checks of the prior", reason])
    if "" in (made.parts or {}) and made.added is None:
        reason = "The result does not say which they are. Pass model= to geozoo.write_report."
        rows.append(["Figures of any variables that were added to the model", reason])
    if made.parts:
        reason = "They are made on reading, so see the warnings of geozoo.load or of the reader."
        rows.append(["Checks of any input files, such as for their units or nulls", reason])
    if not rows:
        return []
    table = [["What", "Why, and how to get it"], *rows]
    caption = "A check that is listed here had no say in the verdict."
    return [Block("What this report leaves out", caption, table=table, is_prose=True)]
