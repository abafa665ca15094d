"""`foac scan -o`: what it writes, and how it resumes."""

import crowsetta
import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from common import write
from enrolling import beep_examples, noise, recording, run, table_of
from foac.monitoring.survey import intake
from recorders import contents


def test_a_scan_that_dies_resumes_to_the_same_output(quick, tmp_path, monkeypatch):
    quick.save(file := tmp_path / "c")
    for number in range(20):
        write(tmp_path / "night" / f"{number:02}.wav", recording(4, [(number / 10, 440)]))
    words = ["scan", file, tmp_path / "night", "--raven", "--clips", "-o"]
    unbroken = run(*words, tmp_path / "unbroken")
    scan, scanned = intake.frame_candidates, []

    def die_at_the_eleventh(*arguments):
        scanned.append(arguments[1].name)
        if len(scanned) == 11:
            raise KeyboardInterrupt
        return scan(*arguments)

    monkeypatch.setattr(intake, "frame_candidates", die_at_the_eleventh)
    assert run(*words, tmp_path / "broken", status=130).stdout == ""
    assert not (tmp_path / "broken/events.csv").exists()
    assert run(*words, tmp_path / "broken").stdout == unbroken.stdout
    assert (len(scanned), len(table_of(unbroken))) == (21, 20)
    assert contents(tmp_path / "unbroken") == contents(tmp_path / "broken")


@pytest.mark.parametrize("name", ["a", "20240501_053000", "20240501T053000Z"])
@pytest.mark.parametrize("options", [{}, {"gap": 9}, {"top": 1}])
def test_a_scan_returns_the_same_table_with_a_folder_as_without(quick, tmp_path, name, options):
    write(tmp_path / f"in/{name}.wav", recording(6, [(1, 440), (4, 440)]))
    write(tmp_path / "in/undated.wav", recording(4, [(2, 1_500)]))
    tables = [quick.scan(tmp_path / "in", output=o, **options) for o in (None, tmp_path / "out")]
    pd.testing.assert_frame_equal(*tables)


def test_every_output_and_crowsetta_reads_them(tones, tmp_path):
    path = write(tmp_path / "20240501_235959.WAV", recording(40, [(2.5, 440), (16, 1_500)]))
    other = write(tmp_path / "sub" / path.name, noise(2))
    out = tmp_path / "out"
    done = run("scan", tones, path, "-o", out, "--raven", "--audacity", "--clips", "--timeline")
    assert (out / "events.csv").read_bytes() == done.stdout_bytes
    table = table_of(done)
    times_s = table[["start_s", "end_s"]].to_numpy()
    assert times_s == pytest.approx(np.array([[2.5, 3.5], [16, 17]]), abs=0.2)
    lapses = pd.to_datetime(table.clock_time) - pd.Timestamp("2024-05-01T23:59:59")
    assert list(lapses.dt.total_seconds()) == pytest.approx(times_s[:, 0], abs=0.0011)

    raven = out / f"{path.stem}.foac.selections.txt"
    low, high = boxes = crowsetta.formats.bbox.Raven.from_file(raven).to_bbox()
    assert np.array([(b.onset, b.offset) for b in boxes]) == pytest.approx(times_s)
    assert (low.label, high.label) == ("low", "high")
    assert low.low_freq < 440 < low.high_freq < high.low_freq < 1_500 < high.high_freq < 2_000
    labels = crowsetta.formats.seq.AudSeq.from_file(out / f"{path.stem}.foac.labels.txt").to_seq()
    assert list(labels.labels) == ["low", "high"]
    assert list(labels.onsets_s) == pytest.approx(times_s[:, 0], abs=0.001)
    (clip,) = out.glob("*.clips/high/*.wav")  # it lies across two blocks
    first, end = (16_000 * times_s[1]).round().astype(int)
    assert soundfile.read(clip)[0] == pytest.approx(soundfile.read(path)[0][first:end])
    assert (out / f"{path.stem}.foac.png").read_bytes().startswith(b"\x89PNG")
    assert foac.enroll(raven).classes == ["high", "low"]

    assert len(table_of(run("scan", tones, tmp_path, "-o", tmp_path / "two", "--audacity"))) == 2
    assert len(list(tmp_path.glob(f"two/{other.stem}_*.labels.txt"))) == 2


def test_names_stay_text(small_encoder, tmp_path, monkeypatch):
    names = {"=cmd|x": 440, "../../up": 1_500, "$\\frac{$ <b>": 4_000}
    examples = beep_examples(names, takes=3)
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
