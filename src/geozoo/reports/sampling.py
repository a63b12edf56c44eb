"""The sampler's diagnostics, for any model."""

import xarray as xr

from geozoo.reports import by_arviz
from geozoo.reports.page import Block, rounded
from geozoo.results.groups import Posterior, summary_of


def blocks(result: xr.DataTree) -> list[Block]:
    """The table of convergence and misfit, and ArviZ's plots of the chains."""
    checks = summary_of(result)["diagnostics"]
    table = [
        ["Check", "Found", "Wanted"],
        ["Largest R-hat", rounded(checks["rhat"], 0.005), "under 1.01"],
        ["Least bulk ESS", rounded(checks["ess_bulk"], 10), "over 400"],
        ["Least tail ESS", rounded(checks["ess_tail"], 10), "over 400"],
        ["Divergences", str(checks["divergences"]), "none"],
    ]
    for name, misfit in checks["misfit"].items():
        table.append(
            [f"RMS misfit of {name}, in predictive SDs", rounded(misfit, 0.1), "about 1 or less"]
        )
    if Posterior.of(result).method == "exact":
        return [Block("Data fit", "", table=[table[0], *table[5:]])] * bool(checks["misfit"])
    sizes = result["posterior"].sizes
    sampler = Posterior.of(result).sampler
    found = [
        Block(
            "Convergence",
            f"The worst over all variables, in {sizes['chain']} chains of {sizes['draw']} draws"
            + (f" by the sampler '{sampler}'." if sampler else "."),
            table=table,
        )
    ]
    return found + by_arviz.chains(result) + by_arviz.energy(result)
