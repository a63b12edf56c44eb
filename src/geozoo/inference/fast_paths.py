"""Say which shortcuts a model has lost by being joined to others, extended or changed.

Only a model that was written for a shortcut can lose it, so an ordinary one is told nothing.
"""

import pymc as pm
from pytensor.tensor import TensorVariable

from geozoo.inference import discrete_states, gaussian_fields, least_squares
from geozoo.inference.marginalisation import Integrated, marginalised
from geozoo.inference.targets import Target
from geozoo.ops.fusion import has_broken_chain
from geozoo.ops.graphs import quoted
from geozoo.ops.hints import hint_of


def integrated(target: Target) -> list[TensorVariable]:
    """The weights that a sampler never sees. PyMC's own, which need no gradient, see them all."""
    reduced = marginalised(target)
    return reduced.weights if isinstance(reduced, Integrated) and reduced.has_gradient else []


def lost(target: Target) -> list[str]:
    """A sentence for each shortcut that is lost."""
    sentences = [_of_fields(target), _of_chains(target.model), _of_least_squares(target)]
    return [f"Slower, with the same answer: {one}" for one in sentences if one]


def _of_fields(target: Target) -> str:
    model = target.model
    # Hiding data loses that observation's fields in any model.
    shown = [rv for rv in model.observed_RVs if rv.name not in target.masks]
    meant = [one for rv in shown for one in gaussian_fields.combined_weights(model, rv)]
    gone = set(integrated(target))
    left = [one for one in dict.fromkeys(meant) if not (one in gone or hint_of(one).is_few)]
    if not left or set(meant) == set(model.free_RVs):
        return ""
    if discrete := discrete_states.variables(model):
        cause = f"{quoted(discrete)} is discrete"
    elif not target.has_gradient:
        cause = "the model has no gradient"
    elif users := gaussian_fields.other_users(model, left):
        cause = f"{quoted(users)} depends on them too"
    else:
        cause = "they are not orthogonal terms of one Normal's mean, under noise of a fixed shape"
    return f"the Gaussian weights {quoted(left)} are sampled and not integrated out, since {cause}."


def _of_chains(model: pm.Model) -> str:
    broken = [rv for rv in model.observed_RVs if _is_unfused(model, rv)]
    if not broken:
        return ""
    return (
        f"the prediction of {quoted(broken)} is computed link by link and not in one kernel, "
        "since a link was set or observed."
    )


def _is_unfused(model: pm.Model, observed: TensorVariable) -> bool:
    if hint_of(observed).part is None:
        return False
    parameters = [one for one in observed.owner.inputs if isinstance(one, TensorVariable)]
    return has_broken_chain(model.replace_rvs_by_values(parameters))


def _of_least_squares(target: Target) -> str:
    model = target.model
    if target.masks or least_squares.applies(model):
        return ""
    suited = [rv for rv in model.observed_RVs if _suits_least_squares(model, rv)]
    if not suited:
        return ""
    return (
        f"the least-squares shortcut for {quoted(suited)} needs one observed variable and only "
        "its own Gaussian priors, so this model takes longer to compile."
    )


def _suits_least_squares(model: pm.Model, observed: TensorVariable) -> bool:
    """Whether its part of the zoo has that form, apart from what the enclosing model adds."""
    part = hint_of(observed).part
    if part is None or least_squares.kernel_prediction(model, observed) is None:
        return False
    own = [rv for rv in model.free_RVs if hint_of(rv).part is part]
    return all(least_squares.is_plain_normal(model, rv) for rv in own)
