"""Test a basin against depths that it was not given."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.cluster import hierarchy

from geozoo.errors import require
from geozoo.models.basin import Basin, Boreholes, outputs
from geozoo.models.basin.saved import scatter_draws
from geozoo.models.basin.survey import positions, subset
from geozoo.results.codes import Code
from geozoo.results.groups import ScoreFindings
from geozoo.studies.basin.baselines import DRAWS, can_krige, kriged

CLOSE_CELLS, CLOSE_SHARE = 1.5, 0.04  # close is the longer: in cells, or of the grid's width
WIDEST_GROUP = 4  # in close distances
BARE = 0.005  # of the depth scale: thinner fill counts as none
MOST_CLUSTERED = 5000


def neighbourhoods(basin: Basin, points: np.ndarray, close: float | None = None) -> np.ndarray:
    """A label for each point, shared by close neighbours. Long chains of them are cut up."""
    grid = basin.setup.grid
    width = np.ptp(grid.centres, axis=0).max()
    close = close or max(CLOSE_CELLS * grid.size[0], CLOSE_SHARE * width)
    if len(points) < 2:
        return np.zeros(len(points), int)
    if len(points) > MOST_CLUSTERED:
        return np.unique(points // (WIDEST_GROUP * close), axis=0, return_inverse=True)[1]
    labels = hierarchy.fclusterdata(points, close, "distance", method="single")
    for label in np.flatnonzero(np.bincount(labels) > 1):
        chain = points[labels == label]
        parts = hierarchy.fclusterdata(chain, WIDEST_GROUP * close, "distance", method="complete")
        labels[labels == label] = labels.max() + parts
    return labels


def cell_draws(basin: Basin, group: xr.DataTree) -> np.ndarray:
    """At most `DRAWS` evenly spaced draws of a group's depth, as rows of the inside cells."""
    depth = group["depth"].values
    rows = depth.reshape(depth.shape[0] * depth.shape[1], -1)
    return rows[:: -(-len(rows) // DRAWS)][:, basin.setup.grid.inside.ravel()]


def readings(
    basin: Basin, holes: Boreholes, depth: np.ndarray, rng: Any, scatter: Any = 0
) -> np.ndarray:
    """What the holes would find, for draws of the depth at each."""
    depth = depth.clip(0)
    return rng.normal(depth, basin.setup.borehole_error(holes, depth, scatter)).clip(0)


def predicted(basin: Basin, holes: Boreholes, group: xr.DataTree, rng: Any) -> np.ndarray:
    """The same from a group's draws, with the model's own error."""
    scatter = scatter_draws(basin.setup, group, rng).reshape(-1, 1)
    depth = outputs.interpolate(basin.setup.grid, cell_draws(basin, group), positions(holes))
    return readings(basin, holes, depth, rng, scatter[:: -(-len(scatter) // DRAWS)])


def of_withheld(
    basin: Basin, holes: Boreholes, result: xr.DataTree, close: float | None, rng: Any
) -> xr.Dataset | None:
    """The score of the withheld holes that reached basement, if any did."""
    from geozoo.inference import scoring

    if (full := subset(holes, holes.reached)) is None:
        return None
    points = positions(full)
    ours = predicted(basin, full, result["posterior"], rng)
    blocks = neighbourhoods(basin, points, close)
    if not can_krige(basin):
        prior = predicted(basin, full, result["prior"], rng)
        return scoring.table(ours, full.depth, prior, "the prior", blocks, rng, full.names)
    plain, slab = (
        readings(basin, full, kriged(basin, basin.boreholes, points, rng, with_slab), rng)
        for with_slab in (False, True)
    )
    table = scoring.table(ours, full.depth, plain, "kriging", blocks, rng, full.names)
    return scoring.with_slab(table, slab, rng)


def short_holes_contradict(
    basin: Basin, holes: Boreholes, result: xr.DataTree, close: float | None, rng: Any
) -> bool:
    """Whether withheld holes that never met basement went deeper than it was predicted to lie."""
    from geozoo.inference import scoring

    if (short := subset(holes, ~holes.reached)) is None:
        return False
    points = positions(short)
    draws = predicted(basin, short, result["posterior"], rng)
    least_surprising = np.maximum(short.depth, np.median(draws, axis=0))
    return scoring.contradicts(draws, least_surprising, neighbourhoods(basin, points, close))


def of_truth(basin: Basin, truth: np.ndarray, result: xr.DataTree, rng: Any) -> xr.Dataset:
    """The score of each cell with a known depth, which is taken to have no error."""
    from geozoo.inference import scoring

    cells = np.flatnonzero(np.isfinite(truth))
    points = basin.setup.grid.centres[cells]
    blocks = neighbourhoods(basin, points)

    def filled(depth: np.ndarray) -> np.ndarray:
        return np.where(depth < BARE * basin.setup.priors.depth_scale, 0, depth)

    ours = filled(cell_draws(basin, result["posterior"])[:, cells])
    actual = filled(truth[cells])
    if not can_krige(basin):
        prior = filled(cell_draws(basin, result["prior"])[:, cells])
        return scoring.table(ours, actual, prior, "the prior", blocks, rng)
    plain = filled(kriged(basin, basin.boreholes, points, rng))
    table = scoring.table(ours, actual, plain, "kriging", blocks, rng)
    return scoring.with_slab(table, filled(kriged(basin, basin.boreholes, points, rng, True)), rng)


def folds(basin: Basin, close: float | None, are_some_given: bool = False) -> np.ndarray:
    """Which holes are hidden together. Refuses too few."""
    from geozoo.workflows.cross_validation import LEAST_GROUPS

    needs = (
        f"Cross-validation needs boreholes that reached basement at {LEAST_GROUPS} or more places"
    )
    holes = basin.boreholes
    require(holes is not None, f"{needs}, and this study has no [boreholes].")
    assert holes is not None
    labels = neighbourhoods(basin, positions(holes), close)
    count = np.unique(labels[holes.reached]).size
    mend = (
        "Close holes count as one place, which boreholes.group_within_m sets. With so few, set "
        "withhold = true and use `geozoo run`, which scores them all at once."
    )
    if are_some_given:
        mend = "It hides only those given: raise or remove given."
    require(
        count >= LEAST_GROUPS,
        f"{needs}, and this study has {holes.reached.sum()} such holes in {count} places. {mend}",
    )
    return labels


def cross_validate(
    basin: Basin, labels: np.ndarray, result: xr.DataTree, **options: Any
) -> xr.Dataset:
    """Hide each group of holes in turn. `options` are those of `workflows.cross_validate`."""
    from geozoo import workflows
    from geozoo.inference import scoring

    holes, rng = basin.boreholes, np.random.default_rng(options["seed"])
    assert holes is not None
    reached = np.flatnonzero(holes.reached)
    slab = np.empty((DRAWS, reached.size))

    def kriging(hidden: np.ndarray) -> np.ndarray:
        is_hidden = np.isin(np.arange(holes.depth.size), reached[hidden])
        targets = subset(holes, is_hidden)
        assert targets is not None
        by_hand = partial(kriged, basin, subset(holes, ~is_hidden), positions(targets), rng)
        slab[:, hidden] = readings(basin, targets, by_hand(with_slab=True), rng)
        return readings(basin, targets, by_hand(), rng)

    groups = {"basement_depth": labels[holes.reached]}
    if not holes.reached.all():
        groups["minimum_depth"] = labels[~holes.reached]
    options |= {"groups": groups, "baseline": kriging, "limits": (0, np.inf)}
    found = workflows.cross_validate(basin.model(), "basement_depth", idata=result, **options)
    table = scoring.with_slab(found.table, slab, rng).assign_coords(
        case=np.array(holes.names)[reached]
    )
    # The full fit is the study's own posterior, which has its own findings.
    findings = ScoreFindings.read(table).findings
    refits = [one for one in findings if one.code is not Code.FIT_UNCONVERGED]
    return table.assign_attrs(ScoreFindings(findings=refits).stored())
