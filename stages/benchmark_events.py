"""Not a stage: the F-score of `enroll` and `scan` on few-shot tasks from labelled recordings."""

from pathlib import Path
from statistics import mean
from typing import Annotated

from pipeline.command import run

import numpy as np
import typer

from foac.evaluation.matching import f_score
from foac.studies.event_tasks import by_recording, read_sets, with_shots
from foac.studies.real_events import run_tasks


def main(
    folder: Path,
    sets: Annotated[list[str] | None, typer.Argument(metavar="[SET]...")] = None,
    together: Annotated[
        bool, typer.Option("--together", help="One classifier for the tasks of one recording.")
    ] = False,
    clips: Annotated[bool, typer.Option("--clips", help="Give the examples as clips.")] = False,
    shots: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Use only the first N examples.")
    ] = None,
) -> None:
    """FOLDER has a subfolder for each set, with recordings, events.csv and tasks.csv."""
    scores = {}
    for name, tasks in read_sets(folder, sets or []).items():
        tasks = [with_shots(task, shots) for task in tasks] if shots else tasks
        total = np.zeros(3, int)
        for group in by_recording(tasks) if together else [[task] for task in tasks]:
            for result in run_tasks(group, clips):
                total += result.counts
                hits, false_alarms, misses = result.counts
                typer.echo(
                    f"{name}/{result.label}: F {f_score(*result.counts):.1f}; {hits} hits, "
                    f"{false_alarms} false alarms, {misses} misses; "
                    f"enrolled in {result.enrolment_s:.1f} s"
                )
        scores[name] = f_score(*total)
    for name, score in scores.items():
        typer.echo(f"{name}: F {score:.1f}")
    typer.echo(f"mean: F {mean(scores.values()):.1f}")


if __name__ == "__main__":
    run(main)
