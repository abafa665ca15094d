"""Not a stage: how quickly the review page opens, moves on and refits. It needs Chromium."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from pipeline.command import run

import numpy as np
import typer

from foac.api import enroll
from foac.audio.input_log import InputLog
from foac.audio.inputs import find_inputs
from foac.core.errors import FoacError
from foac.studies.browser import LAPTOP, open_browser, serving
from foac.studies.event_tasks import read_task
from foac.studies.large_surveys import multiply, write_hour
from foac.studies.real_events import write_recordings
from foac.survey.index import EVENTS_FILE
from foac.survey.outputs import Outputs
from foac.survey.scanning import scan_into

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
    """FOLDER is as for benchmark_events.py. The task's recording is repeated for an hour."""
    task = read_task(folder, name, label)
    with TemporaryDirectory() as temporary:
        work = Path(temporary).resolve()
        write_recordings(work / "examples", [task])
        write_hour(hour := work / "hour.flac", task.scanned[0].path)
        model = (classifier := enroll(work / "examples"))._model
        outputs = Outputs(work / "hour" / EVENTS_FILE, [])
        events = scan_into(outputs, model, find_inputs(hour), InputLog(), None)
        kept_mb = sum(path.stat().st_size for path in work.glob("hour/*/*.candidates")) / 1e6
        hours = multiply(model, work / "hour", work / "many", detections)
        for found, count in [("hour", 1), ("many", hours)]:
            typer.echo(
                f"{count} h, {count * len(events):,} events, {count * kept_mb:.1f} MB of candidates"
            )
            classifier.save(file := work / f"{found}.foac")
            _review(file, work / found, verdicts)


if __name__ == "__main__":
    run(main)
