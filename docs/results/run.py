"""Runs one of the recipes in this folder in a new project, and keeps what it wrote beside it."""

import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Annotated, Any

import torch
import typer

import foac
from foac.core.compute.devices import device, has_bf16
from foac.core.errors import FoacError, plain_errors
from foac.core.settings import suggest
from foac.core.storage.files import fingerprint, write_json

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
_SOURCES = ("stages", "dvc.yaml", "params.yaml")
_DOWNLOADED = ("speakers", "esc50")
_PACKAGES = ("torch", "timm", "transformers", "numpy", "dvc")


def main(
    name: str,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Clips to use in place of the downloaded datasets."),
    ] = None,
    events: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", exists=True, help="Sets of labelled recordings."),
    ] = None,
) -> None:
    """Run NAME.sh, and put its results in the folder NAME. A stopped run resumes."""
    with plain_errors():
        recipes = {path.stem: path for path in HERE.glob("*.sh")}
        if name not in recipes:
            raise FoacError(f"there is no recipe '{name}'. {suggest(name, recipes)}")
        scripts = [HERE / "functions.bash", recipes[name]]
        if _git("status", "--porcelain", "--", *_SOURCES, *map(str, scripts)):
            raise FoacError("the code, params or recipe differ from the last commit. Commit them")
        commit = _git("rev-parse", "HEAD")
        folders = [folder.resolve() for folder in data or []]
        sources = _git("rev-parse", *(f"HEAD:{source}" for source in _SOURCES))
        version = fingerprint(sources, list(map(str, folders)), _machine())
        project = ROOT / ".scratch" / "results" / f"{name}-{version}"
        _prepare(project, folders)
        record = {"commit": commit, "recipe": name, "folders": [folder.name for folder in folders]}
        write_json(project / ".scratch" / "run.json", record | _machine())
        variables = {
            "KEPT": str(HERE / name),
            "DATASETS": ",".join(record["folders"] or _DOWNLOADED),
            "EVENTS": str(events.resolve()) if events else "",
            "PYTHONPATH": str(project / "stages"),  # so that `foac` runs the project's copy
        }
        command = ["bash", "-euc", "".join(path.read_text("utf-8") for path in scripts)]
        if subprocess.run(command, cwd=project, env=os.environ | variables).returncode:
            raise FoacError(f"{name}.sh failed in {project}. Run this again to go on")


def _prepare(project: Path, folders: list[Path]) -> None:
    """The folders are linked into it, so that its params name no path of this machine."""
    if (project / "params.yaml").exists():
        return
    shutil.rmtree(project, ignore_errors=True)
    (links := project / ".scratch" / "clips").mkdir(parents=True)
    for folder in folders:
        (links / folder.name).symlink_to(folder)
    foac.init(project, [links / folder.name for folder in folders])


def _machine() -> dict[str, Any]:
    listed = Path("/proc/cpuinfo")
    model = listed.exists() and re.search(r"model name\s*: (.*)", listed.read_text("utf-8"))
    return {
        "processor": model[1] if model else platform.processor(),
        "device": torch.cuda.get_device_name() if device().type == "cuda" else str(device()),
        "bf16": has_bf16(),
        "threads": torch.get_num_threads(),
        "versions": {name: importlib.metadata.version(name) for name in _PACKAGES},
    }


def _git(*words: str) -> str:
    return subprocess.check_output(["git", *words], cwd=ROOT, text=True).strip()


if __name__ == "__main__":
    typer.run(main)
