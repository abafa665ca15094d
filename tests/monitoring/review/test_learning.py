"""`Classifier.learn` and `foac update --verdicts`."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

import foac
from benchmarks.accuracy.verdicts import Outcome, pooled
from common import ROOT
from enrolling import beep_examples, run, table_of
from foac.audio.recordings import FileRecording
from foac.monitoring.labels.scoring.matching import f_score
from recorders import save
from surveying import answered, kind_at, night

FIXTURE = ROOT / "tests/fixtures/version_2_with_verdicts.foac"


def kinds(table, label="low"):
    return sorted(table[table.label == label].start_s.map(kind_at))


@pytest.fixture
def verdicts(survey):
    table = answered(pd.read_csv(survey.found / "events.csv"))
    return table[table.label == "low"]


def fresh_scan(classifier):
    return classifier.scan(night(7), 16_000, top=8)


def test_false_alarms_go_and_other_classes_stay_as_they_were(survey, verdicts):
    classifier = foac.load(survey.file)
    before = classifier.scan(night(7), 16_000)
    assert classifier.learn(verdicts) is classifier
    after = classifier.scan(night(7), 16_000)
    assert (kinds(before), kinds(after)) == (["low"] * 4 + ["rattle"] * 3, ["low"] * 4)
    high = [table[table.label == "high"].reset_index(drop=True) for table in (before, after)]
    pd.testing.assert_frame_equal(*high)
    assert len(high[0]) == 1
    assert "Verdicts on low: 8 right and 6 wrong" in classifier.info()


def test_wrong_for_one_class_costs_the_true_one_nothing(survey, verdicts):
    rattles = [night(seed, {"rattle": [1]})[8_000:40_000] for seed in range(3)]
    classifier = foac.load(survey.file).add({"rattle": rattles}, sample_rate=16_000)
    before = classifier.scan(night(7), 16_000)
    after = classifier.learn(verdicts[verdicts.verdict == "wrong"]).scan(night(7), 16_000)
    assert "Verdicts on low: 0 right and 6 wrong" in classifier.info()
    assert kinds(before, "rattle").count("rattle") == 3 == len(kinds(after, "rattle"))
    assert kinds(after) == ["low"] * 4


def test_right_verdicts_alone_lose_no_unjudged_call(survey, verdicts):
    classifier = foac.load(survey.file).learn(verdicts.nlargest(2, "score"))
    assert kinds(classifier.scan(night(7), 16_000)).count("low") == 4


def test_rounds_add_up_also_through_a_saved_file(survey, verdicts):
    foac.load(survey.file).learn(verdicts[::2]).save("half.foac")
    in_rounds = foac.load("half.foac").learn(verdicts[1::2]).learn(verdicts[:3])
    at_once = foac.load(survey.file).learn(verdicts)
    pd.testing.assert_frame_equal(fresh_scan(in_rounds), fresh_scan(at_once))


def test_a_later_verdict_replaces_an_earlier_one_and_unsure_takes_it_back(survey, verdicts):
    classifier, unchanged = foac.load(survey.file).learn(verdicts), foac.load(survey.file)
    assert "14 right and 0 wrong" in classifier.learn(verdicts.assign(verdict="right")).info()
    classifier.learn(verdicts.assign(verdict="unsure"))
    pd.testing.assert_frame_equal(fresh_scan(classifier), fresh_scan(unchanged))


def test_verdicts_outlast_a_change_of_classes_and_their_audio(survey, verdicts):
    classifier = foac.load(survey.file).learn(verdicts)
    shutil.rmtree("in")
    classifier.add(beep_examples({"top": 4_000}), sample_rate=16_000).remove("high")
    assert kinds(classifier.scan(night(7), 16_000)) == ["low"] * 4
    assert "Verdicts" not in classifier.remove("low").info()


def test_update_keeps_the_old_file_and_finds_the_audio_from_anywhere(survey, verdicts, monkeypatch):
    expected, old = fresh_scan(foac.load(survey.file).learn(verdicts)), survey.file.read_bytes()
    verdicts.to_csv(survey.found / "verdicts.csv", index=False)
    with monkeypatch.context() as patch:
        patch.chdir(survey.found)  # where the table's names lead nowhere
        run("update", survey.file, "--verdicts", "verdicts.csv")
    assert kinds(table_of(survey.scan())) == ["low"] * 8
    assert survey.file.with_name("c.old1.foac").read_bytes() == old
    pd.testing.assert_frame_equal(fresh_scan(foac.load(survey.file)), expected)
    shutil.rmtree("in")
    assert (
        "8 right and 6 wrong"
        in run("update", survey.file, "--verdicts", "found/verdicts.csv").stderr
    )


def test_the_order_of_verdicts_examples_and_background_makes_no_difference(survey, verdicts):
    steps = [
        lambda c: c.learn(verdicts),
        lambda c: c.add(beep_examples({"top": 4_000}), sample_rate=16_000),
        lambda c: c.add_background(night(9, {"rattle": [3]}), 16_000),
    ]
    one, other = foac.load(survey.file), foac.load(survey.file)
    for first, second in zip(steps, steps[::-1], strict=True):
        fresh_scan(first(one)), second(other)
    pd.testing.assert_frame_equal(fresh_scan(one.learn(verdicts)), fresh_scan(other))
    assert one.info() == other.info() and "8 right and 6 wrong" in one.info()


def test_a_stored_threshold_ends_when_another_class_moves_its_scores(survey, capsys):
    stored = foac.Classifier(foac.load(survey.file)._model.storing("scan", {"low": 0.99}))
    assert kinds(stored.scan(night(7), 16_000)) == []
    stored.add(beep_examples({"top": 4_000}), sample_rate=16_000)
    assert kinds(stored.scan(night(7), 16_000)).count("low") == 4
    assert "the scores of low have changed" in capsys.readouterr().err


def test_wrong_verdicts_alone_make_it_stricter_and_bring_advice(survey, verdicts):
    classifier = foac.load(survey.file).learn(verdicts[verdicts.verdict == "wrong"])
    assert "rattle" not in kinds(classifier.scan(night(7), 16_000))
    assert "try another example" in classifier.info()


def test_a_cache_keeps_the_sounds_that_were_cut(survey, verdicts, monkeypatch):
    expected = fresh_scan(foac.load(survey.file).learn(verdicts, cache="kept"))
    monkeypatch.delattr(FileRecording, "between")
    pd.testing.assert_frame_equal(
        fresh_scan(foac.load(survey.file).learn(verdicts, cache="kept")), expected
    )


def test_learning_ends_a_stored_threshold_and_names_an_override(survey, verdicts, capsys):
    stored = foac.load(survey.file)._model.storing("scan", {"low": 0.99, "high": 0.98})
    classifier = foac.Classifier(stored).learn(verdicts)
    assert (
        kinds(table := classifier.scan(night(7), 16_000)) == ["low"] * 4
        and kinds(table, "high") == []
    )
    assert classifier.calibrate(thresholds=0.99).learn(verdicts).scan(night(7), 16_000).empty
    assert "--threshold auto" in capsys.readouterr().err


def test_a_table_from_a_spreadsheet_teaches_the_same(survey, verdicts):
    expected = fresh_scan(foac.load(survey.file).learn(verdicts))
    table = verdicts.assign(verdict=verdicts.verdict.map({"right": " Yes", "wrong": "WRONG"}))
    table = pd.concat([table, table[:1].assign(verdict="")]).rename(columns=str.title)
    table.iloc[:, ::-1].to_csv("v.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    pd.testing.assert_frame_equal(fresh_scan(foac.load(survey.file).learn("v.csv")), expected)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,1,2,low,rigth", "line 2: the verdict should be right, wrong or unsure, not 'rigth'"),
        ("A,1,2,lwo,right", "no class 'lwo'. Did you mean 'low'"),
        ("A,2,1,low,right", "line 2: it starts before 0, or ends before it starts"),
        ("A,,1,low,right", "line 2: `start_s` is empty"),
        ("A,one,2,low,right", "line 2: `start_s` should be a number"),
        ("A,100,101,low,right", "ends before its verdict at 100 s"),
        ("gone.wav,1,2,low,right", "gone.wav: can't be opened"),
    ],
)
def test_a_bad_table_is_named_and_changes_nothing(survey, tmp_path, row, cause):
    row, old = row.replace("A", str(survey.paths[0])), survey.file.read_bytes()
    table = save(tmp_path / "v.csv", "file,start_s,end_s,label,verdict", row)
    assert cause in run("update", survey.file, "--verdicts", table, status=1).stderr
    assert survey.file.read_bytes() == old


def test_other_refusals(survey, verdicts):
    for file, given, cause in [
        (survey.file, verdicts.drop(columns="verdict"), "has no column `verdict`"),
        (survey.file, "found/events.csv", "has no column `verdict`"),
        (survey.file, "found", "no such file of verdicts"),
        (survey.file, [], "is a list"),
    ]:
        with pytest.raises(foac.FoacError, match=cause):
            foac.load(file).learn(given)


def test_adding_a_reviewed_folder_enrols_only_what_is_right(survey, verdicts):
    survey.scan("--raven")
    verdicts.drop(columns=["score", "clock_time"]).to_csv("found/verdicts.csv", index=False)
    done = run("update", survey.file, "--add", "found", "--sampled")
    assert "Classes: high (5), low (13)" in done.stderr


def test_a_stored_files_verdicts_stay_and_teach_again_with_their_audio(survey, verdicts, tmp_path):
    """The fixture is never remade: it stands for what users have stored."""
    foac.load(FIXTURE).save(tmp_path / "c")
    classifier = foac.load(tmp_path / "c")
    assert "8 right and 6 wrong. 14 have no audio" in classifier.info()
    assert "8 right and 6 wrong\n" in classifier.learn(verdicts).info()
    assert kinds(classifier.scan(night(7), 16_000)) == ["low"] * 4


def test_the_benchmarks_best_thresholds_are_the_best_together():
    counts = np.random.default_rng(0).integers(0, 40, (3, 2, 6, 3))
    scores = pooled([Outcome(0, own) for own in counts])
    for stage in (0, 1):
        every = [f_score(*sum(choice)) for choice in itertools.product(*counts[:, stage])]
        assert scores[stage] == pytest.approx([every[0], max(every)])
