"""How quickly the review page opens, moves on and refits. It needs Chromium."""

import os
import shutil
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from benchmarks.accuracy.tasks import read_task
from benchmarks.browser import LAPTOP, open_browser, serving
from benchmarks.recordings import repeated
from foac.core.errors import FoacError
from foac.core.tables import csv_text
from foac.monitoring.api import enroll
from foac.monitoring.classifier.model import Model
from foac.monitoring.survey.folder.index import EVENTS_FILE, read_index, update_index
from foac.monitoring.survey.folder.opening import read_events
from foac.monitoring.survey.folder.records import kept_name

# For each key, the seconds until the page is idle and has a detection's three spectrograms.
_STOPWATCH = """
    window.times = [];
    function watch(start) {
        const images = [...document.querySelectorAll("body:not(.busy) #single img")];
        if (images.filter((image) => image.complete && image.naturalWidth).length === 3)
            times.push((performance.now() - start) / 1000);
        else requestAnimationFrame(() => watch(start));
    }
    addEventListener("keydown", (event) => watch(event.timeStamp));
    watch(0);
"""


def _timed(page: Any, key: str | None = None, pause_s: float = 0) -> float:
    """By the browser's clock. With no key, from when it asked for the page."""
    if key is not None:
        time.sleep(pause_s)
        page.keyboard.press(key)
    page.wait_for_function("() => times.length")
    return float(page.evaluate("times.pop()"))


def _review(file: Path, found: Path, verdicts: int) -> None:
    """The verdicts are drawn at random."""
    with open_browser() as browser:
        start_s = time.perf_counter()
        with serving(file, found) as address:
            typer.echo(f"  the command prints its address: {time.perf_counter() - start_s:.1f} s")
            page = browser.new_page(viewport=LAPTOP)
            page.add_init_script(_STOPWATCH)
            page.goto(address)
            typer.echo(f"  the page opens: {_timed(page):.2f} s")
            typer.echo(f"  it offers: {page.inner_text('#counts .unjudged')}")
            for pause_s in (1, 0):
                keys = np.random.default_rng(pause_s).choice(
                    ["ArrowUp", "ArrowDown"], verdicts // 2
                )
                steps_s = [_timed(page, str(key), pause_s) for key in keys]
                typer.echo(
                    f"  the next detection, with {pause_s} s between keys: "
                    f"median {np.median(steps_s):.3f} s, at most {max(steps_s):.3f} s"
                )
            refit_s = _timed(page, "r")
            if not (message := page.inner_text("#message")).startswith("Refitted"):
                raise FoacError(message)
            typer.echo(f"  a refit to {verdicts} verdicts, saved and ranked again: {refit_s:.1f} s")


def main(
    folder: Path,
    name: Annotated[str, typer.Argument(metavar="SET")] = "powdermill",
    label: Annotated[str, typer.Argument(metavar="CLASS")] = "TUTI",
    detections: Annotated[int, typer.Option(min=1)] = 100_000,
    verdicts: Annotated[int, typer.Option(min=2)] = 100,
) -> None:
    """The review page's speed, on one task of FOLDER, which is as for `events`."""
    task = read_task(folder, name, label)
    with TemporaryDirectory() as temporary:
        work = Path(temporary).resolve()
        scene = repeated(work, task, 3_600)
        events = (classifier := enroll(scene.examples)).scan(scene.recording, output=work / "hour")
        kept_mb = sum(path.stat().st_size for path in work.glob("hour/*/*.candidates")) / 1e6
        hours = multiply(classifier._model, work / "hour", work / "many", detections)
        for found, count in [("hour", 1), ("many", hours)]:
            typer.echo(
                f"{count} h, {count * len(events):,} events, {count * kept_mb:.1f} MB of candidates"
            )
            classifier.save(file := work / f"{found}.foac")
            _review(file, work / found, verdicts)


def multiply(model: Model, found: Path, target: Path, detections: int) -> int:
    """As if links to the one recording of `found` had been scanned into `target`.

    Returns how many it took for so many rows in the table of events.
    """
    events, index = read_events(found / EVENTS_FILE), read_index(found / EVENTS_FILE)
    (entry,), entries = index.entries.values(), []
    shutil.copytree(found, target)
    table, copied = target / EVENTS_FILE, read_index(target / EVENTS_FILE)
    for number in range(-(-detections // len(events))):
        os.link(entry.recording, name := str(target / f"{number}{Path(entry.recording).suffix}"))
        kept = kept_name(model, name, entry.sha256)
        entries.append(replace(entry, recording=name, names=[name], candidates=kept))
        os.link(index.candidates_path(entry), copied.candidates_path(entries[-1]))
    update_index(table, entries, index.classes, replaced=entry.names)
    rows = pd.concat([events.assign(file=one.recording) for one in entries])
    table.write_bytes(csv_text(rows).encode())
    return len(entries)
