"""How soon the page shows a box's matches, and a moved view of a long file. It needs Chromium."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import psutil
import typer

from benchmarks.browser import LAPTOP, drag, idle, open_browser, press, serving
from benchmarks.recordings import repeated
from foac.core.errors import FoacError
from foac.research.events.tasks import Task, read_task

_LOOKS_S = 3  # at the recording before the first box, while the server finishes starting
_BOXES, _MOVES = 5, 12
_TOP = 1.2  # of the view, over the box's
# Each waits for the next key, and gives the seconds until the frame after the one that shows it.
_STOPWATCH = """() => {
    window.took = new Promise((resolve) => addEventListener("keydown", async function own(event) {
        if (event.key === "Shift") return;
        removeEventListener("keydown", own, true);
        await (%s)();
        const stop = () => resolve((performance.now() - event.timeStamp) / 1000);
        requestAnimationFrame(() => setTimeout(stop));
    }, true));
}"""
_MATCHED = """async () => {
    const until = async (selector) => {
        while (!document.querySelector(selector)) await new Promise((go) => setTimeout(go));
    };
    await until("body.seeking");
    await until("body:not(.seeking)");
}"""
_DRAWN = """async () => {
    const canvas = await import("/page/canvas.js");
    await new Promise((resolve) => setTimeout(resolve));
    if (!(await canvas.drawn())) throw new Error(window.sheet.textContent);
}"""


def _timed(page: Any, key: str, until: str) -> float:
    """By the browser's clock."""
    page.evaluate(_STOPWATCH % until)
    page.keyboard.press(key)
    return float(page.evaluate("took"))


def _spread(times_s: list[float]) -> str:
    return f"median {np.median(times_s):.2f} s, at most {max(times_s):.2f} s"


def _boxes(browser: Any, work: Path, task: Task) -> None:
    """Each is the first of a new classifier, in a new server."""
    scene, first_s, again_s = repeated(work, task, 300), [], []
    labels = max(task.scanned, key=lambda s: s.end_s - s.start_s).events
    for number, (span, row) in enumerate(
        zip(scene.events, labels[:_BOXES].itertuples(), strict=False)
    ):
        file, length_s = work / f"{number}.foac", span[1] - span[0]
        view = (
            f"start={max(0, span[0] - 3 * length_s)}&length={8 * length_s}&top={_TOP * row.high_hz}"
        )
        with (
            serving("mark", scene.recording, "-o", file) as server,
            browser.new_page(viewport=LAPTOP) as page,
        ):
            page.goto(f"{server.address}#{view}")
            idle(page)
            time.sleep(_LOOKS_S)
            drag(page, span, (row.low_hz, row.high_hz))
            first_s.append(_timed(page, "Enter", _MATCHED))
            idle(page)
            if not page.locator("#ticks .unjudged").count():
                raise FoacError(f"the box at {span[0]:.1f} s has no match")
            press(page, "j", "j")
            again_s.append(_timed(page, "ArrowUp", _MATCHED))
    typer.echo(f"a box's matches in five minutes of audio: {_spread(first_s)}")
    typer.echo(f"its matches again, after a verdict: {_spread(again_s)}")


def _moves(browser: Any, work: Path, task: Task, hours: float) -> None:
    """At each zoom it pans, in another part of the file, and then zooms out."""
    scene, rng = repeated(work, task, 3_600 * hours), np.random.default_rng(0)
    with (
        serving("mark", scene.recording, "-o", work / "c.foac") as server,
        browser.new_page(viewport=LAPTOP) as page,
    ):
        page.goto(f"{server.address}#length=3")
        idle(page)
        time.sleep(_LOOKS_S)
        process, pans_s, zooms_s = psutil.Process(server.pid), [], []
        most_mb = start_mb = process.memory_info().rss / 1e6
        for _ in range(int(np.ceil(np.log2(scene.seconds / 3)))):
            strip = page.locator("#strip")
            strip.click(
                position={"x": rng.uniform(0.3, 0.7) * strip.bounding_box()["width"], "y": 5}
            )
            for key in ["Shift+ArrowRight", "Shift+ArrowLeft"] * (_MOVES // 4):
                time.sleep(
                    rng.uniform(0.05, 0.6)
                )  # so that some meet a finer picture in the making
                pans_s.append(_timed(page, key, _DRAWN))
                most_mb = max(most_mb, process.memory_info().rss / 1e6)
            zooms_s.append(_timed(page, "-", _DRAWN))
    typer.echo(f"{hours:g} h of FLAC, in views from 3 s to all of it")
    typer.echo(f"  {len(pans_s)} pans: {_spread(pans_s)}")
    typer.echo(f"  {len(zooms_s)} zooms: {_spread(zooms_s)}")
    typer.echo(f"  the server's memory: {start_mb:.0f} MB at first, and at most {most_mb:.0f} MB")


def main(
    folder: Path,
    name: Annotated[str, typer.Argument(metavar="SET")] = "powdermill",
    label: Annotated[str, typer.Argument(metavar="CLASS")] = "EATO",
    hours: Annotated[float, typer.Option(min=0.1)] = 10,
) -> None:
    """The page's speed on one task of FOLDER, which is as for `events`. Its labels need bands."""
    task = read_task(folder, name, label)
    with TemporaryDirectory() as work, open_browser() as browser:
        _boxes(browser, Path(work, "short"), task)
        for own in (hours / 10, hours):
            _moves(browser, Path(work, f"{own}"), task, own)
