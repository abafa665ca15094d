"""What the pictures for users share: the colours of classes, the legend, and saving."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from foac.core.escaping import printable

DPI = 100
MOST_LISTED = 40  # classes in a legend
# No grey, which a spectrogram would hide.
COLOURS = ("C0", "C3", "C2", "C1", "C4", "C9", "C6", "C5", "C8")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def add_legend(figure: Figure, entries: Mapping[str, Artist], columns: int) -> None:
    """Below the axes. Names are shown as plain text."""
    if names := list(entries)[:MOST_LISTED]:
        handles, blanks = [entries[name] for name in names], [" "] * len(names)
        legend = figure.legend(
            handles, blanks, loc="outside lower center", ncols=columns, frameon=False
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=printable(name[:32]), parse_math=False)


def save_figure(figure: Figure, path: Path | IO[bytes], kind: str) -> None:
    """`kind` is png or pdf. The same figure gives the same bytes."""
    unstated = {"png": "Software", "pdf": "CreationDate"}[kind]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, format=kind, dpi=DPI, metadata={unstated: None})
