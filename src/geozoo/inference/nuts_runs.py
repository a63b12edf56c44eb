"""NUTS chains that lengthen until they mix, and that carry on from a checkpoint."""

import json
from collections.abc import Callable

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.inference import preconditioning
from geozoo.inference.chains import MOST_RUNS, Draws, MarkovRuns, ThinnedChains, thin
from geozoo.inference.checkpoints import Arrays, Checkpoint
from geozoo.inference.nuts import DEPTH, LARGE, RETUNE, TUNE, VECTORS, Chain, Nuts
from geozoo.inference.preconditioning import Whitening
from geozoo.inference.settings import DRAWS, MAX_STORED_VALUES, Settings
from geozoo.inference.targets import Target

LONGEST_RUN = 40  # in runs of DRAWS
MOST_KEPT = 2000  # draws a chain
STILL_WARMING = 15  # a first run this far from mixed counts as warm-up
LAST_RETRY = 0.995  # the acceptance rate past which divergences are reported, not retried


class NutsRuns(MarkovRuns):
    """They must first be warmed up, or else resumed."""

    def __init__(
        self,
        target: Target,
        settings: Settings,
        rng: np.random.Generator,
        bars: Progress,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        room = MAX_STORED_VALUES // (4 * settings.chains * target.size)
        super().__init__(int(np.clip(room, DRAWS, MOST_KEPT)), bars)
        self.rng = rng
        self.thinning = settings.thinning
        self.target_accept = settings.target_accept
        self.longest = DRAWS * (LONGEST_RUN if target.size <= LARGE else MOST_RUNS)
        self.nuts = Nuts(target)
        self.ends = np.zeros((settings.chains, target.size))
        self.depth = DEPTH
        self.checkpoint = checkpoint
        self.begun: list[Chain] | None = None  # of the stretch that a checkpoint interrupted

    def warm_up(self, given: np.ndarray, typical: np.ndarray | None) -> None:
        """From the `given` rows if there are any. `typical` rows are roughly the posterior's."""
        nuts = self.nuts
        chains = len(self.ends)
        if typical is not None:
            self.ends = nuts.start_from(typical, chains, self.rng, self.bars)
        elif len(given):
            self.ends = nuts.warm_up(np.resize(given, self.ends.shape), self.rng, self.bars)
        else:
            self.ends = nuts.warm_up(nuts.starts(chains, self.rng), self.rng, self.bars)
        self.depth = nuts.first_depth

    def sample(self, draws: int) -> Draws:
        vectors, stats = self.stretch(draws * self.thinning, self.bars.task("Sampling"))
        return thin(vectors, stats, self.thinning)

    def stretch(self, draws: int, report: Callable[[float], None]) -> Draws:
        vectors, stats = self.nuts.run(
            self.ends,
            self.rng,
            report,
            self.begun,
            self._keep,
            draws=draws,
            tune=RETUNE if self.kept.length else TUNE,
            target_accept=self.target_accept,
            maxdepth=self.depth,
        )
        self.begun = None
        self.ends = vectors[:, -1]
        return vectors, stats

    def take_smaller_steps(self) -> bool:
        if self.target_accept >= LAST_RETRY:
            return False
        self.target_accept = 1 - (1 - self.target_accept) / (2 if self.kept.length else 4)
        return True

    def lengthen(self, shortfall: float) -> bool:
        length = self.kept.length
        # Chains that have each kept to their own mode for this long will not start to mix.
        is_hopeless = length >= MOST_RUNS * DRAWS and not shortfall * length < 4 * self.longest
        if is_hopeless or length >= self.longest:
            return False
        factor = np.clip(np.nan_to_num(1.2 * shortfall), 1.5, 6)
        self.wanted = min(int(length * factor), self.longest)
        self.depth = DEPTH
        draws = np.concatenate(self.kept.vectors)
        self.nuts.whitening = preconditioning.widen(self.nuts.whitening, draws)
        if length == DRAWS and shortfall > STILL_WARMING:
            self.kept = ThinnedChains(self.kept.most)
            self.wanted = 2 * DRAWS
        return True

    def _keep(self, so_far: Callable[[], list[Chain]], is_whole: bool) -> None:
        """Save the state when that is due. A whole stretch replaces any earlier save at once."""
        checkpoint = self.checkpoint
        if not checkpoint or not (checkpoint.is_due or (is_whole and checkpoint.path.exists())):
            return
        kept = self.kept
        arrays = {
            "signature": self._signature(),
            "generator": np.array(json.dumps(self.rng.bit_generator.state)),
            "counts": np.array([self.wanted, self.depth, kept.stride, kept.length]),
            "target_accept": np.array(self.target_accept),
            "ends": self.ends,
            "kept": kept.vectors,
        }
        arrays |= {f"whitening {name}": one for name, one in vars(self.nuts.whitening).items()}
        arrays |= {f"kept {name}": one.values for name, one in kept.stats.data_vars.items()}
        for number, chain in enumerate(so_far()):
            arrays |= {f"{number} {name}": one for name, one in chain.items()}
        checkpoint.save(arrays)

    def resume(self, stored: Arrays) -> bool:
        """Take up what `_keep` saved, if it is of this very density."""
        signature = stored.get("signature", np.zeros(0))
        if signature.shape != (2,) or not np.allclose(signature, self._signature(), 1e-7):
            return False

        def under(prefix: str) -> Arrays:
            parts = ((*key.partition(" "), one) for key, one in stored.items())
            return {name: one for first, _, name, one in parts if first == prefix and name}

        kept = self.kept
        self.rng.bit_generator.state = json.loads(str(stored["generator"]))
        self.wanted, self.depth, kept.stride, kept.length = stored["counts"].tolist()
        self.target_accept = float(stored["target_accept"])
        self.ends = stored["ends"]
        self.nuts.whitening = Whitening(**under("whitening"))
        if kept.length:
            kept.vectors = stored["kept"]
            dims = "chain", "draw"
            coords = dict(zip(dims, map(np.arange, kept.vectors.shape), strict=False))
            kept.stats = xr.Dataset({k: (dims, one) for k, one in under("kept").items()}, coords)
        self.begun = [under(str(number)) for number in range(len(self.ends))]
        done = (
            sum(len(chain.get(VECTORS, ())) for chain in self.begun) + len(self.ends) * kept.length
        )
        self.bars.note(f"Resuming a run that was stopped after {done:,} draws.")
        return True

    def _signature(self) -> np.ndarray:
        """Two numbers that almost any other density would change."""
        target = self.nuts.target
        return np.array([target.size, np.nan_to_num(target.density(target.start)[0])])
