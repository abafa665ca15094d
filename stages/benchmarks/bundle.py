"""A bundle's size and memory, and how soon `listen` prints an event."""

import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from benchmarks.commands import FOAC, Words, timed
from benchmarks.live_feeds import delays_s, listening, pieces_of
from benchmarks.recordings import Scene, quiet, repeated
from foac.monitoring.api import load
from foac.research.events.tasks import read_task

_LIVE = [("powdermill", "EATO"), ("bengalese", "i"), ("bats", "Noctilio leporinus")]
_SETTLED_S = 5.0


def _size_mb(folder: Path) -> float:
    return sum(path.lstat().st_blocks for path in folder.rglob("*")) * 512 / 1e6


def _exported(scene: Scene) -> tuple[Path, Path]:
    """Its classifier and its bundle."""
    file, bundle = (scene.examples.with_name(name) for name in ("own.foac", "bundle"))
    timed([*FOAC, "enroll", scene.examples, "-o", file])
    timed([*FOAC, "export", file, "--bundle", bundle])
    return file, bundle


def _compare(name: str, scene: Scene, file: Path, program: Words) -> None:
    done, scanned = (
        timed([*program, scene.recording]),
        timed([*FOAC, "scan", file, scene.recording]),
    )
    with listening([*FOAC, "listen", file], scene.recording) as listener:
        listener.feed(pieces_of(scene.recording))
    table, times = scanned.table(), ["label", "start_s", "end_s"]
    heard = pd.read_csv(io.StringIO("".join(line for _, line in listener.lines)))
    both = table.merge(heard.astype({"label": str}), on=times)
    apart = (both.score_x - both.score_y).abs().max() if len(both) else 0
    typer.echo(
        f"{name}, {scene.seconds:.0f} s: the bundle takes {done.seconds:.1f} s and "
        f"{done.peak_mb:.0f} MB, and its table is "
        f"{'the same as' if done.printed == scanned.printed else 'NOT'} scan's\n"
        f"  of scan's {len(table)} events and listen's {len(heard)}, {len(both)} are the same, "
        f"with scores at most {apart:.1g} apart"
    )


def main(
    events: Annotated[Path, typer.Argument(help="As for `events`.")],
    clips: Annotated[Path, typer.Argument(help="A folder per class.")],
    hours: Annotated[int, typer.Option(min=1, help="Of audio that is piped in.")] = 10,
) -> None:
    """A bundle's size and memory, in a new venv, and the delay of `listen`."""
    tasks = {name: read_task(events, name, label) for name, label in _LIVE}
    with TemporaryDirectory() as work:
        scenes = {
            name: repeated(Path(work, name), task, 3_600 if name == "powdermill" else 300)
            for name, task in tasks.items()
        } | {"noise": quiet(Path(work, "noise"), clips, 3_600)}
        exports = {name: _exported(scene) for name, scene in scenes.items()}
        bundle, python = exports["powdermill"][1], Path(work, "venv/bin/python")
        timed([sys.executable, "-m", "venv", python.parents[1]])
        timed([python, "-m", "pip", "install", "-r", bundle / "requirements.txt"], PYTHONPATH="")
        typer.echo(f"venv: {_size_mb(python.parents[1]):.0f} MB; bundle: {_size_mb(bundle):.0f} MB")
        for name, (file, own) in exports.items():
            _compare(name, scenes[name], file, [python, own / "run.py"])
            if name in tasks:
                short = repeated(Path(work, f"short {name}"), tasks[name], 60).recording
                delays = delays_s([*FOAC, "listen", file], short, _SETTLED_S)
                window_s = load(file)._model.support.windowing.seconds
                typer.echo(
                    f"  live, with a window of {window_s:.2f} s: {len(delays)} events come "
                    f"{np.median(delays):.2f} s after their ends, and at most {max(delays):.2f} s"
                )
        recording, sizes = scenes["powdermill"].recording, []
        with listening([python, bundle / "run.py"], recording) as listener:
            for _ in range(hours):
                listener.feed(pieces_of(recording))
                sizes.append(f"{listener.memory_mb():.0f}")
        typer.echo(f"MB after each piped hour of powdermill: {', '.join(sizes)}")
