"""Our NUTS warm-up, SMC and jumps, against stock nutpie and PyMC."""

import tempfile

import pymc as pm

from benchmarks._peers import by_nutpie, by_pymc, ours
from geozoo import studies
from geozoo.studies.runner import prepare
from validation.common import publish, table
from validation.known.cases import CASES

MIXED, AGREED, DIVERGENT = 1.02, 4.5, 0.01


def example(name):
    with tempfile.TemporaryDirectory() as scratch:
        return prepare(studies.example(name, scratch))[2][0].problem.model()


def problems():
    """A label, a model, any known answers, our methods, and the stock samplers to try."""
    easy, modes = CASES["nested"](), CASES["mixture_with_separate_modes"]()
    yield "suite: nested", easy.model, easy.answers, ["nuts", "smc"], ["nuts", "smc"]
    yield "suite: separate modes", modes.model, modes.answers, ["smc", "jumps"], ["smc"]
    yield "`wedge`", example("wedge"), None, ["smc", "nuts", "jumps"], ["smc"]
    yield "`basin-profile`", example("basin-profile"), None, ["nuts"], []


def rows(label, model, answers, methods, stock):
    names = list(answers.values) if answers else [rv.name for rv in model.free_RVs]
    own = {f"ours, {method}": ours(model, names, method) for method in methods}
    peers = by_nutpie(model, names, ["diag", "low_rank"])
    if "nuts" in stock:
        peers["PyMC NUTS"] = by_pymc(model, names, pm.sample, 1000, nuts_sampler="pymc")
    if "smc" in stock:
        peers["PyMC SMC"] = by_pymc(model, names, pm.sample_smc, 1000)
    runs, first = own | peers, next(iter(own.values()))

    def gap(run):
        if answers is None:
            return run.errors_from(first)
        return max(abs(run.mean - [answers.moments(name)[0] for name in names]) / run.error)

    def sound(run):
        diverged = run.divergences / run.draws[0].size
        return run.rhat < MIXED and gap(run) < AGREED and diverged <= DIVERGENT

    works = {name: sound(run) for name, run in runs.items()}
    rates = {name: run.ess.min() / run.seconds for name, run in runs.items()}
    for name, run in runs.items():
        # SMC also gives the evidence, so only another SMC could replace it.
        rivals = [p for p in peers if works[p] and (name != "ours, smc" or "SMC" in p)]
        ratio = ""
        if name in own and works[name]:
            ratio = (
                f"{rates[name] / max(map(rates.get, rivals)):.1f}" if rivals else "no peer works"
            )
        row = (
            label,
            name,
            f"{run.seconds:.1f}",
            f"{run.ess.min():.0f}",
            f"{run.rhat:.3f}",
            run.divergences,
            "" if run is first and answers is None else f"{gap(run):.1f}",
            f"{rates[name]:.0f}" if works[name] else "**fails**",
            ratio,
        )
        print(*row, sep=" | ", flush=True)
        yield row


def report(found):
    heads = "Model", "Sampler", "Processor seconds", "Least ESS", "R-hat", "Divergences"
    publish(
        __file__,
        "Samplers: ours against stock",
        "One seed and four chains each, with warm-up counted and compiling not. Stock samplers "
        "take 1,000 draws a chain at their default settings. The gap is the largest error of a "
        "mean, in Monte Carlo errors, from the known answer or else from the model's first row. "
        f"A run fails if its R-hat is over {MIXED}, its gap is over {AGREED}, or more than "
        f"{DIVERGENT:.0%} of its draws diverge.",
        "The ratio is of effective draws a second, against the best stock sampler that works. "
        "SMC's is against PyMC's SMC, since no other gives the evidence.",
        table((*heads, "Gap", "ESS a second", "Ratio"), *found),
    )


if __name__ == "__main__":
    report([row for problem in problems() for row in rows(*problem)])
