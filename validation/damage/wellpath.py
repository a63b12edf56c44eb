"""A small synthetic cube with a horizontal well, and what can go wrong with either."""

import numpy as np

from geozoo.studies.wellpath.examples import EXAMPLES, write_scene
from validation.damage import tables
from validation.damage import well_data as spoil
from validation.damage.trial import Subject

SHAPE = (64, 48, 90)


def write(folder, seed):
    """The example, with a smaller cube and fewer log points."""
    truth = write_scene(folder, np.random.default_rng(seed), SHAPE)
    (folder / "study.toml").write_text(EXAMPLES["well-path"].study.read_text())
    for old, new in {
        "seed = 1": f"seed = {seed}",
        "500270": "499870",
        "6000620": "6000020",
        "realisations = 3": "realisations = 0",
        "points = 50": "points = 20",
    }.items():
        tables.reword(folder, old, new)
    return {name: truth[name] for name in ("td_depth[S-1]", "td_east[S-1]", "td_north[S-1]")}


def on_cube(change):
    """`change` takes the traces, their depths and the generator."""
    return lambda folder, rng: spoil.change_traces(
        folder / "seismic.sgy", lambda traces, depth: change(traces, depth, rng)
    )


def on_log(change):
    return lambda folder, rng: spoil.change_log(
        folder / "well.las", "AI", lambda curve, depth: change(curve, rng)
    )


def on_key(key, stated, change):
    return lambda folder, rng: tables.reword(
        folder, f"{key} = {stated}", f"{key} = {change(stated, rng):.8g}"
    )


def across_the_well(rng):
    top = rng.uniform(1620, 1700)
    return top, top + rng.uniform(40, 80)


def mistyped(inclination, rng):
    inclination[-rng.integers(5, 45)] += spoil.either_way(rng, 10, 40)
    return inclination


def spiked(curve, rng):
    """Three samples, of which the upscaling keeps at least one."""
    start = rng.integers(curve.size - 3)
    curve[start : start + 3] *= spoil.factor(rng, 1.3, 1.8)
    return curve


def errors_stated_too_small(folder, rng):
    small = rng.uniform(0.03, 0.15)
    errors = f"lateral_m = {4 * small:.3f}, vertical_m = {1.5 * small:.3f}"
    tables.reword(folder, "lateral_m = 4, vertical_m = 1.5", errors)


SUBJECT = Subject(
    write,
    {
        "wrong polarity": on_cube(lambda traces, depth, rng: -traces),
        "wrong phase": on_cube(
            lambda traces, depth, rng: spoil.rotated(traces, spoil.either_way(rng, 70, 110))
        ),
        "wrong gain": on_cube(lambda traces, depth, rng: traces * spoil.factor(rng, 3, 30)),
        "cube of pure noise": on_cube(lambda traces, depth, rng: spoil.noise_like(traces, rng)),
        "tapered mute across the well": on_cube(
            lambda traces, depth, rng: spoil.muted(traces, depth, *across_the_well(rng), 1e-3, 12)
        ),
        "nulls across the well": on_cube(
            lambda traces, depth, rng: spoil.with_nulls(traces, depth, *across_the_well(rng), rng)
        ),
        "noise stated far too small": on_key(
            "noise_rms", 130, lambda stated, rng: stated / rng.uniform(4, 20)
        ),
        "wrong velocity": on_key(
            "velocity_m_s", 2500, lambda stated, rng: stated * spoil.factor(rng, 1.7, 2.2)
        ),
        "wrong elevation": on_key(
            "elevation_m", 25, lambda stated, rng: stated + spoil.either_way(rng, 20, 50)
        ),
        "wellhead misplaced": on_key(
            "y_m", 6000020, lambda stated, rng: stated + spoil.either_way(rng, 150, 300)
        ),
        "survey errors stated too small": errors_stated_too_small,
        "one wild survey station": tables.recolumn("survey.csv", "inc (deg)", mistyped),
        "log upside down": on_log(lambda curve, rng: curve[::-1]),
        "spike in the log": on_log(spiked),
    },
)
