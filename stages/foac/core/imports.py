"""Which source files a file imports, found without running it."""

import ast
from pathlib import Path

from foac.core.errors import FoacError


def module_file(root: Path, module: str) -> Path | None:
    path = root.joinpath(*module.split("."))
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)


def imported_files(root: Path, start: Path) -> set[Path]:
    """`start`, and every file under `root` that it imports, directly or not."""
    found: set[Path] = set()
    waiting = [start]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += filter(None, (module_file(root, name) for name in _imports(root, path)))
    return found


def _imports(root: Path, path: Path) -> set[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError as error:
        raise FoacError(f"{path}, line {error.lineno}: {error.msg}") from None
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(root).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, [*package, node.module]))
            names |= {module} | {f"{module}.{alias.name}" for alias in node.names}
    return names
