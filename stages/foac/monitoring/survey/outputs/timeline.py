"""Draws each event's box and score on its recording's spectrogram, in rows like lines of text."""

import math
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from foac.audio.recordings import Recording
from foac.core.escaping import printable
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs.figures import (
    COLOURS,
    DPI,
    MOST_LISTED,
    add_legend,
    colour,
    save_figure,
)
from foac.monitoring.survey.outputs.spectrogram import spectrogram

_WIDTH, _HEIGHT = 1_500, 190  # of a row, in pixels
_EVENT_WIDTH = 36  # pixels that a typical event gets, if the rows allow
_LETTER_WIDTH, _LINE_HEIGHT = 7, 13  # of a score, in pixels
_MOST_ROWS, _MOST_SCORES = 10, 40  # the scores are those of one row
_ABOVE, _RANGE_DB = 1.2, 70
_CLOCK_STEPS_S = (60, 300, 600, 1_800, 3_600, 21_600, 86_400)
Band = tuple[float, float]


def draw_timeline(path: Path, recording: Recording, events: list[Event], band_hz: Band) -> None:
    """`band_hz` is for events that have no band of their own."""
    duration_s = recording.duration_s()
    typical_s = float(np.median([e.end_s - e.start_s for e in events] or [duration_s]))
    wanted = duration_s / max(typical_s, 1e-6) * _EVENT_WIDTH / _WIDTH
    rows = min(math.ceil(wanted), _MOST_ROWS)
    highest_hz = max(((e.band_hz or band_hz)[1] for e in events), default=band_hz[1])
    top_hz = min(_ABOVE * highest_hz, recording.rate_hz / 2)
    decibels, last_hz = spectrogram(recording, duration_s, rows * _WIDTH, top_hz, typical_s / 4)
    loud_db = float(np.quantile(decibels, 0.9995))
    floor_db = max(float(np.quantile(decibels, 0.3)), loud_db - _RANGE_DB)
    levels = {"vmin": floor_db, "vmax": max(loud_db, floor_db + _RANGE_DB / 2)}

    labels = sorted({event.label for event in events})
    legend_px = 22 * math.ceil(min(len(labels), MOST_LISTED) / 5)
    size_px = np.array([_WIDTH + 70, max(rows, 2) * (_HEIGHT + 30) + 60 + legend_px])
    figure = Figure(tuple(size_px / DPI), DPI, layout="constrained")
    row_s, column_s = duration_s / rows, duration_s / decibels.shape[1]
    for row, axes in enumerate(figure.subplots(rows, squeeze=False)[:, 0]):
        start_s, end_s = row * row_s, (row + 1) * row_s
        first, last = int(start_s / column_s), math.ceil(end_s / column_s)
        part = decibels[:, first:last]
        extent = (first * column_s, (first + part.shape[1]) * column_s, 0, last_hz / 1000)
        axes.imshow(part, "gray_r", aspect="auto", origin="lower", extent=extent, **levels)
        axes.set(xlim=(start_s, end_s), ylim=(0, top_hz / 1000), ylabel="kHz")
        unit = _set_time_ticks(axes, row_s)
        inside = [e for e in events if e.start_s < end_s and e.end_s >= start_s]
        _draw_events(axes, [replace(e, band_hz=e.band_hz or band_hz) for e in inside], labels)
    axes.set_xlabel(unit)
    figure.axes[0].set_title(printable(recording.name[-120:]), parse_math=False)
    add_legend(figure, {name: Patch(color=colour(n)) for n, name in enumerate(labels)}, columns=5)
    save_figure(figure, path, "png")


def _set_time_ticks(axes: Axes, row_s: float) -> str:
    """Returns their unit."""
    steps = [step for step in _CLOCK_STEPS_S if 3 <= row_s / step <= 15]
    if not steps:
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        return "seconds"
    axes.xaxis.set_major_locator(MultipleLocator(steps[0]))
    axes.xaxis.set_major_formatter(lambda seconds, _: str(timedelta(seconds=round(seconds))))
    return "hours:minutes:seconds"


def _draw_events(axes: Axes, events: list[Event], labels: list[str]) -> None:
    """Every box, and the highest scores that fit without covering one another."""
    (start_s, end_s), top_khz = axes.get_xlim(), axes.get_ylim()[1]
    pixel_s, line_khz = (end_s - start_s) / _WIDTH, top_khz * _LINE_HEIGHT / _HEIGHT
    boxes, colours, written = [], [], list[tuple[float, float, float]]()
    for event in sorted(events, key=lambda event: -event.score):
        assert event.band_hz is not None
        low, high = (min(edge / 1000, top_khz) for edge in event.band_hz)
        left, right = event.start_s, event.end_s
        boxes.append([(left, low), (left, high), (right, high), (right, low)])
        colours.append(colour(labels.index(event.label)))
        name = f"{printable(event.label[:20])} " if len(labels) > len(COLOURS) else ""
        width_s = len(text := f"{name}{event.score:.2f}") * _LETTER_WIDTH * pixel_s
        x, y = min(max(left, start_s), end_s - width_s), min(high, top_khz - line_khz)
        covers = (a < x + width_s and x < b and abs(y - c) < line_khz for a, b, c in written)
        if len(written) < _MOST_SCORES and not any(covers):
            written.append((x, x + width_s, y))
            plate = {"facecolor": colours[-1], "linewidth": 0, "pad": 0.6}
            style = {"color": "white", "size": 7.5, "va": "bottom", "bbox": plate}
            axes.text(x, y, text, style, parse_math=False, in_layout=False)
    outlines = PolyCollection(
        boxes[::-1], facecolors="none", edgecolors=colours[::-1], linewidths=1
    )
    axes.add_collection(outlines, autolim=False)
