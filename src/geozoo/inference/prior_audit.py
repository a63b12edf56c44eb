"""Whether a model's prior draws and its prior density describe one distribution.

Tempering starts from the draws, and moves by the density. Importance and bridge sampling use the
density alone, so they need its mass. Each variable is tried on its own, given its parents. PyMC's
plain distributions of one number, under their own transforms, are taken on trust.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.custom import CustomDistRV, CustomSymbolicDistRV
from pytensor.graph import ancestors, graph_replace
from pytensor.tensor import TensorVariable
from scipy import special, stats

from geozoo.errors import require
from geozoo.inference import bridge, prior_draws
from geozoo.inference.targets import Target
from geozoo.ops.graphs import UNCOMPILED, given_data, quoted, unconstrained_graph
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

DRAWS = 4000
LEAST_DRAWS = 100
SHARE_DRAWS = 20_000
PARENT_DRAWS = 3
POINT_MASS = 0.02  # the share of draws that repeat a value
ALARM = 5.0  # standard errors
PLAIN = ("pytensor.tensor.random.", "pymc.distributions.continuous", "pymc.distributions.discrete")
CUSTOM = CustomDistRV, CustomSymbolicDistRV

_done: WeakKeyDictionary[Target, "Audit"] = WeakKeyDictionary()


@dataclass
class Audit:
    """Why the prior cannot be tempered from, or its density integrated, in sentences.

    `excess` holds the log mass and its error of each density that is not normalised.
    """

    against_tempering: list[str] = field(default_factory=list)
    against_integrating: list[str] = field(default_factory=list)
    excess: dict[str, tuple[float, float]] = field(default_factory=dict)

    def require_tempering(self) -> None:
        require(not self.against_tempering, " ".join(self.against_tempering))


def audit(target: Target) -> Audit:
    """Try each variable's prior, once for each target."""
    target = target.whole
    if target not in _done:
        found = Audit()
        rng = np.random.default_rng(0)
        model = target.model
        own = prior_draws.with_own_transform(model)
        folded = [rv for rv in model.free_RVs if _is_folded(target, rv, own, rng)]
        if folded:
            found.against_integrating.append(
                f"The transform of {quoted(folded)} repeats itself, as an angle's does, so the "
                "density has no finite integral. Use SMC."
            )
        for rv in model.free_RVs:
            if rv in own or not is_plain(rv):
                _try(target, rv, rv in own, rv in folded, found, rng)
        _done[target] = found
    return _done[target]


def of_custom_priors(target: Target) -> list[Finding]:
    """Where a `pm.CustomDist` draws from one distribution and states the density of another."""
    target = target.whole
    found = Audit()
    custom = [rv for rv in target.model.free_RVs if isinstance(rv.owner.op, CUSTOM)]
    own = prior_draws.with_own_transform(target.model) if custom else []
    for rv in custom:
        rng = np.random.default_rng(0)
        _try(target, rv, rv in own, _is_folded(target, rv, own, rng), found, rng)
    return [Finding(Code.INCONSISTENT_PRIOR, text) for text in found.against_integrating]


def is_plain(rv: TensorVariable) -> bool:
    """Whether it is one of PyMC's own distributions of a single number."""
    op = rv.owner.op
    return type(op).__module__.startswith(PLAIN) and getattr(op, "ndim_supp", None) == 0


def log_prior_mass(target: Target) -> tuple[float, float, list[Finding]]:
    """The log integral of the prior's density, its error, and why it is not zero."""
    model = target.model
    parts = dict(audit(target).excess)
    rng = np.random.default_rng(0)
    inside = prior_draws.inside_ranges(model, DRAWS, rng)
    if not inside.all():
        inside = prior_draws.inside_ranges(model, SHARE_DRAWS, rng)
        share = inside.all(axis=0).mean()
        own = prior_draws.with_own_transform(model)
        names = quoted(rv for rv, row in zip(own, inside, strict=True) if not row.all())
        parts[f"{names} within the transform's range"] = (
            np.log(share),
            np.sqrt((1 - share) / (share * SHARE_DRAWS)),
        )
    findings = [
        Finding(
            Code.PRIOR_NORMALISED,
            f"The prior density of {name} integrates to {np.exp(value):.3g}, so it was normalised.",
        )
        for name, (value, _) in parts.items()
    ]
    values, errors = np.reshape(list(parts.values()), (-1, 2)).T
    return float(values.sum()), float(np.linalg.norm(errors)), findings


def _is_folded(target: Target, rv: TensorVariable, own: list, rng: np.random.Generator) -> bool:
    """Whether several unconstrained values give one value of the variable."""
    model = target.model
    transform = model.rvs_to_transforms[rv]
    value = model.rvs_to_values[rv]
    if rv not in own:
        return isinstance(transform, pm.distributions.transforms.CircularTransform)
    rows = np.tile(target.start, (50, 1))
    part = target.slices[value.name]
    rows[:, part] = rng.uniform(-4, 4, rows[:, part].shape)
    (again,) = target.batched(model.replace_rvs_by_values([unconstrained_graph(model, rv)]))(rows)
    gaps = np.abs(again.reshape(50, -1) - rows[:, part])
    # A value that rounds onto a bound comes back infinite, which is no repeat.
    return bool((np.isfinite(gaps).all(axis=1) & (gaps > 1).any(axis=1)).mean() > 0.05)


def _try(
    target: Target,
    rv: TensorVariable,
    is_own: bool,
    is_folded: bool,
    found: Audit,
    rng: np.random.Generator,
) -> None:
    """Add what is wrong with one variable's prior."""
    model = target.model
    value = model.rvs_to_values[rv]
    term = model.logp([rv])
    if value not in ancestors([term]):
        found.against_tempering.append(
            f"'{rv.name}' has no prior density apart from the data's, as when part of a "
            "multivariate value is imputed, so SMC cannot temper from it. Use NUTS, and bridge "
            "sampling for the evidence."
        )
        return
    evaluate = target.batched([term])
    part = target.slices[value.name]
    others = [other for other in model.free_RVs if other is not rv]
    parents = [other for other in others if other in ancestors([rv], blockers=others)]
    repeats = PARENT_DRAWS if parents else 1
    joint = dict(
        zip(model.free_RVs, prior_draws.draw(model, model.free_RVs, repeats, rng), strict=True)
    )
    is_whole = not rv.dtype.startswith("float")
    masses = []
    follows = True
    for i, base in enumerate(target.unconstrained([one[None] for one in joint.values()])[0]):
        fixed = {one: one.type.filter_variable(pt.as_tensor(joint[one][i])) for one in parents}
        draws, share = _conditional_draws(model, rv, is_own, fixed, DRAWS // repeats, rng)
        if len(draws) < LEAST_DRAWS:
            continue
        draws += is_whole * rng.uniform(-0.5, 0.5, draws.shape)  # a mass becomes a step of density

        def logp(points: np.ndarray, base: np.ndarray = base) -> np.ndarray:
            rows = np.tile(base, (len(points), 1))
            rows[:, part] = points.round() if is_whole else points
            return np.nan_to_num(evaluate(rows)[0].astype(float), nan=-np.inf, neginf=-np.inf)

        follows &= _imbalance(logp, draws, is_folded, rng) < ALARM
        if follows and not is_folded:
            mass, error = _log_mass(logp, draws, rng)
            masses.append(
                (mass - np.log(share), np.hypot(error, ((1 - share) / len(draws)) ** 0.5))
            )
    cause = "" if follows else "draws from it do not follow its density"
    if follows and (known := [one for one in masses if one[1] < 0.5]):
        values, errors = np.array(known).T
        weights = errors.clip(1e-3) ** -2.0
        mean = values @ weights / weights.sum()
        error = weights.sum() ** -0.5
        if (np.abs(values - mean) * weights**0.5 > ALARM).any():
            cause = f"its density's integral changes with {quoted(parents)}"
        elif abs(mean) > ALARM * error:
            found.excess[f"'{rv.name}'"] = mean, error
    if cause:
        message = (
            f"The prior of '{rv.name}' is not one distribution: {cause}. Check that its logp is "
            "normalised, agrees with its random method, and has no point masses."
        )
        found.against_tempering.append(message)
        found.against_integrating.append(message)


def _conditional_draws(
    model: pm.Model,
    rv: TensorVariable,
    is_own: bool,
    parents: dict,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Unconstrained rows, given the parents, and the share that was in the transform's range."""
    graphs = [rv, unconstrained_graph(model, rv)]
    graphs += [prior_draws.in_range(rv, model.rvs_to_transforms[rv])] if is_own else []
    given, *graphs = given_data(model, graph_replace(graphs, parents, strict=False))
    values = pm.draw(given, count, random_seed=rng, mode=UNCOMPILED)
    draws, *inside = prior_draws.at_draws(graphs, {given: values})
    kept = inside[0] if inside else np.ones(count, bool)
    draws = draws[kept].reshape(kept.sum(), draws[0].size).astype(float)
    # Draws that round onto a bound leave a biased remainder, which can show nothing.
    is_finite = np.isfinite(draws).all(axis=1)
    return draws[is_finite & (is_finite.sum() > 0.995 * len(draws))], float(kept.mean())


def _standard(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A centre and a scale for each column that heavy tails do not upset."""
    scale = stats.iqr(draws, axis=0) / 1.35
    return np.median(draws, axis=0), np.where(scale > 0, scale, draws.std(axis=0) + 1e-9)


def _imbalance(
    logp: Callable, draws: np.ndarray, is_boxed: bool, rng: np.random.Generator
) -> float:
    """How far a Metropolis move shifts the draws, in standard errors.

    If they follow the density, the move is in detailed balance, so the expected change in any
    function is zero. That needs no gradient or normalising constant, and allows jumps.
    """
    count, size = draws.shape
    here = logp(draws)
    centre, scale = _standard(draws)
    if (is_possible := np.isfinite(here)).mean() < 0.99:
        return np.inf
    rows = np.arange(count)
    column = rng.integers(size, size=count)
    step = scale[column] * np.exp(rng.uniform(-1.5, 0.7, count))
    changes = np.zeros((3, count))
    for side in (-1, 1):
        moved = draws.copy()
        moved[rows, column] += side * step
        gain = np.where(is_possible, logp(moved) - np.where(is_possible, here, 0), -np.inf)
        if is_boxed:  # stay within one turn of an angle
            gain[((moved < draws.min(axis=0)) | (moved > draws.max(axis=0))).any(axis=1)] = -np.inf
        old, new = (((x - centre) / scale)[rows, column] for x in (draws, moved))
        shifts = [np.tanh(new) - np.tanh(old), np.tanh(new**2 / 4) - np.tanh(old**2 / 4)]
        changes += special.expit(gain) * np.array([*shifts, np.tanh(gain)])
    sums, squares = (
        np.array([np.append(np.bincount(column, one, size), one.sum()) for one in values])
        for values in (changes, changes**2)
    )
    return float((np.abs(sums) / np.sqrt(squares + 1e-12)).max())


def _log_mass(logp: Callable, draws: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """The density's log integral and its error, by a bridge to a Student-t."""
    fitting, kept = np.array_split(draws, 2)
    centre, scale = _standard(fitting)
    size = draws.shape[1]
    if 10 * size > len(fitting):
        return 0.0, np.inf
    shape = np.atleast_2d(np.cov(((fitting - centre) / scale).clip(-4, 4).T)) + 1e-6 * np.eye(size)
    student = stats.multivariate_t(np.zeros(size), shape, df=max(5, size))

    def log_ratio(points: np.ndarray) -> np.ndarray:
        return logp(points) - student.logpdf((points - centre) / scale) + np.log(scale).sum()

    proposals = centre + scale * student.rvs(len(draws), rng).reshape(-1, size)
    value, error, overlap = bridge.log_mass(log_ratio(kept)[None], log_ratio(proposals))
    return value, error if overlap > 50 else np.inf


def point_masses(model: pm.Model, idata: xr.DataTree) -> list[Finding]:
    """Continuous variables whose prior repeats a value, which no sampler of a density can visit."""
    found = []
    for rv in model.free_RVs if "prior" in idata else ():
        is_single = getattr(rv.owner.op, "ndim_supp", None) == 0
        if rv.dtype.startswith("float") and is_single and not is_plain(rv):
            draws = np.sort(idata["prior"][rv.name].values[0], axis=0)
            if (np.diff(draws, axis=0) == 0).mean(axis=0).max(initial=0) > POINT_MASS:
                found.append(
                    Finding(
                        Code.POINT_MASS,
                        f"The prior of '{rv.name}' has a point mass, as a censored one does, which "
                        "the sampler cannot visit. Infer the uncensored value, and clip it "
                        "afterwards.",
                    )
                )
    return found
