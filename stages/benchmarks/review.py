"""How quickly the review page opens, moves on and learns. It needs Chromium."""

import os
import shutil
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks.browser import LAPTOP, idle, open_browser, press, serving
from benchmarks.recordings import repeated
from foac.audio.inputs import file_input
from foac.core.errors import FoacError
from foac.monitoring.api import enroll
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.searches import candidates_of
from foac.monitoring.survey.tables.syncing import synced
from foac.research.events.tasks import read_task

# For each key, the seconds until the page is idle and has a detection's three spectrograms.
_STOPWATCH = """
    window.times = [];
    function watch(start) {
        const images = [...document.querySelectorAll("body:not(.busy) #single img")];
        if (images.filter((image) => image.complete && image.naturalWidth).length === 3)
            times.push((performance.now() - start) / 1000);
        else requestAnimationFrame(() => watch(start));
    }
    addEventListener("keydown", (event) => setTimeout(() => watch(event.timeStamp)));
    watch(0);
    performance.setResourceTimingBufferSize(10000);
"""
_SAVING = "performance.getEntriesByName(`${location.origin}/api/verdicts`).map((e) => e.duration)"


def _timed(page: Any, key: str | None = None, pause_s: float = 0) -> float:
    """By the browser's clock. With no key, from when it asked for the page."""
    if key is not None:
        idle(page)
        time.sleep(pause_s)
        page.keyboard.press(key)
    page.wait_for_function("() => times.length", timeout=300_000)
    return float(page.evaluate("times.pop()"))


def _review(file: Path, found: Path, verdicts: int) -> None:
    """The verdicts are drawn at random."""
    with open_browser() as browser:
        start_s = time.perf_counter()
        with serving("review", file, found) as server:
            typer.echo(f"  the command prints its address: {time.perf_counter() - start_s:.1f} s")
            page = browser.new_page(viewport=LAPTOP)
            page.add_init_script(_STOPWATCH)
            page.goto(server.address)
            typer.echo(f"  the page opens: {_timed(page):.2f} s")
            typer.echo(f"  it offers: {page.inner_text('#counts .unjudged')}")
            for pause_s in (1, 0):
                keys = np.random.default_rng(pause_s).choice(
                    ["ArrowUp", "ArrowDown"], verdicts // 2
                )
                steps_s = [_timed(page, str(key), pause_s) for key in keys]
                typer.echo(
                    f"  the next detection, after {pause_s} s more with the last: "
                    f"median {np.median(steps_s):.3f} s, at most {max(steps_s):.3f} s"
                )
                saved_s = np.array(page.evaluate(_SAVING)[-len(keys) :]) / 1000
                typer.echo(
                    f"    of that, until its verdict is saved and the new counts are back: "
                    f"median {np.median(saved_s):.3f} s, at most {saved_s.max():.3f} s"
                )
            start_s = time.perf_counter()
            press(page, "r")
            if not (message := page.inner_text("#message")).startswith("Learnt"):
                raise FoacError(message)
            typer.echo(f"  learning {verdicts} verdicts: {time.perf_counter() - start_s:.1f} s")


def main(
    folder: Path,
    name: Annotated[str, typer.Argument(metavar="SET")] = "powdermill",
    label: Annotated[str, typer.Argument(metavar="CLASS")] = "TUTI",
    candidates: Annotated[int, typer.Option(min=1)] = 1_000_000,
    verdicts: Annotated[int, typer.Option(min=2)] = 100,
) -> None:
    """The review page's speed, on one task of FOLDER, which is as for `events`."""
    task = read_task(folder, name, label)
    with TemporaryDirectory() as temporary:
        work = Path(temporary).resolve()
        scene = repeated(work, task, 3_600)
        (classifier := enroll(scene.examples)).scan(scene.recording, output=work / "hour")
        shutil.copytree(work / "hour", work / "many")
        for found, least in [(work / "hour", 1), (work / "many", candidates)]:
            with closing(open_survey(found)) as store:
                each = sum(map(len, candidates_of(store, 1)))
                multiply(store, hours := -(-least // each))
            size_mb = store.path.stat().st_size / 1e6
            typer.echo(f"{hours} h, {hours * each:,} candidates, a store of {size_mb:.1f} MB")
            classifier.save(file := found.with_suffix(".foac"))
            _review(file, found, verdicts)


def multiply(store: Store, count: int) -> None:
    """As if a survey's one recording were so many different ones."""

    def copy(table: str, where: str, **values: Any) -> None:
        for row in store.run(f"SELECT * FROM {table} WHERE {where} = 1"):
            store.put(table, **dict(row) | values)

    with synced(store):
        original = Path(store.one("SELECT path FROM recordings")[0])
        for number in range(2, count + 1):
            os.link(original, path := str(store.folder / f"{number}{original.suffix}"))
            copy("recordings", "id", id=number, name=path, path=path, sha256=f"{number:015x}")
            copy("files", "recording", path=path, recording=number)
            copy("scans", "id", id=number, recording=number)
            copy("candidates", "scan", scan=number)
            copy("searches", "recording", recording=number, scan=number)
        for (path,) in store.run("SELECT path FROM files"):  # a link changes its file's identity
            store.run(
                "UPDATE files SET identity = ? WHERE path = ?",
                file_input(Path(path)).identity(),
                path,
            )
