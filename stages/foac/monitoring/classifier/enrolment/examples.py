"""Reads the user's examples, and picks a window length and a band for them."""

import hashlib
import math
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from foac.audio.class_folders import find_clips
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput, file_input, find_inputs, require_channel
from foac.audio.recordings import AudioError, FileRecording
from foac.audio.windows.buffered import BufferedRecording
from foac.audio.windows.reader import WindowReader
from foac.audio.windows.settings import AUDIBLE_RATE_HZ, WindowSettings
from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import progress, say, warn
from foac.monitoring.classifier.enrolment.spectrum import Sound
from foac.monitoring.classifier.excerpts.clips import clip_excerpt
from foac.monitoring.classifier.excerpts.collector import ExcerptCollector
from foac.monitoring.classifier.excerpts.spans import mono_spans
from foac.monitoring.labels.cutting import cut_selections, cut_spans, drawn_band_hz, on_our_time
from foac.monitoring.labels.finding import find_tables
from foac.monitoring.labels.pairing import Labelled, pair
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.selections import Selection, chosen_classes, in_channel, unnamed, usable

UNKNOWN = "unknown"
MAX_CLASSES, MAX_EXAMPLES, MAX_NAME = 1_000, 10_000, 200
_WINDOWS_S = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)  # few, so that kept embeddings often match
_ROOM, BAND_MARGIN = 1.25, 1.1
_MEASURED_CLIPS, _NAMED = 50, 3
_MEASURED_FRAMES = 1 << 22  # of a long example, the start is searched for ultrasound
_MARGIN_S = 0.01  # around a selection, to tell its noise floor
T = TypeVar("T")


@dataclass(frozen=True)
class Example:
    name: str
    label: str
    group: str  # examples of one group are left out of a fit together
    digest: str  # of the audio


def digest_of(window: np.ndarray) -> str:
    """What an example is known by."""
    return hashlib.sha256(window.tobytes()).hexdigest()[:16]


def check_labels(labels: Iterable[str]) -> None:
    counts = Counter(labels)
    if len(counts) > MAX_CLASSES or counts.total() > MAX_EXAMPLES:
        raise FoacError(
            f"{counts.total()} examples of {len(counts)} classes are too many: "
            f"the limits are {MAX_EXAMPLES} examples and {MAX_CLASSES} classes"
        )
    for label in counts:
        if label.casefold() == UNKNOWN:
            raise FoacError(
                f"a class can't be named '{label}', which is the label for all other sounds. "
                "Rename it, or give its clips as the background"
            )
        if not 0 < len(label) <= MAX_NAME or {"Cc", "Cs"} & set(map(unicodedata.category, label)):
            raise FoacError(
                f"the class {label[:MAX_NAME]!r} needs a name of 1 to {MAX_NAME} characters, "
                "with no control character"
            )


class Examples:
    """Found and checked at once; decoded later."""

    def __init__(
        self,
        given: Any,
        rate_hz: Any = None,
        label_column: str | None = None,
        classes: str | Iterable[str] | None = None,
        sampled: bool = False,
        channel: int | None = None,
    ) -> None:
        """With `classes`, all others are left out. `sampled` says that some calls have no label."""
        require_channel(channel)
        self._sampled, self._channel = sampled, channel
        classes = classes if classes is None or isinstance(classes, str) else list(classes)
        self._clips: list[tuple[str, AudioInput, str]] = []
        self._labelled: Labelled = {}
        self._unnamed: Labelled = {}
        if isinstance(given, Mapping):
            for key, audio in given.items():
                label = clean_name(str(key))
                if not (inputs := find_inputs(audio, rate_hz, f"{label}, array", channel)):
                    raise FoacError(f"the class '{label}' has 0 examples, and needs at least 1")
                self._clips += [(label, source, "") for source in inputs]
        elif not isinstance(given, str | os.PathLike):
            raise FoacError("examples: give a path, or a dict from each class's name to its audio")
        elif files := find_tables(location := Path(given).expanduser()):
            if len(files) > 1:
                more = ", …" if len(files) > _NAMED else ""
                say(f"Reading {len(files)} tables: {', '.join(map(str, files[:_NAMED]))}{more}")
            tables = in_channel({f: read_selections(f, label_column) for f in files}, channel)
            paired = pair(location, usable(tables, classes), unnamed(tables, classes))
            for path, selections in paired.items():
                self._labelled[path] = [s for s in selections if s.label is not None]
                self._unnamed[path] = [s for s in selections if s.label is None]
        else:
            entries = find_clips(location, allow_empty=classes is not None)
            self._clips = [(e.label, file_input(e.path, channel=channel), e.group) for e in entries]
        if self._clips and classes is not None:
            wanted = chosen_classes(classes, {label for label, *_ in self._clips})
            self._clips = [clip for clip in self._clips if clip[0] in wanted]
        selected = [str(s.label) for selections in self._labelled.values() for s in selections]
        self.labels = [label for label, *_ in self._clips] + selected
        if not self.labels:
            raise FoacError("examples: none are given")
        check_labels(self.labels)

    @property
    def has_clips(self) -> bool:
        return bool(self._clips)

    def slowed(self) -> float:
        """The greatest time expansion that the examples' files state."""
        sources = [*(source for _, source, _ in self._clips), *map(file_input, self._labelled)]
        return max(source.metadata().slowed for source in sources)

    def band_hz(self, real_speed: bool) -> list[float] | None:
        """What the selections span, with a margin, if all have a band."""
        edges = []
        for selection, speed in self._selections(real_speed):
            if selection.band_hz is None:
                return None
            edges += [edge * speed for edge in selection.band_hz]
        if not edges:
            return None
        return [round(min(edges) / BAND_MARGIN, 0), round(max(edges) * BAND_MARGIN, 0)]

    def drawn_bands_hz(self, real_speed: bool) -> list[tuple[float, float]]:
        """The bands of the selections that were drawn around their sounds."""
        bands = []
        for path, selections in self._labelled.items():
            if any(selection.band_hz for selection in selections):
                with suppress(AudioError):  # `windows` reports it
                    recording = FileRecording(path, real_speed)
                    bands += [drawn_band_hz(selection, recording) for selection in selections]
        return [band for band in bands if band]

    def high_rate_sounds(self) -> Iterator[Sound]:
        """Some of the examples that may be ultrasound, and have no band to tell."""
        for label, source, _ in _some(self._clips):
            with suppress(AudioError):
                recording = source.open(WindowSettings(seconds=1))
                if (rate_hz := recording.rate_hz) > AUDIBLE_RATE_HZ:
                    spans = mono_spans(recording, [(0, _MEASURED_FRAMES)])
                    yield from ((label, samples, rate_hz) for _, samples in spans)
        selected = [(path, s) for path, selections in self._labelled.items() for s in selections]
        for path, of_file in groupby(_some(selected), key=itemgetter(0)):
            with suppress(AudioError):
                yield from _high_rate_selections(
                    FileRecording(path, channel=self._channel), [s for _, s in of_file]
                )

    def _selections(self, real_speed: bool) -> Iterator[tuple[Selection, float]]:
        """Each, and how many times faster it is heard than its table says."""
        for path, selections in self._labelled.items():
            slowed = file_input(path).metadata().slowed if real_speed else 1.0
            yield from ((s, slowed if s.as_played else 1.0) for s in selections)

    def typical_seconds(self, windowing: WindowSettings) -> float:
        """A little more than the median sound lasts. `windowing.seconds` is ignored."""
        expansion = windowing.time_expansion
        selections = self._selections(windowing.is_ultrasonic)
        lengths = [(s.end_s - s.start_s) / speed for s, speed in selections]
        lengths = [length for length in lengths if 0 < length < math.inf]
        longest, wide = 0.0, windowing.model_copy(update={"seconds": _WINDOWS_S[-1] / expansion})
        for _, source, _ in _some(self._clips):
            with suppress(AudioError):  # `windows` reports it
                window = (reader := WindowReader(source.open(wide), wide)).loudest()
                lengths.append((window.active[1] - window.active[0]) / wide.rate_hz)
                longest = max(longest, reader.samples_read / wide.rate_hz)
        typical = _ROOM * float(np.median(lengths)) if lengths else 1 / expansion
        chosen = min(typical, longest or math.inf) * expansion
        return next((s for s in _WINDOWS_S if s >= 0.95 * chosen), _WINDOWS_S[-1]) / expansion

    def collector(self, windowing: WindowSettings) -> ExcerptCollector:
        """For `windows` to fill."""
        return ExcerptCollector(windowing, self._unnamed, is_complete=not self._sampled)

    def windows(
        self,
        windowing: WindowSettings,
        log: InputLog,
        enrolled: Iterable[Example],
        collector: ExcerptCollector,
    ) -> Iterator[tuple[Example, np.ndarray]]:
        """Each usable example's window. `enrolled` are those that a classifier already has."""
        seen = {example.digest: example for example in enrolled}
        filled = {example.label for example in seen.values()}
        whole = (
            (None, Selection(source.name, label, 0, math.inf, group=group), source)
            for label, source, group in self._clips
        )
        clips = chain(whole, cut_selections(self._labelled, windowing, log, self._channel))
        shown = progress(clips, "reading examples", total=len(self.labels), unit="clip")
        for path, selection, source in shown:
            label, group, key = str(selection.label), selection.group, None
            is_clip = math.isinf(selection.end_s)
            with log.attempt(source.name):
                recording = BufferedRecording(source.open(windowing))
                window = (reader := WindowReader(recording, windowing)).loudest()
                samples = window.samples
                if not samples.any():
                    cause = "is digital silence, which is no example of a sound. Remove it"
                    raise AudioError(source.name, cause)
                log.note(source.name, reader.notes())
                digest = digest_of(samples)
                example = Example(source.name, label, group or digest, digest)
                if (twin := seen.setdefault(digest, example)) is not example:
                    if twin.label != label:
                        cause = f"is the same audio as {twin.name}, a '{twin.label}'. Remove one"
                        raise AudioError(source.name, cause)
                    warn(f"{source.name}: is the same audio as {twin.name}")
                    example = replace(example, group=twin.group)
                key = label, digest
                if is_clip and key not in collector.clips:
                    collector.clips[key] = clip_excerpt(
                        recording, source.name, label, window, windowing, selection.channel
                    )
                filled.add(label)
                yield example, samples
            if not is_clip:
                collector.selections[path].append((selection, key))
        if lost := sorted(set(self.labels) - filled):
            causes = "".join(f"\n  {name}: {cause}" for name, cause in log.refused.items())
            names = ", ".join(map(repr, lost))
            raise FoacError(f"0 usable examples in class {names}, which needs at least 1:{causes}")


def _some(items: list[T]) -> list[T]:
    """An even share that is quick to measure."""
    return items[:: math.ceil(len(items) / _MEASURED_CLIPS) or 1]


def _high_rate_selections(recording: FileRecording, selections: list[Selection]) -> Iterator[Sound]:
    if (rate_hz := recording.rate_hz) <= AUDIBLE_RATE_HZ:
        return
    timed = [on_our_time(s, recording) for s in selections if not drawn_band_hz(s, recording)]
    longest_s = _MEASURED_FRAMES / rate_hz
    spans = [
        (s.start_s - _MARGIN_S, min(s.end_s + _MARGIN_S, s.start_s + longest_s)) for s in timed
    ]
    for selection, frames in zip(timed, cut_spans(recording, spans), strict=False):
        yield str(selection.label), frames.mean(axis=1), rate_hz
