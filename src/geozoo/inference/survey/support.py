"""How much better than noise alone a model explains traces, cheaply enough to try many windows."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from geozoo.inference.survey.priors import TraceModel

# A few thousand prior draws cannot resolve a sharper likelihood, so stronger traces are given more
# noise. That only weakens the evidence.
MOST_POWER = 10  # of the data, where the noise's is 1
MIXED_SHARES = np.geomspace(0.01, 1, 20)


def log_bayes_factors(
    models: Sequence[TraceModel],
    counts: Sequence[int],
    data: np.ndarray,
    moves: np.ndarray,
    noise: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Of the models against noise alone, from prior draws; and how far short of a perfect fit's.

    `data` is shaped (version, trace, datum), and each answer (version, trace). Every version of a
    trace meets the same draws and the same noise, so that they can be compared.
    """
    found = np.empty(data.shape[:2])
    perfect = np.empty(data.shape[:2])
    for trace, own in enumerate(moves):
        predicted = np.vstack(
            [
                one.evaluate(rng.standard_normal((count, one.size)) + own @ one.sway)[0]
                for one, count in zip(models, counts, strict=True)
            ]
        )
        variance = max(noise**2, np.mean(data[:, trace] ** 2, axis=1).max() / MOST_POWER)
        gains = (data[:, trace] @ predicted.T - np.vecdot(predicted, predicted) / 2) / variance
        best = gains.max(axis=1)
        found[:, trace] = best + np.log(np.exp(gains - best[:, None]).mean(axis=1))
        perfect[:, trace] = (data[:, trace] ** 2 - noise**2).sum(axis=1) / variance / 2
    return found, perfect - found


def of_some_traces(factors: np.ndarray) -> float:
    """The log Bayes factor that an unknown share of these traces hold the model's signal."""
    shares = MIXED_SHARES[:, None] * 0.999
    each = np.logaddexp(np.log1p(-shares), np.log(shares) + factors).sum(axis=1)
    return float(special.logsumexp(each) - np.log(each.size))
