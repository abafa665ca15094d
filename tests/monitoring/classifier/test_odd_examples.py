"""Whatever can be enrolled can be saved with its detectors, and can scan any recording."""

import numpy as np
import pytest

import foac
from common import tone, write
from enrolling import chirps, noise

CLIPS = {
    "one example": ({"a": tone()}, {}),
    "a few milliseconds": ({"a": tone(2_000, 0.002), "b": tone(4_000, 0.015)}, {}),
    "a click": ({"a": np.r_[np.zeros(8_000), 1, np.zeros(8_000)]}, {}),
    "noise": ({"a": [noise(3), noise(12, 1)]}, {}),
    "the lowest rate": ({"a": (tone(100, 2, 1_000), 1_000)}, {}),
    "mixed rates": ({"a": (tone(900, 1, 8_000), 8_000), "b": (tone(4e4, 0.01, 2e5), 200_000)}, {}),
    "a narrow band": ({"a": tone()}, {"band": (435, 445)}),
    "a band beyond the rate": ({"a": tone(7_500)}, {"band": (7_000, 20_000)}),
    "a short window and hop": ({"a": tone(440, 3)}, {"seconds": 0.1, "hop": 0.01}),
    "a long window": ({"a": tone(440, 0.1)}, {"seconds": 5}),
    "a short background": ({"a": tone()}, {"background": [noise(0.03), (noise(1), 4_000)]}),
    "itself as background": ({"a": tone()}, {"background": np.r_[noise(1), tone(), noise(1)]}),
}
LABELS = {
    "one": ["1,1.2,a,,"],
    "points": ["1.1,1.1,a,,", "3.1,3.1,a,,"],
    "the whole file": ["0,4,a,,"],
    "at both ends": ["0,0.2,a,,", "1,1.2,a,,", "3.9,4.5,a,,"],
    "short and long": ["1,1.003,a,,", "1.5,3.9,a,,"],
    "overlapping": ["1,1.2,a,,", "1.1,1.3,a,,", "0.9,1.2,b,,"],
    "a thin band": ["1,1.2,a,3000,3001"],
    "a band beyond the rate": ["1,1.2,a,2000,4000", "3,3.2,a,9000,12000"],
    "all else unknown": ["0,1,?,,", "1,1.2,a,,", "1.2,4,?,,"],
}
RECORDINGS = [noise(0.002), np.zeros(9_000), chirps(3, [0, 2.8]), (noise(1), 4_000), tone()]


def check_after_saving(classifier, folder, sounds):
    """Each of `sounds` is audio, and the span of it in which a sound must be found."""
    classifier.save(folder / "c")
    loaded = foac.load(folder / "c").calibrate(thresholds=-1)
    table = loaded.scan(RECORDINGS, 16_000)
    assert len(table) and not loaded.refused and "nan" not in loaded.info()
    assert table.score.between(-1, 1).all()
    assert ((table.start_s >= 0) & (table.start_s < table.end_s) & (table.end_s <= 4)).all()
    for audio, start_s, end_s in sounds:
        table = loaded.scan(audio)
        assert ((table.start_s < end_s) & (table.end_s > start_s)).any()


def amid_quiet(example):
    example = example[0] if isinstance(example, list) else example
    samples, rate = example if isinstance(example, tuple) else (example, 16_000)
    padded = np.pad(samples, rate)
    padded += np.random.default_rng(0).normal(0, 1e-4, len(padded))
    sounding_s = np.flatnonzero(samples)[[0, -1]] / rate
    return (padded, rate), 1 + sounding_s[0], 1.001 + sounding_s[1]


@pytest.mark.parametrize("case", CLIPS)
def test_clips(small_encoder, tmp_path, case):
    examples, options = CLIPS[case]
    classifier = foac.enroll(examples, sample_rate=16_000, encoder=small_encoder, **options)
    check_after_saving(classifier, tmp_path, map(amid_quiet, examples.values()))


@pytest.mark.parametrize("case", LABELS)
def test_labels(small_encoder, tmp_path, case):
    write(tmp_path / "a.wav", chirps(4, [1, 3]))
    (tmp_path / "a.csv").write_text(
        "\n".join(["start_s,end_s,label,low_hz,high_hz", *LABELS[case]])
    )
    calls = [(tmp_path / "a.wav", start_s, start_s + 0.2) for start_s in (1, 3)]
    check_after_saving(foac.enroll(tmp_path, encoder=small_encoder), tmp_path, calls)
