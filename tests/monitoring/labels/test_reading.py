"""Raven selection tables and Audacity label files."""

import pytest

import foac
from common import tone, write
from enrolling import example_windows, noise
from foac.monitoring.labels import reading
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.selections import usable
from recorders import save

HEADER = (
    "Selection→View→Channel→Begin Time (s)→End Time (s)→Low Freq (Hz)→High Freq (Hz)→Annotation"
)
ROW = "1→Spectrogram 1→1→1.25→2.5→300.0→4000.0→dog"
DOG = ("dog", 1.25, 2.5, (300, 4_000))


@pytest.fixture
def read(tmp_path):
    def selections(*lines, column=None, **options):
        path = save(tmp_path / "a.txt", *lines, **options)
        found = usable({path: read_selections(path, column)})[path]
        return [(s.label, s.start_s, s.end_s, s.band_hz) for s in found]

    return selections


def windows(location, seconds=1.0):
    found = example_windows(location, seconds)
    return [(example.label, samples) for example, samples in found]


def test_a_bom_is_read_and_a_legacy_encoding_refused(read):
    for encoding in ("utf-8-sig", "utf-16"):
        assert read("1→2→Möwe", "", encoding=encoding, end="\r\n") == [("Möwe", 1, 2, None)]
    with pytest.raises(foac.FoacError, match="line 2: not UTF-8"):
        read("1→2→dog", "1→2→Möwe", encoding="cp1252")


def test_decimal_commas(read):
    assert read("1,250000→2,500000→dog, big") == [("dog, big", 1.25, 2.5, None)]


def test_a_band_belongs_to_the_label_above_it(read):
    found = read("0→1→a", "1.25→2.5→dog", "\\→300.000000→4000.000000", "3→4→c")
    assert found == [("a", 0, 1, None), DOG, ("c", 3, 4, None)]


def test_odd_audacity_lines(read, capsys):
    found = read("3→3→door slam", "4→5", "5→6→", "6→7→dog→0.93", "8→cat")
    assert found == [("door slam", 3, 3, None), ("dog", 6, 7, None), ("cat", 8, 8, None)]
    assert "2 of its 5 selections have no label" in capsys.readouterr().err
    with pytest.raises(foac.FoacError, match=r"line 1: the start should be a number.*tabs"):
        read("1.0 2.0 dog")


def test_a_point_gets_a_window_around_it(tmp_path):
    audio = noise(4)
    write(tmp_path / "a.wav", audio, subtype="FLOAT")
    save(tmp_path / "a.txt", "2→2→middle", "0.1→0.1→start")
    (_, middle), (_, start) = windows(tmp_path)
    assert middle == pytest.approx(audio[24_000:40_000]) and start == pytest.approx(audio[:16_000])


def test_two_views_are_one_selection(read):
    rows = [
        f"{number}→{view}→1→{number}→{number + 1}→{band}→dog"
        for number in (1, 2)
        for view, band in [("Waveform 1", "→"), ("Spectrogram 1", "300→4000")]
    ]
    assert read(HEADER, *rows) == [("dog", 1, 2, (300, 4_000)), ("dog", 2, 3, (300, 4_000))]
    with pytest.raises(foac.FoacError, match="line 3: repeats a selection's number"):
        read(HEADER, ROW, ROW.replace("dog", "cat"))


@pytest.mark.parametrize("column", ["Annotation", "Species", "Common Name", "Call"])
def test_columns_are_found_by_name(read, column):
    lines = [HEADER.replace("Annotation", column), ROW.replace("dog", "NA")]
    assert read(*("→".join(line.split("→")[::-1]) for line in lines)) == [("NA", *DOG[1:])]


def test_an_unclear_label_column_lists_the_candidates(read):
    lines = [f"{HEADER}→Species", f"{ROW}→wolf"]
    with pytest.raises(foac.FoacError, match=r"could be: annotation, species. Use --label-column"):
        read(*lines)
    assert read(*lines, column="Species")[0][0] == "wolf"


def test_ragged_and_empty_tables(read):
    assert read(HEADER, "") == []
    assert read(HEADER + "→", ROW) == [DOG]
    assert read(HEADER + "→Notes→Peak Freq (Hz)", ROW, end="\r\n") == [DOG]


def test_a_table_over_several_recordings(tmp_path):
    write(tmp_path / "first.wav", tone(seconds=10))
    write(tmp_path / "second.wav", audio := noise(10), subtype="FLOAT")
    lines = [
        f"{HEADER}→Begin Path→File Offset (s)",
        "1→Spectrogram 1→1→12.0→13.0→0→8000→dog→{}→2.0",
    ]
    table = save(tmp_path / "night.txt", lines[0], lines[1].format("D:\\field\\second.wav"))
    for location in (table, tmp_path):
        ((_, samples),) = windows(location)
        assert samples == pytest.approx(audio[32_000:48_000])
    save(table, lines[0], lines[1].format("D:\\field\\third.wav"))
    with pytest.raises(foac.FoacError, match=r"line 2: its recording, third.wav, is not found"):
        windows(table)


def test_labels_outside_the_audio(tmp_path, capsys):
    write(tmp_path / "a.wav")
    save(tmp_path / "a.txt", "0.8→1.3→dog")
    assert len(windows(tmp_path / "a.wav")) == 1
    assert "line 1: 0.8 to 1.3 s is trimmed" in capsys.readouterr().err
    for line, cause in [("5→6→dog", "5 to 6 s lies outside"), ("0.5→0.2→dog", "it ends before")]:
        save(tmp_path / "a.txt", "0→1→dog", line)
        with pytest.raises(foac.FoacError, match=f"a.txt, line 2: {cause}"):
            windows(tmp_path)


def test_labels_supply_the_window_the_band_and_the_time_expansion(tmp_path, small_encoder):
    write(tmp_path / "night.WAV", tone(40_000, 2, 250_000), 250_000)
    save(tmp_path / "night.Table.1.selections.txt", HEADER, "1→View→1→1.0→1.1→33000→50000→bat")
    text = foac.enroll(tmp_path, encoder=small_encoder).info()
    assert "Window: 0.142857 s, 30000 to 55000 Hz, slowed 7 times" in text


def test_a_file_past_the_limit_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 10)
    with pytest.raises(foac.FoacError, match="a label file may have at most"):
        read(HEADER, ROW)
