"""A broken microphone must not hide the calls that the other channels hold."""

import numpy as np
import pandas as pd
import pytest

import foac
from common import write
from enrolling import beep_examples, chirps, noise, recording, run, table_of
from foac.audio.channels import Mixer
from recorders import save
from streams import BEEPS, assert_same_events, wav

GOOD = chirps(8, [1, 3.5, 6])
NIGHT, HISS = recording(16, BEEPS), noise(16, 1, 0.25).clip(-1, 1)


def mixed(*channels, block=5_000):
    mixer, frames = Mixer(16_000), np.c_[channels].astype(np.float32)
    blocks = np.split(frames, range(block, len(frames), block))
    return np.concatenate(list(mixer(blocks))), mixer.notes


@pytest.mark.parametrize("block", [777, 16_000, 1 << 18])
@pytest.mark.parametrize("broken", [0, 1, 2])
def test_a_noisy_channel_is_left_out_and_named(broken, block):
    channels = [GOOD, GOOD]
    channels.insert(broken, noise(8, 1, 0.3))
    samples, (note,) = mixed(*channels, block=block)
    np.testing.assert_allclose(samples, GOOD, atol=1e-6)
    assert note.startswith(f"channel {broken + 1} is far noisier")


@pytest.mark.parametrize(
    "other",
    [np.zeros(len(GOOD)), noise(8, 1, 1e-5), GOOD / 10, chirps(8, [2], seed=1)],
    ids=["dead", "unplugged", "quieter", "other calls"],
)
def test_sound_channels_are_mixed(other):
    samples, notes = mixed(GOOD, other)
    np.testing.assert_allclose(samples, (GOOD + other) / 2, atol=1e-6)
    assert not notes


def test_a_microphone_that_breaks_later_is_left_out_from_then():
    good = chirps(30, [2, 20, 25])
    samples, notes = mixed(good, np.r_[good[:160_000], noise(20, 1, 0.3)])
    np.testing.assert_allclose(samples[320_000:], good[320_000:], atol=1e-6)
    assert len(notes) == 1


def test_scan_and_listen_find_the_good_channels_events(quick_file, tmp_path):
    expected = table_of(run("scan", quick_file, write(tmp_path / "left.wav", NIGHT)))
    path = write(tmp_path / "stereo.wav", np.c_[NIGHT, HISS])
    for words in (["scan", quick_file, path], ["listen", quick_file, "-"]):
        done = run(*words, data=path.read_bytes())
        assert_same_events(table_of(done), expected)
        assert "channel 2 is far noisier" in done.stderr


@pytest.fixture
def two_sides(tmp_path):
    """`low` is on the left, and `high` on the right."""
    save(tmp_path / "night/a.txt", "2→3→low")
    return write(
        tmp_path / "night/a.wav", np.c_[recording(9, [(2, 440)]), recording(9, [(6, 1500)])]
    )


@pytest.mark.parametrize(("channel", "label"), [(1, "low"), (2, "high")])
def test_the_option_chooses_a_channel(quick, quick_file, two_sides, channel, label):
    for words in (["scan", quick_file, two_sides], ["listen", quick_file, "-"]):
        done = run(*words, "--channel", channel, data=two_sides.read_bytes())
        assert list(table_of(done).label) == [label]
    assert list(quick.scan(two_sides, channel=channel).label) == [label]


def test_another_channel_is_scanned_again_despite_a_folder_and_a_cache(quick_file, two_sides):
    found = two_sides.parents[1] / "found"
    for options, labels in [
        ([], "low high"),
        (["--channel", 2], "high"),
        (["--channel", 1], "low"),
    ]:
        run("scan", quick_file, two_sides, "-o", found, "--cache", found.with_name("c"), *options)
        assert " ".join(pd.read_csv(found / "events.csv").label) == labels


def test_evaluating_hears_the_chosen_channel(quick, two_sides):
    recalls = [quick.evaluate(two_sides, channel=n).set_index("label").recall for n in (1, 2)]
    assert [recall["low"] for recall in recalls] == [100, 0]


def test_enrolling_hears_the_chosen_channel(small_encoder):
    lows, highs = beep_examples().values()
    stereo = {"a": [np.c_[pair] for pair in zip(lows, highs, strict=True)]}
    chosen = foac.enroll(stereo, sample_rate=16_000, encoder=small_encoder, seconds=1, channel=2)
    assert list(chosen.scan(NIGHT, 16_000).start_s.round(1)) == [7.5]


def test_a_channel_that_does_not_exist_is_named(quick_file, two_sides):
    for words in (["scan", quick_file, two_sides], ["listen", quick_file, "-"]):
        assert "has no channel 3" in run(*words, "--channel", 3, data=wav(GOOD), status=1).stderr
