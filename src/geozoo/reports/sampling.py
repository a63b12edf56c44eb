"""The sampler's diagnostics, for any model."""

import numpy as np
import xarray as xr

from geozoo.inference import convergence
from geozoo.reports import by_arviz, entries
from geozoo.reports.names import model_of, of_data
from geozoo.reports.page import Block, rounded
from geozoo.results.groups import Posterior, summary_of

MOST_VARIABLES = 12
MOST_RANKED = 300  # with more, the figures that the verdict used are no longer remembered


def blocks(result: xr.DataTree) -> list[Block]:
    """The table of convergence and misfit, and ArviZ's plots of the chains."""
    checks = summary_of(result)["diagnostics"]
    table = [
        ["Check", "Found", "Wanted"],
        ["Largest R-hat", _rhat(checks["rhat"]), "under 1.01"],
        ["Least bulk ESS", rounded(checks["ess_bulk"], 10), "over 400"],
        ["Least tail ESS", rounded(checks["ess_tail"], 10), "over 400"],
        ["Divergences", str(checks["divergences"]), "none"],
    ]
    misfits = list(checks["misfit"].items())
    if len(misfits) > MOST_VARIABLES:
        misfits = sorted(misfits, key=lambda item: -(item[1] or 0))[:MOST_VARIABLES]
    model = model_of(result)
    for name, misfit in misfits:
        check = f"RMS misfit of {of_data(name, model)}, over all the error that the model allows"
        table.append([check, rounded(misfit, 0.1), "about 1 or less"])
    made = Posterior.of(result)
    if made.distance is not None:
        return [_approximation(result, made.distance, [table[0], *table[5:]])]
    if made.is_independent:
        return [Block("Data fit", "", table=[table[0], *table[5:]])] * bool(checks["misfit"])
    sizes = result["posterior"].sizes
    found = [
        Block(
            "Convergence",
            f"The worst over all variables, in {sizes['chain']} chains of {sizes['draw']} draws"
            + (f" by the sampler '{made.sampler}'." if made.sampler else "."),
            table=table,
        )
    ]
    return found + by_arviz.chains(result) + by_arviz.energy(result)


def _rhat(value: float | None) -> str:
    """With a further digit where it would round to its own limit."""
    text = rounded(value, 0.005)
    return rounded(value, 0.0005) if text == "1.010" else text


def _approximation(result: xr.DataTree, distance: float, table: list[list[str]]) -> Block:
    from geozoo.inference.quick.answer import MOST_DISTANCE

    sizes = result["posterior"].sizes
    caption = (
        f"These {sizes['chain'] * sizes['draw']:,} draws are approximate. They come from a "
        "Gaussian that the quick method fitted to the posterior, under a straight line that stands "
        "in for the physics. The distance is how far they must move to fit the data under the "
        "exact model."
    )
    row = ["Distance from the exact model, in SDs", f"{distance:.2f}", f"under {MOST_DISTANCE}"]
    return Block("The quick approximation", caption, table=[table[0], row, *table[1:]])


def each_variable(result: xr.DataTree) -> list[Block]:
    """R-hat and the effective sample sizes by variable, the least well mixed first."""
    posterior = result["posterior"].to_dataset()
    if Posterior.of(result).distance is not None:
        return []
    if not 2 <= len(posterior) <= MOST_RANKED or not (table := convergence.by_variable(posterior)):
        return []
    names = sorted(table, key=lambda name: np.nan_to_num(min(table[name][1:])))
    sizes = entries.sizes(posterior)
    rows = [["Variable", "Values", "R-hat", "Bulk ESS", "Tail ESS"]]
    for name in names[:MOST_VARIABLES]:
        rhat, bulk, tail = table[name]
        figures = [_rhat(rhat), rounded(bulk, 10), rounded(tail, 10)]
        rows.append([name, f"{sizes[name]:,}", *figures])
    caption = "The worst over each variable's values, with the least well mixed first."
    if len(names) > MOST_VARIABLES:
        caption += f" These are {MOST_VARIABLES} of {len(names):,}."
    return [Block("Each variable", caption, table=rows)]
