"""The scan of a version-2 classifier: its scanner hears the recording at the examples' rate."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from foac.annotations.events import Event
from foac.audio.decode import MonoResampler
from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording, Recording
from foac.audio.short_clips import require_least_length
from foac.classifier.lazy_scanner import LazyScanner
from foac.classifier.scanner.hearing import Cutter, Encode
from foac.classifier.scanner.scanner import Scanner
from foac.core.files import fingerprint
from foac.core.progress import progress
from foac.detection.frame_cache import cached_candidates, cached_encoder

_CACHE_VERSION = 1  # raise it when the same stored scanner gives other candidates


def frame_candidates(
    lazy: LazyScanner, width: int, source: AudioInput, cache: Path | None, notes: list[str]
) -> Iterator[Event]:
    """`width` is that of a window's features. Adds to `notes`."""
    scanner = lazy.get()
    if cache is None or (name := source.identity()) is None:
        return _candidates(scanner, scanner.cutter.encode, source, notes)
    features = (
        cache / f"{fingerprint(_CACHE_VERSION, scanner.cutter.unfiltered.key, name)}.features"
    )
    return cached_candidates(
        cache / f"{fingerprint(_CACHE_VERSION, lazy.key, name)}.candidates",
        lambda new_notes: _with_kept_features(scanner, features, width, source, new_notes),
        notes,
    )


def _with_kept_features(
    scanner: Scanner, path: Path, width: int, source: AudioInput, notes: list[str]
) -> Iterator[Event]:
    with cached_encoder(path, width, scanner.cutter.encode) as encode:
        yield from _candidates(scanner, encode, source, notes)


def _candidates(
    scanner: Scanner, encode: Encode, source: AudioInput, notes: list[str]
) -> Iterator[Event]:
    recording = source.open(scanner.cutter.extractor.windowing)
    found = scanner.candidates(_blocks(scanner.cutter, recording, notes), encode)
    if not (isinstance(recording, FileRecording) and recording.is_triggered):
        yield from found
        return
    # The gaps are skipped, since their silence would pass for the noise floor.
    recording.fills_gaps = False
    for event in found:
        middle_s = (event.start_s + event.end_s) / 2
        gaps_s = recording.from_played_s(middle_s * recording.speed) - middle_s
        yield replace(event, start_s=event.start_s + gaps_s, end_s=event.end_s + gaps_s)


def _blocks(cutter: Cutter, recording: Recording, notes: list[str]) -> Iterator[np.ndarray]:
    """Mono, at the cutter's rate. Adds to `notes` at the end."""
    windowing, count = cutter.extractor.windowing, 0
    resampler = MonoResampler(recording.rate_hz, cutter.rate_hz)
    total_s = round(recording.stated_s) or None
    with progress(None, Path(recording.name).name, total=total_s, unit="s", leave=False) as bar:
        for block in resampler(recording.blocks()):
            yield block
            count += len(block)
            bar.update(count // cutter.rate_hz - bar.n)
    require_least_length(recording, count / cutter.rate_hz, windowing)
    needed_hz = max(windowing.edges_hz()[1], *(d.band_hz[1] for d in cutter.detectors))
    remedy = "Enrol examples with a higher sample rate to hear it"
    notes += [*recording.notes, *resampler.notes(remedy, needed_hz)]
