"""The params.yaml of a new project."""

import contextlib
import io
import re
import statistics
import unicodedata
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import LiteralScalarString

from foac.audio.class_folders import MANIFEST_NAME, find_clips
from foac.audio.decode import read_audio
from foac.audio.manifest import Entry
from foac.audio.recordings import AudioError
from foac.core.errors import FoacError
from foac.core.names import as_text
from foac.core.progress import say
from foac.core.settings import suggest
from foac.research.datasets.precomputed import is_embeddings, list_embeddings

_SAMPLED_CLIPS = 50
_DEFAULT_EPISODE_CLASSES = 10


def project_params(
    template: Path,
    directory: Path,
    folders: list[Path],
    seconds: float | None,
    base_classes: int | None,
    methods: list[str] | None,
    ablation: bool,
) -> tuple[str, list[str]]:
    """The file's text, with the template's comments, and the names given to the folders."""
    yaml = YAML()  # with DVC's layout, so that `dvc exp run -S` changes only the lines it must
    params = yaml.load(template.read_bytes())
    names: list[str] = []
    for folder in folders:
        location, root = folder.absolute(), directory.absolute()
        entry, account = _dataset_entry(folder, seconds, base_classes)
        names.append(name := dataset_name(location, names))
        path = as_text(location.relative_to(root) if location.is_relative_to(root) else location)
        # ruamel.yaml folds long lines, here and in DVC, and that can drop one of two spaces.
        params["folders"][name] = LiteralScalarString(path) if " " in path else path
        params["folders"].fa.set_block_style()
        params["datasets"].insert(0, name, entry)  # above the built-in datasets' addresses
        base = entry["split"]["base_classes"] or "the manifest's"
        say(f"{name}: {account}; {base} base classes")
    if names:
        for grid in (params["grid"], params["presets"]["quick"], params["presets"]["full"]):
            grid["datasets"][:] = names
            for budget in ("pretrain", "meta_train"):
                grid[budget].update(params["presets"]["full"][budget])
            grid["test_episodes"] = params["presets"]["full"]["test_episodes"]
        for key in ("studies", "protocol"):
            params["presets"]["full"][key][:] = names[:1]
        params["presets"]["full"]["transfer"] = names if len(names) > 1 else []
    else:
        notes = params["datasets"]["notes"]
        notes["download"]["seconds"] = seconds or notes["download"]["seconds"]
        notes["split"]["base_classes"] = base_classes or notes["split"]["base_classes"]
    if methods is not None:
        _choose_methods(params, list(dict.fromkeys(methods)))
    for grid in (params["grid"], params["presets"]["quick"]):
        grid["ablate"]["enabled"] = ablation
    yaml.dump(params, text := io.StringIO())
    return text.getvalue(), names


def _dataset_entry(
    folder: Path, seconds: float | None, base_classes: int | None
) -> tuple[dict[str, Any], str]:
    """Its entry under `datasets`, and what it holds, in words."""
    if is_embeddings(folder):
        table = list_embeddings(folder)
        labels, side, account = set(table.label), table.side[0], f"{len(table)} embeddings"
        download, pretrain = {}, {}
    else:
        entries = find_clips(folder.absolute())
        labels, side = {entry.label for entry in entries}, entries[0].side
        download = {"seconds": seconds or _typical_seconds(entries)}
        pretrain = {"weights": "imagenet", "boost": 2, "augment": {"crop_s": 1.0, "time_roll": 0.3}}
        account = f"{len(entries)} clips, cut to {download['seconds']:g} s"
    split = {"base_classes": _base_classes(folder, len(labels), side, base_classes), "seed": 0}
    return {"download": download, "split": split, "pretrain": pretrain}, account


def dataset_name(location: Path, taken: list[str]) -> str:
    """The folder's name, made safe for a stage, a file and a YAML key."""
    if location.is_file():
        location = location.parent if location.name == MANIFEST_NAME else location.with_suffix("")
    given = location.resolve().name if location.name == ".." else location.name
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", given) if not unicodedata.combining(c)
    )
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", letters).strip("_-") or "clips"
    if name[0].isdigit() or name.lower() in {
        "true",
        "false",
        "null",
        "none",
        "yes",
        "no",
        "on",
        "off",
    }:
        name = f"data_{name}"
    used = {other.lower() for other in taken}
    candidates = [name, *(f"{name}_{number}" for number in range(2, len(taken) + 2))]
    return next(candidate for candidate in candidates if candidate.lower() not in used)


def _typical_seconds(entries: list[Entry]) -> float:
    lengths = []
    for entry in entries[:: max(1, len(entries) // _SAMPLED_CLIPS)]:
        with contextlib.suppress(AudioError):  # the pipeline lists these
            lengths.append(len(read_audio(entry.path, 16_000).samples) / 16_000)
    return min(5.0, max(0.5, round(2 * statistics.median(lengths or [1])) / 2))


def _base_classes(folder: Path, classes: int, side: str, wanted: int | None) -> int | None:
    if classes < 4:
        raise FoacError(
            f"{folder}: has {classes} classes. The pipeline needs some to train on and "
            "others to test on: 20 for its default episodes"
        )
    if wanted is not None and wanted >= classes:
        raise FoacError(
            f"--base-classes {wanted} leaves none of the {classes} classes of {folder} to test on"
        )
    if wanted is not None or side:
        return wanted
    room = classes - _DEFAULT_EPISODE_CLASSES
    return min(round(0.6 * classes), room) if room >= _DEFAULT_EPISODE_CLASSES else classes // 2


def _choose_methods(params: Any, methods: list[str]) -> None:
    for name in methods:
        if name not in params["methods"]:
            raise FoacError(
                f"--methods: there is no method '{name}'. {suggest(name, params['methods'])}"
            )
    needed = [params["methods"][name].get("encoder") for name in methods]
    needed = [name for name in needed if name not in params["blends"]]
    for grid in (params["grid"], params["presets"]["quick"]):
        grid["methods"][:] = methods
        grid["encoders"][:] = list(dict.fromkeys([*grid["encoders"], *filter(None, needed)]))
