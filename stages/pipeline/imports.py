"""Finds the source files that a file imports, without running it."""

import ast
import functools
from pathlib import Path

from foac.core.errors import FoacError


def module_file(root: Path, module: str) -> Path | None:
    path = root.joinpath(*module.split("."))
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)


def imported_files(root: Path, *starts: Path) -> set[Path]:
    """`starts`, and every file under `root` that they import, directly or not."""
    found: set[Path] = set()
    waiting = list(starts)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            package = path.relative_to(root).parts[:-1]
            # Python runs the enclosing packages too. `foac` itself only names the public API.
            parents = [".".join(package[:depth]) for depth in range(2, len(package) + 1)]
            waiting += filter(None, (module_file(root, name) for name in parents))
            waiting += direct_imports(root, path) - {root / "foac" / "__init__.py"}
    return found


def direct_imports(root: Path, path: Path) -> set[Path]:
    """The files under `root` that this one's import statements name."""
    names = _imported_names(read_code(path), path.relative_to(root).parts[:-1])
    return set(filter(None, (module_file(root, name) for name in names)))


def read_code(path: Path) -> ast.Module:
    """The file's syntax tree, without docstrings."""
    try:
        return _parse(path.read_bytes())
    except SyntaxError as error:
        raise FoacError(f"{path}, line {error.lineno}: {error.msg}") from None


@functools.cache
def _parse(source: bytes) -> ast.Module:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return tree


@functools.cache
def _imported_names(tree: ast.Module, package: tuple[str, ...]) -> set[str]:
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join(filter(None, [*above, node.module]))
            names |= {module} | {f"{module}.{alias.name}" for alias in node.names}
    return names
