"""The cost of a gradient, as a ratio to that of the first release."""

import json
import sys
import timeit

import numpy as np

from validation.common import RELEASE, in_both_versions, met, publish, released_example, table
from validation.release import EXAMPLES

TARGET = 1.25
ROUNDS = 3  # the same code can take 50% longer in one process than in the next


def measure(name):
    """Microseconds for a log density and its gradient, as `workflows` and as PyMC call it."""
    from geozoo.inference.targets import Target

    model = released_example(name)
    target = Target(model)
    vectors = target.start + np.random.default_rng(0).normal(0, 0.01, (100, target.size))
    ours, stock = target.density, model.logp_dlogp_function(ravel_inputs=True)
    stock.set_extra_values({})
    calls = (lambda: ours.batch(vectors), lambda: [stock(vector) for vector in vectors])
    return [1e4 * min(timeit.repeat(call, number=1, repeat=100)) for call in calls]


def row(name):
    old, new = np.min([in_both_versions("benchmarks.release", name) for _ in range(ROUNDS)], axis=0)
    cells = [f"`{name}`"]
    for before, after in zip(old, new, strict=True):
        cells += [f"{before:.1f}", f"{after / before:.2f} ({met(after <= TARGET * before)})"]
    print(cells, flush=True)
    return cells


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(measure(sys.argv[1])))
elif __name__ == "__main__":
    publish(
        __file__,
        "The cost of a gradient",
        f"Each synthetic example's log density and gradient, against commit {RELEASE} in the same "
        f"run. The target is {TARGET} times its cost. The basin has its newer defaults turned off, "
        f"so that both versions compute the same thing. The versions take {ROUNDS} turns each, and "
        "the best counts. Times are the release's, in microseconds.",
        table(
            ("Example", "In `workflows`", "Ratio now", "In `pm.sample`", "Ratio now"),
            *map(row, EXAMPLES),
        ),
    )
