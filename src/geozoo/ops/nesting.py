"""Put a zoo model inside another, with its variables and dimensions under its own name."""

from collections.abc import Callable
from contextlib import nullcontext

import pymc as pm
from pytensor.tensor import TensorVariable

from geozoo.errors import require
from geozoo.ops.hints import Describe, Part, add_hint, hint_of
from geozoo.results.parts import SEPARATOR


def nested(
    build: Callable[[], pm.Model], name: str, kind: str, describe: Describe | None = None
) -> pm.Model:
    """The model that `build` writes, as a part of whichever model is being built.

    PyMC prefixes the names of a nested model's variables, but not those of its dimensions. So the
    part is built alone, and then moved in with both prefixed.
    """
    _check_name(name)
    enclosing = pm.Model.get_context(error_if_none=False)
    prefix = SEPARATOR.join(filter(None, [enclosing.prefix if enclosing else "", name]))
    with pm.Model(model=None) if enclosing else nullcontext():
        alone = build()
    part = Part(prefix, kind, describe)
    for variable in alone.named_vars.values():
        add_hint(variable, part=part)
    if enclosing is None and not name:
        return alone
    if enclosing is not None:
        _require_free_names(enclosing, alone, prefix)
    host = enclosing if prefix and not name else pm.Model(name=name)
    _move(alone, host)
    return host


def parts_of(model: pm.Model) -> list[Part]:
    """The zoo models that this one holds, in order, even after `pm.do` or `pm.observe`."""
    found = (hint_of(variable).part for variable in model.named_vars.values())
    return list({part.name: part for part in found if part}.values())


def _check_name(name: object) -> None:
    require(
        isinstance(name, str) and (not name or name.isidentifier()),
        f'A model\'s name is made of letters, digits and underscores, as in name="north", and '
        f"not {name!r}.",
    )


def _require_free_names(enclosing: pm.Model, alone: pm.Model, prefix: str) -> None:
    """Refuse before anything is moved, so that the enclosing model is left as it was."""
    start = prefix and prefix + SEPARATOR
    taken = [start + one for one in alone.named_vars if start + one in enclosing.root.named_vars]
    require(
        not taken,
        f"The enclosing model already has '{taken and taken[0]}'. Give each problem a name of its "
        'own, as in problem.model(name="north").',
    )


def _move(alone: pm.Model, host: pm.Model) -> None:
    start = host.prefix and host.prefix + SEPARATOR
    for dim, length in alone.dim_lengths.items():
        length.name = start + dim
        host.add_coord(start + dim, alone.coords[dim], length=length)
    for name, variable in list(alone.named_vars.items()):
        dims = alone.named_vars_to_dims.get(name)
        prefixed = None if dims is None else tuple(dim and start + dim for dim in dims)
        _register(alone, host, variable, prefixed)


def _register(
    alone: pm.Model, host: pm.Model, variable: TensorVariable, dims: tuple | None
) -> None:
    if variable in alone.observed_RVs:
        data = alone.rvs_to_values[variable].data
        host.register_rv(variable, variable.name, observed=data, dims=dims)
    elif variable in alone.free_RVs:
        transform = alone.rvs_to_transforms[variable]
        host.register_rv(variable, variable.name, dims=dims, default_transform=transform)
    else:
        variable.name = host.name_for(variable.name)
        if variable in alone.data_vars:
            host.data_vars.append(variable)
        elif variable in alone.potentials:
            host.potentials.append(variable)
        else:
            host.deterministics.append(variable)
        host.add_named_variable(variable, dims)
