"""The survey's banks and fallbacks, on enough traces to show an error of one point."""

from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from geozoo.inference.survey import single_trace, traces
from geozoo.models.layered.whitened import OUTPUTS, WhitenedLayers
from geozoo.studies.survey.study import COARSEST, LEAST_DRAWS
from geozoo.workflows import calibration
from validation.calibration import rows
from validation.common import publish, table
from validation.layered_coverage import three_layers
from validation.survey import FINE, FINE_DRAWS, SCOUTS, banked

SETTINGS = {
    "quickest": (LEAST_DRAWS, COARSEST, 10_000),
    "default": (single_trace.EFFECTIVE, single_trace.PRECISION, 10_000),
    "fine": (FINE_DRAWS, FINE, 2000),
}


def simulate(model, count, rng):
    synthetics, truths = model.evaluate(rng.standard_normal((count, model.size)))
    return rng.normal(synthetics), truths.T


def judged(job, model, count, rng):
    ranks, failed = [], 0
    for key, (data, truth) in enumerate(zip(*simulate(model, count, rng), strict=True)):
        answer = traces.posterior(job, key, data, np.zeros(1)).best
        below, ties = (
            compare(answer.outputs, truth[:, None]) @ answer.weights
            for compare in (np.less, np.equal)
        )
        ranks.append(below + rng.random(ties.size) * ties)
        failed += answer.status >= single_trace.FAILED
    columns = dict(zip(OUTPUTS, np.transpose(ranks), strict=True))
    shown = ("net_sand", "gross", "top_time")
    group = xr.Dataset({name: (("chain", "draw"), columns[name][None]) for name in shown})
    return calibration.judge(group, failed)


if __name__ == "__main__":
    model, rng, found = WhitenedLayers.of(three_layers(), "sand"), np.random.default_rng(1), []
    with threadpool_limits(1):
        job = banked(model, simulate(model, SCOUTS, rng)[0])
        for name, (draws, precision, count) in SETTINGS.items():
            own = replace(job, effective=draws, precision=precision)
            found += rows(
                f"{name} ({draws:,} draws, {precision} sd)", judged(own, model, count, rng)
            )
            print(name, flush=True)
    levels = [f"{level:.0%}" for level in calibration.LEVELS]
    publish(
        __file__,
        "Survey: calibration",
        "Truths and synthetic traces are drawn from the prior of three layers. The columns give "
        "the share of truths inside each nominal interval, and the p-value tests their ranks for "
        "uniformity. A study that asks for less than the quickest setting gets that one. This "
        "tests the engine, and [whole fields](survey_fields.md) test the rest.",
        table(("Setting", "Variable", *levels, "Error at 90%", "p-value"), *found),
    )
