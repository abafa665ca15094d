"""Draws a recording's events above its spectrogram."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from foac.annotations.events import Event
from foac.audio.window_reader import WindowReader
from foac.core.escaping import printable

_FFT, _COLUMNS, _RANGE_DB, _MOST_ROWS = 512, 2_400, 70, 30


def draw_timeline(path: Path, reader: WindowReader, events: list[Event]) -> None:
    decibels = 10 * np.log10(_spectrogram(reader) + 1e-12)
    duration_s = reader.samples_read / reader.windowing.rate_hz
    labels = sorted({event.label for event in events})
    rows_in = 0.3 + 0.25 * min(max(len(labels), 1), _MOST_ROWS)
    figure = Figure((14, 3.5 + rows_in), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[rows_in, 3])
    for row, label in enumerate(labels):
        bars = [(e.start_s, e.end_s - e.start_s) for e in events if e.label == label]
        above.broken_barh(bars, (row - 0.35, 0.7), color=f"C{row % 10}", linewidth=1)
    above.set_yticks(
        range(len(labels)), [printable(label[:40]) for label in labels], parse_math=False
    )
    above.set_title(printable(reader.recording.name[-120:]), parse_math=False)
    extent = (0, duration_s, 0, reader.windowing.rate_hz / 2000)
    floor = decibels.max() - _RANGE_DB
    below.imshow(decibels.T, "magma", aspect="auto", origin="lower", extent=extent, vmin=floor)
    below.set(xlabel="seconds", ylabel="kHz")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format="png", dpi=100, metadata={"Software": None})


def _spectrogram(reader: WindowReader) -> np.ndarray:
    """(columns, frequencies). A column is the peak of its frames, so short sounds stay visible."""
    columns, taper = np.zeros((_COLUMNS, _FFT // 2 + 1)), np.hanning(_FFT)
    done, share, waiting = 0, 1, np.empty(0, np.float32)
    for block in reader.blocks():
        waiting = np.concatenate([waiting, block])
        frames, waiting = np.split(waiting, [len(waiting) // _FFT * _FFT])
        power = np.abs(np.fft.rfft(frames.reshape(-1, _FFT) * taper)) ** 2
        while done + len(power) > share * _COLUMNS:  # full: join the columns in pairs
            halved = np.maximum(columns[::2], columns[1::2])
            columns, share = np.concatenate([halved, np.zeros_like(halved)]), 2 * share
        if len(power):
            places, firsts = np.unique((done + np.arange(len(power))) // share, return_index=True)
            columns[places] = np.maximum(columns[places], np.maximum.reduceat(power, firsts))
        done += len(power)
    return columns[: max(1, -(-done // share))]
