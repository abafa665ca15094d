"""What recorders say about their files: times, gaps and time expansion."""

import numpy as np
import pandas as pd
import pytest

import foac
from common import tone
from enrolling import FRAME_S, noise, recording, run, table_of
from faking import fake_candidates
from foac.audio import recordings
from foac.audio.inputs import file_input
from foac.audio.recordings import FileRecording
from foac.monitoring.labels.reading import read_selections
from recorders import comment, guano, marker, save, write_wav

MOTH = "Recorded at 07:30:00 01/05/2024 (UTC{}) by AudioMoth 24F3190 at medium gain"


@pytest.mark.parametrize(
    ("name", "chunks", "start"),
    [
        ("5AFB4C58.WAV", b"", "2018-05-15T21:08:40+00:00"),
        ("5afb4c58.wav", b"", "2018-05-15T21:08:40+00:00"),
        ("5AFB4C58.WAV", comment(MOTH.format("+2")), "2024-05-01T07:30:00+02:00"),
        ("a.wav", comment(MOTH.format("")), "2024-05-01T07:30:00+00:00"),
        ("a.wav", comment(MOTH.format("-3:30")), "2024-05-01T07:30:00-03:30"),
        (
            "a.wav",
            guano(Timestamp="2024-05-01T22:00:01.500-07:00"),
            "2024-05-01T22:00:01.500000-07:00",
        ),
        ("a.wav", guano(TE="x", Timestamp="2024-05-01 22:00:00"), "2024-05-01T22:00:00"),
        ("20240501_073000.WAV", comment(MOTH.format("+2")), "2024-05-01T07:30:00+02:00"),
        ("20240501_074500.WAV", comment(MOTH.format("+2")), "2024-05-01T07:45:00"),
        ("a.wav", guano(Timestamp="2024-05-01T22:00:00+99:00"), None),
        ("20240501.WAV", b"", None),
        ("60000001.wav", b"", None),
        ("DEADBEEF.WAV", b"", None),
    ],
)
def test_when_a_recording_starts(tmp_path, name, chunks, start):
    found = file_input(write_wav(tmp_path / name, tone(), before=chunks)).metadata().started_at
    assert (found and found.isoformat()) == start


def test_a_scan_gives_the_clock_and_its_zone(quick_file, tmp_path, monkeypatch):
    audio, names = noise(4), ["20240501_053000.WAV", "a.wav", "b.wav"]
    fake_candidates(monkeypatch, dict.fromkeys(names, ((2, 3, "low", 0.99),)))
    write_wav(tmp_path / "20240501_053000.WAV", audio)
    write_wav(tmp_path / "a.wav", audio, after=guano(Timestamp="2024-05-01T22:00:00+05:30"))
    write_wav(tmp_path / "b.wav", audio)
    table = table_of(run("scan", quick_file, tmp_path))
    assert list(table.clock_time) == ["2024-05-01T05:30:02.000", "2024-05-01T22:00:02.000", ""]
    assert list(table.time_zone) == ["", "UTC+05:30", ""]


def triggered(path):
    """A tone at 1 s, a minute of silence from 3 s, and a tone at 64 s."""
    return write_wav(
        path, np.r_[recording(3, [(1, 440)]), marker(960_000), recording(3, [(1, 1_500)])]
    )


def test_a_triggered_file_has_its_gaps(tones, small_encoder, tmp_path):
    path = triggered(tmp_path / "20240501_053000T.WAV")
    table = table_of(run("scan", tones, path, "-o", tmp_path / "out", "--raven"))
    assert list(table.start_s) == pytest.approx([1, 64], abs=FRAME_S)
    lapse = pd.Timestamp(table.clock_time[1]) - pd.Timestamp("2024-05-01 05:31:04")
    assert abs(lapse.total_seconds()) <= FRAME_S
    raven = tmp_path / "out" / f"{path.stem}.foac.selections.txt"
    assert [s.start_s for s in read_selections(raven)] == pytest.approx([1, 4.016], abs=FRAME_S)
    for labels in (raven, tmp_path / "out" / "events.csv"):
        again = foac.enroll(labels, encoder=small_encoder, seconds=1)
        assert list(again.classify([tone(), tone(1_500)], 16_000).nearest) == ["low", "high"]


def test_a_marker_counts_across_blocks_and_only_in_a_triggered_file(tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "BLOCK_FRAMES", 48_100)
    assert FileRecording(triggered(tmp_path / "053000T.WAV")).duration_s() == 66
    assert FileRecording(triggered(tmp_path / "other.wav")).duration_s() == 6.016


def call(hz, take=0):
    """Half a second at 384 kHz, with a call from 0.2 to 0.3 s."""
    samples = noise(12, take)
    samples[76_800:115_200] += tone(hz + 100 * take, 0.1, 384_000)
    return samples


def write_slowed(path, samples, **fields):
    return write_wav(path, samples, 38_400, after=guano(Samplerate=384_000, TE=10, **fields))


def test_a_time_expanded_file_is_heard_at_its_real_speed(small_encoder, tmp_path):
    examples = {name: [call(hz, n) for n in range(3)] for name, hz in [("a", 45e3), ("b", 60e3)]}
    bats = foac.enroll(examples, sample_rate=384_000, band=(35e3, 70e3), encoder=small_encoder)
    direct = write_wav(tmp_path / "direct.wav", call(45e3, 1), 384_000)
    restored = write_wav(tmp_path / "restored.wav", call(45e3, 1), 384_000, after=guano(TE=10))
    slowed = write_slowed(tmp_path / "slowed.wav", call(45e3, 1))
    table = bats.classify([direct, restored, slowed])
    assert list(table.label) == ["a"] * 3 and table.score.nunique() == 1
    bats.save(tmp_path / "c")
    found = table_of(run("scan", tmp_path / "c", slowed, "-o", tmp_path / "out", "--raven"))
    assert list(found.start_s) == pytest.approx([0.2], abs=0.01)  # one frame
    (box,) = read_selections(tmp_path / "out" / "slowed.foac.selections.txt")
    assert box.start_s == pytest.approx(10 * found.start_s[0], abs=1e-4)
    assert 3_500 <= box.band_hz[0] < 4_510 < box.band_hz[1] <= 7_000


def test_labels_on_a_time_expanded_file_are_as_raven_shows_them(small_encoder, tmp_path):
    header = "Begin Time (s)→End Time (s)→Low Freq (Hz)→High Freq (Hz)→Species"
    for name, hz in [("a", 45_000), ("b", 60_000)]:
        write_slowed(tmp_path / f"{name}.wav", call(hz))
        save(tmp_path / f"{name}.txt", header, f"2→3→{hz / 10 - 100}→{hz / 10 + 100}→{name}")
    bats = foac.enroll(tmp_path, encoder=small_encoder)
    assert "Window: 0.15 s, 40000 to 67100 Hz, slowed 10 times" in bats.info()
    assert list(bats.classify([call(60e3, 1), call(45e3, 1)], 384_000).nearest) == ["b", "a"]


def test_a_classifier_of_audible_sounds_hears_such_a_file_as_it_plays(tones, tmp_path, capsys):
    stamp = guano(TE=10, Timestamp="2024-05-01T22:00:00")
    (event,) = (
        foac.load(tones)
        .scan(write_wav(tmp_path / "a.wav", recording(7, [(5, 440)]), after=stamp))
        .itertuples()
    )
    assert (event.label, event.start_s) == ("low", pytest.approx(5, abs=0.2))
    lapse = event.clock_time - pd.Timestamp("2024-05-01 22:00:00")
    assert lapse.total_seconds() == pytest.approx(event.start_s / 10, abs=1e-5)
    assert "time-expanded 10 times, and heard as it plays" in capsys.readouterr().err
