"""The pipeline on embeddings, and what a researcher can work out again from its files."""

from pipeline.params import Params

import numpy as np
import pandas as pd
import pytest
from safetensors.numpy import load_file
from sklearn.metrics import roc_auc_score

import foac
from common import clustered
from foac.core.storage.files import read_json
from foac.core.tables import read_table
from guides import block_with
from projects import TINY, run_stage, run_with_listed_params, set_params, shrink

METHODS = ["protonet", "aifp", "oslo", "best"]
VALUES, LABELS = clustered(classes=14, clips=8)
LABELS = np.array(LABELS)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("embeddings")
    np.savez(folder / "mine.npz", embeddings=1e6 * VALUES, labels=LABELS)  # beyond float16
    foac.init(project := folder / "project", [folder / "mine.npz"], base_classes=8, ablation=False)
    budget = Params(project / "params.yaml")["presets.full.meta_train"]
    changes = {"grid.methods": METHODS, "grid.meta_train": budget, "evaluate.episodes": 100}
    shrink(project, "quick", changes | {"report.baseline": "oslo", "blends.blend.width": 16})
    run_with_listed_params(project)
    return project


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("setting", ["one_shot", "few_shot"])
def test_the_queries_give_the_summarys_figures_exactly(project, method, setting):
    queries = pd.read_csv(project / f"data/results/mine/evaluate/{method}/{setting}_queries.csv")
    assert list(queries)[:5] == ["episode", "clip", "truth", "nearest", "score"]
    assert list(queries.truth) == list(LABELS[queries["clip"]])
    known = queries[queries.known]
    auroc = np.mean([roc_auc_score(q.known, q.score) for _, q in queries.groupby("episode")])
    figures = {"accuracy": (known.truth == known.nearest).mean(), "auroc": auroc}
    summary = read_json(project / "metrics/summary.json")["mine"][method][setting]
    assert {name: round(100 * value, 2) for name, value in figures.items()} == summary
    assert 60 < summary["accuracy"] < 100


def test_the_documented_reading_of_the_queries_gives_the_accuracy(project, monkeypatch):
    monkeypatch.chdir(project)
    exec(
        block_with("how-to/compare-runs", "python", "read_csv").replace("/notes/", "/mine/"),
        names := {},
    )
    summary = read_json(project / "metrics/summary.json")["mine"]
    assert round(names["accuracy"], 2) == summary["aifp"]["few_shot"]["accuracy"]
    assert names["hardest"].iloc[0] < names["accuracy"] / 100


@pytest.mark.parametrize("method", METHODS)
def test_score_episodes_gives_the_runs_scores(project, method):
    clips = read_table(project / "data/splits/mine/clips.csv")
    home = "blends/mine/best/blend" if method == "best" else "embeddings/mine/resnet18"
    maps = np.load(project / f"data/{home}/maps.npy")
    test, base = clips.role == "test", clips.role == "base"
    table = foac.score_episodes(
        method,
        maps[test],
        clips.label[test],
        **{key: TINY[key] for key in ("way", "shot", "queries")},
        episodes=100,
        base_embeddings=maps[base],
        base_labels=clips.label[base],
    )
    episodes = pd.read_csv(project / f"data/results/mine/evaluate/{method}/few_shot.csv")
    pd.testing.assert_frame_equal(table.reset_index(), episodes, atol=1e-4)


def test_each_method_has_an_auroc_under_each_of_its_scores(project):
    table = pd.read_csv(project / "metrics/tables/scores_mine.csv").query("setting == 'few_shot'")
    auroc = table.set_index(["method", "score"]).value
    assert {"cosine", "probability", "margin", "log_odds"} <= set(auroc["aifp"].index)
    assert auroc["aifp", "cosine"] == auroc["aifp", "logit"] != auroc["aifp", "probability"]
    assert auroc["protonet", "own"] == auroc["protonet", "cosine"] != auroc["protonet", "gap"]
    summary = read_json(project / "metrics/summary.json")["mine"]
    assert [round(auroc[m, "own"], 2) for m in METHODS] == [
        summary[m]["few_shot"]["auroc"] for m in METHODS
    ]
    common = read_json(project / "metrics/common.json")["mine"]
    assert all(round(auroc[m, "logit"], 2) == common[m]["few_shot"]["auroc"] for m in METHODS)
    gains = pd.read_csv(project / "metrics/tables/gains_mine.csv").query("setting == 'few_shot'")
    expected = [auroc[m, "own"] - auroc[m, "logit"] for m in METHODS]
    assert list(gains.value) == pytest.approx(expected, abs=1e-3)


def test_the_report_takes_its_baseline_and_names_the_mistakes(project):
    tables = project / "metrics/tables"
    assert [path.stem for path in tables.glob("paired_*.csv")] == ["paired_oslo_mine"]
    report = (project / "metrics/report.md").read_text("utf-8")
    worst = pd.read_csv(tables / "confused_mine.csv").iloc[0]
    assert f"{worst.truth} → {worst.nearest} ({worst['count']} of" in report
    assert "most often wrongly accepted" in report


def test_the_banks_clips_have_their_labels(project):
    banks = load_file(project / "data/embeddings/mine/resnet18/banks.safetensors")
    means = [banks["clips"][banks["clip_labels"] == row].mean(axis=0) for row in range(8)]
    np.testing.assert_allclose(means, banks["class_means"], atol=1e-4)


def test_an_export_is_refused_since_there_is_no_encoder(project):
    set_params(project, {"grid.exports": ["protonet"]})
    with pytest.raises(foac.FoacError, match=r"grid\.exports: needs encoders"):
        run_stage(project, "fingerprint")
