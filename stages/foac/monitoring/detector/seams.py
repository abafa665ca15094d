"""Finds the calls that the end of one file cuts, and that go on in the next.

The seconds on both sides of such a seam are scanned as one. An event that crosses the seam
belongs to the first file, and takes the place of its pieces in both.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from foac.audio.formats.clocks import series_of
from foac.audio.inputs import AudioInput
from foac.audio.recordings import ArrayRecording, AudioError
from foac.audio.site_folders import site_folders
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.suppression import in_order
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.detector.recordings import Reading, recording_rows
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.labels.events import Event, is_same_sound

_SLACK_S = 0.999  # between the files, since names give whole seconds
_LEAD_S, _MOST_REACH_S = 3.0, 30.0  # on each side, beyond the longest call and in all
_AT_EDGE = 0.1  # of a crossing event: another class's that comes so near the seam is its piece


class Placed(NamedTuple):
    """A scanned recording."""

    path: str
    clock_s: float  # its start, on its recorder's clock
    slowed: float  # the reading's seconds in one of the clock
    reading: Reading


@dataclass(frozen=True)
class Seam:
    before: AudioInput
    length_s: float  # of `before`
    after: AudioInput


def seconds_of(clock: datetime) -> float:
    """Since 1970, on that clock's own face."""
    return (clock.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()


def cut_pairs(scanner: Scanner, placed: Sequence[Placed]) -> Iterator[tuple[int, int]]:
    """The places of each two that one recorder made with no pause, if a call may lie across.

    Any piece of a long sound is a segment, but the network may propose neither half of a call.
    """
    detectors = scanner.detectors.values()
    near_s = max(math.inf if d.memory else d.typical_s for d in detectors)
    paths, series = [PurePosixPath(one.path) for one in placed], defaultdict(list)
    for number, path in enumerate(paths):
        key = site_folders(path.parent), series_of(path.stem)
        series[key].append((placed[number].clock_s, number))
    for own in map(sorted, series.values()):
        for start_s, number in own:
            length_s = (one := placed[number]).reading.seconds or 0
            end_s = start_s + length_s / one.slowed
            first = bisect.bisect(own, (max(start_s, end_s - _SLACK_S), len(placed)))
            following = [n for _, n in own[first : bisect.bisect(own, (end_s + _SLACK_S,))]]
            path = paths[number]  # a copy in another folder or format has its own neighbours
            following.sort(
                key=lambda n: (paths[n].parent != path.parent, paths[n].suffix != path.suffix)
            )
            for other in following[:1]:
                if min(length_s - one.reading.last_s, placed[other].reading.first_s) <= near_s:
                    yield number, other


def seam_rows(scanner: Scanner, seam: Seam) -> np.ndarray:
    """Its candidates, in seconds from the seam. It has none if either file can't be read."""
    reach_s, real_speed = _reach_s(scanner), scanner.cutter.windowing.is_ultrasonic
    with suppress(AudioError):
        one, other = seam.before.open_file(real_speed), seam.after.open_file(real_speed)
        tail = one.between(max(0, seam.length_s - reach_s), seam.length_s)
        head = other.between(0, reach_s)
        if (one.rate_hz, tail.shape[1]) == (other.rate_hz, head.shape[1]):
            joined = ArrayRecording(one.name, np.r_[tail, head], one.rate_hz)
            rows = np.concatenate([rows for rows, _ in recording_rows(scanner, joined, Reading())])
            for name in ("start_s", "end_s"):
                rows[name] -= len(tail) / one.rate_hz
            return rows
    return np.empty(0, ROW)


def _reach_s(scanner: Scanner) -> float:
    longest_s = max(detector.longest_s for detector in scanner.detectors.values())
    return min(_MOST_REACH_S, 2 * longest_s + _LEAD_S / scanner.cutter.windowing.time_expansion)


def crossing(finder: Finder, rows: np.ndarray, runners_up: bool = False) -> list[Event]:
    """A seam's events that cross it. One that may go on beyond what was heard is no call."""
    candidates, limit_s = list(finder.candidates([rows])), 0.9 * _reach_s(finder.scanner)
    found = (finder.runners_up if runners_up else finder.events)(candidates)
    return [e for e in found if -limit_s < e.start_s < 0 < e.end_s < limit_s]


def mended(
    events: list[Event], length_s: float, at_start: list[Event], at_end: list[Event]
) -> list[Event]:
    """A recording's events, given those that cross the seams at its start and its end."""
    own = [
        replace(e, start_s=max(0, e.start_s + length_s), end_s=e.end_s + length_s) for e in at_end
    ]
    for seam_s, whole in [*((0.0, e) for e in at_start), *((length_s, e) for e in own)]:
        events = [event for event in events if not _is_piece(event, whole, seam_s)]
    return in_order([*events, *own])


def _is_piece(event: Event, whole: Event, seam_s: float) -> bool:
    near_s = _AT_EDGE * (whole.end_s - whole.start_s)
    is_cut = event.start_s - near_s < seam_s < event.end_s + near_s
    return is_same_sound(event.span, whole.span) and (is_cut or event.label == whole.label)


def across_files(
    finder: Finder,
    scanned: list[tuple[AudioInput, Reading, list[Event]]],
    rows_of: Callable[[list[Seam]], Iterable[np.ndarray]],
) -> list[list[Event]]:
    """Each recording's events, with the calls that lie across two of them made whole."""
    numbers, placed = [], []
    for number, (source, reading, _) in enumerate(scanned):
        if isinstance(source.audio, Path) and (said := source.metadata()).started_at:
            slowed = 1 if finder.scanner.cutter.windowing.is_ultrasonic else said.slowed
            placed.append(Placed(source.full_path, seconds_of(said.started_at), slowed, reading))
            numbers.append(number)
    pairs = [(numbers[one], numbers[other]) for one, other in cut_pairs(finder.scanner, placed)]
    lengths_s, found = [own[1].seconds or 0 for own in scanned], [own[2] for own in scanned]
    seams = [Seam(scanned[one][0], lengths_s[one], scanned[other][0]) for one, other in pairs]
    at_start, at_end = defaultdict[int, list[Event]](list), defaultdict[int, list[Event]](list)
    for (one, other), rows in zip(pairs, rows_of(seams), strict=True):
        at_start[other] = at_end[one] = crossing(finder, rows)
    return [mended(own, lengths_s[n], at_start[n], at_end[n]) for n, own in enumerate(found)]
