"""params.yaml, and the one that `foac init` writes."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from foac.cli.project import create_project
from foac.cli.project_params import dataset_name
from foac.core.errors import FoacError
from helpers import ROOT, write_classes
from pipeline.params import Params
from pipeline.schema import check_params
from projects import git, set_params

PARAMS = Params(ROOT / "params.yaml")


@pytest.mark.parametrize("preset", PARAMS["presets"])
def test_every_preset_is_valid(preset):
    params = Params(ROOT / "params.yaml")
    params.values["grid"] = params[f"presets.{preset}"]
    assert check_params(params) is None


def test_the_paper_preset_has_the_values_of_table_v():
    budget = PARAMS["presets.paper.meta_train"]
    assert (budget["epochs"], budget["episodes"], budget["queries"], budget["boost"]) == (
        50,
        300,
        15,
        False,
    )
    assert PARAMS["methods.aifp.learning_rate"] == PARAMS["pretrain.learning_rate"] == 0.001


def test_every_tuned_method_had_equally_many_candidates_and_uses_one():
    for method, candidates in PARAMS["tune"].items():
        assert len(candidates) == 4
        assert any(c.items() <= PARAMS[f"methods.{method}"].items() for c in candidates), method


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("wya", 10, "unknown key 'wya'. Did you mean 'way'"),
        ("way", 1, "way: should be greater than or equal to 2, but is 1"),
        ("shot", 0, "shot: should be greater than 0"),
        ("shot", True, "shot: should be a valid integer"),
        ("queries", "15", "queries: should be a valid integer, but is '15'"),
        ("split", "test", "split: should be 'dev' or 'final'"),
        ("pretrain.learning_rte", 1, "pretrain: unknown key 'learning_rte'"),
        ("pretrain.learning_rate", float("nan"), "pretrain.learning_rate: should be a finite"),
        ("grid.meta_train.epoch", 1, "grid.meta_train: unknown key 'epoch'"),
        ("methods.gel.topk", 1, "methods.gel: unknown key 'topk'. Did you mean 'top'"),
        ("tune.feat", [{"score": "log_odds"}], "tune.feat.score: should be 'logit' or"),
        ("datasets.notes.download.second", 1, "datasets.notes.download: unknown key 'second'"),
        ("datasets.ls100.download.lists.val.checksum", "abc", "lists.val.checksum: String should"),
        (
            "grid.methods",
            ["aifp", "protonett"],
            "grid.methods: 'protonett'.*Did you mean 'protonet'",
        ),
        ("grid.methods", ["aifp", "aifp"], "lists 'aifp' twice"),
        ("grid.methods", ["protonet_ce"], "'resnet18_ce' is not in `grid.encoders`"),
        ("grid.datasets", ["a b"], "use letters, digits"),
        ("grid.studies", ["esc50"], "'esc50' is not in `grid.datasets`"),
        ("folders.birds", "somewhere", "folders: 'birds' is not in `datasets`"),
    ],
)
def test_mistakes_are_refused_by_key(tmp_path, key, value, message):
    shutil.copy(ROOT / "params.yaml", tmp_path)
    set_params(tmp_path, {"grid": PARAMS["presets.quick"], key: value})
    with pytest.raises(FoacError, match=message):
        check_params(Params(tmp_path / "params.yaml"))


def test_a_stage_run_by_hand_checks_the_episode_size_too(tmp_path):
    (file := tmp_path / "params.yaml").write_text("way: five\n")
    with pytest.raises(FoacError, match="way: should be a valid integer, but is 'five'"):
        Params(file)["way"]


def test_params_are_read_as_dvc_reads_them(tmp_path):
    (file := tmp_path / "params.yaml").write_text("rate: 5e-4\nname: no\n")
    assert Params(file).values == {"rate": 0.0005, "name": "no"}
    file.write_text("way: 5\nway: 6\n")
    with pytest.raises(FoacError, match="duplicate key"):
        Params(file)


@pytest.mark.parametrize(
    ("folder", "taken", "name"),
    [
        ("my birds (2024)", [], "my_birds_2024"),
        ("Vögel", [], "Vogel"),
        ("鳥", [], "clips"),
        ("2024", [], "data_2024"),
        ("null", [], "data_null"),
        ("a.b@c", ["a_b_c"], "a_b_c_2"),
    ],
)
def test_dataset_names(folder, taken, name):
    assert dataset_name(Path("/somewhere", folder), taken) == name


def test_init_with_folders(tmp_path):
    project = tmp_path / "project"
    inside, outside = (
        write_classes(project / "audio/notes", 21, 1),
        write_classes(tmp_path / "b", 5, 1),
    )
    create_project(project, [inside, outside], None, None, ["tane", "protonet_ce"])
    params = Params(project / "params.yaml")
    check_params(params)
    assert params["folders"] == {"notes": "audio/notes", "b": str(outside)}
    assert params["grid"] == params["presets.quick"]
    assert params["grid.datasets"] == params["presets.full.transfer"] == ["notes", "b"]
    assert params["grid.methods"] == ["tane", "protonet_ce"]
    assert params["datasets.notes"] == {
        "download": {"seconds": 0.5},
        "split": {"base_classes": 11, "seed": 0},
        "pretrain": {"weights": "imagenet"},
    }
    assert not (project / "data/sources/notes").exists()
    assert git(project, "status", "--short") == "?? audio/\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--data", "nowhere"], "nowhere: no such folder"),
        (["--methods", "aifp,tan"], "Did you mean 'tane'"),
        (["--data", "clips", "--base-classes", "4"], "leaves none of the 4 classes"),
    ],
)
def test_init_refuses_in_one_line_and_leaves_nothing(tmp_path, options, message):
    write_classes(tmp_path / "clips", 4, 1)
    foac = shutil.which("foac", path=Path(sys.executable).parent)
    done = subprocess.run(
        [foac, "init", "new", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert message in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "new").exists()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "params.yaml").write_text("mine")
    with pytest.raises(FoacError, match=r"already has params\.yaml"):
        create_project(tmp_path, [], None, None, None)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_key_names_the_file_once(tmp_path):
    text = (ROOT / "params.yaml").read_text()
    (tmp_path / "params.yaml").write_text(text.replace("evaluate: {episodes: 600}", ""))
    command = [sys.executable, ROOT / "stages" / "check.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("params.yaml")) == (1, 1)
    assert "evaluate" in done.stderr
