"""What `learn` gains: the labels judge the highest candidates of some files, and the rest score."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from foac.monitoring.api import Classifier, enroll
from foac.monitoring.labels.events import is_same_sound
from foac.monitoring.labels.scoring.matching import f_score, match, spans_of
from foac.research.events.scoring import write_audio, write_recordings
from foac.research.events.tasks import Stretch, Task, first_example, read_sets

_HALVES = ("odd files judged", "even files judged")
_PIECES = 10  # a task that scans one recording has it cut into so many files
_TRIED = np.linspace(-0.9, 0.9, 181)  # thresholds, for the best in hindsight

Files = dict[str, Stretch]


@dataclass(frozen=True)
class Outcome:
    right: int  # of the verdicts
    counts: np.ndarray  # (before and after, threshold, hits false alarms and misses)


def run_task(task: Task, rounds: int, verdicts: int) -> list[Outcome]:
    """With the first, third, fifth… files judged, and then with the second, fourth, sixth…"""
    with TemporaryDirectory() as folder:
        work, files = Path(folder), {}
        write_recordings(work / "examples", task)
        for number, stretch in enumerate(_as_files(task.scanned)):
            write_audio(
                path := work / f"{number}.wav", stretch.path, stretch.start_s, stretch.end_s
            )
            files[str(path)] = stretch
        enrolled, outcomes = enroll(work / "examples"), []
        halves = [dict(list(files.items())[first::2]) for first in (0, 1)]
        for judged, scored in (halves, halves[::-1]):
            classifier, cache = Classifier(enrolled._model), work / "cache"
            before, given = _score(classifier, scored, cache), pd.DataFrame()
            for _ in range(rounds):
                found = classifier.scan(list(judged), cache=cache, top=2 * len(given) + verdicts)
                new = _answered(found, given, judged).head(verdicts)
                classifier.learn(new, cache=cache)
                given = pd.concat([given, new])
            counts = np.array([before, _score(classifier, scored, cache)])
            outcomes.append(Outcome(int((given.verdict == "right").sum()), counts))
        return outcomes


def pooled(outcomes: list[Outcome]) -> np.ndarray:
    """F before and after (rows), at their own thresholds and at the best in hindsight (columns)."""
    both = np.array([outcome.counts for outcome in outcomes]).swapaxes(0, 1)
    return np.array([(f_score(*counts[:, 0].sum(axis=0)), _best(counts)) for counts in both])


def _best(counts: np.ndarray) -> float:
    """The highest pooled F, with a threshold for each outcome, by Dinkelbach's method."""
    best, chosen = -1.0, counts[:, 0]
    while (score := f_score(*chosen.sum(axis=0))) > best:
        best, gains = score, counts @ [200 - 2 * score, -score, -score]
        chosen = counts[np.arange(len(counts)), gains.argmax(axis=1)]
    return best


def _as_files(stretches: list[Stretch]) -> list[Stretch]:
    """Pieces end midway between two events."""
    if len(stretches) > 1:
        return stretches
    (whole,) = stretches
    events = whole.events.sort_values("start_s")
    gaps_s = (events.end_s.cummax().to_numpy()[:-1] + events.start_s.to_numpy()[1:]) / 2
    wanted_s = np.linspace(whole.start_s, whole.end_s, _PIECES + 1)[1:-1]
    cuts_s = np.unique(gaps_s[np.abs(gaps_s - wanted_s[:, None]).argmin(axis=1)]).tolist()
    pieces = []
    for start_s, end_s in zip([whole.start_s, *cuts_s], [*cuts_s, whole.end_s], strict=True):
        own, unknown = (
            rows[rows.start_s.between(start_s, end_s, inclusive="left")]
            for rows in (events, whole.unknown)
        )
        pieces.append(replace(whole, start_s=start_s, end_s=end_s, events=own, unknown=unknown))
    return pieces


def _answered(found: pd.DataFrame, given: pd.DataFrame, files: Files) -> pd.DataFrame:
    """The sounds not yet judged, though a refit moves their boxes. Any overlap is right."""
    judged = [(row.file, (row.start_s, row.end_s)) for row in given.itertuples()]
    is_new = [
        not any(
            file == r.file and is_same_sound(span, (r.start_s, r.end_s)) for file, span in judged
        )
        for r in found.itertuples()
    ]
    found = found.loc[is_new]
    words = []
    for row in found.itertuples():
        events, shift_s = files[row.file].events, files[row.file].start_s
        touches = (events.start_s < row.end_s + shift_s) & (events.end_s > row.start_s + shift_s)
        words.append("right" if touches.any() else "wrong")
    return found.assign(verdict=words)


def _score(classifier: Classifier, files: Files, cache: Path) -> list[np.ndarray]:
    """The counts at its own threshold, and then at each that is tried."""
    own = _counts(_spans(classifier.scan(list(files), cache=cache), files), -np.inf)
    lenient = Classifier(classifier._model).calibrate(thresholds=float(_TRIED[0]))
    every = _spans(lenient.scan(list(files), cache=cache), files)
    return [own, *(_counts(every, threshold) for threshold in _TRIED)]


def _spans(found: pd.DataFrame, files: Files) -> list[tuple[np.ndarray, ...]]:
    """For each file: its detections' scores and spans, its events, and its unknown sounds."""
    rows = [(found[found.file == name], stretch) for name, stretch in files.items()]
    return [
        (
            own.score.to_numpy(),
            spans_of(own.itertuples()) + stretch.start_s,
            spans_of(stretch.events.itertuples()),
            spans_of(stretch.unknown.itertuples()),
        )
        for own, stretch in rows
    ]


def _counts(files: list[tuple[np.ndarray, ...]], threshold: float) -> np.ndarray:
    each = [match(found[scores > threshold], *rest).counts() for scores, found, *rest in files]
    return np.sum(each, axis=0)


def _scores(outcomes: list[Outcome]) -> str:
    (before, best_before), (after, best_after) = pooled(outcomes)
    return (
        f"F {before:.1f} to {after:.1f}; "
        f"at the best threshold {best_before:.1f} to {best_after:.1f}"
    )


def main(
    folder: Path,
    sets: Annotated[list[str] | None, typer.Argument(metavar="[SET]...")] = None,
    rounds: Annotated[int, typer.Option(min=1, help="Of verdicts, each with a refit.")] = 2,
    verdicts: Annotated[int, typer.Option(min=1, help="In each round.")] = 25,
    one: Annotated[bool, typer.Option("--one", help="Start from one example.")] = False,
) -> None:
    """What verdicts add to the F-score. FOLDER is as for `events`."""
    by_set: dict[str, list[Outcome]] = {}
    for name, tasks in read_sets(folder, sets or []).items():
        for task in tasks:
            outcomes = run_task(first_example(task) if one else task, rounds, verdicts)
            by_set.setdefault(name, []).extend(outcomes)
            for half, outcome in zip(_HALVES, outcomes, strict=True):
                before, after = (" ".join(map(str, counts)) for counts in outcome.counts[:, 0])
                typer.echo(
                    f"{name}/{task.label}, {half}: {outcome.right} right; "
                    f"{_scores([outcome])}; hits, false alarms and misses {before} to {after}"
                )
    for name, every in by_set.items():
        for half, own in zip([*_HALVES, "both"], [every[::2], every[1::2], every], strict=True):
            typer.echo(f"{name}, {half}: {_scores(own)}")
    before, after = np.mean([pooled(every)[:, 0] for every in by_set.values()], axis=0)
    typer.echo(f"mean, both: F {before:.1f} to {after:.1f}")
