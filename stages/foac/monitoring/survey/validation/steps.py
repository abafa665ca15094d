"""The steps of `evaluate`: checking its outputs, scoring the labelled audio, and storing."""

import functools
from pathlib import Path

import pandas as pd

from foac.audio.input_log import InputLog
from foac.core.errors import FoacError
from foac.core.escaping import printable
from foac.core.progress import say, warn
from foac.core.storage.replacing import require_file_name, store
from foac.monitoring.classifier.model import Model
from foac.monitoring.labels.pairing import Labelled
from foac.monitoring.labels.scoring.labelled import LabelledClips
from foac.monitoring.labels.scoring.measures import Evaluation, Scored
from foac.monitoring.survey.validation.clips import ScoredClips
from foac.monitoring.survey.validation.recordings import ScoredRecordings

_NAMED = 10


def require_picture_name(path: Path) -> None:
    """Before any work."""
    if path.suffix.lower() not in (".png", ".pdf"):
        raise FoacError(f"{path}: a plot's name should end in .png or .pdf")
    require_file_name(path)


def score(
    model: Model,
    labelled: Labelled | LabelledClips,
    log: InputLog,
    cache: Path | None,
    channel: int | None,
) -> Scored:
    if isinstance(labelled, dict):
        labels = {
            str(s.label) for selections in labelled.values() for s in selections if not s.mark
        }
    else:
        labels = {label for label, _ in labelled}
    if others := sorted(labels - set(model.support.classes)):
        say(f"Not enrolled, so taken as other sounds: {_listed(others)}")
    if isinstance(labelled, dict):
        return ScoredRecordings(model, labelled, log, cache, channel)
    return ScoredClips(model, labelled, log)


def warn_of_unlabelled(table: pd.DataFrame) -> None:
    if names := list(table.label[table.recall.isna()]):
        warn(f"no labels are left to find for {_listed(names)}, so only false alarms are counted")


def write_plot(path: Path, evaluation: Evaluation) -> None:
    from foac.monitoring.survey.validation.plot import draw_curves

    store(path, functools.partial(draw_curves, evaluation=evaluation, kind=path.suffix.lower()[1:]))


def with_best_thresholds(model: Model, table: pd.DataFrame, command: str) -> Model:
    best = table.set_index("label").best_threshold.dropna().to_dict()
    say(f"The best thresholds of {len(best)} of {len(table)} classes now hold for {command}")
    return model.storing(command, best)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return printable(", ".join(names[:_NAMED])) + more
