"""Read a result made in Python: each zoo model as its study would, and the rest in general."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import xarray as xr

from geozoo.reports import entries, general
from geozoo.reports.names import for_reader
from geozoo.reports.page import Block, Section, described, interval
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import ComparisonTable, Posterior
from geozoo.results.parts import SEPARATOR, part, prefixed
from geozoo.results.units import in_units
from geozoo.studies import registry

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks

MOST_HEADLINED = 3
MOST_DRAWN = 6
RESULTS = "Results"
CHOSEN = "Chosen variables"
UNDRAWN = Block(
    "Not shown",
    "Only the first few parts are drawn. For this one's figures, pass geozoo.part(result, name) "
    "to geozoo.write_report.",
)


@dataclass(frozen=True)
class Plain:
    """Variables that get the general treatment."""

    heading: str
    names: list[str]

    def quantities(self, result: xr.DataTree) -> dict[str, xr.DataArray]:
        return general.quantities(result, self.names)

    def headline(self, result: xr.DataTree) -> str:
        return general.headline(result, self.names)

    def averaged_headline(self, result: xr.DataTree) -> str:
        return ""

    def findings(self, result: xr.DataTree) -> list[Finding]:
        return []

    def blocks(self, result: xr.DataTree) -> list[Block]:
        return general.blocks(result, self.names)

    def own_figures(self, result: xr.DataTree, checks: "Checks") -> "Checks":
        return checks

    def section(self, result: xr.DataTree, is_drawn: bool = True) -> Section:
        figures = {name: described(draws) for name, draws in self.quantities(result).items()}
        figures = for_reader(figures, getattr(self, "kind", None))
        return Section(self.heading, self.blocks(result) if is_drawn else [UNDRAWN], figures)


@dataclass(frozen=True)
class ZooPart(Plain):
    """A zoo model's variables. It may be changed in any way, so each step can fall back."""

    prefix: str
    kind: str
    added: frozenset[str]

    def quantities(self, result: xr.DataTree) -> dict[str, xr.DataArray]:
        with suppress(Exception):
            own = self._study.quantities(self._share(result))
            found = {prefixed(self.prefix, name): draws for name, draws in own.items()}
            return {name: one for name, one in found.items() if name not in self.added}
        return super().quantities(result)

    def headline(self, result: xr.DataTree) -> str:
        with suppress(Exception):
            answer = self._study.headline(self._share(result))
            return f"{self.prefix}: {answer}" if self.prefix else answer
        return general.headline(result, [*self.quantities(result), *self.names])

    def averaged_headline(self, result: xr.DataTree) -> str:
        with suppress(Exception):
            return self._study.averaged_headline(result)
        return ""

    def findings(self, result: xr.DataTree) -> list[Finding]:
        from geozoo.inference.stated_values import left_their_priors

        try:
            share = self._share(result)
            found = self._study.findings(share) + left_their_priors(share, self._study.stated)
        except Exception as error:
            text = (
                f"The {self.kind} model's own checks could not be made ({general.cause(error)}), "
                "so only the sampling and the fit were checked."
            )
            found = [Finding(Code.UNCODED, text)]
        return [one.under(self.prefix) for one in found] if self.prefix else found

    def blocks(self, result: xr.DataTree) -> list[Block]:
        try:
            return self._study.blocks(self._share(result))
        except Exception as error:
            caption = (
                f"They could not be drawn from this result ({general.cause(error)}), so the "
                "general ones follow."
            )
            return [Block(f"The {self.kind} model's own figures", caption), *super().blocks(result)]

    def own_figures(self, result: xr.DataTree, checks: "Checks") -> "Checks":
        with suppress(Exception):
            return self._study.own_figures(self._share(result), checks)
        return checks

    @property
    def _study(self) -> Any:
        return registry.study_of_result(self.kind)

    def _share(self, result: xr.DataTree) -> xr.DataTree:
        return part(result, self.prefix) if self.prefix else result


@dataclass(frozen=True)
class Composite:
    """The pieces of a result, in the report's order. It is summarised as a study is."""

    pieces: list[Plain]
    model: str = ""  # the kinds of zoo model, in words
    chosen: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()  # each part checks its own

    @classmethod
    def of(cls, result: xr.DataTree, var_names: list[str] | None = None) -> "Composite":
        """`var_names` replaces the unknowns that would get the general treatment."""
        made = Posterior.of(result)
        kinds = made.parts or {}
        observed = list(map(str, result.get("observed_data", xr.Dataset()).data_vars))
        added = frozenset((made.added or "").splitlines())
        owned: dict[str | None, list[str]] = {prefix: [] for prefix in (*kinds, None)}
        for name in general.variables(result) + observed:
            owned[None if name in added else _owner(name, kinds)].append(name)
        parts: list[Plain] = [
            ZooPart(f"{prefix} ({kind})" if prefix else RESULTS, owned[prefix], prefix, kind, added)
            for prefix, kind in sorted(kinds.items(), key=lambda item: bool(item[0]))
        ]
        names = owned[None]
        heading = "Added to the model" if "" in kinds else "Shared by the parts"
        if var_names:
            names = list(dict.fromkeys(var_names + [one for one in names if one in observed]))
            heading = CHOSEN
        rest = [Plain(heading if parts else RESULTS, names)] if names or not parts else []
        pieces = parts + rest if "" in kinds else rest + parts
        return cls(pieces, entries.listed(dict.fromkeys(kinds.values())), tuple(var_names or ()))

    @property
    def is_joint(self) -> bool:
        return any(isinstance(one, ZooPart) and one.prefix for one in self.pieces)

    def quantities(self, result: xr.DataTree) -> dict[str, xr.DataArray]:
        """One from each piece in turn, since the diagnostics draw only the first few."""
        turns = zip_longest(*(one.quantities(result).items() for one in self.pieces))
        return dict(item for turn in turns for item in turn if item)

    def headline(self, result: xr.DataTree) -> str:
        leading = self.pieces[: MOST_HEADLINED if self.is_joint else 1]
        return " ".join(filter(None, (one.headline(result) for one in leading)))

    def averaged_headline(self, result: xr.DataTree) -> str:
        """Only the user, or a zoo model, knows a quantity that means the same in every model."""
        table = result[ComparisonTable.group]
        if not self.chosen or "averaged" not in table:
            return "" if self.is_joint else self.pieces[0].averaged_headline(result)
        first = table["averaged"].isel(quantity=0)
        answer = interval(first.assign_attrs(in_units(first["unit"].item())))
        return f"Over all the models, {first['quantity'].item()} is {answer}."

    def findings(self, result: xr.DataTree) -> list[Finding]:
        return [finding for one in self.pieces for finding in one.findings(result)]

    def own_figures(self, result: xr.DataTree, checks: "Checks") -> "Checks":
        """A model's own misfit would hide that of any other data."""
        return self.pieces[0].own_figures(result, checks) if len(self.pieces) == 1 else checks

    def sections(self, result: xr.DataTree) -> list[Section]:
        """A section for each piece. Among many parts, only the first few are drawn."""
        found = []
        for number, piece in enumerate(self.pieces):
            is_drawn = number < MOST_DRAWN or not isinstance(piece, ZooPart)
            answer = piece.headline(result) if number >= MOST_HEADLINED else ""
            found.append(replace(piece.section(result, is_drawn), answer=answer))
        return found


def _owner(name: str, kinds: dict[str, str]) -> str | None:
    """The innermost part that holds a variable of this name."""
    holders = [one for one in kinds if not one or name.startswith(one + SEPARATOR)]
    return max(holders, key=len, default=None)
