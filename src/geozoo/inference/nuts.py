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
from geozoo.inference import laplace, preconditioning
from geozoo.inference.preconditioning import Whitening
from geozoo.inference.targets import Target
from geozoo.ops.hints import hint_of
from geozoo.ops.internals import is_failure_to_start, nutpie_chain, nutpie_model

TUNE = 150
DEPTH = 10
LARGE = 3000
HALF_TURN_STEP = 0.12
HALF_TURN_DEPTH = 4
PILOT_TUNE = 70
PILOT_DRAWS = 20
PILOT_ROUNDS = 6
PILOT_DEPTH = 5
EASY_STEPS = 10
HESSIAN_GRADIENTS = 8000
START_ATTEMPTS = 20
START_CLIMB = 30
RETUNE = 80
STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size", "depth")
VECTORS = "vectors"

type Chain = dict[str, np.ndarray]  # the `VECTORS` and each of the `STATISTICS`, by draw


class Nuts:
    """NUTS on one model, with the whitening that its warm-up has learned."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.whitening = Whitening.identity(target.size)
        self.first_depth = DEPTH

    def starts(self, chains: int, rng: np.random.Generator) -> np.ndarray:
        """Scattered points, moved a little uphill so that a wild misfit does not trap a chain.

        Chains take the `starts` of a variable's hint in turn, and climb with it held there.
        """
        return np.array([self._start(chain, rng) for chain in range(chains)])

    def _start(self, chain: int, rng: np.random.Generator) -> np.ndarray:
        """One chain's start. The scatter shrinks until the density and its gradient are finite."""
        target = self.target
        density = self.target.density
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
                return laplace.climb(with_held, point, START_CLIMB)[0]
        raise InputError(
            "The model gives the data zero probability at its starting point. Check that the "
            "priors allow them; model.debug() names the variable."
        )

    def start_from(
        self, typical: np.ndarray, chains: int, rng: np.random.Generator, bars: Progress
    ) -> np.ndarray:
        """Whiten by rows that are roughly the posterior's, and return a start for each chain.

        Half of them are still scattered, so that a mode that those rows miss can show in R-hat.
        """
        bars.task("Shaping the sampler's steps")
        self.whitening = preconditioning.estimate(self.target.density, typical, self._points)
        scattered = self.starts(chains // 2, rng)
        if self.target.size > LARGE:
            self.first_depth = HALF_TURN_DEPTH
        return np.vstack([*scattered, typical[: chains - len(scattered)]])

    @property
    def _points(self) -> int:
        return int(np.clip(HESSIAN_GRADIENTS // self.target.size, 4, 32))

    def warm_up(self, starts: np.ndarray, rng: np.random.Generator, bars: Progress) -> np.ndarray:
        """Short runs that find the typical set and its shape. Returns where the chains ended."""
        settings: dict[str, Any] = {
            "tune": PILOT_TUNE,
            "draws": PILOT_DRAWS,
            "maxdepth": PILOT_DEPTH,
        }
        last_step = 0.0
        for round_ in range(PILOT_ROUNDS):
            draws, stats = self.run(starts, rng, bars.task(f"Warm-up {round_ + 1}"), **settings)
            starts = draws[:, -1]
            steps = stats["n_steps"].mean()
            step = stats["step_size"].mean()
            settled = (
                np.ptp(stats["logp"].mean("draw").values) < 4 * np.sqrt(self.target.size / 2) + 3
            )
            if settled and (steps < EASY_STEPS or (round_ > 1 and step < 1.3 * last_step)):
                break
            self.whitening = preconditioning.estimate(
                self.target.density, np.concatenate(draws), self._points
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
        begun: list[Chain] | None = None,
        keep: Callable[[Callable[[], list[Chain]], bool], None] | None = None,
        *,
        draws: int,
        tune: int = TUNE,
        **settings: Any,
    ) -> tuple[np.ndarray, xr.Dataset]:
        """A chain from each start: vectors as (chain, draw, size), and statistics.

        Chains that were `begun` go on from their last draw. `keep` is offered the chains so far
        again and again, and last of all when they are whole.
        """
        density = self.target.tempered(1, self.whitening)
        chains = list(begun or [{} for _ in starts])
        had = [len(chain.get(VECTORS, ())) for chain in chains]
        done = np.array(had) / draws

        # nutpie does not tell a chain its number when it asks for a start, so each runs alone.
        def launch(chain: int, seed: int) -> Any:
            def note(progress: list) -> None:
                share = progress[0].finished_draws / progress[0].total_draws
                done[chain] = (had[chain] + share * (draws - had[chain])) / draws

            start = chains[chain][VECTORS][-1] if had[chain] else starts[chain]
            white = self.whitening.to_white(start)
            model = nutpie_model(density.compiled, density.table, white, density.step / 10)
            counts = {"draws": draws - had[chain], "tune": RETUNE if had[chain] else tune}
            options = {"return_raw_trace": True, "blocking": False, "progress_bar": False}
            return nutpie.sample(
                model, chains=1, seed=seed, progress_callback=note, **counts, **options, **settings
            )

        def extended(chain: int, raw: Any) -> Chain:
            white, stats = nutpie_chain(raw, STATISTICS)
            if not len(white):
                return chains[chain]
            new = {VECTORS: self.whitening.to_vector(white), **stats}
            return _joined(chains[chain], new) if had[chain] else new

        def so_far() -> list[Chain]:
            return [
                extended(chain, running[chain].inspect()) if chain in running else one
                for chain, one in enumerate(chains)
            ]

        seeds = rng.integers(2**31, size=len(starts)).tolist()
        waiting = [chain for chain, count in enumerate(had) if count < draws]
        running: dict[int, Any] = {}
        with threadpool_limits(1):
            try:
                while waiting or running:
                    while waiting and len(running) < cores():
                        running[waiting[0]] = launch(waiting[0], seeds[waiting[0]])
                        del waiting[0]
                    for chain in list(running):
                        with suppress(TimeoutError):
                            chains[chain] = extended(chain, running[chain].wait(timeout=0.01))
                            del running[chain]
                    density.raise_failure()
                    report(done.mean())
                    if keep:
                        keep(so_far, not (waiting or running))
            except BaseException as error:  # a Rust panic is not an Exception
                if not is_failure_to_start(error):
                    raise
                raise InputError(self._why_stuck(starts)) from None
            finally:
                for sampler in running.values():
                    with suppress(BaseException):  # a chain that failed answers with a Rust panic
                        sampler.cancel()
                density.raise_failure()  # the model's own, in place of nutpie's report of it
        vectors = np.array([chain[VECTORS] for chain in chains])
        dims = "chain", "draw"
        stats = xr.Dataset(
            {name: (dims, np.array([chain[name] for chain in chains])) for name in STATISTICS},
            dict(zip(dims, map(np.arange, vectors.shape), strict=False)),
        )
        return vectors, stats.rename(depth="tree_depth")

    def _why_stuck(self, starts: np.ndarray) -> str:
        """nutpie will not start where the density has no slope."""
        slopes = np.abs(np.nan_to_num(self.target.density.batch(starts)[1])).min(axis=0)
        return (
            f"NUTS cannot move '{self.target.largest(-slopes)}', since the density is flat or not "
            "finite there. The posterior may be improper, so give it a proper prior. If the model "
            "is in float32, use float64."
        )


def _joined(*parts: Chain) -> Chain:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
