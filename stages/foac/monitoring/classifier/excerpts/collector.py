"""Gathers what the excerpts need while the examples are read, and then cuts them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from foac.audio.inputs import AudioInput, file_input
from foac.audio.recordings import FileRecording
from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.excerpts.excerpt import Excerpt
from foac.monitoring.classifier.excerpts.stretches import with_stretches
from foac.monitoring.labels.cutting import on_our_time
from foac.monitoring.labels.pairing import Labelled
from foac.monitoring.labels.selections import Selection

Key = tuple[str, str]  # an example's class and digest


class ExcerptCollector:
    def __init__(self, windowing: WindowSettings, unnamed: Labelled, is_complete: bool) -> None:
        """`unnamed` are the selections of sounds that nobody could name."""
        self._windowing, self._unnamed, self._is_complete = windowing, unnamed, is_complete
        self.clips: dict[Key, Excerpt] = {}
        # Each has a scan's times. One that was refused as an example has no key.
        self.selections: dict[Path, list[tuple[Selection, Key | None]]] = defaultdict(list)

    def added_to(self, excerpts: tuple[Excerpt, ...], new: set[Key]) -> tuple[Excerpt, ...]:
        """`new` are the examples that `excerpts` lack. If nothing changes, returns `excerpts`."""
        clips = [clip for key, clip in self.clips.items() if key in new]
        labelled = self._labelled({excerpt.content for excerpt in excerpts}, new)
        grown = with_stretches([*excerpts, *clips], labelled, self._windowing, self._is_complete)
        return excerpts if not clips and set(grown) == set(excerpts) else tuple(grown)

    def _labelled(
        self, contents: set[str], new: set[Key]
    ) -> Iterator[tuple[AudioInput, str, list[Selection]]]:
        for path, read in self.selections.items():
            if not (keys := {key for _, key in read if key}):
                continue
            content = (source := file_input(path)).content_digest()
            if content not in contents and not keys & new:  # an enrolled file, saved another way
                continue
            selections = [s if key else replace(s, label=None) for s, key in read]
            if unnamed := self._unnamed.get(path):
                recording = FileRecording(path, self._windowing.is_ultrasonic)
                selections += [on_our_time(selection, recording) for selection in unnamed]
            yield source, content, selections
