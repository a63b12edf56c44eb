"""Write docs/keys/ from the study files' schema, so that each key is stated once."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAliasType, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from geozoo.studies import registry
from geozoo.studies.base import SharedKeys, Study
from geozoo.studies.basin.keys import PositionsFile
from geozoo.studies.design import DesignKeys
from geozoo.studies.keys import ColumnSpec, FileKeys, Section, TableFile, offered
from geozoo.studies.priors import Prior
from geozoo.studies.seismic import HeaderKeys, TraceKeys
from geozoo.studies.swarm import SwarmKeys
from geozoo.studies.volumes import WaveletKeys

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "keys"
NOTICE = "<!-- Written by `make keys`. Edit the descriptions in src/geozoo/studies/. -->"
# Keys that many sections share: their name, and a sentence that introduces them.
SHARED: dict[type[Section], tuple[str, str]] = {
    SharedKeys: (
        "study keys",
        "These stand at the top of a study file, above any section. Each model's page says which "
        "of the three sections it takes.",
    ),
    FileKeys: ("table keys", "Every section that names a table takes these."),
    ColumnSpec: (
        "column keys",
        "A *column* is given by its heading, by its position counted from 1, or by these keys in "
        "braces. Left out, it is [guessed from the headings](../formats.md#tables).",
    ),
    Prior: (
        "prior keys",
        "A *prior* is given by some of these keys in braces, in one of "
        "[several forms](../studies.md#priors).",
    ),
    PositionsFile: ("position keys", "These place the rows of a table in a basin study."),
    HeaderKeys: ("header keys", "These say how to read a SEG-Y file's trace headers."),
    TraceKeys: ("trace keys", "These choose one trace from a seismic file."),
    WaveletKeys: ("wavelet keys", "These give the seismic's wavelet and noise."),
    SwarmKeys: ("swarm keys", "These set up a [swarm](../studies.md#swarm)."),
    DesignKeys: ("design keys", "These set up a [design](../studies.md#design)."),
}
CARDS = dict.fromkeys(("source", "density", "jacobian"), "linear")
WORDS = {str: "text", int: "whole number", float: "number"}
LIMITS = {"gt": "over", "ge": "from", "lt": "to under", "le": "up to"}


def plain(kind: Any) -> tuple[Any, list[Any]]:
    """A type without its aliases and annotations, and the limits that those held."""
    if isinstance(kind, TypeAliasType):
        return plain(kind.__value__)
    if isinstance(alias := get_origin(kind), TypeAliasType):
        return plain(alias.__value__[get_args(kind)])
    if alias is Annotated:
        inner, limits = plain(get_args(kind)[0])
        for one in get_args(kind)[1:]:
            limits += one.metadata if isinstance(one, FieldInfo) else [one]
        return inner, limits
    return kind, []


def choices(kind: Any) -> list[Any]:
    """The members of a union, apart from None."""
    if get_origin(inner := plain(kind)[0]) in (Union, UnionType):
        return [one for part in get_args(inner) for one in choices(part)]
    return [] if inner is NoneType else [kind]


def is_section(kind: Any) -> bool:
    return inspect.isclass(kind) and issubclass(kind, Section)


def limit(limits: list[Any], name: str) -> Any:
    return next((v for one in limits if (v := getattr(one, name, None)) is not None), None)


def toml(value: Any) -> str:
    is_whole = isinstance(value, float) and value.is_integer()
    return f"`{json.dumps(int(value) if is_whole else value)}`"


def listed(words: list[str], conjunction: str) -> str:
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def takes(kind: Any, limits: list[Any]) -> str:
    """What a key accepts, in words."""
    members = choices(kind)
    named = [WORDS[str], WORDS[int]] if ColumnSpec in members else []  # the column's other forms
    words = [word for member in members for word in forms(member, limits)]
    return listed([word for word in dict.fromkeys(words) if word not in named], "or")


def forms(kind: Any, outer: list[Any]) -> list[str]:
    """The forms that one member of a union can take."""
    kind, limits = plain(kind)
    limits += outer
    if kind is bool or get_origin(kind) is Literal:
        return [toml(value) for value in get_args(kind) or (True, False)]
    if get_origin(kind) is list:
        items = re.sub("number|pair|text", r"\g<0>s", takes(get_args(kind)[0], []), count=1)
        count = limit(limits, "max_length")
        if count is None or count != limit(limits, "min_length"):
            return [f"list of {items}"]
        return [f"pair of {items}" if count == 2 else f"list of {count} {items}"]
    if get_origin(kind) is dict:
        return ["values by name"]
    if kind is ColumnSpec:
        return ["[column](shared.md#column-keys)"]
    if is_section(kind):
        return ["[prior](shared.md#prior-keys)" if issubclass(kind, Prior) else "section"]
    bounds = " ".join(
        f"{word} {value:,.10g}"
        for name, word in LIMITS.items()
        if (value := limit(limits, name)) is not None and abs(value) < 1e15
    )
    return [f"{WORDS[kind]} {bounds}".rstrip()]


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if isinstance(value, Section) or value in (None, "", [], {}) else toml(value)


def own_fields(kind: type[Section]) -> dict[str, FieldInfo]:
    """The keys of a section that no shared group states for it."""

    def owner(name: str) -> type:
        return next(base for base in kind.__mro__ if name in inspect.get_annotations(base))

    fields = kind.model_fields.items()
    return {name: f for name, f in fields if owner(name) is kind or owner(name) not in SHARED}


def inner_section(field: FieldInfo, path: str) -> tuple[type[Section], str, bool] | None:
    """The section that a key opens, its dotted name, and whether it may be repeated."""
    for member in choices(field.annotation):
        kind = plain(member)[0]
        holder = get_origin(kind)
        kind = get_args(kind)[-1] if holder in (list, dict) else kind
        if is_section(kind) and kind not in (ColumnSpec, Prior):
            return kind, path + ".NAME" * (holder is dict), holder is list
    return None


def anchor(heading: str) -> str:
    return "".join(c for c in heading.lower().replace(" ", "-") if c.isalnum() or c in "-_")


def shared_links(kind: type[Section], page: str) -> list[str]:
    """A sentence that names the shared groups of keys which a section takes."""
    file = "" if page == "shared" else "shared.md"
    names = [SHARED[base][0] for base in reversed(kind.__mro__) if base in SHARED]
    names = names[:-1] if page == "shared" and kind in SHARED else names
    links = [f"[{name}]({file}#{anchor(name)})" for name in names]
    return [f"The shared {listed(links, 'and')} apply here."] if links else []


def shared_sections(study: type[Study]) -> str:
    """A sentence that names the shared sections which a model takes."""
    links = []
    for name in offered(study, Study):
        if found := inner_section(Study.model_fields[name], name):
            inner, _, repeats = found
            heading = f"[[{name}]]" if repeats else f"[{name}]"
            keys = [f"`{key}`" for key in offered(study, inner, name)]
            only = f" (only {listed(keys, 'and')})" * (len(keys) < len(inner.model_fields))
            is_own = study.model_fields[name].annotation != Study.model_fields[name].annotation
            links.append(f"[`{heading}`]({'' if is_own else 'shared.md'}#{anchor(name)}){only}")
    if not links:
        return "It takes none of the shared sections."
    return f"Of the shared sections, it takes {listed(links, 'and')}."


def section(kind: type[Section], path: str, page: str, written: dict[type, str]) -> Iterator[str]:
    """A section's table of keys, and then the sections inside it.

    `written` holds a link to each section that is stated already, and gains those stated here.
    """
    rows, inside = [], []
    for name, field in own_fields(kind).items():
        if not field.description:
            raise SystemExit(f"{kind.__name__}.{name} needs a description, for docs/keys/.")
        accepts = takes(field.annotation, field.metadata)
        if found := inner_section(field, f"{path}.{name}".lstrip(".")):
            inner, dotted, repeats = found
            heading = f"[[{dotted}]]" if repeats else f"[{dotted}]"
            if inner not in written:
                written[inner] = f"{page}.md#{anchor(heading)}"
                inside.append((inner, dotted, heading))
            word = "prior with a slope" if issubclass(inner, Prior) else "section"
            word += "s" * (repeats or dotted.endswith(".NAME"))
            link = f"[{word}]({written[inner].removeprefix(f'{page}.md')})"
            others = [WORDS[m] for m in choices(field.annotation) if m in WORDS]
            accepts = listed([*others, link], "or")
        rows.append(f"| `{name}` | {accepts} | {default(field)} | {field.description} |")
    yield from shared_links(kind, page)
    if issubclass(kind, Study):
        yield shared_sections(kind)
    if rows:
        yield "\n".join(["| Key | Takes | Default | Meaning |", "| --- | --- | --- | --- |", *rows])
    for inner, dotted, heading in inside:
        yield f"{'###' if page == 'shared' else '##'} `{heading}`"
        yield from section(inner, dotted, page, written)


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    written: dict[type, str] = {k: f"shared.md#{anchor(name)}" for k, (name, _) in SHARED.items()}
    written[TableFile] = written[FileKeys]  # it adds no key
    parts = {"shared": ["# Shared keys", "These keys mean the same wherever they are taken."]}
    for kind, (name, about) in SHARED.items():
        parts["shared"] += [f"## {name.capitalize()}", about, *section(kind, "", "shared", written)]
    index = [
        "# Study keys",
        "These pages list every key of a [study file](../studies.md#study-files). A key may be "
        "left out unless it is marked as required. A *section* is a TOML table such as "
        "`[basin]`. One in double brackets, such as `[[layers]]`, may be repeated, and "
        "`NAME` stands for a name of your own.",
        "- [Shared keys](shared.md), which several models take",
    ]
    for model in registry.MODELS:
        kind = registry.study_class(model)
        card = f"../../models/{CARDS.get(model, model)}/README.md"
        parts[model] = [
            f"# {model} keys",
            f'A study with `model = "{model}"` is explained on [its card]({card}), which '
            "also gives any limits on these keys.",
            *section(kind, "", model, written),
        ]
        index[-1] += f"\n- [{model}]({model}.md): {kind.about}"
    parts["README"] = index
    return {f"{name}.md": "\n\n".join([NOTICE, *text]) + "\n" for name, text in parts.items()}


def stale() -> list[str]:
    """The pages that differ from the schema, or that it no longer has."""
    stored = {path.name: path.read_text("utf-8") for path in FOLDER.glob("*.md")}
    return sorted({name for name, _ in stored.items() ^ pages().items()})


if __name__ == "__main__":
    fresh = pages()
    for old in FOLDER.glob("*.md"):
        old.unlink()
    for file, text in fresh.items():
        (FOLDER / file).write_text(text, "utf-8")
