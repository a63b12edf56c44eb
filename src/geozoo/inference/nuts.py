"""NUTS by nutpie, in whitened coordinates where the posterior is stiff."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo._progress import Progress
from geozoo.errors import InputError
from geozoo.inference import gaussians, preconditioning
from geozoo.inference.preconditioning import Whitening
from geozoo.inference.targets import Target
from geozoo.ops.hints import hint_of
from geozoo.ops.internals import nutpie_chain, nutpie_model

TUNE = 150
DEPTH = 10
LARGE, HALF_TURN_STEP, HALF_TURN_DEPTH = 3000, 0.12, 4
PILOT_TUNE = 70
PILOT_DRAWS = 20
PILOT_ROUNDS = 6
PILOT_DEPTH = 5
EASY_STEPS = 10
HESSIAN_GRADIENTS = 8000
START_ATTEMPTS = 20
START_CLIMB = 30
NO_START = "All initialization points failed", "Invalid initial point"  # in nutpie's words
STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth")


class Nuts:
    """NUTS on one model, with the whitening that its warm-up has learned."""

    def __init__(self, target: Target) -> None:
        self.target, self.whitening = target, Whitening.identity(target.size)
        self.first_depth = DEPTH

    def starts(self, chains: int, rng: np.random.Generator) -> np.ndarray:
        """Scattered points, moved a little uphill so that a wild misfit does not trap a chain.

        Chains take the `starts` of a variable's hint in turn, and climb with it held there.
        """
        return np.array([self._start(chain, rng) for chain in range(chains)])

    def _start(self, chain: int, rng: np.random.Generator) -> np.ndarray:
        """One chain's start. The scatter shrinks until the density and its gradient are finite."""
        target, density = self.target, self.target.density
        held = np.full(target.size, np.nan)
        for rv, value in zip(target.variables, target.values, strict=True):
            if choices := hint_of(rv).starts:
                held[target.slices[value.name]] = choices[chain % len(choices)]
        free = np.isnan(held)

        def with_held(vector: np.ndarray) -> tuple[float, np.ndarray]:
            logp, gradient = density(vector)
            return logp, gradient * free

        for attempt in range(START_ATTEMPTS):
            point = np.where(
                free, target.start + 0.8**attempt * rng.uniform(-1, 1, target.size), held
            )
            if np.isfinite(np.hstack(density(point))).all():
                return gaussians.climb(with_held, point, START_CLIMB)[0]
        raise InputError(
            "The model gives the data zero probability at its starting point. Check that the "
            "priors allow them; model.debug() names the variable."
        )

    def warm_up(self, starts: np.ndarray, rng: np.random.Generator, bars: Progress) -> np.ndarray:
        """Short runs that find the typical set and its shape. Returns where the chains ended."""
        settings = {"tune": PILOT_TUNE, "draws": PILOT_DRAWS, "maxdepth": PILOT_DEPTH}
        points = int(np.clip(HESSIAN_GRADIENTS // self.target.size, 4, 32))
        last_step = 0.0
        for round_ in range(PILOT_ROUNDS):
            draws, stats = self.run(starts, rng, bars.task(f"Warm-up {round_ + 1}"), **settings)
            starts, steps, step = draws[:, -1], stats["n_steps"].mean(), stats["step_size"].mean()
            settled = (
                np.ptp(stats["logp"].mean("draw").values) < 4 * np.sqrt(self.target.size / 2) + 3
            )
            if settled and (steps < EASY_STEPS or (round_ > 1 and step < 1.3 * last_step)):
                break
            self.whitening = preconditioning.estimate(
                self.target.density, np.concatenate(draws), points
            )
            # A standard normal of this size takes steps of about 1.4 size^-1/4.
            if settled and round_ > 0 and step > 0.7 * self.target.size**-0.25:
                # In thousands of dimensions a full trajectory ends near minus its start, so the
                # tails barely mix. Half of one mixes them better, at half the cost.
                if self.target.size > LARGE and step > HALF_TURN_STEP:
                    self.first_depth = HALF_TURN_DEPTH
                break
            last_step = step
        return starts

    def run(
        self,
        starts: np.ndarray,
        rng: np.random.Generator,
        report: Callable[[float], None],
        **settings: Any,
    ) -> tuple[np.ndarray, xr.Dataset]:
        """A chain from each start: vectors as (chain, draw, size), and statistics."""
        density = self.target.tempered(1, self.whitening)
        settings.setdefault("tune", TUNE)
        done = np.zeros(len(starts))

        # nutpie does not tell a chain its number when it asks for a start, so each runs alone.
        def launch(chain: int, start: np.ndarray, seed: int) -> Any:
            def note(chains: list) -> None:
                done[chain] = chains[0].finished_draws / chains[0].total_draws

            model = nutpie_model(density.compiled, density.table, start, density.step / 10)
            options = {"return_raw_trace": True, "blocking": False, "progress_bar": False}
            return nutpie.sample(
                model, chains=1, seed=seed, progress_callback=note, **options, **settings
            )

        seeds = rng.integers(2**31, size=len(starts)).tolist()
        waiting = list(zip(range(len(starts)), self.whitening.to_white(starts), seeds, strict=True))
        running: dict[int, Any] = {}
        traces: list[Any] = [None] * len(starts)
        with threadpool_limits(1):
            try:
                while waiting or running:
                    while waiting and len(running) < cores():
                        running[waiting[0][0]] = launch(*waiting[0])
                        del waiting[0]
                    for chain in list(running):
                        with suppress(TimeoutError):
                            raw = running[chain].wait(timeout=0.01)
                            traces[chain] = nutpie_chain(raw, STATISTICS)
                            del running[chain]
                    density.raise_failure()
                    report(done.mean())
            except BaseException as error:  # a Rust panic is not an Exception
                if not any(words in str(error) for words in NO_START):
                    raise
                raise InputError(self._why_stuck(starts)) from None
            finally:
                for sampler in running.values():
                    with suppress(BaseException):  # a chain that failed answers with a Rust panic
                        sampler.cancel()
                density.raise_failure()  # the model's own, in place of nutpie's report of it
        white = np.array([draws for draws, _ in traces])
        dims = "chain", "draw"
        stats = xr.Dataset(
            {name: (dims, np.array([one[name] for _, one in traces])) for name in STATISTICS},
            dict(zip(dims, map(np.arange, white.shape), strict=False)),
        )
        return self.whitening.to_vector(white), stats.rename(depth="tree_depth")

    def _why_stuck(self, starts: np.ndarray) -> str:
        """nutpie will not start where the density has no slope."""
        slopes = np.abs(np.nan_to_num(self.target.density.batch(starts)[1])).min(axis=0)
        return (
            f"NUTS cannot move '{self.target.largest(-slopes)}', since the density is flat or not "
            "finite there. The posterior may be improper, so give it a proper prior. If the model "
            "is in float32, use float64."
        )
