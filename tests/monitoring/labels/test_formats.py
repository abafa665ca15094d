"""The labels of Praat, ELAN, Sonic Visualiser and Label Studio, and columns of numbers."""

import json
from xml.sax.saxutils import escape

import pytest

import foac
from common import write
from enrolling import example_windows, noise, recording
from foac.core.delimited import join_csv
from foac.monitoring.labels.reading import read_selections
from recorders import save

CALLS = [(0.55, 0.95, "rise"), (1.5, 2.25, "Möwe & co")]
NUMBERS = [(0.55, 0.95, "440.5"), (1.5, 2.25, "880")]


def textgrid(is_long=True, **tiers):
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", "xmax = 3"]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, calls) in enumerate(tiers.items(), 1):
        lines += [f"item [{number}]:", 'class = "IntervalTier"', f'name = "{name}"']
        lines += ["xmin = 0", "xmax = 3", f"intervals: size = {len(calls) + 1}"]
        for n, (start, end, text) in enumerate([(0, 0.55, ""), *calls], 1):
            lines += [f"intervals [{n}]:", f"xmin = {start}", f"xmax = {end}", f'text = "{text}"']
    short = [line.split(" = ")[-1].replace("tiers? ", "") for line in lines if line[-1:] != ":"]
    return lines if is_long else lines[:2] + short[2:]


def eaf(media="", **tiers):
    """Each later tier refers to the first."""
    first = next(iter(tiers.values()))
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<ANNOTATION_DOCUMENT>"]
    lines += [f"<HEADER><MEDIA_DESCRIPTOR {media}/></HEADER>", "<TIME_ORDER>"]
    for n, time_s in enumerate(s for call in first for s in call[:2]):
        lines.append(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{round(1000 * time_s)}"/>')
    lines.append("</TIME_ORDER>")
    for level, (name, calls) in enumerate(tiers.items()):
        lines.append(f'<TIER TIER_ID="{name}">')
        for n, (*_, text) in enumerate(calls):
            kind, refs = "ALIGNABLE", f'TIME_SLOT_REF1="t{2 * n}" TIME_SLOT_REF2="t{2 * n + 1}"'
            kind, refs = ("REF", f'ANNOTATION_REF="a0{n}"') if level else (kind, refs)
            lines.append(f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="a{level}{n}" {refs}>')
            lines.append(f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE>")
            lines.append(f"</{kind}_ANNOTATION></ANNOTATION>")
        lines.append("</TIER>")
    return [*lines, "</ANNOTATION_DOCUMENT>"]


def svl(more=""):
    points = [
        f'<point frame="{round(a * 8_000)}" duration="{round((b - a) * 8_000)}" value="300" '
        f'{more} label="{escape(text)}"/>'
        for a, b, text in CALLS
    ]
    model = '<model id="1" name="" sampleRate="8000" type="sparse" dataset="0"/>'
    return [
        "<!DOCTYPE sonic-visualiser>",
        "<sv><data>",
        model,
        '<dataset id="0">',
        *points,
        "</dataset></data></sv>",
    ]


def rows(form):
    return [
        form.format(a=a, b=b, d=b - a, t=t, A=1e3 * a, B=1e3 * b, D=1e3 * (b - a))
        for a, b, t in CALLS
    ]


UPLOAD = "/data/upload/1/0a1b2c3d-first_night.wav"
REGIONS = [{"start": a, "end": b, "channel": 0, "labels": [text]} for a, b, text in CALLS]
RESULT = [{"from_name": "tag", "type": "labels", "value": region} for region in REGIONS]
WRONG = [{"from_name": "tag", "value": {"start": 0, "end": 3, "labels": ["wrong"]}}]
TASK = {
    "id": 1,
    "annotations": [{"result": RESULT}, {"result": WRONG, "was_cancelled": True}],
    "predictions": [{"result": WRONG}],
    "data": {"audio": "/data/local-files/?d=site/first%20night.wav"},
}
ELAN = "Begin Time - {0}→End Time - {0}→Duration - {0}→"
FILES = {
    "praat": (".TextGrid", textgrid(calls=CALLS)),
    "praat, short": (".TextGrid", textgrid(False, calls=CALLS)),
    "praat, with pitches": (".TextGrid", textgrid(f0=NUMBERS, blank=[], calls=CALLS)),
    "elan": (".eaf", eaf('MEDIA_URL="file:///C:/first%20night.wav"', calls=CALLS)),
    "elan, renamed": (".eaf", eaf('MEDIA_URL="file:///C:/old.wav"', calls=CALLS)),
    "elan, a dependent tier": (".eaf", eaf(pitch=NUMBERS, calls=CALLS)),
    "elan, seconds": (".txt", [ELAN.format("ss.msec") + "calls", *rows("{a}→{b}→{d:g}→{t}")]),
    "elan, ms": (".txt", [ELAN.format("msec") + "n→calls", *rows("{A:g}→{B:g}→{D:g}→2→{t}")]),
    "elan, thousands": (".txt", [ELAN.format("msec") + "calls", *rows("{A:,g}→{B:,g}→{D:g}→{t}")]),
    "elan, clock": (
        ".txt",
        [ELAN.format("hh:mm:ss.ms") + "calls", *rows("00:00:0{a}→00:00:0{b}→00:00:0{d:g}→{t}")],
    ),
    "elan, no header": (
        ".txt",
        rows("calls→→00:00:0{a}→{a}→00:00:0{b}→{b}→00:00:0{d:g}→{d:g}→{t}"),
    ),
    "elan, no header, ms": (".txt", rows("calls→Ann→{A:g}→{B:g}→{t}")),
    "elan, no tier": (".txt", rows("{a}→{b}→{d:g}→{t}")),
    "elan, no tier, ms": (".txt", rows("{A:g}→{B:g}→{D:g}→{t}")),
    "sonic": (".svl", svl()),
    "sonic, csv": (".csv", ["TIME,VALUE,DURATION,LABEL", *rows("{a:.9f},1,{d:.9f},{t}")]),
    "sonic, no header": (".csv", rows("{a:.9f},7,{d:.9f},{t}")),
    "sonic, more": (".csv", ["TIME,VALUE,DURATION,LABEL,who", *rows("{a},1,{d:g},{t},Ann")]),
    "sonic, tabs": (".txt", rows("{a:.9f}→7→{d:.9f}→{t}")),
    "studio": (".json", [json.dumps([TASK], indent=1)]),
    "studio, min": (".json", [json.dumps([{"audio": UPLOAD, "id": 1, "label": REGIONS}])]),
    "studio, csv": (".csv", [join_csv([["audio", "label"], [UPLOAD, json.dumps(REGIONS)]])]),
}


@pytest.fixture
def read(tmp_path):
    def read(lines, column=None, suffix=".txt", **options):
        found = read_selections(save(tmp_path / f"a{suffix}", *lines, **options), column)
        return [(round(s.start_s, 9), round(s.end_s, 9), s.label) for s in found]

    return read


@pytest.mark.parametrize("options", [{}, {"encoding": "utf-16", "end": "\r\n"}], ids=["", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_each_format(read, name, options):
    suffix, lines = FILES[name]
    assert read(lines, suffix=suffix, **options) == CALLS


@pytest.mark.parametrize("name", FILES)
def test_each_format_finds_its_recording(tmp_path, name):
    suffix, lines = FILES[name]
    path = write(tmp_path / "first night.wav", noise(3))
    write(tmp_path / "second night.wav", noise(3, 1))
    save(tmp_path / "second night.json", '{"start": 5, "gain": 3}')
    table = save(path.with_suffix(suffix), *lines)
    for given in (tmp_path, path, table):
        found = example_windows(given, 1)
        assert [example.label for example, _ in found] == [call[2] for call in CALLS]


@pytest.mark.parametrize("name", ["praat", "praat, short", "elan", "sonic", "studio"])
def test_a_file_that_is_cut_off_is_named(read, name):
    suffix, lines = FILES[name]
    with pytest.raises(foac.FoacError, match=f"a{suffix}.*cut off"):
        read("\n".join(lines).split("\n")[:-3], suffix=suffix)


@pytest.mark.parametrize("make", [textgrid, eaf])
def test_of_several_tiers_of_words_the_user_chooses(read, make):
    who = [(*call[:2], "male") for call in CALLS]
    with pytest.raises(foac.FoacError, match=r"could be: calls, who.*--label-column"):
        read(make(calls=CALLS, who=who))
    assert read(make(calls=CALLS, who=who), "Who") == who
    assert read(make(calls=CALLS, who=who), "calls,who") == CALLS + who
    assert read(make(notes=who, calls=CALLS)) == CALLS


def test_tiers_with_blank_annotations_are_classes(read):
    blank = [(*call[:2], "") for call in CALLS]
    assert [call[2] for call in read(eaf(wren=blank, owl=blank[:1]))] == ["wren", "wren", "owl"]


def test_points_quotes_and_exponents_in_a_textgrid(read):
    lines = [
        *textgrid(False, a=[])[:7],
        '"TextTier"',
        '"a"',
        "0",
        "3",
        "1",
        "5e-2",
        '"a ""b"" [1]!"',
    ]
    assert read(lines) == [(0.05, 0.05, 'a "b" [1]!')]


def test_elans_offset_into_its_recording(read):
    assert read(eaf('TIME_ORIGIN="2000"', calls=CALLS))[0] == (2.55, 2.95, "rise")


def test_a_box_keeps_its_band(tmp_path):
    for lines in (svl('extent="500"'), rows("{a:.9f},{b:.9f},300,800,{t}")):
        assert read_selections(save(tmp_path / "a.csv", *lines))[0].band_hz == (300, 800)


def test_a_task_with_no_regions_is_a_recording_with_no_events(quick, tmp_path):
    tasks = [{"audio": f"{n}.wav", "id": n} for n in range(2)]
    tasks[0]["label"] = [{"start": 2, "end": 3, "labels": ["low"]}]
    for task in tasks:
        write(tmp_path / task["audio"], recording(6, [(2, 440)]))
    low = quick.evaluate(save(tmp_path / "a.json", json.dumps(tasks))).set_index("label")
    assert (low.precision["low"], low.recall["low"]) == (50, 100)


@pytest.mark.parametrize(
    "lines",
    [
        rows("{a}→{b}→0.87"),
        rows("{a}→{b}→{d:g}"),
        rows("{A:g}→{B:g}→{D:g}"),
        rows("{a:.9f},7,{d:.9f}"),
        ["TIME,VALUE,DURATION", *rows("{a},7,{d:g}")],
        ["start,end,label", *rows("{a},{b},0.87")],
    ],
    ids=["scores", "durations", "milliseconds", "values", "named values", "called a label"],
)
def test_a_column_of_measurements_is_no_label(read, lines):
    assert [(a, b, label or "") for a, b, label in read(lines)] == [(*c[:2], "") for c in CALLS]


@pytest.mark.parametrize(
    ("lines", "column"),
    [
        (textgrid(f0=NUMBERS), "f0"),
        (eaf(f0=NUMBERS), "f0"),
        ([ELAN.format("ss.msec") + "n", *rows("{a}→{b}→{d:g}→2")], "n"),
        (rows("{a}→{b}→4400"), "label"),
        ([f"{n}→{n}.5→{n}" for n in range(3)], "label"),
    ],
    ids=["praat", "elan", "its export", "pitches", "row numbers"],
)
def test_numbers_name_classes_only_if_the_user_says_so(read, lines, column):
    with pytest.raises(foac.FoacError, match=f"not taken for labels.*--label-column {column}"):
        read(lines)
    assert all(float(label) >= 0 for *_, label in read(lines, column))


def test_a_region_with_no_start_is_named(read):
    with pytest.raises(foac.FoacError, match="task 1: `start` should be a number"):
        read([json.dumps([{"audio": "a.wav", "label": [REGIONS[0] | {"start": None}]}])])


@pytest.mark.parametrize("tier", ["", "calls→"])
@pytest.mark.parametrize("times", ["550.0→950.0→400.0", "10→22→12", "950→1.500→550"])
def test_times_in_an_unclear_unit_need_a_header(read, tier, times):
    with pytest.raises(foac.FoacError, match="names the columns"):
        read([f"{tier}{times}→rise"])


def test_three_columns_of_numbers_need_a_header(read):
    with pytest.raises(foac.FoacError, match="three columns of numbers"):
        read(rows("{a}→3→0.2→{t}"))
