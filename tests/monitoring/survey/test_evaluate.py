"""`foac evaluate`, on recordings with given candidates and on clips of clear tones."""

import runpy
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import foac
from common import SHARED, needs_shared, tone, write
from enrolling import noise, recording, run, table_of, take, tone_folders
from faking import fake_candidates
from foac.core.storage.files import file_digest
from foac.monitoring.classifier.excerpts.excerpt import Box, Excerpt
from foac.monitoring.classifier.fits import Fits
from foac.monitoring.classifier.model import Model
from recorders import contents, guano, save, write_wav

COLUMNS = "label,hits,false_alarms,misses,precision,recall,f_score,threshold,best_threshold"
LABELS = ["1→2→low", "5→6→low", "9→10→low", "13→14→Unknown", "17→18→high", "21→22→owl"]
CANDIDATES = [
    (1, 2, "low", 0.9),
    (5.2, 6, "low", 0.8),
    (9, 10, "low", 0.4),
    (13, 14, "low", 0.7),  # on the unknown sound
    (17, 18, "high", 0.6),
    (21, 22, "low", 0.6),  # on the owl
    (25, 26, "low", 0.2),
    (28, 29, "high", 0.1),
]


def counts(table):
    return {r.label: (r.hits, r.false_alarms, r.misses) for r in table.itertuples()}


@pytest.fixture
def classifier(quick_file):
    return foac.load(quick_file).calibrate(thresholds=0.5)


@pytest.fixture
def night(tmp_path, monkeypatch):
    write(tmp_path / "night/a.wav", noise(30))
    save(tmp_path / "night/a.txt", *LABELS)
    fake_candidates(monkeypatch, {"a.wav": CANDIDATES, "b.wav": [(1, 2, "high", 0.55)]})
    return tmp_path / "night"


def test_the_table_and_the_best_thresholds(quick_file, night):
    done = run("evaluate", quick_file, night, "--threshold", 0.5)
    assert done.stdout.splitlines() == [
        COLUMNS + ",best_f_score",
        "high,1,0,0,100.0,100.0,100.0,0.5,0.35,100.0",
        "low,2,1,1,66.67,66.67,66.67,0.5,0.3,85.71",
    ]
    assert "taken as other sounds: owl" in done.stderr


def test_a_recording_counts_only_if_it_has_a_table(classifier, night, capsys):
    write(night / "b.wav", noise(3))
    assert counts(classifier.evaluate(night))["high"] == (1, 0, 0)
    assert "b.wav: has no labels, so it is left out" in capsys.readouterr().err
    for lines in ([], ["0→3→nocall"], ["Selection→Begin Time (s)→End Time (s)→Annotation"]):
        save(night / "b.txt", *lines)
        assert counts(classifier.evaluate(night))["high"] == (1, 1, 0)


def test_a_scans_own_table_is_pointed_out(quick_file, night):
    run("scan", quick_file, night, "-o", night / "found", "--raven")
    assert "selections.txt: is as a scan wrote it" in run("evaluate", quick_file, night).stderr


def test_a_class_with_no_labels_has_only_false_alarms(classifier, night, capsys):
    save(night / "a.txt", *LABELS[:3], "25→25→low", "99→100→low")
    high, low = classifier.evaluate(night, store=True).itertuples()
    assert (high.false_alarms, high.precision, low.misses) == (1, 0, 3)
    assert np.isnan([high.recall, high.f_score, high.best_threshold, high.best_f_score]).all()
    warnings = capsys.readouterr().err
    assert all(words in warnings for words in ("to find for high", "are points", "after its end"))
    assert classifier.evaluate(night).threshold.tolist() == [0.5, 0.3]


@pytest.mark.parametrize(("is_complete", "expected"), [(True, (0, 1, 0)), (False, (1, 1, 0))])
def test_enrolled_stretches_are_left_out(classifier, night, capsys, is_complete, expected):
    boxes = (Box("low", 0.5, 1.5), Box("low", 8.5, 9.5), Box(None, 16, 18))
    own = {"is_complete": is_complete, "offset_s": 0.5, "content": file_digest(night / "a.wav")}
    other = Excerpt(b"", 16_000, boxes=(Box("high", 17, 18),), content="another recording")
    model, excerpts = classifier._model, (Excerpt(b"", 16_000, boxes=boxes, **own), other)
    fits = Fits(replace(model.support, excerpts=excerpts), model.fits.clip, model.fits.scan)
    classifier._model = replace(model, fits=fits)
    assert counts(classifier.evaluate(night)) == {"high": (1, 0, 0), "low": expected}
    assert f"left out, with their labels: low ({2 + is_complete})" in capsys.readouterr().err


def test_a_class_without_audio_leaves_out_the_selections_that_its_examples_name(
    small_encoder, night, tmp_path
):
    write(night / "a.wav", recording(30, [(1, 440), (9, 445), (17, 1_500), (21, 450)]))
    shutil.copytree(night, first := tmp_path / "first")
    save(first / "a.txt", LABELS[0], LABELS[2], LABELS[4], "21→22→low")
    model = foac.enroll(first, encoder=small_encoder, thresholds=0.5)._model
    classifier = foac.Classifier(Model(Fits(replace(model.support, excerpts=())), model.point))
    assert counts(classifier.evaluate(night)) == {"high": (0, 0, 0), "low": (1, 0, 0)}
    write(first / "a.wav", noise(30, seed=1))  # another recording of that name
    assert counts(classifier.evaluate(night))["low"] == (2, 1, 1)
    shutil.rmtree(first)
    assert counts(classifier.evaluate(night))["low"] == (1, 0, 0)


def test_stored_thresholds_serve_one_command_until_overridden(classifier, night, capsys):
    def thresholds():
        model = classifier._model
        return np.r_[model.thresholds("scan"), model.thresholds("classify")].tolist()

    classifier.evaluate(night, store=True)
    assert thresholds() == pytest.approx([0.35, 0.3, 0.5, 0.5])
    classifier.calibrate(false_alarms=1)
    assert "false_alarms does not move the thresholds" in capsys.readouterr().err
    clips = {"low": [take(440, 7)], "other": [noise(1)]}
    best = classifier.evaluate(clips, sample_rate=16_000, store=True).best_threshold[1]
    assert thresholds() == pytest.approx([0.35, 0.3, 0.5, best])
    classifier.calibrate(thresholds={"low": 0.7})
    assert thresholds() == pytest.approx([0.35, 0.7, 0.5, 0.7])
    classifier.calibrate(thresholds={"high": None})
    assert thresholds() == pytest.approx([0.5, 0.7, 0.5, 0.7])
    classifier.evaluate(night, store=True)
    classifier.calibrate(thresholds=0.6)
    assert thresholds() == pytest.approx([0.6, 0.6, 0.6, 0.7])
    classifier.evaluate(night, store=True)
    assert list(classifier.remove("high")._model.point.scan) == [""]


def test_the_command_stores_in_the_file(quick_file, night, tmp_path):
    file = shutil.copy(quick_file, tmp_path / "c.foac")
    first = table_of(run("evaluate", file, night, "--store"))
    second = table_of(run("evaluate", file, night))
    assert list(second.threshold) == list(first.best_threshold) == [0.35, 0.3]
    assert list(second.f_score) == list(first.best_f_score)


def test_stored_thresholds_are_saved_shown_and_used_by_their_command(quick_file, night, tmp_path):
    file, clips = shutil.copy(quick_file, tmp_path / "c.foac"), tmp_path / "clips"
    write(clips / "low/a.wav", take(440, 7)), write(clips / "other/a.wav", noise(1))
    run("evaluate", file, night, "--store")
    best = float(table_of(run("evaluate", file, clips, "--store")).best_threshold[1])
    text = run("info", file).stdout
    assert "to scan: high 0.350, low 0.300, as `evaluate` or `review` stored it\n" in text
    assert f"to classify: low {best:.3f}, as `evaluate` or `review` stored it\n" in text
    assert list(table_of(run("scan", file, night)).score) == [0.9, 0.8, 0.4, 0.7, 0.6, 0.6]
    assert foac.load(file)._model.thresholds("classify")[1] == pytest.approx(best, abs=1e-6)
    run("update", file, "--threshold", "auto")
    assert "as `evaluate`" not in run("info", file).stdout


@pytest.fixture
def crowded(tmp_path, monkeypatch):
    """Random labels of two classes, with candidates near them and elsewhere."""
    rng = np.random.default_rng(0)
    write(tmp_path / "a.wav", noise(1))
    starts, names = np.sort(rng.uniform(0, 3_000, 900)), rng.choice(["low", "high", "Unknown"], 900)
    labels = pd.DataFrame({"file": "a.wav", "start_s": starts, "end_s": starts + 1, "label": names})
    labels.to_csv(tmp_path / "a.csv", index=False)
    near = [
        (s + rng.normal(0, 0.3), n if n != "Unknown" else "low", rng.normal(0.6, 0.15))
        for s, n in zip(starts, names, strict=True)
    ]
    far = [(s, str(rng.choice(["low", "high"])), rng.normal(0.3, 0.15)) for s in range(0, 3_000, 3)]
    fake_candidates(
        monkeypatch, {"a.wav": [(s, s + 1, str(n), x) for s, n, x in sorted(near + far)]}
    )
    return labels


def test_the_best_thresholds_give_the_best_f_scores(classifier, crowded, tmp_path):
    first = classifier.calibrate(thresholds=0.9).evaluate(tmp_path, store=True)
    assert first.best_threshold.between(0.3, 0.6).all() and (first.best_f_score > 60).all()
    assert list(classifier.evaluate(tmp_path).f_score) == list(first.best_f_score)


@needs_shared("events", "tasks.py")
def test_it_agrees_with_the_tasks_own_scorer(classifier, crowded, tmp_path):
    theirs, found = runpy.run_path(SHARED / "events/tasks.py"), classifier.scan(tmp_path / "a.wav")
    for label, ours in counts(classifier.evaluate(tmp_path)).items():
        tables = (crowded[crowded.label == name] for name in (label, "Unknown"))
        task = theirs["Task"]("", label, [], [theirs["Stretch"]("", None, 0, *tables)])
        spans = found[found.label == label][["start_s", "end_s"]].to_numpy()
        assert ours == tuple(theirs["counts"](task, [spans]))


def test_errors_and_the_plot_lose_nothing_of_the_users(classifier, night):
    save(plot := night / "curves.png", "mine")
    table = classifier.evaluate(night, errors=night, plot=plot)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert (night / "curves.old1.png").read_text() == "mine"
    errors = pd.read_csv(night / "a.foac.errors.txt", sep="\t").fillna(-9)
    assert errors[["Begin Time (s)", "Annotation", "Confidence", "Error"]].values.tolist() == [
        [9, "low", -9, "miss"],
        [21, "low", 0.6, "false alarm"],
    ]
    before = contents(night)
    pd.testing.assert_frame_equal(classifier.evaluate(night, errors=night, plot=plot), table)
    assert contents(night) == before


def test_labels_of_a_time_expanded_file_are_a_players(small_encoder, tmp_path, monkeypatch):
    examples = {"bat": [(tone(40_000, 0.1, 160_000), 160_000)]}
    classifier = foac.enroll(examples, encoder=small_encoder, time_expansion=10, thresholds=0.5)
    write_wav(tmp_path / "a.wav", noise(9), after=guano(TE=10))
    save(tmp_path / "a.txt", "2→2.02→bat", "6→6.02→bat", "\\→3000→5000")
    fake_candidates(monkeypatch, {"a.wav": [(0.2, 0.202, "bat", 0.9)]})
    assert counts(classifier.evaluate(tmp_path, errors=tmp_path)) == {"bat": (1, 0, 1)}
    assert "6.000000\t6.020000\t3000.0\t5000.0" in (tmp_path / "a.foac.errors.txt").read_text()


def test_clips_go_through_classify(small_encoder, tmp_path):
    folder = tone_folders(tmp_path / "clips", takes=3)
    foac.enroll(folder, encoder=small_encoder).save(file := tmp_path / "c.foac")
    assert "all 6 clips were enrolled" in run("evaluate", file, folder, status=1).stderr
    for name, hz in {"low/a": 441, "high/a": 1_490, "high/b": 442, "unknown/=a": 1_495}.items():
        write(folder / f"{name}.wav", tone(hz) + noise(1))
    write(folder / "low/silent.wav", np.zeros(16_000))
    save(folder / "low/broken.wav", "no audio")
    words = ["--threshold", -1, "--errors", tmp_path / "out", "--plot", tmp_path / "c.pdf"]
    done = run("evaluate", file, folder, *words, status=1)
    assert counts(table_of(done)) == {"high": (1, 1, 1), "low": (1, 1, 1)}
    assert "6 of the 12 clips were enrolled" in done.stderr and "broken.wav" in done.stderr
    errors = pd.read_csv(tmp_path / "out/errors.csv")
    assert errors[["truth", "label"]].values.tolist() == [
        ["high", "low"],
        ["low", "unknown"],
        ["unknown", "high"],
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["night", "--plot", "a.txt"], "a.txt: a plot's name should end in .png"),
        (["night", "--errors", "night/a.wav"], "a.wav: can't be written to"),
        (["night", "--store", "--threshold", 1], "--store can't go with"),
        (["night", "--threshold", "nan"], "thresholds"),
        (["nowhere"], "nowhere: no such folder"),
    ],
)
def test_bad_input_is_refused_before_any_scan(quick_file, night, monkeypatch, words, message):
    monkeypatch.chdir(night.parent)
    scanned = fake_candidates(monkeypatch, {})
    assert message in run("evaluate", quick_file, *words, status=1).stderr
    assert not scanned


@pytest.mark.parametrize("labelled", [{}, 7, {"low": "missing.wav"}])
def test_nothing_to_score(classifier, labelled):
    with pytest.raises(foac.FoacError, match=r"labelled: |missing\.wav: can't be opened"):
        classifier.evaluate(labelled)
