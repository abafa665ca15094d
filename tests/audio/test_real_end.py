"""A file is read to its real end, whatever its header says, or else refused."""

import os
import struct
import warnings

import numpy as np
import psutil
import pytest

from common import tone, write
from enrolling import noise, recording, run, table_of
from foac.audio import recordings
from foac.audio.decode import read_audio
from foac.audio.recordings import AudioError, FileRecording
from recorders import chunk, encode, guano, patch, write_opus, write_wav

AUDIO = recording(6, [(1.5, 440), (4.5, 1_500)])


def read(path):
    return read_audio(path, 16_000)


def onsets_s(samples):
    loud = np.abs(samples[: len(samples) // 800 * 800]).reshape(-1, 800).max(axis=1) > 0.2
    return list(np.flatnonzero(np.diff(loud.astype(int)) > 0) / 20 + 0.05)


def test_an_mp3_with_no_length_and_joined_mp3s(tmp_path):
    bare = encode(tmp_path / "bare.mp3", AUDIO, "libmp3lame", write_xing="0")
    assert onsets_s(read(bare).samples) == pytest.approx([1.5, 4.5], abs=0.1)
    (joined := tmp_path / "joined.mp3").write_bytes(
        2 * write(bare, AUDIO, format="MP3").read_bytes()
    )
    assert onsets_s(read(joined).samples) == pytest.approx([1.5, 4.5, 7.5, 10.5], abs=0.2)


def test_joined_mp3s_of_two_rates_and_chained_ogg(tmp_path):
    fast = encode(tmp_path / "b.mp3", np.repeat(AUDIO, 2), "libmp3lame", 32_000).read_bytes()
    slow = encode(tmp_path / "a.mp3", AUDIO, "libmp3lame").read_bytes()
    links = [write_opus(tmp_path / f"{n}.opus", AUDIO).read_bytes() for n in range(2)]
    for name, parts in {"c.mp3": [slow, fast], "c.opus": links}.items():
        (tmp_path / name).write_bytes(b"".join(parts))
        samples = read(tmp_path / name).samples
        assert onsets_s(samples) == pytest.approx([1.5, 4.5, 7.5, 10.5], abs=0.2)


@pytest.mark.parametrize(
    ("container", "name", "lead", "size"),
    [
        ("WAV", b"data", 4, struct.pack("<I", 96_000)),
        ("RF64", b"ds64", 16, struct.pack("<Q", 96_000)),
        ("AIFF", b"SSND", 4, struct.pack(">I", 96_008)),
        ("W64", b"data", 16, struct.pack("<Q", 96_024)),
        ("CAF", b"data", 4, struct.pack(">Q", 96_004)),
    ],
)
def test_a_header_that_promises_too_little(tmp_path, container, name, lead, size):
    path = write(tmp_path / "a.wav", AUDIO, format=container, subtype="PCM_16")
    whole = read(path)
    result = read(patch(path, path.read_bytes().index(name) + lead, size))
    assert np.array_equal(result.samples, whole.samples) and len(whole.samples) == 96_000
    assert (whole.notes, result.notes) == (
        (),
        ("it is longer than its header says; all of it is read",),
    )


@pytest.mark.parametrize(
    "after", [guano(Note="x" * 3_000), chunk(b"abcd", bytes(5_001)), b"TAG" + bytes(125)]
)
def test_metadata_after_the_audio_is_not_audio(tmp_path, after):
    result = read(write_wav(tmp_path / "a.wav", tone(), after=after))
    assert (len(result.samples), result.notes) == (16_000, ())


def test_unfinished_flac_and_rf64(tmp_path):
    rf64 = patch(write(tmp_path / "a.wav", AUDIO, format="RF64"), 20, bytes(24))
    no_length = patch(write(tmp_path / "a.flac", AUDIO), 22, bytes(4))
    for result in map(read, (rf64, no_length)):
        assert result.samples == pytest.approx(AUDIO, abs=1e-4)
        assert "never finished" in result.notes[0]
    (cut := tmp_path / "cut.flac").write_bytes(write(cut, AUDIO).read_bytes()[:50_000])
    result = read(cut)
    assert 40_000 < len(result.samples) < 80_000 and "promises 6.0 s" in result.notes[0]
    assert result.samples == pytest.approx(AUDIO[: len(result.samples)], abs=1e-4)


@pytest.mark.parametrize("name", ["a.flac", "a.opus"])
def test_damage_in_the_middle_is_told_and_later_times_hold(tmp_path, name):
    audio = recording(20, [(1.5, 440), (17.5, 440)])
    path = (write_opus if "opus" in name else write)(tmp_path / name, audio)
    result = read(patch(path, path.stat().st_size // 2, bytes(6_000)))
    assert onsets_s(result.samples) == pytest.approx([1.5, 17.5], abs=0.06)
    assert "damaged at" in "".join(result.notes)


@pytest.mark.skipif(not psutil.LINUX, reason="finds the decoder's descriptor through /proc")
@pytest.mark.parametrize("container", ["WAV", "FLAC", "MP3", "OGG"])
def test_a_read_error_is_not_the_end(tmp_path, monkeypatch, container):
    monkeypatch.setattr(recordings, "BLOCK_FRAMES", 4_000)
    path = write(tmp_path / "a.wav", noise(90, level=0.1), format=container)
    next(blocks := FileRecording(path).blocks())
    (descriptor,) = (f.fd for f in psutil.Process().open_files() if f.path == str(path))
    with (tmp_path / "unreadable").open("wb") as other:
        os.dup2(other.fileno(), descriptor)
    with pytest.raises(AudioError, match="can't be opened or read"):
        list(blocks)


def test_opus_keeps_the_rate_that_it_was_made_from(tmp_path):
    opus = FileRecording(write_opus(tmp_path / "a.opus", AUDIO))
    assert (opus.rate_hz, opus.duration_s()) == (16_000, 6)


def test_a_playlist_in_disguise_opens_no_other_file(tmp_path):
    write(tmp_path / "secret.wav")
    (tmp_path / "a.wav").write_text("ffconcat version 1.0\nfile secret.wav\n")
    with pytest.raises(AudioError, match="corrupt or not audio"):
        read(tmp_path / "a.wav")


def test_a_folder_scan_names_what_it_skips(quick_file, tmp_path):
    encode(tmp_path / "b.mov", AUDIO, "aac")
    for name in ("c.wac", "d.w4v", "e.bin", "CONFIG.TXT"):
        (tmp_path / name).write_bytes(b"WAac" + bytes(200))
    done = run("scan", quick_file, tmp_path)
    assert list(table_of(done).label) == ["low", "high"]
    wac, w4v, other = done.stderr.splitlines()
    assert "c.wac: skipped" in wac and "d.w4v: skipped" in w4v and "e.bin: skipped" in other
    assert "Kaleidoscope" in wac and "Kaleidoscope" in w4v
    assert "Kaleidoscope" in run("scan", quick_file, tmp_path / "c.wac", status=1).stderr


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
def test_joined_wav_files_are_all_read(tmp_path, subtype):
    path = write(tmp_path / "a.wav", AUDIO, subtype=subtype)
    path.write_bytes(2 * path.read_bytes())
    result = read(path)
    assert result.samples == pytest.approx(np.tile(AUDIO, 2), abs=1e-3)
    assert "all are read" in result.notes[0]


@pytest.mark.parametrize(("name", "codec"), [("a.wav", "pcm_s16le"), ("a.flac", "flac")])
def test_a_tag_in_latin_1_is_passed_over_quietly(tmp_path, caplog, name, codec):
    path = encode(tmp_path / name, AUDIO, codec)
    path.write_bytes(tagged := path.read_bytes().replace(b"Lavf", b"M\xf6we"))
    assert b"M\xf6we" in tagged
    caplog.clear()
    with warnings.catch_warnings(action="error"):
        assert read(path).samples == pytest.approx(AUDIO, abs=1e-3)
    assert not caplog.records


def test_an_mp3_that_states_its_length_is_known_to_be_cut_off(tmp_path):
    path = write(tmp_path / "a.mp3", AUDIO, format="MP3")
    assert read(path).notes == ()
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "cut off: its header promises 6.0 s" in read(path).notes[0]
