"""`Classifier.learn` and `foac update --verdicts`."""

import itertools
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import special

import foac
from benchmarks.accuracy.verdicts import Outcome, pooled
from common import ROOT
from enrolling import beep_examples, run, table_of
from foac.core.storage.tensor_files import read_tensors
from foac.monitoring.classifier.learning.correction import _logistic
from foac.monitoring.classifier.storage.header import ClassifierHeader
from foac.monitoring.detector.events.bouts import Bouts, bout_weight
from foac.monitoring.labels.scoring.matching import f_score
from foac.monitoring.survey.scanning import recording as frames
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
    high = [table[table.label == "high"].to_dict("records") for table in (before, after)]
    assert high[0] == high[1] != []
    assert "Verdicts on low: 8 right and 6 wrong" in classifier.info()


def test_wrong_for_one_class_costs_the_true_one_nothing(survey, verdicts):
    rattles = [night(seed, {"rattle": [1]})[8_000:40_000] for seed in range(3)]
    classifier = foac.load(survey.file).add({"rattle": rattles}, sample_rate=16_000)
    before = classifier.scan(night(7), 16_000)
    after = classifier.learn(verdicts[verdicts.verdict == "wrong"]).scan(night(7), 16_000)
    assert "Verdicts on low: 0 right and 6 wrong" in classifier.info()
    assert kinds(before, "rattle") == kinds(after, "rattle") == ["rattle"] * 3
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


def test_update_keeps_the_old_file_and_nothing_is_decoded_again(survey, verdicts, monkeypatch):
    expected, old = fresh_scan(foac.load(survey.file).learn(verdicts)), survey.file.read_bytes()
    verdicts.to_csv(survey.found / "verdicts.csv", index=False)
    with monkeypatch.context() as patch:
        patch.delattr(frames, "recording_rows")
        patch.chdir(survey.found)  # where the table's names lead nowhere
        run("update", survey.file, "--verdicts", "verdicts.csv")
        patch.chdir(survey.found.parent)
        assert kinds(table_of(survey.scan())) == ["low"] * 8
    assert survey.file.with_name("c.old1.foac").read_bytes() == old
    pd.testing.assert_frame_equal(fresh_scan(foac.load(survey.file)), expected)


def test_learning_ends_a_stored_threshold_and_names_an_override(survey, verdicts, capsys):
    stored = foac.load(survey.file)._model.storing("scan", {"low": 0.99, "high": 0.98})
    classifier = foac.Classifier(stored).learn(verdicts)
    assert kinds(table := classifier.scan(night(7), 16_000)) == ["low"] * 4 and len(table) == 4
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


def test_a_call_that_is_never_proposed_is_reported(survey, verdicts, capsys):
    classifier = foac.load(survey.file).learn(verdicts[:1].assign(start_s=2.5, end_s=3.0))
    assert "1 right verdicts lie where" in capsys.readouterr().err
    assert "Verdicts" not in classifier.info()


def test_adding_a_reviewed_folder_enrols_only_what_is_right(survey, verdicts):
    survey.scan("--raven")
    verdicts.drop(columns=["score", "clock_time"]).to_csv("found/verdicts.csv", index=False)
    done = run("update", survey.file, "--add", "found", "--sampled")
    assert "Classes: high (5), low (13)" in done.stderr


def test_the_regression_is_at_its_optimum_and_leaves_rows_out():
    rng = np.random.default_rng(0)
    inputs, offsets = rng.normal(size=(40, 6)), rng.normal(size=40)
    rows = inputs, offsets, rng.random(40) < special.expit(inputs[:, 0]), rng.uniform(1, 2, 40)
    found, pulls = _logistic(*rows)
    errors = rows[3] * (rows[2] - special.expit(offsets + inputs @ found))
    assert inputs.T @ errors == pytest.approx(found, abs=1e-5)
    without = [_logistic(*(np.delete(values, n, 0) for values in rows))[0] for n in range(40)]
    exact = offsets + (inputs * without).sum(axis=1)
    assert offsets + inputs @ found - pulls == pytest.approx(exact, abs=0.15)
    assert np.abs(offsets + inputs @ found - exact).max() > 0.5


def test_a_call_raises_only_what_soon_follows_it():
    ends_s, logits = np.array([1.0, 2, 3, 7.5, 20]), np.array([-4.0, 9, -4, -4, -4])
    raised = Bouts(1.0).push(ends_s, logits) - logits
    assert raised == pytest.approx([-0.5, -0.5, 3.7, -0.5, -0.5])
    assert list(Bouts(bout_weight(np.ones(5, bool))).push(ends_s, logits)) == list(logits)


def test_bouts_do_not_depend_on_the_batches():
    rng = np.random.default_rng(0)
    ends_s = rng.exponential(1.5, 300).cumsum() + rng.normal(0, 0.5, 300)  # roughly in order
    logits, bouts = rng.normal(-2, 4, 300), Bouts(0.8)
    batches = np.split(np.arange(300), np.unique(rng.integers(1, 300, 60)))
    in_batches = np.concatenate([bouts.push(ends_s[rows], logits[rows]) for rows in batches])
    assert list(in_batches) == list(Bouts(0.8).push(ends_s, logits))


def test_a_stored_file_with_verdicts_scans_as_it_did(tmp_path):
    """The fixture is never remade: it stands for what users have stored."""
    expected = json.loads(FIXTURE.with_suffix(".json").read_text())
    (classifier := foac.load(FIXTURE)).save(tmp_path / "c")
    table = classifier.scan(night(7), 16_000, top=7).sort_values("start_s")
    assert list(table.score) == pytest.approx(expected, abs=0.1)  # some processors use bf16
    assert kinds(classifier.scan(night(7), 16_000)) == ["low"] * 4
    stored, written = (read_tensors(path, "classifier", 2) for path in (FIXTURE, tmp_path / "c"))
    assert ClassifierHeader(**written[0]) == ClassifierHeader(**stored[0])
    np.testing.assert_equal(written[1], stored[1])


def test_the_benchmarks_best_thresholds_are_the_best_together():
    counts = np.random.default_rng(0).integers(0, 40, (3, 2, 6, 3))
    scores = pooled([Outcome(0, own) for own in counts])
    for stage in (0, 1):
        every = [f_score(*sum(choice)) for choice in itertools.product(*counts[:, stage])]
        assert scores[stage] == pytest.approx([every[0], max(every)])
