"""`foac summary` claims only what is known."""

import io
import os
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foac
from common import ROOT, write
from enrolling import beep_examples, noise, run, table_of
from fieldwork import CALL, MAY_1, MAY_2, MAY_3, OTHER_CALL
from foac.audio.samples import SampleMeter
from foac.monitoring.survey import intake
from foac.monitoring.survey.summary import activity
from recorders import contents, guano, marker, save, write_wav

LATE, NOON = "20240501_235956.wav", "20240502_130000.wav"  # the first runs past midnight


@pytest.fixture
def marsh(field):
    field.record(f"marsh/{LATE}", CALL, OTHER_CALL, (8, 9, "low", 0.7))
    field.record(f"marsh/{NOON}"), field.record(f"=ridge/{MAY_2}", (3, 4, "low", -0.5))
    save(Path("in/quarry", MAY_2), "no audio")
    field.scan(status=1)
    return field


def test_present_absent_unheard_and_not_surveyed_differ(marsh):
    table = marsh.table("files")
    assert table.drop(columns=["file", "status"]).to_numpy().tolist() == [
        ["'=ridge", "2024-05-02T05:30:00.000", "10.0", "0"],
        ["marsh", "2024-05-01T23:59:56.000", "10.0", "3"],
        ["marsh", "2024-05-02T13:00:00.000", "10.0", "0"],
        ["quarry", "2024-05-02T05:30:00.000", "", ""],
    ]
    assert list(table.status.str[:18]) == ["ok", "ok", "ok", "failed: is corrupt"]
    marsh.judge(f"in/marsh/{LATE},1,2,low,right")
    done = marsh.summary()
    assert done.stdout.startswith("site,period,label,events,seconds_scanned,confirmed,unheard\n")
    assert "1 of 6 cells wait for a verdict (low 1)" in done.stderr
    assert marsh.counts() == [
        ["'=ridge", "2024-05-02", 0, 10, 0, 0],
        ["marsh", "2024-05-01", 1, 4, 1, 0],
        ["marsh", "2024-05-02", 2, 16, 0, 2],
        ["quarry", "2024-05-02", 0, 0, 0, 0],
    ]
    header = "site,2024-05-01,2024-05-02"
    assert marsh.history() == [header, "'=ridge,NA,0", "marsh,1,NA", "quarry,NA,NA"]
    assert marsh.history("occupancy_fp.low.day") == [
        header,
        "'=ridge,NA,0",
        "marsh,2,1",
        "quarry,NA,NA",
    ]
    assert Path("out/summary/activity.day.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["night"], [["2024-05-01", 3, 10], ["2024-05-02", 0, 10]]),
        (["day", "--shift", -60], [["2024-05-01", 3, 10], ["2024-05-02", 0, 10]]),
        (["survey"], [["survey", 3, 20]]),
        (
            ["hour"],
            [["2024-05-01T23:00", 1, 4], ["2024-05-02T00:00", 2, 6], ["2024-05-02T13:00", 0, 10]],
        ),
    ],
)
def test_periods(marsh, words, expected):
    assert [row[1:4] for row in marsh.counts("--by", *words) if row[0] == "marsh"] == expected


def test_sounds_marked_wrong_never_count_and_those_marked_right_always_do(marsh):
    wrong = [f"in/marsh/{LATE},{start},{start + 1},low,wrong" for start in (1, 5, 8)]
    marsh.judge(*wrong, f"in/=ridge/{MAY_2},3,4,low,right")
    assert [row[2] for row in marsh.counts()] == [1, 0, 0, 0]
    assert marsh.history()[1:3] == ["'=ridge,NA,1", "marsh,0,0"]
    assert "No cell waits" in marsh.summary().stderr


def test_unchecked_gives_the_tables_of_the_detections_alone(marsh):
    marsh.judge(f"in/marsh/{LATE},1,2,low,wrong", f"in/=ridge/{MAY_2},3,4,low,right")
    assert [row[2:] for row in marsh.counts("--unchecked")] == [[0, 10], [1, 4], [2, 16], [0, 0]]
    assert marsh.history("occupancy.low.day", "--unchecked")[1:3] == ["'=ridge,NA,0", "marsh,1,1"]
    assert "can't go with" in marsh.summary("--unchecked", "--confirmed", status=1).stderr


def test_confirmed_counts_each_sound_once_and_an_unsure_one_still_waits(marsh):
    rows = ["1,2,low,right", "1,2,low,wrong", "5,6,low,right", "5.1,6,low,right", "8,9,low,unsure"]
    marsh.judge(*(f"in/marsh/{LATE},{row}" for row in rows))
    assert [row[2:] for row in marsh.counts("--confirmed")[1:3]] == [[0, 4, 0, 0], [1, 16, 1, 1]]


def test_a_class_that_nobody_has_judged_is_not_absent(field):
    field.record(f"creek/{MAY_1}", CALL, (5, 6, "high", 0.9)), field.scan()
    field.judge(f"in/creek/{MAY_1},1,2,low,right")
    assert field.history("occupancy.high.day.confirmed", "--confirmed")[1] == "creek,NA"
    assert field.history("occupancy.low.day.confirmed", "--confirmed")[1] == "creek,1"


def test_dead_audio_is_not_surveyed(field):
    for site in ("dead", "stuck", "dead too"):
        write(Path("in", site, MAY_1), np.full(160_000, 99 * (site == "stuck"), np.int16))
    half = field.samples(seconds=30)
    half[16_000 * 12 :] = np.sign(half[16_000 * 12 :])  # only its last bit flickers
    write(Path("in/half", "20240501_235950.wav"), half)
    assert f"in/dead/{MAY_1}" in field.scan().stderr
    assert [[row[0], row[3]] for row in field.counts()] == [
        ["dead", 0],
        ["dead too", 0],
        ["half", 10],
        ["half", 2],
        ["stuck", 0],
    ]
    assert field.history()[1:] == ["dead,NA,NA", "dead too,NA,NA", "half,0,0", "stuck,NA,NA"]
    assert f"in/dead/{MAY_1}" in field.scan().stderr and len(field.scanned) == 4
    assert field.column("files", "seconds") == ["0.0", "0.0", "12.0", "0.0"]


@pytest.mark.parametrize("size", [977, 16_000, 1 << 20])
def test_what_is_dead_does_not_depend_on_the_blocks(size):
    frames = np.c_[noise(20), noise(20, level=1e-7)].astype(np.float32)
    frames[40_000:200_000, 0] = frames[256_000:288_000, 0] = 0  # 2.5 to 12.5 s, and a pause
    meters = [SampleMeter(16_000, channel) for channel in (1, 2, None)]
    for start in range(0, len(frames), size):
        for meter in meters:
            meter.push(frames[start : start + size])
    assert [meter.dead_spans() for meter in meters] == [[[3 / 20, 12 / 20]], [], []]
    (whole := SampleMeter(16_000, None)).push(frames)
    assert {meter.digest() for meter in meters} == {whole.digest()}


def test_a_class_above_a_recordings_rate_is_not_surveyed_there(field):
    field.record(f"slow/{MAY_1}", rate=1_800), field.record(f"usual/{MAY_1}"), field.scan()
    assert "too low a sample rate for high" in field.summary().stderr
    assert [row[3] for label in ("low", "high") for row in field.counts(label=label)] == [
        10,
        10,
        0,
        10,
    ]
    assert field.history("occupancy.high.day")[1:] == ["slow,NA", "usual,0"]


def test_a_class_that_was_not_sought_is_not_absent(field):
    field.record(f"creek/{MAY_1}"), field.scan()
    run("update", field.file, "--remove", "high", "-o", "low.foac")
    field.scan(audio=field.record(f"lake/{MAY_1}"), file="low.foac")
    assert field.history("occupancy.high.day")[1:] == ["creek,0", "lake,NA"]
    assert field.history()[1:] == ["creek,0", "lake,0"]


def test_two_classifiers_share_a_survey(field, small_encoder):
    field.record(f"creek/{MAY_1}", CALL, (5, 6, "top", 0.9)), field.scan("--raven")
    foac.enroll(beep_examples({"top": 4_000}), sample_rate=16_000, encoder=small_encoder).save(
        "top.foac"
    )
    assert list(table_of(field.scan("--raven", file="top.foac")).label) == ["top"]
    assert field.column("events", "label") == ["low", "top"]
    assert [field.counts(label=label)[0][2:4] for label in ("low", "top")] == [[1, 10], [1, 10]]
    assert list(pd.read_csv(next(Path("out").glob("*.txt")), sep="\t").Annotation) == ["low", "top"]
    assert field.review().state(label="top")["above"] == 1
    field.scan()
    assert len(field.scanned) == 2 and field.column("events", "label") == ["low", "top"]


@pytest.mark.parametrize("change", [[], ["--remove", "high"]])
def test_a_class_has_one_threshold_in_a_report(field, change):
    field.record(f"old/{MAY_1}", CALL, (4, 5, "low", 0.2), (7, 8, "low", -0.3)), field.scan()
    shutil.rmtree("in")
    run("update", field.file, "--threshold", "low=0.33", *change)
    field.record(f"new/{MAY_1}", CALL, (4, 5, "low", 0.2)), field.scan()
    assert [row[2] for row in field.counts()] == [1, 1]
    assert ("by an earlier detector" in field.summary().stderr) == bool(change)
    field.scan("--threshold", "low=-0.5")
    assert [row[2] for row in field.counts()] == [2, 3]


def test_what_a_stopped_scan_finished_counts_and_the_rest_is_named(field, monkeypatch):
    for name in (MAY_1, MAY_2, MAY_3):
        field.record(f"creek/{name}", CALL)
    real = intake.frame_candidates

    def stop_at_the_third(*given):
        if len(field.scanned) == 2:
            raise KeyboardInterrupt
        return real(*given)

    monkeypatch.setattr(intake, "frame_candidates", stop_at_the_third)
    field.scan(status=130)
    assert [row[2:4] for row in field.counts()] == [[1, 10], [1, 10], [0, 0]]
    assert (
        f"not been scanned yet, so they count as not surveyed: in/creek/{MAY_3}"
        in field.summary().stderr
    )
    assert field.column("files", "status") == ["ok", "ok", "not scanned"]


def test_a_scan_for_the_highest_counts_only_what_is_confirmed(marsh):
    marsh.scan("--top", 1, status=1)
    assert {tuple(row[2:]) for row in marsh.counts()} == {(0, 0, 0, 0)}
    marsh.judge(f"in/marsh/{LATE},1,2,low,right")
    assert marsh.history()[1:3] == ["'=ridge,NA,NA", "marsh,1,NA"]


def test_a_folder_that_cannot_be_written_to_is_summarised_elsewhere(marsh, monkeypatch):
    marsh.judge(f"in/marsh/{LATE},1,2,low,right")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr(
        os, "access", lambda path, mode: mode != os.W_OK or "out" not in Path(path).parts
    )
    assert "-o DIR" in marsh.summary(status=1).stderr
    assert marsh.counts("-o", "mine")[1][4] == 1
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    first = contents(Path("mine"))
    marsh.summary("-o", "mine")
    assert contents(Path("mine")) == first and "report.html" in first


def test_a_table_that_the_user_changed_stays_and_a_lost_classs_goes(marsh):
    marsh.judge(f"in/marsh/{LATE},1,2,wrabler,right")
    assert marsh.history("occupancy.wrabler.day")[1:3] == ["'=ridge,NA,NA", "marsh,1,NA"]
    mine = save(Path("out/summary/occupancy.low.day.csv"), "site,forest").read_bytes()
    marsh.judge(), marsh.summary()
    assert Path("out/summary/occupancy.low.day.csv").read_bytes() == mine
    assert not list(Path("out/summary").glob("*wrabler*"))


def test_the_tables_of_earlier_summaries_do_not_go_stale(marsh):
    marsh.summary("--by", "night", "--shift", -1_440), marsh.summary("--confirmed")
    marsh.judge(f"in/marsh/{LATE},1,2,low,right"), marsh.summary("--by", "survey")
    tables = {path.name: path.read_text() for path in Path("out/summary").glob("*.csv")}
    assert tables["occupancy.low.night.csv"].splitlines()[::2] == [
        "site,2024-04-30,2024-05-01",
        "marsh,1,0",
    ]
    assert "marsh,2,1" in tables["occupancy_fp.low.day.confirmed.csv"]


def test_the_report_is_one_file_that_says_what_is_known(marsh):
    marsh.judge(
        f"in/marsh/{LATE},1,2,low,right",
        f"in/marsh/{LATE},5,6,low,wrong",
        f"in/marsh/{LATE},5,6,<b>x,right",
    )
    marsh.summary("--unchecked")
    page = Path("out/summary/report.html").read_text("utf-8")
    rows = [
        " ".join(re.sub("<.*?>", " ", row).split())
        for row in re.findall("<tr>(.*?)</tr>", page, re.S)
    ]
    assert rows[:4] == [
        "Site high low &lt;b&gt;x",
        "=ridge Not detected in 10 s Not detected in 10 s Not surveyed",
        "marsh Not detected in 20 s Present 1 confirmed, 1 unheard Present 1 confirmed",
        "quarry Not surveyed Not surveyed Not surveyed",
    ]
    assert (
        "marsh 2 0 20 s 2 2024-05-01 2024-05-02" in rows
        and "low 0.000 3 2 1 50% (9 to 91%)" in rows
    )
    sources = re.findall(r'(?:src|href)="([^";,]*)', page)
    assert Counter(sources) == {
        "data:": 1,
        "data:image/png": 1,
        "data:image/jpeg": 2,
        "data:audio/mpeg": 2,
    }
    assert str(Path.cwd()) not in page and "in/marsh" not in page
    shutil.rmtree("in"), marsh.summary()
    assert "Its recording was not at hand" in Path("out/summary/report.html").read_text("utf-8")


def test_activity_has_only_the_hours_that_were_surveyed(field, monkeypatch):
    for name in ("20240501_220000", "20240501_230000", "20240502_010000"):
        field.record(f"cave/{name}.wav", CALL)
    monkeypatch.setattr(activity, "save_figure", lambda figure, *_: figures.append(figure))
    figures = []
    field.scan(), field.summary("--by", "night")
    assert [tick.get_text() for tick in figures[0].axes[0].get_yticklabels()] == [
        "22:00",
        "23:00",
        "01:00",
        "02:00",
    ]


def test_lengths_are_those_of_the_clock(quick_file, tmp_path):
    write_wav(tmp_path / "in/20240501_050000.wav", noise(10), after=guano(TE=10))
    write_wav(tmp_path / "in/20240501_060000T.WAV", [*noise(2), *marker(128_000), *noise(1)])
    run("scan", quick_file, tmp_path / "in", "-o", tmp_path / "mine.csv")
    assert list(pd.read_csv(tmp_path / "mine.files.csv").seconds) == pytest.approx(
        [1, 11], abs=0.02
    )
    table = pd.read_csv(io.StringIO(run("summary", tmp_path / "mine.csv").stdout))
    assert list(table.seconds_scanned) == pytest.approx([12, 12], abs=0.02)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_unmarked_fits_the_tables_as_the_docs_show(field):
    if subprocess.run(["Rscript", "-e", "library(unmarked)"], capture_output=True).returncode:
        pytest.skip("R's package unmarked is not installed")
    rng, rows = np.random.default_rng(0), []
    for site in range(150):
        for day in range(1, 7):
            is_true = site < 90 and rng.random() < 0.6
            is_found = is_true or (site >= 90 and rng.random() < 0.1)
            path = field.record(
                f"s{site}/2024050{day}_053000.wav", *[(0, 0.1, "low", 0.9)] * is_found, seconds=0.1
            )
            rows += [f"{path},0,0.1,low,right"] * (is_true and rng.random() < 0.5)
    field.scan(), field.judge(*rows), field.summary()
    page = (ROOT / "docs/how-to/count.md").read_text("utf-8")
    script = (
        page.split("```r\n")[1].split("```")[0].replace("found/", "out/").replace("crow", "low")
    )
    script += 'cat("\\n", plogis(c(coef(fit)[1], coef(fit_fp))))'
    done = subprocess.run(["Rscript", save(Path("fit.R"), script)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(fitted := done.stdout.splitlines()[-1])
    # Occupancy by both models; and the chances of a detection, a false one, and its confirmation.
    assert list(map(float, fitted.split())) == pytest.approx([0.6, 0.6, 0.6, 0.1, 0.5], abs=0.06)
