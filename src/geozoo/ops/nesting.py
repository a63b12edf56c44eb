"""Put a zoo model inside another, with its variables and dimensions under its own name."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np
import pymc as pm
from pytensor.graph import ancestors
from pytensor.tensor import TensorConstant, TensorVariable

from geozoo.errors import require
from geozoo.ops.graphs import is_identity, lend, quoted
from geozoo.ops.hints import Describe, Part, add_hint, hint_of
from geozoo.ops.sharing import model_variables
from geozoo.results.parts import SEPARATOR, prefixed

# They would be read as a path in a saved result, or as an element of a variable.
RESERVED = (SEPARATOR, "/", "[", "]")


def nested(
    build: Callable[[], pm.Model], name: str, kind: str, describe: Describe | None = None
) -> pm.Model:
    """The model that `build` writes, as a part of whichever model is being built.

    PyMC prefixes the names of a nested model's variables, but not those of its dimensions. So the
    part is built alone, and then moved in with both prefixed. It also lists the enclosing model's
    variables that it depends on, so that it can be sampled by itself.
    """
    _check_name(name)
    enclosing = pm.Model.get_context(error_if_none=False)
    prefix = SEPARATOR.join(filter(None, [enclosing.prefix if enclosing else "", name]))
    with pm.Model(model=None) if enclosing else nullcontext():
        alone = build()
    _require_own_parents(alone, enclosing)
    part = Part(prefix, kind, describe)
    for variable in alone.named_vars.values():
        label = hint_of(variable).label
        add_hint(variable, part=part, label=label and prefixed(prefix, label))
    if enclosing is None:
        return _move(alone, pm.Model(name=name)) if name else alone
    root = enclosing.root
    _require_free_names(root, alone, prefix)
    host = enclosing if prefix and not name else pm.Model(name=name)
    used = set(ancestors(alone.named_vars.values())) - set(host.named_vars.values())
    lend(root, host, [one for one in root.named_vars.values() if one in used])
    return _move(alone, host)


def strangers(model: pm.Model) -> list[TensorVariable]:
    """The random variables on which this model depends, but which are another's."""
    own = set(model.named_vars.values())
    return sorted((one for one in model_variables(own) if one not in own), key=str)


def parts_of(model: pm.Model) -> list[Part]:
    """The zoo models that this one holds, in order, even after `pm.do` or `pm.observe`."""
    found = (hint_of(variable).part for variable in model.named_vars.values())
    return list({part.name: part for part in found if part}.values())


def _check_name(name: object) -> None:
    example = 'as in problem.model(name="north")'
    require(
        isinstance(name, str),
        f"A model's name is text, {example}, and not a {type(name).__name__}. To change a "
        "problem's priors, use dataclasses.replace.",
    )
    assert isinstance(name, str)
    require(
        name.isprintable() and name == name.strip(" :") and not any(s in name for s in RESERVED),
        f"{name!r} cannot be a model's name. Leave out {' '.join(RESERVED)} and any space or "
        f"colon at either end, {example}.",
    )


def _require_own_parents(alone: pm.Model, enclosing: pm.Model | None) -> None:
    """PyMC would take another model's variable for noise, and draw it afresh at each step."""
    known = enclosing.root.basic_RVs if enclosing else []
    foreign = [one for one in strangers(alone) if one not in known]
    cause = "the enclosing model is another" if enclosing else "no model encloses this call"
    require(
        not foreign,
        f"This problem takes {quoted(foreign)} from a model, but {cause}. Call "
        'problem.model(name="north") inside the `with` block of the model that has it.',
    )


def _require_free_names(root: pm.Model, alone: pm.Model, prefix: str) -> None:
    """Refuse before anything is moved, so that the enclosing model is left as it was."""
    taken = []
    for own, variable in alone.named_vars.items():
        name = prefixed(prefix, own)
        if name in root.coords or (name in root.named_vars and not _renames(variable, root[name])):
            taken.append(name)
    for own, labels in alone.coords.items():
        name = prefixed(prefix, own)
        if name in root.named_vars or not np.array_equal(root.coords.get(name, labels), labels):
            taken.append(name)
    require(
        not taken,
        f"The enclosing model already has '{taken and taken[0]}'. Give each problem a name of its "
        'own, as in problem.model(name="north").',
    )


def _renames(variable: TensorVariable, shared: TensorVariable) -> bool:
    """Whether it is no more than a part's name for this variable of the enclosing model."""
    while variable.owner and is_identity(variable.owner.op):
        variable = variable.owner.inputs[0]
        if variable is shared:
            return True
    return False


def _move(alone: pm.Model, host: pm.Model) -> pm.Model:
    for dim, length in alone.dim_lengths.items():
        length.name = prefixed(host.prefix, dim)
        host.add_coord(length.name, alone.coords[dim], length=length)
    for name, variable in list(alone.named_vars.items()):
        if prefixed(host.prefix, name) in host.root.named_vars:
            continue  # a shared variable already has the name that the part would give it
        dims = alone.named_vars_to_dims.get(name)
        dims = None if dims is None else tuple(dim and prefixed(host.prefix, dim) for dim in dims)
        _register(alone, host, variable, dims)
    return host


def _register(
    alone: pm.Model, host: pm.Model, variable: TensorVariable, dims: tuple | None
) -> None:
    if variable in alone.observed_RVs:
        data = alone.rvs_to_values[variable]
        data = data.data if isinstance(data, TensorConstant) else data
        host.register_rv(variable, variable.name, observed=data, dims=dims)
    elif variable in alone.free_RVs:
        transform = alone.rvs_to_transforms[variable]
        start = alone.rvs_to_initial_values[variable]
        host.register_rv(
            variable, variable.name, dims=dims, default_transform=transform, initval=start
        )
    else:
        variable.name = host.name_for(variable.name)
        if variable in alone.data_vars:
            host.data_vars.append(variable)
        elif variable in alone.potentials:
            host.potentials.append(variable)
        else:
            host.deterministics.append(variable)
        host.add_named_variable(variable, dims)
