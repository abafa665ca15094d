"""Tables of events from other programs, and which of their rows are examples."""

import pytest

import foac
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.selections import usable
from recorders import save

RAVEN = "Selection→View→Channel→Begin Time (s)→End Time (s)→Low Freq (Hz)→High Freq (Hz)"
ROW = "1→Spectrogram 1→1→0.5→0.9→400→3300"


@pytest.fixture
def read(tmp_path):
    def selections(*lines, fields="label start_s end_s", classes=None, column=None):
        path = save(tmp_path / "a.txt", *lines)
        found = usable({path: read_selections(path, column)}, classes)[path]
        return [tuple(getattr(s, name) for name in fields.split()) for s in found]

    return selections


def test_file_offset_needs_no_unit(read):
    lines = [f"{RAVEN}→Begin File→File Offset", f"{ROW}→r.wav→0.25"]
    assert read(*lines) == [("event", 0.25, 0.65)]


@pytest.mark.parametrize(
    "values",
    [
        ("0.5", "3"),
        ("1e-3", "NaN"),
        ("05:30:01.5", ""),
        ("2024/5/1", "2024/5/2"),
        ("3 dB", "-2,5 dB"),
    ],
)
def test_measurements_are_labels_only_if_asked_for(read, values):
    lines = [f"{RAVEN}→Extra", *(f"{n}{ROW[1:]}→{value}" for n, value in enumerate(values))]
    assert read(*lines, fields="label") == [("event",)] * 2
    assert read(*lines, fields="label", column="extra")[0] == (values[0],)


def test_a_column_that_is_named_for_labels_may_hold_numbers(read):
    assert read(f"{RAVEN}→Annotation→Notes", f"{ROW}→007→faint") == [("007", 0.5, 0.9)]


def test_a_table_with_no_labels_is_one_class(read, capsys):
    for lines in ([RAVEN, ROW], [f"{RAVEN}→Annotation", ROW], ["0.5→0.9→"]):
        assert read(*lines) == [("event", 0.5, 0.9)]
        assert "has no labels, so its selections are one class" in capsys.readouterr().err


def test_a_blank_table_beside_labelled_ones_is_no_class(tmp_path):
    paths = [save(tmp_path / "a.txt", "0→1→wren"), save(tmp_path / "b.txt", "0→1→")]
    found = usable({path: read_selections(path) for path in paths})
    assert [len(selections) for selections in found.values()] == [1, 0]


def test_cases_11_and_15_placeholders_are_counted_and_left_out(read, capsys):
    lines = [f"{n}→{n}.5→{label}" for n, label in enumerate(["Unknown", "UNK", "?", "nocall", "a"])]
    assert read(*lines) == [("a", 4, 4.5)]
    warnings = capsys.readouterr().err
    assert "3 of its 5 selections are marked as unknown" in warnings
    assert "1 of its 5 selections are marked as empty" in warnings
    assert read(*lines, classes="nocall") == [("nocall", 3, 3.5)]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("verdict", ["right", "wrong", "unsure"]),
        ("Correct", ["1", "0", "?"]),
        ("valid", ["", "FALSE", "maybe"]),
    ],
)
def test_rows_that_are_not_correct_are_counted_and_left_out(read, capsys, name, values):
    rows = [f"r.wav,{n},{n}.5,wren,{value}" for n, value in enumerate(values)]
    assert read(f"file,start_s,end_s,label,{name}", *rows) == [("wren", 0, 0.5)]
    assert "1 of its 3 selections are marked as not correct" in capsys.readouterr().err


def test_dcase(read):
    head = "Audiofilename,Starttime,Endtime"
    assert read(f"{head},Q", "r.wav,0.5,0.9,POS", "r.wav,1,2,UNK") == [("event", 0.5, 0.9)]
    rows = ["r.wav,0,1,POS,NEG", "r.wav,1,2,POS,POS", "r.wav,2,3,UNK,NEG", "r.wav,3,4,NEG,NEG"]
    assert read(f"{head},HYN,CRW", *rows) == [("HYN", 0, 1), ("HYN", 1, 2), ("CRW", 1, 2)]
    assert read("filename→onset→offset→event_label", "r.wav→1→2.5→Dog") == [("Dog", 1, 2.5)]


def test_warbler_counts_in_kilohertz(read):
    head = '"","sound.files","channel","selec","start","end","bottom.freq","top.freq","sel.comment"'
    row = '"1","r.wav",2,1,1.25,1.5,2.25,8.5,"c24"'
    fields = "label recording channel end_s band_hz"
    assert read(head, row, fields=fields) == [("event", "r.wav", 2, 1.5, (2_250, 8_500))]
    assert read(f'{head},"song.type"', f'{row},"trill"', fields="label") == [("trill",)]


def test_kaleidoscope_gives_a_duration_and_counts_channels_from_0(read):
    head = "INDIR,FOLDER,IN FILE,CHANNEL,OFFSET,DURATION,DATE,Fmin,AUTO ID*,MANUAL ID"
    rows = [
        f"D:\\in,n1,r.wav,1,{n},0.5,2024-05-01,41.5,{auto},"
        for n, auto in enumerate(["PIP", "NoID", "Noise"])
    ]
    fields = "label recording channel start_s end_s"
    assert read(head, *rows, fields=fields) == [("PIP", "D:\\in/n1/r.wav", 2, 0, 0.5)]
    assert read(head, rows[0], rows[1] + "PYG") == [("PYG", 1, 1.5)]


def test_selection_numbers_may_restart(read):
    head = f"{RAVEN}→Begin File→File Offset (s)→Species"
    rows = [f"{ROW}→r.wav→0.5→wren", f"{ROW}→q.wav→0.5→wren", "1→View→1→3→4→0→0→q.wav→3→wren"]
    found = read(head, *rows, fields="recording start_s")
    assert found == [("r.wav", 0.5), ("q.wav", 0.5), ("q.wav", 3)]


def test_a_measurement_may_be_blank_in_one_view(read):
    rows = ["1→Waveform 1→1→10.5→11→→→→", "1→Spectrogram 1→1→10.5→11→400→900→r.wav→0.5"]
    assert read(f"{RAVEN}→Begin File→File Offset (s)", *rows) == [("event", 0.5, 1)]


@pytest.mark.parametrize(
    "lines",
    [
        ["sep=;", "File;Start (s);End (s);Label", "r.wav;61,5;62;wren", ";;;"],
        ["label,begin,duration", "wren,0:01:01.5,0.5"],
        ["start_ms|end_ms|species", "61500|62000|wren"],
        ["Selection,Begin.Time..s.,End.Time..s.,Annotation", "1,61.5,62,wren"],
    ],
)
def test_other_spellings(read, lines):
    assert read(*lines) == [("wren", 61.5, 62)]


def test_a_comma_that_may_mark_thousands_is_refused(read):
    assert read("start;end;label", "1,234;2,500;a", "3,25;4;a")[0] == ("a", 1.234, 2.5)
    with pytest.raises(
        foac.FoacError, match=r"line 3: the ',' in 1,234 could mark decimals or thousands"
    ):
        read("start;end;label", "0.5;7;a", "1,234;1,240;a")
    with pytest.raises(foac.FoacError, match=r"line 2: the '.' in 1.234 could"):
        read("0,5→7→a", "1.234→1.240→a")


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1\u00a0234,5", "１２３４．５"])
def test_thousands_that_are_plainly_marked(read, cell):
    assert read("start;end;label", f"{cell};1240;a") == [("a", 1_234.5, 1_240)]


def test_a_mistyped_dcase_mark_is_no_class(read):
    with pytest.raises(foac.FoacError, match="line 3: `Q` should be POS, NEG or UNK"):
        read("Audiofilename,Starttime,Endtime,Q", "r.wav,0,1,POS", "r.wav,1,2,PSO")
