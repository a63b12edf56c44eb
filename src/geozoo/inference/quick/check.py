"""How far the Gaussian is from the model's exact density."""

import numpy as np

from geozoo.inference.quick import solver
from geozoo.inference.quick.fit import Fit

CHECKED_DRAWS = 128
BATCHES = 16  # of the probes


def distance(fit: Fit) -> float:
    """How far the draws must move to fit the data under the exact likelihood, in posterior sds.

    They fit the line. The model's own graph says what they really predict, and the difference is
    conditioned away. It is the RMS move of the cells, and is zero if the model is linear.
    """
    linear = fit.linear
    shared = linear.shared
    form = shared.form
    normals = fit.normals + fit.deviations[:, :CHECKED_DRAWS]
    unknowns = linear.centre + linear.sd * normals
    scalars = np.tile(fit.scalars, (normals.shape[1], 1))
    scalars[:, form.levels] = unknowns[shared.design.levels].T
    exact = form.predictions(form.vectors(scalars, normals[: form.amounts].T)).T
    left_out = exact - linear.state.data.mean[:, None] + linear.residual(unknowns)
    # Draws that the model rules out are counted apart.
    left_out[:, ~np.isfinite(left_out).all(axis=0)] = 0
    mend = linear.sd**2 * linear.solve(shared.cast(-left_out)).slopes
    before, after = (
        form.cells(fit.scalars, shared.design.offset + shared.design.surface(one).T)[0]
        for one in (unknowns, unknowns + mend)
    )
    return float(np.sqrt(np.mean((after - before) ** 2) / before.var(axis=0).mean()))


def probe_error(fit: Fit) -> float:
    """The Monte Carlo error that the probes leave in the cells' means, in posterior sds."""
    linear = fit.linear
    design = linear.shared.design
    pulls = fit.probe_pulls
    batches = pulls.reshape(len(pulls), BATCHES, -1).mean(axis=2)
    errors = (batches - batches.mean(axis=1, keepdims=True)) / np.sqrt(BATCHES - 1)
    slopes = design.from_surface(linear.shared.cast(errors))
    slopes += linear.solve(-solver.times(linear.matrix, linear.sd**2 * slopes)).slopes
    moves = design.surface(linear.sd**2 * slopes)
    return float(np.sqrt(np.mean((moves.T * fit.importance) ** 2)))
