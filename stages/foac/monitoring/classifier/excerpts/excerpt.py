"""The audio that a classifier keeps, so that its detectors can be fitted again."""

import io
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import soundfile

_STATED_RATE_HZ = 48_000  # FLAC can't state every rate, so an excerpt holds the real one
_FULL_SCALE = 32_767
VERDICT_ID = 15  # so many digits of its recording's hash are a verdict's or a mark's `content`
POINT_S = 0.5  # how far from a label with no length its sound is looked for


@dataclass(frozen=True)
class Box:
    """A selection. Its times count from the start of its excerpt, and are those of a scan."""

    label: str | None  # None for a sound that nobody could name
    start_s: float
    end_s: float
    band_hz: tuple[float, float] | None = None


@dataclass(frozen=True)
class Excerpt:
    """Mono audio at its own rate: a clip, a labelled stretch, background, or a verdict."""

    flac: bytes
    rate_hz: int
    name: str = ""  # of its recording
    label: str | None = None  # of a clip, whose sound is somewhere inside it
    boxes: tuple[Box, ...] = ()
    is_complete: bool = True  # whether each class is labelled from its first box to its last
    offset_s: float = 0.0  # where it starts in its recording
    content: str = ""  # a hash of a labelled recording's file
    channel: int | None = None  # of a labelled recording, counted from 1; None is all, mixed
    is_right: bool | None = None  # of a verdict, which has one box
    lacks: str = ""  # a hash of its whole audio, if that is not at hand and `flac` has only calls
    marked_for: str = ""  # the class whose marks in a survey it was cut for
    complete_s: tuple[tuple[float, float], ...] = ()  # in these, all of that class have a box

    @property
    def is_background(self) -> bool:
        return self.label is None and not (self.boxes or self.marked_for)

    def samples(self) -> np.ndarray:
        """float32, with a peak of 1."""
        return from_flac(self.flac)

    def seconds(self) -> float:
        return self.frames() / self.rate_hz

    def frames(self) -> int:
        """The number of samples, without decoding them."""
        return int(soundfile.info(io.BytesIO(self.flac)).frames) if self.flac else 0


def from_flac(flac: bytes) -> np.ndarray:
    return soundfile.read(io.BytesIO(flac), dtype="float32")[0]


def as_flac(samples: np.ndarray) -> bytes:
    """16 bits, scaled to the peak, since no detector hears the level."""
    scaled = samples / max(float(np.abs(samples).max()), 1e-30) * _FULL_SCALE
    soundfile.write(
        file := io.BytesIO(), np.rint(scaled).astype(np.int16), _STATED_RATE_HZ, format="FLAC"
    )
    return file.getvalue()


def calls_alone(excerpt: Excerpt) -> bytes:
    """Its audio with all but the marked calls silenced. Empty if it has none."""
    if excerpt.lacks or excerpt.label or not excerpt.flac:
        return excerpt.flac
    if excerpt.is_right is False or not any(box.label for box in excerpt.boxes):
        return b""
    samples = excerpt.samples()
    kept = np.zeros_like(samples)
    for box in (box for box in excerpt.boxes if box.label):
        reach_s = POINT_S * is_point(box, excerpt.rate_hz)
        first, end = (
            round(s * excerpt.rate_hz) for s in (box.start_s - reach_s, box.end_s + reach_s)
        )
        kept[max(0, first) : end] = samples[max(0, first) : end]
    return as_flac(kept)


def is_point(box: Box, rate_hz: int) -> bool:
    return box.end_s - box.start_s < 8 / rate_hz


def without_labels(excerpts: Iterable[Excerpt], gone: Collection[str]) -> tuple[Excerpt, ...]:
    """Without these classes' clips and boxes, and without stretches that then have no label."""
    kept = []
    for excerpt in excerpts:
        boxes = tuple(box for box in excerpt.boxes if box.label not in gone)
        own = excerpt.marked_for or excerpt.label
        if own not in gone if own or not excerpt.boxes else any(box.label for box in boxes):
            kept.append(replace(excerpt, boxes=boxes))
    return tuple(kept)


def in_order(excerpts: Iterable[Excerpt]) -> list[Excerpt]:
    """The same however they were given."""
    return sorted(excerpts, key=lambda e: (e.name, e.offset_s, e.channel or 0, e.flac))


def evenly(items: list, most: int) -> list:
    return [items[n * len(items) // most] for n in range(most)] if len(items) > most else items
