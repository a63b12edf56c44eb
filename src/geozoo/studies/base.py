"""What every model's study has in common."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.reports.page import Block
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Section


@dataclass(frozen=True)
class Example:
    """`write` puts synthetic inputs in a folder and returns the truth."""

    about: str
    study: Path
    write: Callable[[Path, np.random.Generator], dict[str, float]]


class Sampler(Section):
    method: Literal["nuts", "smc", "laplace"] = "nuts"
    draws: int | None = Field(None, ge=10, le=100_000)
    chains: int = Field(4, ge=1, le=64)
    target_accept: float = Field(0.85, gt=0, lt=1)


class Study(Section):
    """A study file's keys, and the steps that differ between models.

    The static methods see only the result, so that a report can be redrawn from the saved file.
    """

    about: ClassVar[str]
    examples: ClassVar[dict[str, Example]] = {}

    model: str
    title: str = ""
    seed: int = Field(1, ge=0, lt=2**63)
    sampler: Sampler = Sampler()

    def problem(self, inputs: Inputs) -> Any:
        """Read and check everything. The problem has `model()`, and prints its priors."""
        raise NotImplementedError

    def solve(self, problem: Any, progress: bool) -> xr.DataTree:
        from geozoo import workflows

        return workflows.sample(
            problem.model(), seed=self.seed, progress=progress, **dict(self.sampler)
        )

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        """Draws of the scalars that a user decides on."""
        posterior = result["posterior"].data_vars
        return {str(name): draws for name, draws in posterior.items() if draws.ndim == 2}

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        """The answer in a sentence."""
        raise NotImplementedError

    @staticmethod
    def cautions(result: xr.DataTree) -> list[str]:
        """Ways in which this result may mislead even if it has converged."""
        return []

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        """The report's pictures and tables."""
        raise NotImplementedError


def labelled(draws: xr.DataArray) -> dict[str, xr.DataArray]:
    """A vector's entries as quantities named like depth[north well]."""
    labels = draws[draws.dims[-1]].values
    return {f"{draws.name}[{label}]": draws[..., i] for i, label in enumerate(labels)}


def write_csv(path: Path, title: str, columns: dict[str, Any]) -> None:
    """For an example's own inputs."""
    cells = [[f"{v:.10g}" if isinstance(v, float) else str(v) for v in c] for c in columns.values()]
    rows = [f"# {title}", ",".join(columns), *map(",".join, zip(*cells, strict=True))]
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
