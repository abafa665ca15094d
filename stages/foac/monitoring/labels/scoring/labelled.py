"""Reads the labels to evaluate on: recordings with tables of events, or clips by class."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from foac.audio.class_folders import find_clips
from foac.audio.folders import is_audio, survey_files
from foac.audio.inputs import AudioInput, file_input, find_inputs, require_channel
from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.storage.written import is_unchanged, recording_of
from foac.monitoring.labels.finding import find_tables
from foac.monitoring.labels.pairing import Labelled, names_of, pair, recording_names
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.selections import Mark, Selection, Tables, in_channel, marked

ERRORS_ENDING = ".foac.errors.txt"  # of a table of misses and false alarms, which holds no labels
LabelledClips = list[tuple[str, AudioInput]]


def read_labelled(
    given: Any,
    rate_hz: Any,
    label_column: str | None,
    classes: Collection[str],
    channel: int | None,
) -> Labelled | LabelledClips:
    """Each recording's selections, with their marks; or each clip with its label."""
    require_channel(channel)
    if isinstance(given, Mapping):
        labels = ((clean_name(str(key)), audio) for key, audio in given.items())
        clips = [
            (k, s)
            for k, audio in labels
            for s in find_inputs(audio, rate_hz, f"{k}, array", channel)
        ]
        if not clips:
            raise FoacError("labelled: holds no audio")
        return clips
    if not isinstance(given, str | os.PathLike):
        raise FoacError("labelled: give a path, or a dict from each class's name to its audio")
    location = Path(given).expanduser()
    if files := [path for path in find_tables(location) if not path.name.endswith(ERRORS_ENDING)]:
        if unchecked := list(filter(is_unchanged, files)):
            warn(
                f"{unchecked[0]}: is as a scan wrote it, yet is taken for labels "
                f"({len(unchecked)} such tables). If nobody has checked it, move it away"
            )
        tables = {file: read_selections(file, label_column) for file in files}
        return pair(location, _with_empty(location, marked(in_channel(tables, channel), classes)))
    return [
        (e.label, file_input(e.path, channel=channel))
        for e in find_clips(location, allow_empty=True)
    ]


def _with_empty(location: Path, tables: Tables) -> Tables:
    """An empty table that is named after a recording says that it holds no events."""
    folder = location if location.is_dir() else location.parent
    names = {name for path in filter(is_audio, survey_files(folder)) for name in names_of(path)}
    empty = {
        path: [Selection(str(path), "", 0, 0, mark=Mark.EMPTY)]
        for path, selections in tables.items()
        if not selections and (recording_of(path) or names & set(recording_names(path)))
    }
    return tables | empty
