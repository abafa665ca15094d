"""A bundle's classifier: a finder's fields as JSON, beside its arrays and its ONNX graphs.

Only the code in the same bundle reads it, so it needs no migrations. Nothing is pickled.
"""

import dataclasses
import hashlib
import importlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from foac.core.errors import FoacError
from foac.core.storage.files import file_digest
from foac.monitoring.detector.events.finding import Finder

FORMAT_VERSION = 1
DESCRIPTION, _ARRAYS = "classifier.json", "arrays.npz"


def write_finder(folder: Path, finder: Finder) -> None:
    arrays, files = list[np.ndarray](), dict[str, bytes]()

    def stored(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            fields = {f.name: stored(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return {"class": [type(value).__module__, type(value).__name__], "fields": fields}
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": f"arr_{len(arrays) - 1}"}
        if isinstance(value, bytes):
            files[name := f"graph{len(files)}.onnx"] = value
            return {"file": name}
        if isinstance(value, dict):
            return {"dict": {key: stored(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return {type(value).__name__: list(map(stored, value))}
        return value.item() if isinstance(value, np.generic) else value

    about = {"format_version": FORMAT_VERSION, "finder": stored(finder)}
    np.savez(packed := io.BytesIO(), *arrays)
    files[_ARRAYS] = packed.getvalue()
    about["sha256"] = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    for name, data in (files | {DESCRIPTION: json.dumps(about).encode()}).items():
        (folder / name).write_bytes(data)


def read_finder(folder: Path) -> Finder:
    def restored(value: Any) -> Any:
        match value:
            case {"class": [module, name], "fields": fields}:
                kind = getattr(importlib.import_module(module), name)
                return kind(**{key: restored(item) for key, item in fields.items()})
            case {"array": name}:
                return arrays[name]
            case {"file": name}:
                return folder / name  # onnxruntime reads it, so it is in memory only once
            case {"dict": items}:
                return {key: restored(item) for key, item in items.items()}
            case {"list": items}:
                return list(map(restored, items))
            case {"tuple": items}:
                return tuple(map(restored, items))
        return value

    damaged = FoacError(f"{folder}: is damaged. Copy the bundle again")
    try:
        about = json.loads((folder / DESCRIPTION).read_bytes())
        if any(file_digest(folder / name) != own for name, own in about["sha256"].items()):
            raise damaged
        with np.load(folder / _ARRAYS) as arrays:
            return restored(about["finder"])
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        raise damaged from None
