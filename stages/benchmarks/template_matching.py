"""scikit-maad's template matching as a command, to time `scan` against.

Its arguments are a folder from `write_recordings`, a recording, and how many of the examples are
templates. It prints a CSV of the peaks, down to a low correlation.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from maad import sound
from maad.rois import template_matching

_SIZE, _LEAST = 1_024, 0.1  # the frame of its tutorial, unless the calls are shorter than eight
_BLOCK_SAMPLES = 1 << 22


def main(examples: Path, recording: Path, count: int) -> None:
    (path,) = examples.glob("*.wav")
    boxes = pd.read_csv(path.with_suffix(".Table.1.selections.txt"), sep="\t").iloc[:count, 1:5]
    starts_s, ends_s, lows_hz, highs_hz = boxes.to_numpy().T
    samples, rate_hz = soundfile.read(path, dtype="float32")
    length_s = float(np.median(ends_s - starts_s))
    size = min(_SIZE, 2 ** int(np.log2(length_s * rate_hz / 8)))
    settings = {"nperseg": size, "noverlap": size // 2, "flims": (lows_hz.min(), highs_hz.max())}
    templates = [
        sound.spectrogram(samples, rate_hz, tlims=span, mode="amplitude", **settings)[0]
        for span in zip(starts_s, ends_s, strict=True)
    ]
    found, overlap = [], round(2 * (ends_s - starts_s).max() * rate_hz)
    blocks = soundfile.blocks(recording, _BLOCK_SAMPLES + overlap, overlap, dtype="float32")
    for number, block in enumerate(blocks):
        picture, times_s, _, extent = sound.spectrogram(
            block, rate_hz, mode="amplitude", **settings
        )
        for template in templates:
            _, peaks = template_matching(picture, template, times_s, extent, _LEAST, length_s)
            spans_s = peaks[["min_t", "max_t"]].to_numpy() + number * _BLOCK_SAMPLES / rate_hz
            found += np.c_[spans_s, peaks.xcorrcoef].tolist()
    table = pd.DataFrame(found, columns=["start_s", "end_s", "score"]).sort_values("start_s")
    sounds = (table.start_s.diff() > length_s / 2).cumsum()  # each keeps its best template
    table.loc[table.score.groupby(sounds).idxmax()].to_csv(sys.stdout, index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
