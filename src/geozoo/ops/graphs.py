"""Small operations on a PyMC model and its graphs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pymc as pm
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.model.fgraph import clone_model
from pytensor.compile import Mode
from pytensor.compile.ops import ViewOp
from pytensor.graph import Op, ancestors, graph_replace, rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.scalar import Identity
from pytensor.tensor import TensorVariable

# For work done once: NumPy on whole batches finishes before Numba has compiled.
UNCOMPILED = Mode(linker="py", optimizer="fast_compile")
# For a graph that is known to need no rewriting, which takes longer than evaluating it.
AS_WRITTEN = Mode(linker="py", optimizer="merge")


def is_identity(op: Op | None) -> bool:
    """Whether it only passes on its input, as a `pm.Deterministic` or a copy does."""
    return isinstance(op, ViewOp) or isinstance(getattr(op, "scalar_op", None), Identity)


def without_checks(graphs: Sequence[TensorVariable]) -> list[TensorVariable]:
    """With -inf where a parameter is invalid. Vectorised, PyMC's check fails all rows for one."""
    switches = in2out(local_check_parameter_to_ninf_switch)
    return rewrite_graph(list(graphs), include=(), custom_rewrite=switches, clone=True)


def observations(model: pm.Model, graphs: Sequence[TensorVariable]) -> dict:
    """The data of each observed variable that these graphs depend on."""
    used = set(ancestors(graphs))
    return {
        rv: rv.type.filter_variable(model.rvs_to_values[rv])
        for rv in model.observed_RVs
        if rv in used
    }


def given_data(model: pm.Model, graphs: Sequence[TensorVariable]) -> list[TensorVariable]:
    """The graphs, with the data in place of any observed variable that they depend on."""
    known = observations(model, graphs)
    return graph_replace(list(graphs), known, strict=False) if known else list(graphs)


def log_density_of(model: pm.Model, rv: TensorVariable, value: Any) -> TensorVariable:
    """`pm.logp`, as a function of the model's own variables.

    For a censored or derived distribution PyMC copies those, and a copy would be drawn at random.
    """
    own = set(model.basic_RVs) - {rv}
    stand_ins = {one: one.type() for one in ancestors([rv], own) if one in own}
    terms = pm.logp(graph_replace(rv, stand_ins), value, warn_rvs=False)
    return graph_replace(terms, {new: old for old, new in stand_ins.items()}, strict=False)


def unconstrained_graph(model: pm.Model, rv: TensorVariable) -> TensorVariable:
    """A free variable, through its transform."""
    transform = model.rvs_to_transforms[rv]
    return rv if transform is None else transform.forward(rv, *rv.owner.inputs)


def lend(owner: pm.Model, borrower: pm.Model, variables: Iterable[TensorVariable]) -> None:
    """Make these variables the borrower's too, just as they are.

    A nested model's lists and dicts pass each addition on to its parent, which here has them
    already. The plain list's and dict's methods do not.
    """
    for variable in variables:
        for kind in ("free_RVs", "observed_RVs", "deterministics", "potentials", "data_vars"):
            if variable in getattr(owner, kind):
                list.append(getattr(borrower, kind), variable)
        keys = {
            "named_vars": variable.name,
            "named_vars_to_dims": variable.name,
            "rvs_to_values": variable,
            "rvs_to_transforms": variable,
            "rvs_to_initial_values": variable,
            "values_to_rvs": owner.rvs_to_values.get(variable),
        }
        for table, key in keys.items():
            if key in getattr(owner, table):
                dict.__setitem__(getattr(borrower, table), key, getattr(owner, table)[key])


def _without_parent(model: pm.Model) -> pm.Model:
    """A nested model's variables, in a model that stands alone."""
    alone = pm.Model(model=None, check_bounds=model.check_bounds)
    for dim, length in model.dim_lengths.items():
        alone.add_coord(dim, model.coords[dim], length=length)
    lend(model, alone, model.named_vars.values())
    return alone


def copied(model: pm.Model, copy: Callable[[pm.Model], pm.Model] = clone_model) -> pm.Model:
    """`copy(model)`, even if it is nested or has initial values, which PyMC will not copy."""
    model = model if model.parent is None else _without_parent(model)
    initial = model.rvs_to_initial_values
    given = {rv: value for rv, value in initial.items() if value is not None}
    try:
        initial.update(dict.fromkeys(given))
        result = copy(model)
    finally:
        initial.update(given)
    start = model.initial_point(random_seed=0) if given else {}
    for rv, value in given.items():
        if isinstance(value, TensorVariable):  # it may be a graph of the original's variables
            (graph,) = model.replace_rvs_by_values([rv])
            point = {one: start[one.name] for one in model.value_vars}
            value = graph.eval(point, mode="FAST_COMPILE", on_unused_input="ignore")
        result.rvs_to_initial_values[result[rv.name]] = value
    return result


def quoted(variables: Iterable[TensorVariable]) -> str:
    """Their names, for a message."""
    return ", ".join(f"'{variable.name}'" for variable in variables)
