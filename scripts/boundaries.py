"""Check the boundaries between modules where ruff and import-linter do not.

Ruff's SLF001 passes `self._name` even if it is inherited from another module, and its PLC2701
passes private imports within one package. import-linter's `acyclic_siblings` passes a circle that
runs through a package's own `__init__`. Neither keeps other libraries' private names inside ops/.
"""

import ast
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import grimp


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def circles_through_packages(graph: grimp.ImportGraph) -> Iterator[str]:
    """Modules that import from a package's `__init__`, which in turn imports them."""
    for package in filter(graph.find_children, sorted(graph.modules)):
        for importer in sorted(graph.find_modules_that_directly_import(package)):
            if chain := graph.find_shortest_chain(package, importer):
                yield f"import circle: {' -> '.join([*chain, package])}"


def private_imports(tree: ast.AST, parent: str, modules: set[str]) -> Iterator[tuple[int, str]]:
    """Underscore names that come from one of `modules`, and are not modules themselves."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            base = [parent.rsplit(".", node.level - 1)[0]] if node.level else []
            source = ".".join(filter(None, [*base, node.module]))
            for name in (alias.name for alias in node.names):
                if source in modules and is_private(name) and f"{source}.{name}" not in modules:
                    yield node.lineno, f"imports {name}, which is private to {source}"


def outside_internals(tree: ast.AST, package: str) -> Iterator[tuple[int, str]]:
    """Imports of another library's underscore names, and changes of an object's class."""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=aliases):
                paths = [alias.name for alias in aliases]
            case ast.ImportFrom(module=str(module), names=aliases, level=0):
                paths = [f"{module}.{alias.name}" for alias in aliases]
            case ast.Attribute(attr="__class__", ctx=ast.Store()):
                yield node.lineno, "changes an object's class, which only ops/ may"
                continue
            case _:
                continue
        for path in paths:
            library, *parts = path.split(".")
            is_outside = library != package and library not in sys.stdlib_module_names
            if is_outside and any(map(is_private, parts)):
                yield node.lineno, f"imports {path}, which only ops/ may"


def foreign_attributes(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Underscore attributes of `self`, `cls` or `super()` that this module never defines."""
    own, used = set(), []
    for node in ast.walk(tree):
        match node:
            case (
                ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.Name(id=name, ctx=ast.Store())
                | ast.Attribute(attr=name, ctx=ast.Store())
                | ast.Constant(value=str(name))  # as given to object.__setattr__
            ):
                own.add(name)
            case ast.Attribute(value=ast.Name("self" | "cls") | ast.Call(ast.Name("super"))):
                used.append(node)
    for node in used:
        if is_private(node.attr) and node.attr not in own:
            yield node.lineno, f"reads {node.attr}, which is private to another module"


def faults(package: str) -> list[str]:
    """Every breach in an importable package, a line each."""
    graph = grimp.build_graph(package, cache_dir=None)
    root = Path(find_spec(package).origin).parent
    found = list(circles_through_packages(graph))
    for path in sorted(root.rglob("*.py")):
        tree, name = ast.parse(path.read_text("utf-8")), path.relative_to(root.parent)
        parent = ".".join(name.parent.parts)
        lines = [*private_imports(tree, parent, graph.modules), *foreign_attributes(tree)]
        if name.parts[1] != "ops":
            lines += outside_internals(tree, package)
        found += [f"{name.as_posix()}:{line}: {what}" for line, what in sorted(lines)]
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults("geozoo")) or 0)
