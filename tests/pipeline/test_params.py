"""params.yaml, and the messages for its mistakes."""

import shutil
import subprocess
import sys

from pipeline.params import Params
from pipeline.schema import check_params

import pytest

from common import ROOT
from foac.core.errors import FoacError
from foac.encoders.catalogue import NAMED_ENCODERS
from foac.methods.registry import find_method
from foac.research.reporting.published import METHODS
from projects import lines_changed_by_dvc, set_params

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
        weights = [c for c in candidates if "open_logit_weight" in c]
        has_weight = "open_logit_weight" in find_method(method, PARAMS[f"methods.{method}"]).entry()
        assert (len(candidates) - len(weights), len(weights)) == (4, 3 * has_weight)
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
        ("grid.tune", ["aifp"], "grid.tune: tuning must not see the novel classes"),
        ("grid.tune", ["protonet"], "grid.tune: 'protonet' is not in `tune`"),
        ("grid.ingredients", ["aifp"], "methods.aifp: is not `best`"),
        ("grid.encoders", [], "grid.encoders: needs a name"),
        ("grid.ablate.encoder_without_papn", "resnet18_ce", "papn: 'resnet18_ce' is not in"),
        ("methods.aifp.encoder", "blend", "'blend' is a blend, which the ablation"),
        ("grid.protocol", ["notes"], "'resnet18_released' is not in `grid.encoders`"),
        ("split_seed", -1, "split_seed: should be greater than or equal to 0"),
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
    params = Params(file)
    assert (params["rate"], params["name"]) == (0.0005, "no")
    file.write_text("way: 5\nway: 6\n")
    with pytest.raises(FoacError, match="duplicate key"):
        Params(file)


@pytest.mark.parametrize("line", ["queries: 15", "seed: 0\n"])
def test_a_missing_key_names_the_file_once(tmp_path, line):
    text = (ROOT / "params.yaml").read_text()
    (tmp_path / "params.yaml").write_text(text.replace(line, ""))
    command = [sys.executable, ROOT / "stages" / "fingerprint.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("params.yaml")) == (1, 1)
    assert line.partition(":")[0] in done.stderr


def test_dvc_changes_one_line_to_set_one_key(tmp_path):
    assert lines_changed_by_dvc(ROOT / "params.yaml", tmp_path) == ["way: 10"]


def test_a_named_encoder_is_the_same_in_params_and_in_enrolment():
    assert {name: PARAMS[f"encoders.{name}"] for name in NAMED_ENCODERS} == NAMED_ENCODERS


def test_the_released_recipe_is_in_the_paper_grid_and_differs_from_its_control_in_pgfc_alone():
    assert "aifp_released" in PARAMS["presets.paper.methods"]
    assert (
        PARAMS["methods.aifp_released"] | {"pgfc": False} == PARAMS["methods.aifp_released_no_pgfc"]
    )


def test_the_tuned_preset_gives_all_nine_one_encoder_and_tunes_it_wherever_a_method_trains():
    specs = [
        find_method(name, PARAMS[f"methods.{name}"]) for name in PARAMS["presets.tuned.methods"]
    ]
    assert {spec.module for spec in specs} == {*METHODS, "protonet"}
    assert {spec.settings.encoder for spec in specs} == {"resnet18_released"}
    assert all(spec.tunes_encoder == spec.trains for spec in specs)
