"""Template matching: how well a stretch of a spectrogram correlates with an example."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from foac.monitoring.detector.proposing.filters import gaussian, smoothed
from foac.monitoring.detector.proposing.spectrogram import BANDS, NOISE, RANGE_FRAMES, image

_MOST_FRAMES, _MARGIN = 64, 4
_IN_TIME, _ACROSS = gaussian(0.7), gaussian(1)


@dataclass(frozen=True)
class Template:
    pattern: np.ndarray  # (frames, bands), with a mean of 0 and a length of 1
    before: int  # frames from the start of its call to the pattern's middle
    after: int  # and from there to the call's end


def blurred(picture: np.ndarray) -> np.ndarray:
    """So that a call still matches at a slightly different pitch or pace."""
    return smoothed(picture, _IN_TIME, _ACROSS)


def cut_template(power: np.ndarray, call: slice, bands: slice) -> Template:
    """A call with a little of what surrounds it, or the loudest part of a long one."""
    length, reach = call.stop - call.start, 4 * _MARGIN
    padded = np.pad(power, ((reach, reach), (0, 0)), constant_values=NOISE)
    around = blurred(image(padded[call.start : call.stop + 2 * reach]))
    if length > _MOST_FRAMES:
        levels = around[reach:-reach, bands].sum(axis=1)
        first, count = (
            int(np.convolve(levels, np.ones(_MOST_FRAMES), "valid").argmax()),
            _MOST_FRAMES,
        )
    else:
        first = -min(_MARGIN, 1 + length // 8)
        count = length - 2 * first
    pattern = around[reach + first :][:count]
    pattern = pattern - pattern.mean()
    middle = first + count // 2
    return Template(pattern / max(float(np.linalg.norm(pattern)), 1e-6), middle, length - middle)


def correlations(templates: list[Template], picture: np.ndarray) -> np.ndarray:
    """(templates, frames), with each pattern's middle on each frame of an `image`."""
    half, frames = _MOST_FRAMES // 2 + _MARGIN, len(picture)
    values = np.zeros((frames + 2 * half, BANDS), np.float32)
    values[half:-half] = blurred(picture) - np.float32(np.log10(1 + NOISE))
    totals = np.zeros((2, len(values) + 1))
    totals[:, 1:] = values @ np.ones(BANDS, np.float32), np.einsum("fb,fb->f", values, values)
    totals, found = totals.cumsum(axis=1), np.empty((len(templates), frames))
    for row, template in zip(found, templates, strict=True):
        count, size = len(template.pattern), template.pattern.size
        first = half - count // 2
        products = template.pattern @ values[first : first + frames + count].T
        diagonals = as_strided(
            products, (count, frames), (sum(products.strides), products.itemsize)
        )
        sums, squares = totals[:, first + count :][:, :frames] - totals[:, first:][:, :frames]
        # Where the picture is blank, as in digital silence, nothing correlates.
        row[:] = diagonals.sum(axis=0) / np.sqrt(np.maximum(squares - sums**2 / size, 1e-3 * size))
    return found


def look_ahead(templates: list[Template]) -> int:
    """The frames after one that its correlations depend on."""
    half = max(((len(template.pattern) - 1) // 2 for template in templates), default=0)
    return half + len(_IN_TIME) // 2 + RANGE_FRAMES
