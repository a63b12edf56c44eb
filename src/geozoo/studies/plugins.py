"""Find and import the models that other packages offer. Only an installed package can."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata

from geozoo.errors import InputError, require
from geozoo.studies.base import SharedKeys
from geozoo.studies.outside import Study

GROUP = "geozoo.models"


@dataclass(frozen=True)
class Plugin:
    """An entry point, which has not been imported until `load` is called."""

    entry: metadata.EntryPoint
    package: str  # with its version

    def __str__(self) -> str:
        return f"model '{self.entry.name}' of the package {self.package}"

    def load(self) -> type[Study]:
        """Its study class, or a refusal that says what is wrong with it."""
        require(
            re.fullmatch(r"[\w-]+", self.entry.name),
            f"The {self} is left out, as a name takes only letters, digits, - and _.",
        )
        try:
            found = self.entry.load()
        except (Exception, SystemExit) as error:
            cause = self._cause(error)
            raise InputError(f"The {self} is left out, as importing it raised {cause}") from error
        if fault := _fault(found):
            raise InputError(f"The {self} is left out, as {self.entry.value} {fault}.")
        return found

    @contextmanager
    def answerable(self) -> Iterator[None]:
        """Run the package's own code, and say whose it is if it fails."""
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The {self} raised {self._cause(error)} That package is not part of geozoo, so "
                "tell its authors."
            ) from error

    def _cause(self, error: BaseException) -> str:
        """The error on one line, with the last place in the package that it came through."""
        root = re.split(r"[.:\s]", self.entry.value)[0]
        places = [
            f" ({frame.f_code.co_filename}, line {line})"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").partition(".")[0] == root
        ]
        text = " ".join(str(error).split())[:300].removesuffix(".")
        return f"{type(error).__name__}{': ' if text else ''}{text}{''.join(places[-1:])}."


def installed() -> dict[str, list[Plugin]]:
    """The plug-ins by their models' names, of which two packages may offer the same."""
    found: dict[str, list[Plugin]] = {}
    for name, package in _packages().items():
        for entry in _entries(package) or []:
            found.setdefault(entry.name, []).append(Plugin(entry, f"{name} {package.version}"))
    return dict(sorted(found.items()))


def unreadable() -> list[str]:
    """A sentence on each package that offers models in a list that cannot be parsed."""
    return [
        f"The models of the package {name} are left out, as its entry points are damaged."
        for name, package in _packages().items()
        if _entries(package) is None
    ]


def _packages() -> dict[str, metadata.Distribution]:
    """Those that speak of the group. `metadata.entry_points` would fail on any one's damage."""
    found: dict[str, metadata.Distribution] = {}
    for package in metadata.distributions():
        with suppress(ValueError, TypeError, KeyError, OSError):
            if GROUP in (package.read_text("entry_points.txt") or ""):
                # The first copy on the path is the one that is imported.
                found.setdefault(re.sub(r"[-_.]+", "-", package.name).lower(), package)
    return found


def _entries(package: metadata.Distribution) -> metadata.EntryPoints | None:
    try:
        return package.entry_points.select(group=GROUP)
    except (TypeError, ValueError):
        return None


def _fault(found: object) -> str:
    """What keeps this from serving as a study, if anything."""
    if not (isinstance(found, type) and issubclass(found, Study)):
        return "is not a subclass of geozoo.studies.Study"
    if found.problem is Study.problem:
        return "has no method `problem`"
    if not (isinstance(found.about, str) and isinstance(found.example_study, str)):
        return "needs text for `about` and `example_study`"
    for name, shared in SharedKeys.model_fields.items():
        if found.model_fields[name].annotation != shared.annotation:
            return f"has a key `{name}`, which every study already has"
    return ""
