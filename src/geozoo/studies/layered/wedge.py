"""The paper's experiment: iterate a noise-free wedge from too thick and from too thin."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from geozoo._progress import Progress
from geozoo.inference.iteration.feedback import read_feedback
from geozoo.inference.iteration.fixed_point import Search
from geozoo.inference.iteration.gaussian_prior import read_prior
from geozoo.inference.targets import Target
from geozoo.models.layered import Layered
from geozoo.models.layered.wedge import wedge_vectors
from geozoo.workflows.iteration import inverter

PARTICLES = 1000
MOST_INVERSIONS = {"mode": 60, "mean": 8}
FED_BACK = {"mode": {}, "mean": {"thickness": "gross"}}


def iterate_wedge(
    problem: Layered,
    layer: str,
    thickness: np.ndarray,
    bias: float,
    seed: int,
    progress: bool,
    runs: int = 2,
) -> xr.Dataset:
    """For each true thickness, statistic and start: the first answer, and where iteration ends."""
    rng, rows = np.random.default_rng(seed), []
    with Progress(progress) as bars:
        report = bars.task("Iterating along the wedge")
        for done, (truth, vector) in enumerate(
            zip(thickness, wedge_vectors(problem.setup, layer, thickness), strict=True)
        ):
            # Swapped in afterwards, since a trace from the thin end would be refused as dead.
            model = Layered.model(problem)  # without any well, which saw one thickness only
            clean = [problem.setup.traces(vector, s.time)[i] for i, s in enumerate(problem.stacks)]
            model.rvs_to_values[model["seismic"]] = pt.as_tensor(problem.setup.resampled(clean))
            target = Target(model)
            prior = read_prior(target, f"thickness[{layer}]")
            invert = inverter(target, "smc", PARTICLES, runs, rng, Progress(False))
            for statistic, most in MOST_INVERSIONS.items():
                feedback = read_feedback(target, prior, FED_BACK[statistic])
                for start in (truth + bias, truth - bias):
                    search = Search(target, prior, feedback, statistic, accelerate=True)
                    last = search.run(np.array([start]), invert, most)
                    spread = np.sqrt(abs(last.covariance[0, prior.chosen[0]]))
                    error = last.fixed_point_error[0]
                    rows.append(
                        (
                            search.history[0].answer[0],
                            last.mean[0],
                            error,
                            spread,
                            search.outcome()[0],
                        )
                    )
            report((done + 1) / thickness.size)
    dims, names = (
        ("true_thickness", "statistic", "start"),
        ("first", "fixed_point", "error", "spread", "status"),
    )
    columns = zip(names, zip(*rows, strict=True), strict=True)
    return xr.Dataset(
        {name: (dims, np.reshape(values, (-1, 2, 2))) for name, values in columns},
        {"true_thickness": thickness, "statistic": list(MOST_INVERSIONS), "start": [bias, -bias]},
    )
