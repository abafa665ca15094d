"""The penalty on windows that don't stand out from a steady background."""

import numpy as np
import pytest

import foac
from common import tone
from enrolling import enroll_version_1, noise, take
from foac.classifier.held_out import steady_penalties


def test_penalties_come_from_steady_windows_alone():
    scores = np.array([[0.7, 0.3, -0.5]] * 5 + [[1.0, 1.0, 1.0]] * 5)
    prominence = np.array([0.0] * 5 + [1.0] * 5)
    assert steady_penalties(scores, prominence, 0.2).tolist() == pytest.approx([0.5, 0.3, 0])
    assert not steady_penalties(scores, np.ones(10), 0.2).any()


def test_a_sound_like_the_background_is_found_where_it_stands_out(small_encoder, tmp_path):
    def drones(count, seed):
        """A second each, at one level. One in eight is much like `low`."""
        pitches = np.random.default_rng(seed).uniform(2_500, 7_000, count)
        pitches[::8] = 440
        return [0.05 * (tone(hz) + noise(1, seed + n)) for n, hz in enumerate(pitches)]

    examples = {"low": [take(440, n) for n in range(5)], "high": [take(1_500, n) for n in range(5)]}
    options = {"encoder": small_encoder, "false_alarms": 40}
    enroll_version_1(examples, np.concatenate(drones(96, 0)), **options).save(tmp_path / "c")
    classifier, night = foac.load(tmp_path / "c"), drones(40, 100)
    assert "where nothing stands out" in classifier.info()
    assert classifier.scan(np.concatenate(night), 16_000).empty
    night[16] *= 10  # the encoder hears no difference
    (event,) = classifier.scan(np.concatenate(night), 16_000).itertuples()
    assert (event.label, event.start_s, event.end_s) == ("low", 16, 17)

    # Clips say nothing about how far such sounds rise.
    assert "stands out" not in enroll_version_1(examples, drones(24, 0), **options).info()
