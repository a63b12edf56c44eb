"""The answer, quantities and figures of any PyMC result, whatever its model.

Each function takes the `names` to treat: variables, observed variables or single entries. By
default it treats them all. Only the first few of each kind are drawn, so that the time is bounded.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from geozoo.reports import arrays, by_arviz, entries
from geozoo.reports.page import MOST_ROWS, Block, interval, rounded
from geozoo.results.units import units_of

type Names = Sequence[str] | None

SHORT = 12  # a variable with more values is a figure, and not rows of a table
MOST_ARRAYS = 4
MOST_OBSERVED = 4
MOST_HEADLINED = 2
MOST_STATES = 8


def quantities(result: xr.DataTree, names: Names = None) -> dict[str, xr.DataArray]:
    """Draws of the scalars and of the entries of short vectors. Named ones keep their order."""
    posterior = result["posterior"].to_dataset()
    sizes = entries.sizes(posterior)
    found: dict[str, xr.DataArray] = {}
    for name in variables(result) if names is None else names:
        if len(found) >= MOST_ROWS:
            break
        if name not in sizes:
            entry = entries.find(posterior, name)
            found |= {} if entry is None else {name: entry}
        elif sizes[name] <= SHORT:
            found |= entries.of(posterior[name])
    return found


def variables(result: xr.DataTree) -> list[str]:
    """The posterior's variables, scalars first, without a sampler's unconstrained copies."""
    sizes = entries.sizes(result["posterior"].to_dataset())
    names = [name for name, size in sizes.items() if size and not name.endswith("__")]
    return sorted(names, key=lambda name: sizes[name] > 1)


def headline(result: xr.DataTree, names: Names = None) -> str:
    """The first quantities in a sentence, or with none, the range of the first array."""
    found = quantities(result, names)
    varying = [name for name, draws in found.items() if entries.varies(draws)]
    if chosen := (varying or list(found))[:MOST_HEADLINED]:
        return "; ".join(f"{name} {_answer(found[name])}" for name in chosen) + "."
    if not (long := _long(result, names)):
        return ""
    draws = result["posterior"][long[0]]
    low, middle, high = arrays.levels(draws)
    spread = float(np.median(high - low)) / 3
    unit = f" {units_of(draws)}".rstrip()
    return (
        f"{long[0]} has {middle.size:,} values, with medians from {rounded(middle.min(), spread)} "
        f"to {rounded(middle.max(), spread)}{unit}."
    )


def _answer(draws: xr.DataArray) -> str:
    if entries.is_discrete(draws):
        states, shares = _states(draws)
        if states.size <= MOST_STATES:
            return f"is most probably {states[shares.argmax()]} ({shares.max():.0%})"
    return f"is {interval(draws)}"


def _states(draws: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    states, counts = np.unique(draws.values.astype(int), return_counts=True)
    return states, counts / draws.size


def blocks(result: xr.DataTree, names: Names = None) -> list[Block]:
    """Discrete quantities, trade-offs, the arrays, the fit, and what is not shown.

    The plots of the prior and of the chains are among every report's diagnostics, and not here.
    """
    posterior = result["posterior"]
    scalars = quantities(result, names)
    drawable = [name for name in _long(result, names) if posterior[name].ndim <= 4][:MOST_ARRAYS]
    observed = _predicted(result, names)
    found = _of_states(scalars)
    found += attempted("Trade-offs", partial(by_arviz.pairs, scalars))
    for name in drawable:
        found += attempted(name, partial(_array, posterior[name]))
    for name in observed[:MOST_OBSERVED]:
        found += attempted(f"Fit to {name}", partial(by_arviz.predictive, result, name))
    shown = {*scalars, *(str(draws.name) for draws in scalars.values()), *drawable}
    return found + _not_shown(
        [name for name in _unknowns(result, names) if name not in shown] + observed[MOST_OBSERVED:]
    )


def attempted(title: str, draw: Callable[[], list[Block]]) -> list[Block]:
    """The blocks, or one that says why there are none. A result may hold anything."""
    try:
        return draw()
    except Exception as error:
        return [Block(title, f"This could not be drawn ({cause(error)}).")]


def cause(error: Exception) -> str:
    """An error in one line."""
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line[:200]}"


def _array(draws: xr.DataArray) -> list[Block]:
    return [arrays.block(draws)]


def _unknowns(result: xr.DataTree, names: Names) -> list[str]:
    """Those of the names that are whole variables of the posterior."""
    every = variables(result)
    known = set(every)
    return every if names is None else [name for name in names if name in known]


def _long(result: xr.DataTree, names: Names) -> list[str]:
    sizes = entries.sizes(result["posterior"].to_dataset())
    return [name for name in _unknowns(result, names) if sizes[name] > SHORT]


def _predicted(result: xr.DataTree, names: Names) -> list[str]:
    """The observed variables that have predictive draws."""
    if "observed_data" not in result or "posterior_predictive" not in result:
        return []
    observed = result["observed_data"].data_vars
    predicted = result["posterior_predictive"].data_vars
    wanted = observed if names is None else names
    return [str(name) for name in wanted if name in observed and name in predicted]


def _of_states(scalars: dict[str, xr.DataArray]) -> list[Block]:
    """A median means little for a switch or a choice."""
    rows = []
    for name, draws in scalars.items():
        if entries.is_discrete(draws):
            states, shares = _states(draws)
            if states.size <= MOST_STATES:
                each = [
                    f"{state} ({share:.1%})" for state, share in zip(states, shares, strict=True)
                ]
                rows.append([name, ", ".join(each)])
    if not rows:
        return []
    table = [["Quantity", "Values and their probabilities"], *rows]
    return [Block("Discrete quantities", "", table=table, is_prose=True)]


def _not_shown(names: list[str]) -> list[Block]:
    if not names:
        return []
    caption = (
        f"There is no table or figure here of {entries.listed(names)}. The verdict covers them all "
        "the same. To see one, or one entry of it, name it in the var_names of "
        "geozoo.write_report, or use arviz.summary."
    )
    return [Block("Not shown", caption)]
