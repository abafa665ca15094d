"""Turns the words of `--encoder` into entries like those under `encoders` in params.yaml."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from foac.core.errors import FoacError
from foac.core.settings import suggest
from foac.core.storage.files import read_json
from foac.encoders.catalogue import NAMED_ENCODERS

# ResNet18's last stage costs a quarter of the time, and adds nothing without base classes.
_ENROLMENT_CUTS = {"imagenet18": {"depth": 4}}
_KEY = re.compile(r":(\w+)=")
_NUMERIC_KEYS = {"depth": int, "sample_rate_hz": int, "window_samples": int, "peak": float}
_FILE_ENDINGS = (".safetensors", ".foac")  # no model on the hub is meant by these


def is_export(text: str) -> bool:
    return os.path.isfile(_expanded(text)) and not _is_onnx(text)


def words_of(text: str) -> list[str]:
    """They are separated by commas, but a path that stands alone may have one in its name."""
    path = _KEY.split(text)[0]
    if os.path.exists(_expanded(path)) and path.count(",") == text.count(","):
        return [text]
    return [word.strip() for word in text.split(",")]


def entry_of(word: str) -> dict[str, Any]:
    """Of a name or a path, which any number of `:KEY=VALUE` may follow."""
    name, *pairs = _KEY.split(word)
    keys: dict[str, Any] = dict(zip(pairs[::2], pairs[1::2], strict=True))
    for key in keys.keys() & _NUMERIC_KEYS:
        with suppress(ValueError):  # the entry's check names the key
            keys[key] = _NUMERIC_KEYS[key](keys[key])
    if name in NAMED_ENCODERS:
        entry = NAMED_ENCODERS[name] | _ENROLMENT_CUTS.get(name, {})
        if "model" in keys:  # the user's copy, in place of the hub's
            entry.pop("file", None)
        return entry | keys
    return ({"backbone": "onnx", "model": name} if "file" in keys else _unnamed(name)) | keys


def _unnamed(name: str) -> dict[str, Any]:
    path = _expanded(name)
    if _is_onnx(name):
        return {"backbone": "onnx", "model": path}
    if os.path.isfile(config := Path(path, "config.json")):
        return {"backbone": _folder_backbone(config), "model": str(Path(path))}
    if name.startswith("timm/"):
        return {"model": name.removeprefix("timm/"), "frozen": True}
    is_path = name.endswith(_FILE_ENDINGS) or os.path.exists(Path(path).parent)
    if name.count("/") == 1 and not is_path:
        return {"backbone": "whisper" if "whisper" in name else "transformers", "model": name}
    raise FoacError(
        f"encoder: '{name}' is not an exported file, an .onnx file, a folder with a model's "
        "config.json, or a name on the hub such as timm/NAME or facebook/wav2vec2-base-960h. "
        + suggest(name, NAMED_ENCODERS)
    )


def _folder_backbone(config: Path) -> str:
    try:
        return "whisper" if read_json(config).get("model_type") == "whisper" else "transformers"
    except (ValueError, AttributeError):
        raise FoacError(f"{config}: is not a model's config in JSON, or is damaged") from None


def _is_onnx(name: str) -> bool:
    return name.lower().endswith(".onnx")


def _expanded(name: str) -> str:
    return os.path.expanduser(name)  # noqa: PTH111 (`Path` raises for a user that it can't find)
