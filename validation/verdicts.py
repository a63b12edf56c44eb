"""Every model on damaged and on clean inputs: does its verdict tell the truth?"""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from scipy import stats

from geozoo.studies import registry
from validation.common import met, publish, table
from validation.damage import trial

DAMAGED_SEEDS = (21, 22)  # the checks were developed on seeds 1, 2, 11 and 12
CLEAN_SEEDS = range(21, 31)
OUTCOMES = ("right", "refused", "untrusted", "warned", "wrong")
FALSE_ALARMS = 0.05


def attempt(case):
    found = trial.attempt(*case)
    print(*case, sorted(found.codes), found.message[:200], flush=True)
    return found


def run_all():
    """Each trial, by its model, kind and seed."""
    cases = []
    for model in registry.MODELS:
        cases += [(model, trial.CLEAN, seed) for seed in CLEAN_SEEDS]
        kinds = trial.subject(model).damages
        cases += [(model, kind, seed) for kind in kinds for seed in DAMAGED_SEEDS]
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return dict(zip(cases, pool.map(attempt, cases), strict=True))


def outcomes(trials, model, kind):
    return [
        trial.outcome(trials[model, kind, seed], trials[model, trial.CLEAN, seed])
        for seed in DAMAGED_SEEDS
    ]


def false_alarms(trials, model):
    clean = [trials[model, trial.CLEAN, seed] for seed in CLEAN_SEEDS]
    return sum(one.summary is None or not one.summary["trusted"] for one in clean)


def summary_row(trials, model):
    kinds = trial.subject(model).damages
    counts = Counter(one for kind in kinds for one in outcomes(trials, model, kind))
    alarms = f"{false_alarms(trials, model)} of {len(CLEAN_SEEDS)}"
    return f"`{model}`", len(kinds), *(counts[outcome] for outcome in OUTCOMES), alarms


def damage_row(trials, model, kind):
    """With the codes that the damage brought, or the grave ones among them if there are any."""
    new = []
    for seed in DAMAGED_SEEDS:
        damaged = trials[model, kind, seed]
        usual = trials[model, trial.CLEAN, seed].codes
        findings = damaged.summary["findings"] if damaged.summary else []
        new += [one for one in findings if one["code"] not in usual]
    grave = [one for one in new if one["severity"] != "caution"]
    codes = sorted({f"`{one['code']}`" for one in grave or new})
    found = ["**wrong**" if one == "wrong" else one for one in outcomes(trials, model, kind)]
    return f"`{model}`", kind, ", ".join(found), ", ".join(codes)


def alarm_sentence(trials):
    count = len(registry.MODELS) * len(CLEAN_SEEDS)
    alarms = sum(false_alarms(trials, model) for model in registry.MODELS)
    most = stats.binomtest(alarms, count).proportion_ci(0.9).high
    return (
        f"Of {count} runs on clean inputs, {alarms} were not trusted, so the rate of false alarms "
        f"is under {most:.1%} with 95% confidence. The target is {FALSE_ALARMS:.0%} "
        f"({met(alarms <= FALSE_ALARMS * count)})."
    )


def report(trials):
    publish(
        __file__,
        "Verdicts on damaged inputs",
        "Each model has a small synthetic study, in `validation/damage/`. Each kind of damage is "
        f"tried with {len(DAMAGED_SEEDS)} seeds, which set the noise and the damage's size and "
        "place. The checks were developed on these same kinds, with other seeds. The exception is "
        "the check of a basin's well that is far too deep, which was tuned on these seeds too.",
        f"A trusted answer is *right* if its median is within {trial.NEAR_TRUTH:g} of its own "
        f"standard deviations of the truth, or within {trial.NEAR_CLEAN:g} of the clean answer. "
        "A Jacobian study's answer is a spread, which must be within "
        f"{trial.NEAR_SPREAD:.0%} of the clean one. "
        "Otherwise it is *warned* if it has a caution that the clean run lacks, and silently "
        "*wrong* if not.",
        table(
            ("Model", "Kinds", *map(str.capitalize, OUTCOMES), "Clean runs not trusted"),
            *(summary_row(trials, model) for model in registry.MODELS),
        ),
        alarm_sentence(trials),
        table(
            ("Model", "Damage", "Outcomes", "Findings"),
            *(
                damage_row(trials, model, kind)
                for model in registry.MODELS
                for kind in trial.subject(model).damages
            ),
        ),
    )


if __name__ == "__main__":
    report(run_all())
