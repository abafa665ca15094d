"""Keeps a stream's latest audio, and saves each event's clip from it."""

import itertools
import os
from collections import deque
from datetime import datetime
from pathlib import Path

import numpy as np

from foac.audio.folders import class_folder
from foac.audio.formats.wav import ClipWriter
from foac.core.errors import described
from foac.core.progress import warn
from foac.core.storage.files import atomic
from foac.monitoring.labels.events import Event

_MOST_SAMPLES = 1 << 23  # three minutes at 48 kHz. Of a longer event, the end is saved


class Clips:
    def __init__(self, folder: Path, rate_hz: int) -> None:
        self._folder, self._rate_hz = folder, rate_hz
        self._blocks: deque[np.ndarray] = deque()
        self._first = self._end = 0  # frames
        self._bouts: dict[tuple[str, float], tuple[int, list[np.ndarray]]] = {}

    def add(self, frames: np.ndarray) -> np.ndarray:
        self._blocks.append(frames)
        self._end += len(frames)
        return frames

    def forget(self, before_s: float, unended: list[Event]) -> None:
        """The audio of the `unended` bouts is kept, however long the pause after them."""
        keys = ((bout.label, bout.end_s) for bout in unended)
        self._bouts = {k: self._bouts.get(k) or (self._first, list(self._blocks)) for k in keys}
        while self._blocks:
            count, channels = self._blocks[0].shape
            if self._first + count > max(
                before_s * self._rate_hz, self._end - _MOST_SAMPLES // channels
            ):
                return
            self._first += len(self._blocks.popleft())

    def save(self, event: Event, clock: datetime) -> Path | None:
        """In its class's folder, named after its clock time. A failure is only a warning."""
        start, blocks = self._bouts.get((event.label, event.end_s), (self._first, self._blocks))
        first, end = (round(s * self._rate_hz) - start for s in (event.start_s, event.end_s))
        frames = np.concatenate(blocks)[max(0, first) : max(1, first + 1, end)]
        stem = f"{clock:%Y%m%d_%H%M%S}_{clock.microsecond // 1_000:03d}"
        names = (f"{stem}_{n}.wav" if n > 1 else f"{stem}.wav" for n in itertools.count(1))
        try:
            folder = class_folder(self._folder, event.label)
            path = next(folder / name for name in names if not os.path.lexists(folder / name))
            with atomic(path) as draft:
                (writer := ClipWriter(draft, self._rate_hz)).add(frames)
                writer.save()
        except OSError as error:
            warn(f"a clip was not saved: {described(error)}")
            return None
        return path
