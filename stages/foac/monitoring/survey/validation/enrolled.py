"""Finds the stretches of a labelled recording from which a classifier was enrolled."""

import math
import os
import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath

from foac.audio.inputs import AudioInput
from foac.core.names import as_path
from foac.core.storage.files import file_digest
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.labels.selections import Selection

_SELECTION_NAME = re.compile(r"(.*?) at ([-+.\de]+) s \(.*, line \d+\)", re.DOTALL)
_NAME_PRECISION = 1e-5  # a name has six digits of its time
Span = tuple[float, float]
Spans = dict[str, list[Span]]  # by class


def spans_in_excerpts(excerpts: tuple[Excerpt, ...], content: str) -> Spans:
    """From each class's first box to its last, or only the boxes if those are a sample.

    A stretch in which all was marked counts whole.
    """
    spans: Spans = defaultdict(list)
    for excerpt in (e for e in excerpts if e.content and content.startswith(e.content)):
        for a, b in excerpt.complete_s:
            spans[excerpt.marked_for].append((excerpt.offset_s + a, excerpt.offset_s + b))
        for label in {box.label for box in excerpt.boxes if box.label is not None}:
            boxes = [(box.start_s, box.end_s) for box in excerpt.boxes if box.label == label]
            if excerpt.is_complete:
                boxes = [(min(start for start, _ in boxes), max(end for _, end in boxes))]
            spans[label] += [(excerpt.offset_s + a, excerpt.offset_s + b) for a, b in boxes]
    return spans


def named_selections(
    support: SupportSet, source: AudioInput, selections: list[Selection]
) -> list[Selection]:
    """The examples in this recording of which no audio is kept, from their names.

    A name has no end, so an example that is not among `selections` lasts a window.
    """
    starts = defaultdict(list)
    for example in support.examples:
        named = _SELECTION_NAME.fullmatch(example.name)
        if named and example.label in support.without_audio:
            starts[named[1]].append((example.label, float(named[2])))
    found, window_s = [], support.windowing.seconds
    for file in (file for file in starts if _is_same_recording(file, source)):
        for label, start_s in starts[file]:
            found += [
                s
                for s in selections
                if s.label == label and math.isclose(s.start_s, start_s, rel_tol=_NAME_PRECISION)
            ] or [Selection(file, label, start_s, start_s + window_s)]
    return found


def _is_same_recording(name: str, source: AudioInput) -> bool:
    """By content, or by the file's name if the enrolled one is not found from here."""
    if not os.path.isfile(path := as_path(name)):
        return PureWindowsPath(name).name == Path(source.name).name
    is_as_long = path.stat().st_size == source.audio.stat().st_size
    return is_as_long and (
        path.samefile(source.audio) or file_digest(path) == source.content_digest()
    )
