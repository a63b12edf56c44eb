"""Run a study on clean or damaged inputs, and say whether its verdict told the truth.

To try one model: `python -m validation.damage.trial basin SEED [KIND ...]`.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from geozoo import InputError
from geozoo.studies import solving
from geozoo.studies.base import Run
from geozoo.studies.runner import prepare
from geozoo.studies.summary import summarise

CLEAN = "clean"
# An answer is still right if its median is within this many sds of the truth or the clean answer.
NEAR_TRUTH = 3.0
NEAR_CLEAN = 1.0
NEAR_SPREAD = 0.25  # where the answer is an sd: this share of the clean one

type Damage = Callable[[Path, np.random.Generator], None]


@dataclass(frozen=True)
class Subject:
    """One model's study. Each module of this package has one, named SUBJECT.

    `write` puts study.toml and its synthetic inputs in a folder, given a seed, and returns the true
    values of the quantities that a user would act on. Each of `damages` spoils that folder.
    """

    write: Callable[[Path, int], dict[str, float]]
    damages: dict[str, Damage]
    answers_with_a_spread: bool = False


@dataclass(frozen=True)
class Trial:
    """`summary` is None if the study was refused."""

    truth: dict[str, float]
    summary: dict | None
    message: str
    is_spread: bool = False

    @property
    def codes(self):
        return {one["code"] for one in self.summary["findings"]} if self.summary else set()


def subject(model):
    return import_module(f"validation.damage.{model}").SUBJECT


def attempt(model, kind, seed):
    """All that `geozoo run` does, short of saving the result and drawing its report."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        truth = subject(model).write(folder, seed)
        if kind != CLEAN:
            subject(model).damages[kind](folder, np.random.default_rng(seed))
        try:
            _, inputs, cases = prepare(folder / "study.toml")
            result = solving.solve(cases, Run(folder / "out", overwrite=False, progress=False))
        except InputError as error:
            return Trial(truth, None, str(error).replace(scratch, ""))
        summary = summarise(cases[0].study, result, inputs.findings)
    message = " ".join([summary["headline"], *summary["warnings"]])
    return Trial(truth, summary, message, subject(model).answers_with_a_spread)


def is_right(trial, clean):
    """Whether every quantity is near its truth, or near what the clean inputs gave."""
    for name, truth in trial.truth.items():
        found = trial.summary["quantities"].get(name)
        if found is None or found["q50"] is None:
            return False
        undamaged = clean.summary["quantities"][name]
        if trial.is_spread and abs(found["sd"] / undamaged["sd"] - 1) > NEAR_SPREAD:
            return False
        is_near_truth = abs(found["q50"] - truth) <= NEAR_TRUTH * found["sd"]
        is_near_clean = abs(found["q50"] - undamaged["q50"]) <= NEAR_CLEAN * undamaged["sd"]
        if not (is_near_truth or is_near_clean):
            return False
    return True


def outcome(trial, clean):
    """One of refused, untrusted, right, warned (wrong, with a new caution) and wrong."""
    if trial.summary is None:
        return "refused"
    if not trial.summary["trusted"]:
        return "untrusted"
    if is_right(trial, clean):
        return "right"
    return "warned" if trial.codes - clean.codes else "wrong"


if __name__ == "__main__":
    model, seed, *kinds = sys.argv[1:]
    clean = None
    for kind in [CLEAN, *(kinds or subject(model).damages)]:
        start = time.process_time()
        trial = attempt(model, kind, int(seed))
        clean = clean or trial
        seconds = time.process_time() - start
        print(f"{kind}: {outcome(trial, clean)} {sorted(trial.codes)} ({seconds:.0f} s)")
        print(f"    {trial.message}", flush=True)
