"""`foac scan`: windows, events, and what it writes."""

import tracemalloc

import crowsetta
import numpy as np
import pandas as pd
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import foac
from enrolling import noise, recording, run, table_of, take, tone_folders
from foac.audio import recordings
from foac.classifier import survey
from foac.classifier.ear import Ear
from foac.classifier.formats import file_name
from foac.classifier.hearing import Hearing, Listening
from foac.classifier.scanning import Event, merged
from helpers import tone, write


def windows_of(samples, **hearing):
    audio = recordings.ArrayRecording("x", samples, 16_000)
    return list(Listening(audio, Hearing(seconds=1, **hearing)).windows())


def spans(table):
    return [(row.label, round(row.start_s, 1), round(row.end_s, 1)) for row in table.itertuples()]


@pytest.fixture(scope="module")
def quick(small_encoder):
    """For long recordings."""
    examples = {"low": [take(440, n) for n in range(5)], "high": [take(1_500, n) for n in range(5)]}
    return foac.enroll(examples, sample_rate=16_000, encoder=small_encoder)


def test_a11_two_milliseconds_past_a_window_add_none():
    assert [window.start for window in windows_of(np.r_[tone(), np.zeros(32)])] == [0]


@given(st.integers(400, 70_000), st.sampled_from([None, 0.25, 0.7]))
def test_a11_windows_cover_a_recording_and_never_repeat(count, hop_s):
    starts = [window.start for window in windows_of(noise(5)[:count], hop_s=hop_s)]
    assert starts[0] == 0 and all(0 < step <= 16_000 for step in np.diff(starts))
    assert count - 400 < starts[-1] + 16_000 < max(count, 16_000) + 160


def test_a_sound_across_two_windows_gets_one_of_its_own():
    assert [window.start for window in windows_of(recording(3, [(0.4, 440)]))] == [
        0,
        6_400,
        16_000,
        32_000,
    ]


def test_a12_silence_parts_two_events(tones):
    table = foac.load(tones).scan(np.r_[tone(), np.zeros(80_000), tone()], 16_000)
    assert list(table) == ["file", "start_s", "end_s", "label", "score"]
    assert spans(table) == [("low", 0, 1), ("low", 6, 7)]


def test_a13_fifteen_hours_in_the_memory_of_ten_minutes(tones, tmp_path):
    classifier, peaks = foac.load(tones), {}
    for minutes in (10, 900):
        with soundfile.SoundFile(path := tmp_path / f"{minutes}.flac", "w", 16_000, 1) as file:
            for minute in range(minutes):
                block = np.zeros(62 * 16_000, np.int16)
                for offset_s in np.array([1, 599.5, 53_998]) - 60 * minute + 1:
                    if 0 <= offset_s <= 61:
                        block[round(offset_s * 16_000) :][:16_000] = 32_767 * tone()
                file.write(block[16_000:-16_000])
        tracemalloc.start()
        table = classifier.scan(path)
        peaks[minutes] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert spans(table) == [("low", 1, 2), ("low", 599.5, 600.5), ("low", 53_998, 53_999)]
    assert peaks[900] < 1.5 * peaks[10]


def test_a14_events_are_the_same_for_any_block_size(quick, tmp_path, monkeypatch):
    edges_s = np.arange(1, 91) * recordings.BLOCK_FRAMES / 16_000
    path = write(tmp_path / "a.wav", recording(1_500, [(edge - 0.5, 440) for edge in edges_s]))
    table = quick.scan(path)
    assert list(table.start_s) == pytest.approx(edges_s - 0.5, abs=0.1)
    assert list(table.end_s) == pytest.approx(edges_s + 0.5, abs=0.1)
    monkeypatch.setattr(recordings, "BLOCK_FRAMES", 7_001)
    pd.testing.assert_frame_equal(quick.scan(path), table)


@pytest.mark.parametrize("classes", [["low", "high"], ["low"]])
def test_b9_noise_and_hum_give_no_events(tones, classes):
    classifier = foac.load(tones).remove(*{"low", "high"} - set(classes))
    hum = noise(150, level=0.05) + tone(50, 150) * np.linspace(0, 1, 150 * 16_000) ** 4
    assert classifier.scan(hum, 16_000).empty
    assert spans(classifier.scan(recording(9, [(4.3, 440)]), 16_000)) == [("low", 4.3, 5.3)]


def test_b10_a_scan_that_dies_resumes_to_the_same_output(quick, tmp_path, monkeypatch):
    quick.save(file := tmp_path / "c")
    for number in range(20):
        write(tmp_path / "night" / f"{number:02}.wav", recording(4, [(number / 10, 440)]))
    words = ["scan", file, tmp_path / "night", "--raven", "--clips", "-o"]
    unbroken = run(*words, tmp_path / "unbroken")
    scan, scanned = survey.scan_recording, []

    def die_at_the_eleventh(*arguments):
        scanned.append(arguments[1].name)
        if len(scanned) == 11:
            raise KeyboardInterrupt
        return scan(*arguments)

    monkeypatch.setattr(survey, "scan_recording", die_at_the_eleventh)
    assert run(*words, tmp_path / "broken", status=130).stdout == ""
    assert not (tmp_path / "broken/events.csv").exists()
    assert run(*words, tmp_path / "broken").stdout == unbroken.stdout
    assert (len(scanned), len(table_of(unbroken))) == (21, 20)
    contents = [
        {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
        for folder in (tmp_path / "unbroken", tmp_path / "broken")
    ]
    assert contents[0] == contents[1]
    (table := tmp_path / "broken/00.foac.selections.txt").write_text("corrected")
    run(*words, tmp_path / "broken")
    assert table.read_text() == "corrected"
    assert table_of(run(*words, tmp_path / "broken", "--threshold", 2)).empty
    run(*words, tmp_path / "broken")
    assert table.read_bytes() == contents[0][table.relative_to(table.parent)]


def test_kept_embeddings_serve_more_examples_but_not_a_changed_file(quick, tmp_path, monkeypatch):
    quick.save(tmp_path / "c")
    classifier, cache = foac.load(tmp_path / "c"), tmp_path / "cache"
    path = write(tmp_path / "a.wav", recording(20, [(3, 440), (9.5, 4_000)]))
    classifier.scan(path, cache=cache)
    classifier.add(tone_folders(tmp_path / "more", {"top": 4_000}))
    expected = classifier.scan(path)
    with monkeypatch.context() as patch:
        patch.delattr(Ear, "quickly")
        pd.testing.assert_frame_equal(classifier.scan(path, cache=cache), expected)
    assert spans(expected) == [("low", 3, 4), ("top", 9.5, 10.5)]
    write(path, np.zeros(99_000))
    assert classifier.scan(path, cache=cache).empty


def test_neighbours_merge_and_the_higher_class_keeps_a_sound():
    hits = [
        (0, 1, "a", 0.5),
        (1, 2, "a", 0.7),
        (5, 5.4, "a", 0.4),
        (5, 6, "b", 0.9),
        (5.5, 6, "a", 0.3),
    ]
    assert merged((Event(*hit) for hit in hits), 0.5) == [
        Event(0, 2, "a", 0.7),
        Event(5, 6, "b", 0.9),
    ]


def test_every_output_and_crowsetta_reads_them(tones, tmp_path):
    path = write(tmp_path / "20240501_235959.WAV", recording(40, [(2.5, 440), (16, 1_500)]))
    other = write(tmp_path / "sub" / path.name, noise(2))
    out = tmp_path / "out"
    done = run("scan", tones, path, "-o", out, "--raven", "--audacity", "--clips", "--timeline")
    assert (out / "events.csv").read_bytes() == done.stdout_bytes
    assert list(table_of(done).clock_time) == ["2024-05-02T00:00:01.500", "2024-05-02T00:00:15.000"]

    boxes = crowsetta.formats.bbox.Raven.from_file(
        out / f"{path.stem}.foac.selections.txt"
    ).to_bbox()
    assert [(b.label, b.onset, b.offset, b.high_freq) for b in boxes] == [
        ("low", 2.5, 3.5, 8_000),
        ("high", 16, 17, 8_000),
    ]
    labels = crowsetta.formats.seq.AudSeq.from_file(out / f"{path.stem}.foac.labels.txt").to_seq()
    assert (list(labels.labels), list(labels.onsets_s)) == (["low", "high"], [2.5, 16])
    (clip,) = out.glob("*.clips/high/*.wav")  # it lies across two blocks
    assert soundfile.read(clip)[0] == pytest.approx(soundfile.read(path)[0][256_000:272_000])
    assert (out / f"{path.stem}.foac.png").read_bytes().startswith(b"\x89PNG")
    assert foac.enroll(out / f"{path.stem}.foac.selections.txt").classes == ["high", "low"]

    assert len(table_of(run("scan", tones, tmp_path, "-o", tmp_path / "two", "--audacity"))) == 2
    assert len(list(tmp_path.glob(f"two/{other.stem}_*.labels.txt"))) == 2


def test_names_stay_text(small_encoder, tmp_path, monkeypatch):
    names = {"=cmd|x": 440, "../../up": 1_500, "$\\frac{$ <b>": 4_000}
    examples = {name: [take(hz, n) for n in range(3)] for name, hz in names.items()}
    foac.enroll(examples, sample_rate=16_000, encoder=small_encoder).save(tmp_path / "c")
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "@$\\x{$.wav", recording(9, zip([1, 4, 7], names.values(), strict=True)))
    out = tmp_path / "deep" / "out"
    done = run("scan", "c", "@$\\x{$.wav", "-o", out, "--raven", "--clips", "--timeline")
    assert list(table_of(done).label) == ["'=cmd|x", "../../up", "$\\frac{$ <b>"]
    assert set(table_of(done).file) == {"'@$\\x{$.wav"}
    assert "\t'=cmd|x\t" in next(out.glob("*.txt")).read_text()
    assert len(list(out.glob("*.clips/*/*.wav"))) == 3
    assert list(out.parent.iterdir()) == [out]


@given(st.text(min_size=1))
def test_any_name_makes_one_harmless_part_of_a_path(name):
    safe = file_name(name)
    assert safe and safe[0] != "." and not set(safe) & set("/\\\0") and len(safe.encode()) < 120
