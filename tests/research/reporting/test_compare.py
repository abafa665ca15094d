"""`foac compare`, on a repository whose runs have made-up scores."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from dvc.repo import Repo
from scipy.stats import ttest_rel

from enrolling import run
from projects import git, save

FOLDER = Path()  # each test runs inside its project
OURS, THEIRS = [80.0, 83.0, 89.0], [79.0, 80.5, 85.0]


def put_run(seed, scores, **params):
    def cells(value):
        return {s: {"accuracy": value, "auroc": value} for s in ("one_shot", "few_shot")}

    save({"way": 5, "shot": 5, "seed": seed} | params, FOLDER / "params.yaml")
    summary = {"birds": {method: cells(value) for method, value in scores.items()}}
    (FOLDER / "metrics/summary.json").write_text(json.dumps(summary))


def experiment(name, seed, scores, **params):
    put_run(seed, scores, **params)
    with Repo() as repo:
        repo.experiments.save(name=name)


def branch(name, seed, scores, **params):
    git(FOLDER, "checkout", "-b", name)
    put_run(seed, scores, **params)
    git(FOLDER, "commit", "--all", "--message", name)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    git(FOLDER, "init")
    Repo.init().close()
    (FOLDER / "metrics").mkdir()
    put_run(0, {"protonet": 50.0})
    git(FOLDER, "add", "--all")
    git(FOLDER, "commit", "--message", "First")


@pytest.fixture
def seeds():
    for seed, (ours, theirs) in enumerate(zip(OURS, THEIRS, strict=True)):
        experiment(f"seed-{seed}", seed, {"aifp": ours, "protonet": theirs})


def cells(text, method):
    """The last cell of the method's row, in each table that has one."""
    return re.findall(rf"^\| {method} \|.* \| ([^|]+) \|$", text, re.MULTILINE)


def test_the_mean_the_deviation_and_the_paired_test(seeds):
    text = run("compare", "--baseline", "protonet").stdout
    p = ttest_rel(OURS, THEIRS).pvalue
    assert cells(text, "aifp") == ["84.00 ± 4.58", f"+2.50 ± 1.50 (p = {p:.3f})"]
    assert cells(text, "protonet") == [f"81.50 ± {np.std(THEIRS, ddof=1):.2f}"]
    assert cells(run("compare", "--baseline", "aifp").stdout, "protonet")[1].startswith("-2.50")


def test_a_run_with_one_shot_has_each_column_once():
    experiment("one", 0, {"protonet": 70.0}, shot=1)
    assert "| method | 1-shot accuracy | 1-shot AUROC |\n" in run("compare", "one").stdout


def test_latex_has_rules_a_label_printed_names_and_the_best_in_bold(seeds):
    put_run(0, {}, report={"names": {"aifp": "Ours & co"}})
    text = run("compare", "--latex").stdout
    assert r"\toprule" in text and r"\label{tab:compare_birds}" in text
    assert r"Ours \& co & \textbf{84.00 $\pm$ 4.58}" in text
    assert r"ProtoNet & 81.50 $\pm$" in text


def test_runs_with_other_settings_get_a_table_of_their_own(seeds):
    experiment("wide", 0, {"aifp": 60.0}, way=10)
    text = run("compare").stdout
    assert cells(text, "aifp") == ["84.00 ± 4.58", "60.00"]
    assert "on birds (way = 10)" in text
    assert cells(run("compare", "seed-0", "wide").stdout, "aifp") == ["80.00", "60.00"]


def test_named_runs_are_averaged_and_what_differs_is_said():
    branch("slow", 0, {"aifp": 70.0}, methods={"aifp": {"boost": 1}})
    branch("fast", 0, {"aifp": 74.0, "gel": 9.0}, methods={"aifp": {"boost": 9}, "gel": {"top": 1}})
    text = run("compare", "slow", "fast").stdout
    assert cells(text, "aifp") == ["72.00 ± 2.83"] and cells(text, "gel") == ["9.00 (1 of 2 runs)"]
    assert "the runs differ in: methods.aifp.boost." in text


def test_the_same_run_twice_counts_once(seeds):
    done = run("compare", "seed-0", "seed-1", "seed-2", "workspace")
    assert cells(done.stdout, "aifp") == ["84.00 ± 4.58"]
    assert "workspace is left out" in done.stderr


def test_with_no_experiment_the_workspace_is_read():
    assert cells(run("compare").stdout, "protonet") == ["50.00"]


def test_differences_that_dont_vary_get_no_p():
    for seed in (1, 2):
        experiment(f"s{seed}", seed, {"aifp": 70.1 + seed, "protonet": 60.0 + seed})
    assert cells(run("compare", "--baseline", "protonet").stdout, "aifp")[1] == "+10.10 ± 0.00"


def test_scores_from_before_an_edit_keep_the_settings_that_made_them():
    made_with = {"stages": {"report": {"params": {"params.yaml": {"shot": 3}}}}}
    save(made_with, FOLDER / "dvc.lock")
    done = run("compare")
    assert "3-shot accuracy" in done.stdout and "before the change to `shot`" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["seed-7"], "seed-7: is no experiment, branch, tag or commit. Did you mean"),
        (["--baseline", "protnet"], "no run has the method 'protnet'. Did you mean 'protonet'"),
    ],
)
def test_a_wrong_name_is_refused(seeds, words, message):
    assert message in run("compare", *words, status=1).stderr


@pytest.mark.parametrize(
    ("content", "message"), [("", "has no metrics"), ("{", "is damaged"), ("[1]", "is damaged")]
)
def test_a_missing_or_damaged_summary_is_named(content, message):
    (FOLDER / "metrics/summary.json").write_text(content)
    assert message in run("compare", status=1).stderr


def test_outside_a_project_it_says_so(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("bare"))
    assert "not a DVC project" in run("compare", status=1).stderr


def test_runs_on_other_splits_are_averaged_and_the_two_noises_told_apart():
    for split, scores in [(None, (80.0, 82.0)), (1, (90.0, 92.0)), (2, (85.0, 87.0))]:
        for seed, score in enumerate(scores):
            run_name = f"seed-{seed}-split-{split}"
            experiment(run_name, seed, {"aifp": score, "protonet": 70.0}, split_seed=split)
    text = run("compare", "--baseline", "protonet").stdout
    p = ttest_rel([81, 91, 86], [70] * 3).pvalue
    assert cells(text, "aifp") == ["86.00 ± 4.60", "1.41 / 5.00", f"+16.00 ± 4.60 (p = {p:.3f})"]
    assert "(seed 1, split 2)" in text
