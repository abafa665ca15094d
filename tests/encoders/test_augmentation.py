"""Crops, shifts, noise and masks."""

import math

import numpy as np
import pytest

from foac.audio.logmel import FrontEnd
from foac.core.errors import FoacError
from foac.encoders.augmentation import Augmentation, augment
from foac.encoders.registry import encoder_settings
from foac.research.pretraining.settings import DatasetPretraining

FLOOR = FrontEnd().floor
CLIPS = np.random.default_rng(0).normal(size=(200, 20, 40)).astype(np.float32)
AXES = [("time", 2), ("band", 1)]


def changed(clips=CLIPS, **settings):
    return augment(clips, Augmentation(**settings), FrontEnd(), np.random.default_rng(1))


def test_by_default_nothing_changes():
    assert np.array_equal(changed(), CLIPS)


def test_a_crop_is_any_stretch_of_that_length():
    starts = set()
    for clip, result in zip(CLIPS, changed(crop_s=0.3), strict=True):
        starts.add(start := int(np.flatnonzero(clip[0] == result[0, 0])[0]))
        assert np.array_equal(result, clip[:, start : start + 31])
    assert starts == set(range(10))


def test_a_clip_that_is_no_longer_than_the_crop_stays_whole():
    assert np.array_equal(changed(crop_s=1), CLIPS)


def test_crops_of_a_short_sound_in_silence_hold_the_sound():
    clips = np.full((200, 20, 500), math.log(FLOOR), np.float16)
    clips[:, :, 300:310] = 0
    assert (changed(clips, crop_s=1).max(axis=(1, 2)) == 0).mean() > 0.9


def test_a_roll_goes_either_way_and_loses_nothing():
    found = set()
    for clip, result in zip(CLIPS, changed(time_roll=0.1), strict=True):
        (step,) = [n for n in range(-4, 5) if np.array_equal(np.roll(clip, n, 1), result)]
        found.add(step)
    assert found == set(range(-4, 5))


def test_an_encoders_keys_take_the_place_of_the_datasets():
    dataset = DatasetPretraining(augment={"crop_s": 1, "time_roll": 0.3})
    encoder = encoder_settings({"augment": {"time_roll": 0, "band_mask": 0.1}}, "encoders.x")
    assert dataset.augmented(encoder).augment == Augmentation(crop_s=1, band_mask=0.1)
    assert dataset.augmented(encoder_settings({}, "encoders.x")).augment == dataset.augment


@pytest.mark.parametrize(("name", "axis"), AXES)
def test_a_shift_goes_either_way_and_brings_in_silence(name, axis):
    most, found = CLIPS.shape[axis] // 10, set()
    for clip, result in zip(CLIPS, changed(**{f"{name}_shift": 0.1}), strict=True):
        heard = result != np.float32(math.log(FLOOR))
        for step in range(-most, most + 1):
            if np.array_equal(np.roll(clip, step, axis - 1)[heard], result[heard]):
                assert (~heard).all(axis=2 - axis).sum() == abs(step)
                found.add(step)
                break
        else:
            pytest.fail("a clip was changed in another way")
    assert found == set(range(-most, most + 1))


@pytest.mark.parametrize(("name", "axis"), AXES)
def test_a_mask_covers_whole_frames_or_bands_up_to_its_width(name, axis):
    masked = changed(**{f"{name}_mask": 0.2}, masks=1) != CLIPS
    assert np.array_equal(masked.any(axis=3 - axis), masked.all(axis=3 - axis))
    assert set(masked.all(axis=3 - axis).sum(axis=1)) == set(range(CLIPS.shape[axis] // 5 + 1))


def test_noise_lies_from_the_stated_ratio_to_30_db_above_it():
    signal, noisy = (np.exp(x).mean(axis=(1, 2)) for x in (CLIPS, changed(noise_snr_db=5)))
    snr_db = 10 * np.log10(signal / (noisy - signal))
    assert 4.9 < snr_db.min() < 6 and 34 < snr_db.max() < 35.1


def test_a_frozen_encoder_refuses_it():
    with pytest.raises(FoacError, match=r"encoders\.x\.augment: is for pre-training"):
        encoder_settings({"frozen": True, "augment": {"time_mask": 0.1}}, "encoders.x")
