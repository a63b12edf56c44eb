"""About how many bytes a result will take, so that too small a disk is found before sampling."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from geozoo.inference.settings import DRAWS, Settings
from geozoo.studies.base import Case
from geozoo.studies.swarm import KEPT_MODELS, LINEAR_DRAWS

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable

DOUBLE = 8
SINGLE = 4
REPORT_BYTES = 2_000_000  # with the summary, and a result's small groups
EXACT_DRAWS = 500  # a chain, at most, by default
STATISTICS = 8  # of the sampler, at each draw
GRID_BYTES = 150  # at a node of five maps, as ZMAP+, GeoTIFF and NetCDF
SURVEY_BYTES = 500  # at a node of a survey's maps: in the result, in maps.nc and as text


def result_bytes(case: Case) -> int:
    """All that is saved, but for a survey's store, which the survey adds once it has opened it."""
    own = OWN_BYTES.get(case.study.model)
    draws = 0 if "sampler" in case.study.refused else _draws(case)
    return REPORT_BYTES + draws + (own(case) if own else 0)


def _draws(case: Case) -> int:
    """The posterior and the prior, with their log densities and predictions."""
    from geozoo.workflows.sampling import prior_count

    sampler = case.study.sampler
    model = case.problem.model()
    free = _values(model, model.free_RVs)
    derived = _values(model, model.deterministics)
    data = _values(model, model.observed_RVs)
    each = free + derived + data
    if case.study.method == "exact":
        chain = (sampler.draws or EXACT_DRAWS) * each
    elif case.study.method == "quick":
        chain = Settings(**case.study.sampling).draws_of(free) * (each + data)
    else:
        chain = (sampler.draws or DRAWS) * (each + free + data + STATISTICS)
    size = SINGLE if case.study.model == "basin" else DOUBLE
    return size * (sampler.chains * chain + prior_count(free + derived, case.study.method) * each)


def _values(model: "pm.Model", variables: list["TensorVariable"]) -> int:
    return sum(math.prod(_shape(model, variable)) for variable in variables)


def _shape(model: "pm.Model", variable: "TensorVariable") -> list[int]:
    from geozoo.ops.graphs import UNCOMPILED

    if None not in variable.type.shape:
        return list(variable.type.shape)
    axes = [model.coords.get(dim) for dim in model.named_vars_to_dims.get(variable.name, [None])]
    if None not in axes:
        return list(map(len, axes))
    return variable.shape.eval(mode=UNCOMPILED).tolist()


def _basin(case: Case) -> int:
    cells = case.problem.problem.setup.grid.inside.size
    models = KEPT_MODELS + LINEAR_DRAWS if case.study.swarm else 0  # type: ignore[attr-defined]
    return cells * (GRID_BYTES + DOUBLE * models)


def _impedance(case: Case) -> int:
    from geozoo.studies.impedance.running import bytes_written

    return bytes_written(case.problem)


def _survey(case: Case) -> int:
    realisations = case.study.survey.realisations  # type: ignore[attr-defined]
    each = SURVEY_BYTES + GRID_BYTES + 2 * SINGLE * realisations
    return case.problem.lattice.trace.size * each


def _well_path(case: Case) -> int:
    """The mean, the sd and each realisation, in the result and again as SEG-Y."""
    from geozoo.formats.segy import TRACE_HEADER

    amplitude = case.problem.problem.seismic.amplitude
    volumes = 2 + case.study.impedance.realisations  # type: ignore[attr-defined]
    traces = math.prod(amplitude.shape[:-1])
    return volumes * (2 * SINGLE * amplitude.size + TRACE_HEADER * traces)


OWN_BYTES: dict[str, Callable[[Case], int]] = {
    "basin": _basin,
    "impedance": _impedance,
    "survey": _survey,
    "wellpath": _well_path,
}
