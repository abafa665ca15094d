"""The speed and the memory of `scan` and `classify`, beside template matching."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from benchmarks.commands import FOAC, Run, Words, timed
from benchmarks.recordings import Scene, quiet, repeated, write_noise
from foac.audio.folders import audio_under
from foac.core.errors import FoacError
from foac.monitoring.labels.scoring.matching import f_score, match, spans_of
from foac.research.events.tasks import read_task

_MATCHING: Words = [sys.executable, "-P", Path(__file__).with_name("template_matching.py")]
_DECODING = """
import pathlib, sys
from foac.audio.recordings import FileRecording
for _ in FileRecording(pathlib.Path(sys.argv[1])).blocks(): pass
"""
_COPIES = 4


def _f_score(scene: Scene, table: pd.DataFrame) -> float:
    return f_score(*match(spans_of(table.itertuples()), scene.events, scene.unknown).counts())


def _report(scene: Scene, name: str, done: Run, found: str = "") -> None:
    speed = scene.seconds / done.seconds
    typer.echo(f"  {name}: {done.seconds:.1f} s, {speed:.0f}× real time{found}")


def _scan(scene: Scene) -> Path:
    """Returns the classifier."""
    timed([*FOAC, "enroll", scene.examples, "-o", file := scene.examples.with_name("own.foac")])
    done = timed([*FOAC, "scan", file, scene.recording], 3)
    found = f", F {_f_score(scene, done.table()):.1f}" if len(scene.events) else ""
    _report(scene, "foac", done, found or f", {len(done.table())} false alarms")
    return file


def _grow(scene: Scene, file: Path) -> None:
    """Memory should not grow with a recording's length."""
    write_noise(longer := scene.recording.with_name("longer.flac"), 10 * scene.seconds)
    peaks = [timed([*FOAC, "scan", file, audio]).peak_mb for audio in (scene.recording, longer)]
    typer.echo(f"  memory: {peaks[0]:.0f} MB, and {peaks[1]:.0f} MB for ten times the length")


def _match_templates(scene: Scene, count: int) -> None:
    """Each gets the threshold that is best in hindsight."""
    done = timed([*_MATCHING, scene.examples, scene.recording, str(count)])
    table = done.table()
    best = max(_f_score(scene, table[table.score > t]) for t in np.arange(0.1, 1, 0.02))
    _report(scene, f"template matching with {count}", done, f", F {best:.1f}")


def _share(scene: Scene, file: Path) -> None:
    for number in range(_COPIES):
        (copy := scene.examples.with_name("copies") / f"{number}.flac").parent.mkdir(exist_ok=True)
        copy.hardlink_to(scene.recording)
    for name, audio in [("one file", scene.recording), (f"{_COPIES} files", copy.parent)]:
        one = timed([*FOAC, "scan", file, audio], OMP_NUM_THREADS="1")
        two = timed([*FOAC, "scan", file, audio, "--jobs", "2"])
        if one.printed != two.printed:
            raise FoacError("--jobs 2 gave another table")
        typer.echo(
            f"  {name}: {one.seconds:.1f} s on one thread, {two.seconds:.1f} s with --jobs 2: "
            f"{one.seconds / two.seconds:.2f}×"
        )


def main(
    events: Annotated[Path, typer.Argument(help="As for `events`.")],
    clips: Annotated[Path, typer.Argument(help="A folder per class.")],
    share: Annotated[float, typer.Option(min=0.01, help="Of each recording's length.")] = 1.0,
) -> None:
    """Scan an hour of dawn chorus, an hour of faint noise, and ten minutes of bats."""
    chorus = read_task(events, "powdermill", "EATO")
    bats = read_task(events, "bats", "Noctilio leporinus")
    with TemporaryDirectory() as work:
        scenes = {
            "chorus": repeated(Path(work, "chorus"), chorus, 3_600 * share),
            "noise": quiet(Path(work, "noise"), clips, 3_600 * share),
            "bats": repeated(Path(work, "bats"), bats, 600 * share),
        }
        for name, scene in scenes.items():
            typer.echo(f"{name}, {scene.seconds:.0f} s")
            file = _scan(scene)
            for count in (1, 5) if len(scene.events) else ():
                _match_templates(scene, count)
            decoding = timed([sys.executable, "-c", _DECODING, scene.recording], 3)
            _report(scene, "decoding alone", decoding)
            if name == "chorus":
                _share(scene, file)
            if name == "noise":
                _grow(scene, file)
                done = timed([*FOAC, "classify", file, audio_under(scene.examples)[0]], 3)
                typer.echo(f"  classify one clip: {done.seconds:.1f} s")
