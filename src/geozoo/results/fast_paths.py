"""Which of the sampler's shortcuts served a result. None of them changes its posterior."""

from dataclasses import dataclass

from geozoo.results.attributes import Attributes


@dataclass(frozen=True, kw_only=True)
class FastPaths(Attributes):
    """These are not findings, so they never bear on the verdict."""

    group = "posterior"

    integrated: str | None = None  # the Gaussian weights that were integrated out, one a line
    lost_fast_paths: str | None = None  # a sentence for each, one a line
