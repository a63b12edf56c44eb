"""Rock trends from a tie, held beyond the depths where they were fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geozoo.models.layered import Layer, Sand, Shale
from geozoo.models.layered.layers import has_sand
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

NOTICEABLE = 1.1  # times a rock's own scatter
FURTHEST = 1000.0  # m, past which the logs are of other rocks
SHORTEST_FIT = 50.0  # m


@dataclass(frozen=True, eq=False)
class Held:
    """`depths` are those within which the layers' rocks change, or None if no tie limits them."""

    layers: list[Layer]
    depths: tuple[float, float] | None
    findings: list[Finding]


def held(
    layers: list[Layer],
    rocks: dict[str, Sand | Shale],
    fitted: dict[str, tuple[float, float]],
    depth: float,
    depths: np.ndarray,
) -> Held:
    """For layers at `depth`, which stand for those at all the `depths`. `rocks` are the tie's.

    A slope that was fitted over a short range is mostly the change from bed to bed, and not
    compaction. So Vp stays as it is at the end of the range, and the variance of its scatter
    grows by as much again for each length of the range beyond that.
    """
    used = [layer.shale for layer in layers] + [one.sand for one in layers if has_sand(one)]
    own = {name: rock for name, rock in rocks.items() if any(rock is one for one in used)}
    if not own:
        return Held(layers, None, [])
    tops, bases = np.transpose([fitted[name] for name in own])
    # Rocks that are held at one depth keep their contrast.
    shared = (tops.max(), bases.min()) if tops.max() < bases.min() else None
    changed: dict[int, Any] = {}
    worst = 0.0, 0.0, ""
    for name, rock in own.items():
        top, base = shared or fitted[name]
        beyond = float(np.sqrt(np.mean((depths - depths.clip(*fitted[name])) ** 2)))
        growth = np.sqrt(1 + beyond / max(np.ptp(fitted[name]), SHORTEST_FIT))
        reference = (rock.reference_depth or depth) + depth - float(np.clip(depth, top, base))
        vp = rock.vp._replace(sd=float(rock.vp.sd * growth))
        changed[id(rock)] = replace(rock, vp=vp, reference_depth=reference)
        worst = max(worst, (growth, beyond, name))
    layers = [
        replace(
            one,
            shale=changed.get(id(one.shale), one.shale),
            sand=changed.get(id(one.sand), one.sand),
        )
        for one in layers
    ]
    has_stated_slope = any(id(rock) not in changed and rock and rock.vp.slope for rock in used)
    limits = None if has_stated_slope else shared or (depth, depth)
    return Held(layers, limits, _findings(*worst, fitted, is_survey=depths.size > 1))


def _findings(
    growth: float, beyond: float, name: str, fitted: dict[str, tuple[float, float]], is_survey: bool
) -> list[Finding]:
    if growth < NOTICEABLE:
        return []
    top, base = fitted[name]
    text = (
        f"The tie fitted the trend of '{name}' from {top:.0f} to {base:.0f} m, and the layers lie "
        f"{'typically ' * is_survey}{beyond:.0f} m beyond that. The trend is held level there, "
        f"with {growth:.1f} times its scatter. Check the layers' times. If they are right, fit the "
        "trend over these depths, or state the rock in [rocks] with a slope that you can defend."
    )
    return [Finding(Code.FAR_EXTRAPOLATED if beyond > FURTHEST else Code.EXTRAPOLATED, text)]
