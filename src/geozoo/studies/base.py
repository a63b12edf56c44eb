"""What every model's study has in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import numpy as np
import xarray as xr
from pydantic import ConfigDict, Field, PositiveFloat

from geozoo.errors import InputError
from geozoo.inference.settings import Method
from geozoo.reports.page import Block
from geozoo.results.findings import Finding
from geozoo.results.units import units_of
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Section

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks


class TextSource(Protocol):
    """A file, or what stands in for one."""

    def read_text(self, encoding: str) -> str: ...


@dataclass(frozen=True)
class Example:
    """`write` puts synthetic inputs in a folder and returns the truth."""

    about: str
    study: TextSource
    write: Callable[[Path, np.random.Generator], dict[str, float]]


@dataclass(frozen=True, eq=False)
class WithProblem[T]:
    """The base of what a study reads, where that is more than the problem itself."""

    problem: T

    def model(self) -> Any:
        return self.problem.model()  # type: ignore[attr-defined]

    def __str__(self) -> str:
        return str(self.problem)


@dataclass(frozen=True)
class Case:
    """The base study, or one of its alternatives."""

    name: str
    probability: float | None
    study: "Study"
    problem: Any


@dataclass(frozen=True)
class Run:
    """Where and how a study is run.

    `result_bytes` is the room that must be left to save it. An engine that builds something in
    `out` adds it to `built`: the name that it has in a result, and the one that it has so far.
    """

    out: Path
    overwrite: bool
    progress: bool
    scheduler: str | None = None
    workers: int | None = None
    result_bytes: int = 0
    built: dict[str, str] = field(default_factory=dict)


class Sampler(Section):
    method: Method | None = Field(
        None,
        description="The sampling method. Each model has its own default, which its card names.",
    )
    draws: int | None = Field(
        None,
        ge=10,
        le=100_000,
        description="The number of draws in each chain. By default the run goes on until it has "
        "enough.",
    )
    chains: int = Field(4, ge=1, le=64, description="The number of independent chains.")
    target_accept: float = Field(
        0.85,
        gt=0,
        lt=1,
        description="The share of steps that the sampler aims to accept. A value nearer 1 gives "
        "fewer divergences.",
    )


class Alternative(Section):
    """Any other key overrides the base study's."""

    model_config = ConfigDict(extra="allow")

    name: str = Field(min_length=1, description="The alternative's name in the report.")
    probability: PositiveFloat | None = Field(
        None, description="Its prior probability. Give one for every alternative, or for none."
    )
    remove: list[str] = Field(
        default_factory=list, description="The keys of the base study that this alternative drops."
    )


class IterateKeys(Section):
    variables: list[str] = Field(
        min_length=1,
        description='The variables whose prior means are iterated, as in `["thickness[a sand]"]`.',
    )
    statistic: Literal["mean", "mode"] = Field(
        "mean", description="Which summary of the posterior becomes the next prior mean."
    )
    accelerate: bool = Field(
        True,
        description="Whether to take Newton steps. `false` is the thin-sand paper's plain "
        "iteration.",
    )
    max_inversions: int = Field(30, ge=1, le=500, description="The most inversions to run.")
    flat_top_sds: float = Field(
        2.0,
        ge=0,
        le=10,
        description="Half the width of the flat-topped prior, in prior standard deviations. 0 "
        "leaves that prior out.",
    )
    feed_back: dict[str, str] | None = Field(
        None,
        description='What to feed back in place of a variable, as in `{ thickness = "gross" }`. '
        "By default a layered study feeds back `gross` and `net_to_gross`, after clipping. "
        "`{}` feeds back the Gaussians themselves.",
    )


class SharedKeys(Section):
    """The keys of every study file."""

    model: str = Field(description="The model to run, by its name in `geozoo list`.")
    title: str = Field("", description="The title of the report.")
    seed: int = Field(1, ge=0, lt=2**63, description="The seed of every random choice in the run.")
    sampler: Sampler = Field(Sampler(), description="How the posterior is sampled.")
    alternatives: list[Alternative] = Field(
        default_factory=list,
        description="Other versions of this study, which are all run and compared by their "
        "evidence.",
    )
    iterate: IterateKeys | None = Field(
        None,
        description="Repeats the inversion with each answer as the next prior mean, to show the "
        "prior's bias.",
    )


class Study(SharedKeys):
    """A study file's keys, and the steps that differ between models.

    The static methods see only the result, so that a report can be redrawn from the saved file.
    A model that does not take one of the shared sections names it in `refused`.
    """

    about: ClassVar[str]
    examples: ClassVar[dict[str, Example]] = {}
    takes_cluster: ClassVar[bool] = False
    takes_quick: ClassVar[bool] = False
    default_method: ClassVar[str] = "nuts"
    # The posterior variables whose priors state a physical value. The summary flags one that leaves
    # its prior.
    stated: ClassVar[tuple[str, ...]] = ()
    replaced_whole: ClassVar[frozenset[str]] = (
        frozenset()
    )  # sections that an override does not merge into

    def problem(self, inputs: Inputs) -> Any:
        """Read and check everything. The problem has `model()`, and prints its priors."""
        raise NotImplementedError

    def shared_defaults(self, problem: Any) -> dict[str, Any]:
        """Defaults that choose the data or the question, which every alternative must share."""
        return {}

    def cost(self, problem: Any) -> list[str]:
        """Sentences on the time and memory that a run will take, if they can be foreseen."""
        return []

    def feed_back(self, problem: Any) -> dict[str, str]:
        """What [iterate] feeds back in place of a clipped variable, unless the study says."""
        return {}

    @property
    def method(self) -> Any:
        return self.sampler.method or self.default_method

    @property
    def sampling(self) -> dict[str, Any]:
        """The [sampler] keys, as the workflows take them."""
        return self.sampler.model_dump(include=set(Sampler.model_fields)) | {"method": self.method}

    def sample(self, model: Any, progress: bool) -> xr.DataTree:
        from geozoo import workflows

        return workflows.sample(model, seed=self.seed, progress=progress, **self.sampling)

    def cross_validate(self, problem: Any, progress: bool) -> xr.DataTree:
        """The posterior, and the score of hiding the study's own wells in turn."""
        raise InputError(
            f"A {self.model} study has no wells to hide, so it cannot be cross-validated. In "
            "Python, workflows.cross_validate takes any model."
        )

    def prelude(self, problem: Any, progress: bool) -> dict[str, xr.Dataset]:
        """Groups for the result, from quick work that may yet refuse the study."""
        return {}

    def fit(self, problem: Any, progress: bool) -> xr.DataTree:
        """The posterior, with whatever else its quantities and figures need."""
        return self.sample(problem.model(), progress)

    def extend(self, result: xr.DataTree, problem: Any, progress: bool) -> None:
        """Further work for the main result, which alternatives are spared."""

    def export_names(self) -> list[str]:
        """The files that `export` writes, so that a clash is found before the run."""
        return []

    def yielding_names(self) -> list[str]:
        """More files that it writes. Each gives way to a user's file of the same name."""
        return []

    def export(self, result: xr.DataTree, folder: Path) -> None:
        """Write the result in the forms that other programs read."""

    @staticmethod
    def own_figures(result: xr.DataTree, checks: "Checks") -> "Checks":
        """The figures in the summary's `diagnostics`, if this model measures any in its own way."""
        return checks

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
    def averaged_headline(result: xr.DataTree) -> str:
        """The answer over all the alternatives, where it differs in kind from the first's."""
        return ""

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        """What only this model can see in its result. Their codes bear on the verdict."""
        return []

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        """The report's pictures and tables."""
        raise NotImplementedError


def labelled(draws: xr.DataArray) -> dict[str, xr.DataArray]:
    """A vector's entries as quantities named like depth[north well]."""
    labels = draws[draws.dims[-1]].values
    return {f"{draws.name}[{label}]": draws[..., i] for i, label in enumerate(labels)}


def as_rows(quantities: dict[str, xr.DataArray]) -> xr.DataArray:
    """As one array over `quantity`, since NetCDF cannot name a variable with users' text."""
    values = np.stack([draws.values for draws in quantities.values()], axis=-1).astype(float)
    units = [units_of(draws) for draws in quantities.values()]
    coords = {"quantity": list(quantities), "unit": ("quantity", units)}
    return xr.DataArray(values, coords, ("chain", "draw", "quantity"))
