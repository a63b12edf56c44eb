"""What an impedance study takes from its wells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.models.impedance import TimeLogs
from geozoo.models.tie import laplace
from geozoo.models.tie.blind import RELATIVE, TIE_DRAWS, Well
from geozoo.models.tie.calibration import Calibration
from geozoo.results.model_groups import Feasibility, TieWell
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import read_toml, validate
from geozoo.studies.tie import quality, saved
from geozoo.studies.tie.rocks import NET_SAND
from geozoo.studies.tie.study import TieStudy


@dataclass(frozen=True, eq=False)
class Tied:
    """`scores` are those of the tie's blind test, if it had one."""

    tie: Calibration
    logs: list[TimeLogs]
    polarity: Any
    angle: float
    scores: dict[str, Any]
    names: list[str]
    places: list[list[float] | None]  # the x and y of each well's trace
    is_trusted: bool = True


def read_tie(inputs: Inputs, name: str, seed: int) -> Tied:
    """From a tie's output folder, or by a quick fit of its study file."""
    from geozoo.reports.tie import correlations, wells

    if not name.lower().endswith(".toml"):
        tie = saved.load(inputs, name)
        was_tested = Feasibility.group in tie.result
        scores = Feasibility.of(tie.result).measured["scores"] if was_tested else {}
        logs = saved.time_logs(tie.result)
        is_sound = tie.is_trusted and not any(
            score["contradicted"]
            for target, score in scores.items()
            if target.startswith((RELATIVE, NET_SAND))
        )
        names = list(correlations(tie.result))
        places = [TieWell.read(well).place for well in wells(tie.result)]
        angle = float(tie.angles.mean())
        return Tied(tie.calibration, logs, tie.polarity, angle, scores, names, places, is_sound)
    path = inputs.path(name)
    own, content = Inputs(path.parent), read_toml(path)[1]
    require(content.get("model") == "tie", f'{path}: inversion.tie needs a study of model "tie".')
    try:
        study = validate(TieStudy, content)
        prepared = study.problem(own)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    setups = [prepared.problem.setup, *prepared.problem.setup.others]
    fit = Calibration.of(laplace.fit(setups, 5 * TIE_DRAWS, np.random.default_rng(seed)))
    matches = ", ".join(f"{match:.2f}" for match in fit.correlations)
    inputs.read += [*own.read, f"[inversion] {name}: tied with a correlation of {matches}"]
    inputs.defaults += [f"In {name}: {line}" for line in own.defaults]
    own.findings += quality.of_match(fit, prepared.names)
    inputs.findings += [one.under(f"From {name}") for one in own.findings]
    logs = [
        Well(setup, sand.marks).in_time(
            fit.shift(number, setup.log_time), NET_SAND if sand.marks else None
        )
        for number, (setup, sand) in enumerate(zip(setups, prepared.sands, strict=True))
    ]
    trace = prepared.problem.trace
    places = [one.seismic.place for one in prepared.extras]
    return Tied(fit, logs, trace.polarity, float(trace.angles.mean()), {}, prepared.names, places)
