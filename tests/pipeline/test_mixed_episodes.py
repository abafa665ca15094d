"""Base classes among the known, and unknown queries from another dataset."""

import shutil

import numpy as np
import pandas as pd
import pytest

import foac
from common import sound, write, write_classes
from foac.core.errors import FoacError
from foac.core.storage.files import file_digest, read_json
from foac.core.tables import read_table
from projects import run_stage, run_with_listed_params, set_params, shrink

METHODS = ["aifp", "protonet", "best_resnet18"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    for kind in range(9):
        for take in range(6):
            write(folder / f"other/far{kind}/{take}.wav", sound(kind + 9, take, 0.3))
    data = [write_classes(folder / "mine", 9, 6), folder / "other"]
    foac.init(project := folder / "project", data, seconds=0.2, base_classes=5, ablation=False)
    changes = {
        "base_way": 1,
        "unknown_from": "other",
        "evaluate.episodes": 40,
        "datasets.other.download.seconds": 0.3,
        "grid.methods": METHODS,
        "grid.ablate.enabled": False,
        "blends.blend_resnet18.width": 16,
        "encoders.resnet18.augment": {"time_shift": 0.1, "noise_snr_db": 20},
    }
    shrink(project, "quick", changes)
    run_with_listed_params(project)
    return project


def split_of(project, dataset):
    return read_table(project / f"data/splits/{dataset}/clips.csv")


def queries_of(project, dataset, method):
    return pd.read_csv(project / f"data/results/{dataset}/evaluate/{method}/few_shot_queries.csv")


def test_each_episode_has_a_base_class_a_novel_one_and_unknowns_from_the_other_dataset(project):
    roles = {d: split_of(project, d).set_index("clip").role for d in ("mine", "other")}
    for _, episode in queries_of(project, "mine", "aifp").groupby("episode"):
        known, unknown = episode["clip"][episode.known], episode["clip"][~episode.known]
        assert sorted(roles["mine"][known]) == ["held_out"] * 2 + ["test"] * 2
        assert list(roles["other"][unknown]) == ["test"] * 4
    assert queries_of(project, "other", "aifp").truth.str.startswith("far").all()


def test_no_query_clip_has_been_trained_on(project, tmp_path):
    """With noise in place of every clip that was a query, all training gives the same files."""
    copy = shutil.copytree(project, tmp_path / "copy")
    clips = split_of(project, "mine")
    asked = pd.concat(queries_of(project, "mine", method) for method in METHODS)
    assert set(asked.truth) >= set(clips.label[clips.role == "base"])
    trained = [
        "encoders/mine/resnet18/encoder.safetensors",
        "embeddings/mine/resnet18/banks.safetensors",
        "blends/mine/best_resnet18/blend_resnet18/encoder.safetensors",
        "blends/mine/best_resnet18/blend_resnet18/banks.safetensors",
        *(p.relative_to(copy / "data") for p in copy.glob("data/classifiers/mine/aifp/*/*")),
    ]
    assert len(trained) >= 6

    def unchanged_by_noise_in(rows):
        windows = np.load(audio := copy / "data/audio/mine/audio.npy")
        windows[rows] = np.random.default_rng(0).integers(-9_000, 9_000, windows[rows].shape)
        np.save(audio, windows)
        run_stage(copy, "features", "mine")
        run_stage(copy, "pretrain", "mine", "resnet18")
        run_stage(copy, "embed", "mine", "resnet18")
        run_stage(copy, "blend", "mine", "best_resnet18")
        run_stage(copy, "meta_train", "mine", "aifp")
        return {
            file_digest(copy / "data" / name) == file_digest(project / "data" / name)
            for name in trained
        }

    assert unchanged_by_noise_in(clips.row[clips["clip"].isin(asked["clip"])]) == {True}
    assert unchanged_by_noise_in(clips.row[clips.role == "base"][:1]) == {False}


def test_the_report_gives_both_sides_accuracy(project):
    table = pd.read_csv(project / "metrics/tables/base_and_novel_mine.csv")
    sides = table[table.method == "protonet"].set_index("classes").value
    whole = read_json(project / "metrics/summary.json")["mine"]["protonet"]["few_shot"]["accuracy"]
    assert (sides["base"] + sides["novel"]) / 2 == pytest.approx(whole, abs=0.01) and whole > 70
    assert "test classes of other" in (project / "metrics/report.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "stage", "message"),
    [
        ({"base_way": 3}, "fingerprint", "base_way: .* at most 2"),
        ({"unknown_from": "notes"}, "fingerprint", "unknown_from: .*notes.*grid.datasets"),
        ({"open_way": 5}, "check_episodes", "unknown_from needs 5 test classes"),
        ({"shot": 5}, "check_episodes", "base_way 1 needs as many base classes with 5 clips"),
    ],
)
def test_what_cant_be_given_is_refused(project, tmp_path, changes, stage, message):
    set_params(copy := shutil.copytree(project, tmp_path / "copy"), changes)
    with pytest.raises(FoacError, match=message):
        run_stage(copy, stage)
