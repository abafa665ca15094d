"""Hashes code, and reads what the `fingerprint` stage found out about the grid.

Nothing here imports torch, so a stage can see that it has nothing to do at little cost.
"""

import ast
import functools
from pathlib import Path
from typing import Any

from pipeline import paths
from pipeline.imports import imported_files, module_file, read_code
from pipeline.params import Params

from foac.core.progress import say
from foac.core.storage.files import atomic_folder, fingerprint, read_json, write_text

_ROOT = Path(__file__).parents[1]
UNUSED = "unused.txt"  # in the folder of an encoder that is not trained, since nothing reads it


def code_fingerprint(*modules: str) -> dict[str, str]:
    """A hash for each file that the modules import. Comments and docstrings don't count."""
    starts = filter(None, (module_file(_ROOT, module) for module in modules))
    files = sorted(path for path in imported_files(_ROOT, *starts) if read_code(path).body)
    return {path.relative_to(_ROOT).as_posix(): _digest(read_code(path)) for path in files}


@functools.cache
def _digest(code: ast.Module) -> str:
    return fingerprint(ast.unparse(code))


def planned(name: str) -> dict[str, Any]:
    """One of `fingerprint`'s files. It is empty if a stage is run by hand before that one."""
    path = paths.data("fingerprints", f"{name}.json")
    return read_json(path) if path.exists() else {}


def is_trained(params: Params, method: str) -> bool:
    """Whether the method is meta-trained. It is imported only if `fingerprint` has not seen it."""
    entry, known = params[f"methods.{method}"], planned(f"experiments/methods/{method}")
    if known and isinstance(entry, dict):
        module = entry.get("method", method)
        code = code_fingerprint(f"foac.methods.{module}")
        if module == known["module"] and code.items() <= known["code"].items():
            return known["trains"]
    from foac.methods.registry import find_method

    return find_method(method, entry).trains


def write_unused(folder: Path, encoder: str) -> None:
    message = f"{encoder} is skipped: no method of the grid uses it, and the ablation is off"
    say(message)
    with atomic_folder(folder) as draft:
        write_text(draft / UNUSED, message + "\n")
