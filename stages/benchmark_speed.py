"""Not a stage: the speed of `scan` and `classify`, beside an older foac and template matching."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from pipeline.command import run

import numpy as np
import pandas as pd
import typer

from foac.audio.folders import audio_under
from foac.core.errors import FoacError
from foac.evaluation.matching import f_score, match, spans_of
from foac.studies.commands import FOAC, Run, Words, timed
from foac.studies.event_tasks import read_task
from foac.studies.long_recordings import Scene, quiet, repeated

_MATCHING: Words = [sys.executable, "-m", "foac.studies.template_matching"]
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


def _scan(scene: Scene, name: str, repeats: int, **variables: str) -> Path:
    """Returns the classifier, which that version of foac enrolled."""
    file = scene.examples.with_name(f"{name}.foac")
    timed([*FOAC, "enroll", scene.examples, "-o", file], 1, **variables)
    done = timed([*FOAC, "scan", file, scene.recording], repeats, **variables)
    found = f", F {_f_score(scene, done.table()):.1f}" if len(scene.events) else ""
    _report(scene, name, done, found or f", {len(done.table())} false alarms")
    return file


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
    events: Annotated[Path, typer.Argument(help="The folder of benchmark_events.py.")],
    clips: Annotated[Path, typer.Argument(help="A folder per class.")],
    release: Annotated[Path, typer.Argument(exists=True, help="The older foac's source.")],
    share: Annotated[float, typer.Option(min=0.01, help="Of each recording's length.")] = 1.0,
) -> None:
    """Scan an hour of dawn chorus, an hour of faint noise, and ten minutes of bats."""
    older = {"PYTHONPATH": str(release.resolve() / "stages")}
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
            old, new = _scan(scene, "release", 1, **older), _scan(scene, "today", 3)
            for count in (1, 5) if len(scene.events) else ():
                _match_templates(scene, count)
            decoding = timed([sys.executable, "-c", _DECODING, scene.recording], 3)
            _report(scene, "decoding alone", decoding)
            if name == "chorus":
                _share(scene, new)
            if name == "noise":
                clip = audio_under(scene.examples)[0]
                before = timed([*FOAC, "classify", old, clip], 3, **older).seconds
                after = timed([*FOAC, "classify", new, clip], 3).seconds
                typer.echo(f"  classify one clip: release {before:.1f} s, today {after:.1f} s")


if __name__ == "__main__":
    run(main)
