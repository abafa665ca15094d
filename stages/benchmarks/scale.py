"""How the stages' time and memory grow with the number of clips."""

import contextlib
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline import paths
from pipeline.params import Params

import psutil
import typer
from ruamel.yaml import YAML

from foac.core.errors import FoacError
from foac.core.tables import read_table

_STAGES = [
    "download notes",
    "split notes",
    "features notes",
    "embed notes resnet18",
    "evaluate notes aifp",
]


def _measure(stage: str, project: str) -> tuple[float, float]:
    """Seconds, and peak GB of memory. On Linux that leaves out memory-mapped files."""
    name, *arguments = stage.split()
    script = Path(__file__).resolve().parents[1] / f"{name}.py"
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, script, *arguments], cwd=project)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            memory = process.memory_info()
            peak = max(peak, memory.rss - getattr(memory, "shared", 0))
        time.sleep(0.02)
    if process.returncode:
        raise FoacError(f"the stage `{stage}` failed")
    return time.perf_counter() - start, peak / 1e9


def main(factor: Annotated[int, typer.Option(min=2)] = 10) -> None:
    """Run stages on `notes` as it is, and with FACTOR times the clips. Run `dvc repro` first."""
    params = Params()
    notes = params["datasets.notes.download"]
    runs = []
    for times in (1, factor):
        notes["clips_per_class"] *= times
        with TemporaryDirectory() as project:
            YAML(typ="safe").dump(params.values, Path(project, "params.yaml"))
            for trained in ("encoders", "classifiers"):
                shutil.copytree(
                    paths.needed(trained, "notes"), project / paths.data(trained, "notes")
                )
            runs.append([_measure(stage, project) for stage in _STAGES])
            clips = read_table(project / paths.data("splits", "notes", "clips.csv"))
            typer.echo(f"{times}×: {len(clips)} clips")
    for stage, (small_s, _), (large_s, large_gb) in zip(_STAGES, *runs, strict=True):
        growth = f"{small_s:.1f} s, then {large_s:.1f} s: {large_s / small_s:.1f}×"
        typer.echo(f"{stage}: {growth}; {large_gb:.2f} GB")
