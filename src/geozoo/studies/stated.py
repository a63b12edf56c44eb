"""Give a result that was sampled in Python the checks that a study makes as it runs."""

from collections.abc import Callable
from dataclasses import is_dataclass
from types import ModuleType

import xarray as xr

from geozoo.results.changes import changed
from geozoo.results.codes import Code
from geozoo.results.data_findings import DataFindings
from geozoo.results.findings import Finding
from geozoo.results.stated import Stated, unpacked
from geozoo.studies.inputs import Places


def is_from_python(result: xr.DataTree) -> bool:
    """Whether the result still awaits its checks."""
    return Stated.group in result


def as_checked(result: xr.DataTree) -> xr.DataTree:
    """For a study, which checks its own problem, and so need not save it."""
    if is_from_python(result):
        del result[Stated.group]
    return result


def remade[T](result: xr.DataTree, make: Callable[..., T], *packages: ModuleType) -> T | None:
    """The result's problem, if it can be made again of these packages' classes."""
    classes = {
        name: one
        for package in packages
        for name, one in vars(package).items()
        if isinstance(one, type) and is_dataclass(one)
    }
    try:
        return make(**unpacked(result, classes))
    except (LookupError, TypeError, ValueError):
        return None


def by_index(name: str, count: int) -> Places:
    """Where data are, when they came from an array and not a file."""
    return Places(name, "index", range(count))


def can_screen(result: xr.DataTree, data: str) -> bool:
    """Whether these data were fitted, and have the predictive draws that weigh a wild one."""
    return all(data in result.get(name, ()) for name in ("observed_data", "posterior_predictive"))


def unchecked(result: xr.DataTree, what: str) -> list[Finding]:
    """Say which checks could not be made."""
    names = ", ".join(sorted(changed(result)))
    reason = f"the model was changed at {names}" if names else "the result lacks what they need"
    return [Finding(Code.UNTESTED, f"The usual checks of {what} were not made, since {reason}.")]


def data_findings[T](
    result: xr.DataTree,
    make: Callable[..., T],
    data: str,
    check: Callable[[T, Places], list[Finding]],
) -> DataFindings:
    """Of a model with one observed variable: those that its study saved, or else the `check`'s."""
    if not is_from_python(result):
        return DataFindings.of(result) if DataFindings.group in result else DataFindings()
    problem = remade(result, make)
    if problem is None or changed(result) or not can_screen(result, data):
        return DataFindings(findings=unchecked(result, "the readings"))
    places = by_index(data, result["observed_data"][data].size)
    return DataFindings(findings=check(problem, places))
