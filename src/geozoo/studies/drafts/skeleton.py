"""A new study for a model from another package, from its keys alone."""

from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from geozoo.studies import registry
from geozoo.studies.base import SharedKeys
from geozoo.studies.drafts.draft import Draft
from geozoo.studies.hosting import HostedStudy
from geozoo.studies.keys import FileKeys, Section
from geozoo.studies.outside import Prior, Table

PRIOR = "a number, or a prior such as { mean = 30, sd = 10 }"


def write(model: str, draft: Draft) -> None:
    """Ask for each key that is needed, and name the others in comments."""
    study = registry.study_class(model)
    assert issubclass(study, HostedStudy)
    fields = study.guest_class.model_fields
    own = {name: field for name, field in fields.items() if name not in SharedKeys.model_fields}
    _write_keys(draft, own, "")
    _fill_only_file(draft)


def _write_keys(draft: Draft, fields: dict[str, FieldInfo], place: str) -> None:
    """Plain keys come first, since TOML would take any later one as a section's."""
    sections = {}
    for name, field in fields.items():
        hint = field.description or (PRIOR if field.annotation is Prior else "a value")
        if not field.is_required():
            draft.note(f"{name} is optional. {field.description or ''}".rstrip())
        elif section := _section_of(field.annotation):
            sections[name] = section
        else:
            draft.ask(name, hint)
    for name, section in sections.items():
        dotted = f"{place}.{name}".lstrip(".")
        is_list = get_origin(fields[name].annotation) is list
        draft.section(f"[[{dotted}]]" if is_list else f"[{dotted}]", fields[name].description or "")
        inner = section.model_fields
        if issubclass(section, Table):
            draft.ask("file", "the table's path")
            inner = {key: one for key, one in inner.items() if key not in FileKeys.model_fields}
        _write_keys(draft, inner, dotted)


def _section_of(annotation: Any) -> type[Section] | None:
    """The section that a key holds, alone or in a list."""
    kind = get_args(annotation)[0] if get_origin(annotation) is list else annotation
    is_section = isinstance(kind, type) and issubclass(kind, Section) and kind is not Prior
    return kind if is_section else None


def _fill_only_file(draft: Draft) -> None:
    """Which file is which can be told only if there is one of each."""
    asked = [at for at, line in enumerate(draft.lines) if line.startswith("file = ")]
    if len(asked) == len(draft.unused) == 1:
        draft.key("file", draft.path(draft.unused.pop()))
        draft.lines[asked[0]] = draft.lines.pop()
