"""What an iteration feeds back: each chosen value itself, or a named function of it."""

from collections.abc import Callable, Mapping

import numpy as np
import pytensor.tensor as pt

from geozoo.errors import did_you_mean, require
from geozoo.inference.iteration.gaussian_prior import GaussianPrior, entry_labels
from geozoo.inference.targets import Target
from geozoo.ops.hints import hint_of

# From rows of the flat vector to a column for each chosen value.
type Feedback = Callable[[np.ndarray], np.ndarray]


def fed_back_names(prior: GaussianPrior, feed_back: Mapping[str, str]) -> list[str]:
    """The name of what stands for each chosen value. Whole variables are paired by their labels."""
    parts = [name.partition("[") for name in prior.names]
    known = [*prior.names, *(base for base, _, _ in parts)]
    for name in feed_back:
        require(
            name in known,
            f"feed_back has '{name}', which is not iterated.{did_you_mean(name, known)}",
        )
    return [
        feed_back.get(name, feed_back.get(base, base) + bracket + entry)
        for name, (base, bracket, entry) in zip(prior.names, parts, strict=True)
    ]


def read_feedback(
    target: Target, prior: GaussianPrior, feed_back: Mapping[str, str] | None = None
) -> Feedback:
    """`feed_back` maps names of iterated values to names of the model's Deterministics."""
    model = target.model
    graphs = {}
    named = {variable.name: variable for variable in model.deterministics}
    wanted = fed_back_names(prior, feed_back or {})
    for column, (own, name) in enumerate(zip(prior.names, wanted, strict=True)):
        if name == own:
            continue
        base = name if name in named else name.partition("[")[0]
        require(
            base in named,
            f"feed_back needs a Deterministic of the model, and '{base}' is not one."
            f"{did_you_mean(base, named)}",
        )
        require(
            model.rvs_to_transforms[model[own.partition("[")[0]]] is None,
            f"'{own}' is iterated in its logarithm, so it takes no feed_back.",
        )
        units = [hint_of(model[one]).units or "" for one in (own.partition("[")[0], base)]
        require(
            units[0] == units[1] or not any(units),
            f"'{name}' cannot be fed back for '{own}', since their units differ.",
        )
        graph = model.replace_rvs_by_values([named[base]])[0]
        shape = graph.type.shape
        if None in shape:
            shape = target.batched([graph.shape])(target.start[None])[0][0]
        labels = entry_labels(model, base, tuple(shape))
        require(name in labels, f"There is no '{name}' to feed back.{did_you_mean(name, labels)}")
        graphs[column] = graph.ravel()[labels.index(name)]
    evaluate = target.batched([pt.stack(list(graphs.values()))]) if graphs else None

    def feedback(rows: np.ndarray) -> np.ndarray:
        values = rows[:, prior.indices]
        if evaluate:
            values[:, list(graphs)] = evaluate(rows)[0]
        return values

    return feedback
