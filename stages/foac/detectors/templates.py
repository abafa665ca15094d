"""Template matching: how well a stretch of a spectrogram correlates with an example."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from foac.detectors.spectrogram import NOISE, image

_MOST_FRAMES, _MARGIN = 64, 4


@dataclass(frozen=True)
class Template:
    pattern: np.ndarray  # (frames, bands), with a mean of 0 and a length of 1
    before: int  # frames from the start of its call to the pattern's middle
    after: int  # and from there to the call's end

    def correlations(self, blurred_image: np.ndarray) -> np.ndarray:
        """With the pattern's middle on each frame."""
        count = len(self.pattern)
        margins = (count // 2, (count - 1) // 2), (0, 0)
        values = np.pad(blurred_image - np.float32(np.log10(1 + NOISE)), margins)
        products = values @ self.pattern.T
        diagonals = np.lib.stride_tricks.sliding_window_view(products, count, axis=0)
        sums, squares = (
            np.convolve(part.sum(axis=1), np.ones(count), "valid") for part in (values, values**2)
        )
        # Where the picture is blank, as in digital silence, nothing correlates.
        spread = np.maximum(squares - sums**2 / self.pattern.size, 1e-3 * self.pattern.size)
        return np.einsum("fii->f", diagonals) / np.sqrt(spread)


def blurred(power: np.ndarray) -> np.ndarray:
    """So that a call still matches at a slightly different pitch or pace."""
    return ndimage.gaussian_filter(image(power), (0.7, 1))


def cut_template(power: np.ndarray, call: slice, bands: slice) -> Template:
    """A call with a little of what surrounds it, or the loudest part of a long one."""
    length, reach = call.stop - call.start, 4 * _MARGIN
    padded = np.pad(power, ((reach, reach), (0, 0)), constant_values=NOISE)
    around = blurred(padded[call.start : call.stop + 2 * reach])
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


def correlations(templates: list[Template], power: np.ndarray) -> np.ndarray:
    """(templates, frames)."""
    picture = blurred(power)
    return np.array([template.correlations(picture) for template in templates])
