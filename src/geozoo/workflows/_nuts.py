"""NUTS by nutpie, in whitened coordinates where the posterior is stiff."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc
from threadpoolctl import threadpool_limits

from geozoo.errors import InputError
from geozoo.workflows import _whitening
from geozoo.workflows._flat import FlatModel
from geozoo.workflows._progress import Progress
from geozoo.workflows._whitening import Whitening

TUNE = 200
PILOT_TUNE = 70
PILOT_DRAWS = 20
PILOT_ROUNDS = 4
PILOT_DEPTH = 5
EASY_STEPS = 10
WHITE_STEPS = 28
HESSIAN_GRADIENTS = 8000
START_ATTEMPTS = 20
STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "tree_depth")


class Nuts:
    def __init__(self, flat: FlatModel) -> None:
        self.flat, self.whitening = flat, Whitening.identity(flat.size)

    def starts(self, chains: int, rng: np.random.Generator) -> np.ndarray:
        """Scattered points at which the density and its gradient are finite."""

        def start() -> np.ndarray:
            for attempt in range(START_ATTEMPTS):
                point = self.flat.start + 0.8**attempt * rng.uniform(-1, 1, self.flat.size)
                if np.isfinite(np.hstack(self.flat.density(point))).all():
                    return point
            raise InputError(
                "The model gives the data zero probability at its starting point. Check that the "
                "priors allow them; model.debug() names the variable."
            )

        return np.array([start() for _ in range(chains)])

    def warm_up(self, starts: np.ndarray, rng: np.random.Generator, bars: Progress) -> np.ndarray:
        """Short runs that find the typical set and its shape. Returns where the chains ended."""
        settings = {"tune": PILOT_TUNE, "draws": PILOT_DRAWS, "maxdepth": PILOT_DEPTH}
        points = int(np.clip(HESSIAN_GRADIENTS // self.flat.size, 4, 32))
        for round_ in range(PILOT_ROUNDS):
            draws, stats = self.run(starts, rng, bars.task(f"Warm-up {round_ + 1}"), **settings)
            starts, steps = draws[:, -1], stats["n_steps"].mean()
            if steps < EASY_STEPS:
                break
            self.whitening = _whitening.estimate(
                lambda vector: self.flat.density(vector)[1], np.concatenate(draws), points
            )
            if round_ > 0 and steps < WHITE_STEPS:
                break
        return starts

    def run(
        self,
        starts: np.ndarray,
        rng: np.random.Generator,
        report: Callable[[float], None],
        **settings: Any,
    ) -> tuple[np.ndarray, xr.Dataset]:
        """One chain from each start: vectors as (chain, draw, size), and the sampler's statistics."""
        density = self.flat.whitened_density(self.whitening)
        settings.setdefault("tune", TUNE)
        done = np.zeros(len(starts))

        # nutpie does not tell a chain its number when it asks for a start, so each runs alone.
        def launch(chain: int, start: np.ndarray, seed: int) -> Any:
            def note(chains: list) -> None:
                done[chain] = chains[0].finished_draws / chains[0].total_draws

            return nutpie.sample(
                from_pyfunc(
                    start.size, lambda: density, lambda *seeds: lambda white: {"white": white.copy()},
                    [start.dtype], [start.shape], ["white"], make_initial_point_fn=lambda seed: start,
                ),
                chains=1, seed=seed, save_warmup=False, blocking=False,
                progress_bar=False, progress_callback=note, **settings,
            )  # fmt: skip

        seeds = rng.integers(2**31, size=len(starts)).tolist()
        waiting = list(zip(range(len(starts)), self.whitening.to_white(starts), seeds, strict=True))
        running: dict[int, Any] = {}
        traces: list[Any] = [None] * len(starts)
        with threadpool_limits(1):
            try:
                while waiting or running:
                    while waiting and len(running) < _cores():
                        running[waiting[0][0]] = launch(*waiting[0])
                        del waiting[0]
                    for chain in list(running):
                        with suppress(TimeoutError):
                            traces[chain] = running[chain].wait(timeout=0.01)
                            del running[chain]
                    report(done.mean())
            finally:
                for sampler in running.values():
                    sampler.cancel()
        white = np.concatenate([trace.posterior["white"].values for trace in traces])
        stats = xr.concat([trace.sample_stats.to_dataset() for trace in traces], "chain")
        stats = stats.rename(depth="tree_depth")[list(STATISTICS)].drop_attrs()
        return self.whitening.to_vector(white), stats.assign_coords(chain=np.arange(len(starts)))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
