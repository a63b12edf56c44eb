"""What the samplers and workflows would refuse, found as a study is read.

An ordinary study passes without PyMC being imported.
"""

from collections.abc import Callable
from typing import get_args

import numpy as np

from geozoo.errors import InputError, require
from geozoo.inference.settings import LEAST_BRIDGE_DRAWS, Method, Settings, require_swarm_room
from geozoo.studies import iteration
from geozoo.studies.base import Case, Study

MOST_PARAMETERS = 10_000  # of any model but the basin, under the limits on its input


def check_quick(kind: type[Study], content: dict) -> None:
    """Refuse the quick method for a model that has none."""
    sampler = content.get("sampler")
    require(
        kind.takes_quick or not (isinstance(sampler, dict) and sampler.get("method") == "quick"),
        f"The quick method is for a basin, and this is a {content['model']} study. Leave out "
        '--quick, or sampler.method = "quick".',
    )


def check_cases(cases: list[Case]) -> None:
    """Refuse a study, or an alternative, that could not be fitted."""
    for case in cases:
        try:
            _check_draws(case)
            if check := OWN_CHECKS.get(case.study.model):
                check(case, cases[0])
        except InputError as error:
            raise _named(case, error) from None


def check_further_work(cases: list[Case]) -> None:
    """Refuse alternatives that could not be compared, and priors that could not be iterated."""
    study = cases[0].study
    if study.iterate:
        require(
            study.method != "quick",
            "The quick method cannot iterate a prior. Leave out [iterate], or use NUTS.",
        )
        iteration.read(study, study.iterate, cases[0].problem)
    for case in cases if len(cases) > 1 else []:
        try:
            _check_evidence(case)
        except InputError as error:
            raise _named(case, error) from None


def _named(case: Case, error: InputError) -> InputError:
    return InputError(f"alternative '{case.name}': {error}") if case.name else error


def _is_sampled(case: Case) -> bool:
    """Whether it goes to `workflows.sample`."""
    return "sampler" not in case.study.refused and case.study.method in get_args(Method)


def _check_draws(case: Case) -> None:
    if not _is_sampled(case):
        return
    settings = Settings(**case.study.sampling)
    if not settings.has_room(_most_parameters(case)):
        from geozoo.inference.targets import Target

        settings.require_room(Target(case.problem.model()).size)


def _most_parameters(case: Case) -> int:
    if case.study.model != "basin":
        return MOST_PARAMETERS
    from geozoo.studies.basin.swarm import most_parameters

    return most_parameters(case.problem.problem)


def _check_evidence(case: Case) -> None:
    """SMC gives the evidence as it samples. Any other method's draws must suit bridge sampling."""
    study = case.study
    if "sampler" in study.refused or study.method == "smc":
        return
    require(
        study.method not in ("laplace", "quick"),
        f'Alternatives are compared by their evidence, which the draws of "{study.method}" cannot '
        "give. Choose another sampler.method.",
    )
    require(
        (study.sampler.draws or LEAST_BRIDGE_DRAWS) >= LEAST_BRIDGE_DRAWS,
        f"To compare alternatives, sampler.draws must be {LEAST_BRIDGE_DRAWS} or more.",
    )


def _saturation(case: Case, first: Case) -> None:
    keys = case.study.swarm  # type: ignore[attr-defined]
    if case is first:
        require_swarm_room(keys.particles, keys.iterations, size=2)


def _survey(case: Case, first: Case) -> None:
    from geozoo.studies.survey.running import pilots

    if case is first:
        pilots(case.problem)
    study = first.study
    target = study.target(first.problem.problem, study.decision)  # type: ignore[attr-defined]
    require(
        np.array_equal(case.problem.cells, first.problem.cells)
        and np.array_equal(case.problem.times, first.problem.times, equal_nan=True)
        and target in [layer.name for layer in case.problem.problem.layers],
        f"it must keep the traces, the horizons and the layer '{target}'.",
    )


def _well_path(case: Case, first: Case) -> None:
    if case.study.method == "metropolis":  # it refuses as it starts, so start it
        case.problem.problem.metropolis(100, chains=1, seed=0, progress=False)


OWN_CHECKS: dict[str, Callable[[Case, Case], None]] = {
    "saturation": _saturation,
    "survey": _survey,
    "wellpath": _well_path,
}
