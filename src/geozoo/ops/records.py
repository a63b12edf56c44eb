"""What a result keeps of its model, so that its report needs nothing else."""

import pymc as pm
import xarray as xr
from pymc.printing import str_for_dist, str_for_potential_or_deterministic

from geozoo.ops.hints import hint_of
from geozoo.ops.nesting import parts_of
from geozoo.results.changes import REPLACEMENT
from geozoo.results.groups import Posterior
from geozoo.results.parts import prefixed

MOST_LINES = 200


def record_model(idata: xr.DataTree, model: pm.Model) -> None:
    """Keep the model's printout, and the names of what was added to any zoo models in it."""
    added = "\n".join(_added(model)) if parts_of(model) else None
    Posterior(priors=printout(model), added=added).write(idata["posterior"])


def _added(model: pm.Model) -> list[str]:
    """A link of a zoo model is still its own once it is replaced, but not once it is observed."""
    links = {prefixed(one.name, name) for one in parts_of(model) for name in one.units}
    observed = {variable.name for variable in model.observed_RVs}
    return [
        name
        for name, variable in model.named_vars.items()
        if (name in observed and name in links)
        or (hint_of(variable).part is None and name.removeprefix(REPLACEMENT) not in links)
    ]


def printout(model: pm.Model) -> str | None:
    """A line for each random variable and Potential, or None if PyMC cannot write them."""
    named = set(model.named_vars.values())
    variables = [*model.basic_RVs, *model.potentials]
    lines = []
    try:
        for one in variables[:MOST_LINES]:
            if stated := getattr(one.tag, "stated", None):
                lines.append(f"{one.name} ~ {stated}")
            elif one in model.potentials:
                options = {"dist_name": "Potential", "named_vars": named}
                lines.append(str_for_potential_or_deterministic(one, **options))  # type: ignore[arg-type]
            else:
                lines.append(str_for_dist(one, named_vars=named))
    except Exception:  # a user's own distribution may print in any way, and its draws are dear
        return None
    if len(variables) > MOST_LINES:
        lines.append(f"and {len(variables) - MOST_LINES:,} more variables")
    return "\n".join(lines)
