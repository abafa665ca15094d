"""A tiny run of the real pipeline, through DVC itself. The tests build on one another."""

import json
import os
import re
import shutil
import subprocess
import sys

from pipeline.params import Params

import networkx
import pytest
from dvc.repo import Repo

import foac
from common import ROOT, sound, write, write_classes
from foac.core.storage.files import read_json
from guides import block_with
from projects import command, git, ran, run_stage, set_params, shell, shrink

pytestmark = pytest.mark.slow  # DVC starts a Python for each stage
RELEASED = ROOT / "tests/fixtures/release_1"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dvc")
    foac.init(
        project := folder / "my project",
        [write_classes(folder / "mine", 12, 4)],
        seconds=0.2,
        base_classes=6,
    )
    shrink(project, "quick", {"grid.studies": None, "sweep.ways": [2, 3], "sweep.shots": [1, 2]})
    command(project, "dvc", "repro")
    git(project, "add", "--all")
    git(project, "commit", "--message", "First run")
    yield project
    shutil.rmtree(folder)


@pytest.fixture
def clean(project):
    yield project
    git(project, "checkout", "--", ".")


def test_a_second_run_only_lists_the_folder(project):
    assert ran(command(project, "dvc", "repro")) == {"listing@mine"}
    assert git(project, "status", "--short") == ""


def test_edits_to_unused_code_rerun_only_the_checks(clean):
    for name in ("encoders/backbones/whisper", "research/datasets/esc50", "methods/gel"):
        file = clean / f"stages/foac/{name}.py"
        file.write_bytes(file.read_bytes() + b"EDITED = True\n")
    assert ran(command(clean, "dvc", "repro")) == {"fingerprint", "listing@mine"}


def test_a_stage_with_nothing_to_do_loads_no_torch(project, tmp_path):
    copy = shutil.copytree(project, tmp_path / "copy", ignore=shutil.ignore_patterns(".dvc"))
    set_params(copy, {"grid.ablate.enabled": False, "grid.encoders": ["resnet18", "resnet18_ce"]})
    run_stage(copy, "fingerprint")
    program = """
import sys
import ablate, blend, check_episodes, cross_embed, embed, meta_train, pretrain
check_episodes.main()
for stage in (pretrain, embed, cross_embed):
    stage.main("mine", "resnet18_ce")
blend.main("mine", "protonet")
meta_train.main("mine", "protonet")
ablate.main("mine")
print("torch" in sys.modules)
"""
    environment = os.environ | {"PYTHONPATH": str(copy / "stages")}
    assert (
        subprocess.check_output([sys.executable, "-c", program], cwd=copy, env=environment)
        == b"False\n"
    )
    assert [path.name for path in copy.glob("data/encoders/mine/resnet18_ce/*")] == ["unused.txt"]
    run_stage(copy, "report")
    assert read_json(copy / "metrics/ablation.json") == {"mine": {}}


def test_plots_show_training_roc_curves_and_sweeps(project):
    plots = json.loads(command(project, "dvc", "plots", "show", "--json").stdout)
    assert "errors" not in plots
    for name, lines in {
        "roc": {"aifp", "protonet"},
        "training": {"aifp", "resnet18"},
        "openness": {"aifp", "protonet"},
        "way_and_shot": {"2-way", "3-way"},
    }.items():
        (plot,) = plots["data"][f"metrics/plots/{name}.csv"]
        assert plot["content"]["spec"]["encoding"]["color"]["field"] == "method"
        assert {point["method"] for point in plot["content"]["data"]["values"]} == lines


def test_another_way_keeps_the_encoder_and_diffs_under_the_same_keys(clean):
    stages = {
        name.split("@")[0] for name in ran(command(clean, "dvc", "exp", "run", "-S", "way=3"))
    }
    assert {"meta_train", "evaluate", "report"} <= stages
    assert not stages & {"download", "split", "features", "pretrain", "embed"}
    changes = json.loads(command(clean, "dvc", "metrics", "diff", "--json").stdout)[
        "metrics/summary.json"
    ]
    assert changes
    assert all(re.fullmatch(r"mine\.\w+\.(one|few)_shot\.(accuracy|auroc)", key) for key in changes)
    assert all(row["new"] != row["old"] and "diff" in row for row in changes.values())


def test_the_guides_new_method_runs_and_retrains_nothing_else(clean):
    shutil.copy(RELEASED / "centred.py.txt", clean / "stages/foac/methods/centred.py")
    entry = {"scale": 10, "learning_rate": 0.01}
    set_params(clean, {"methods.centred": entry, "grid.methods": ["aifp", "protonet", "centred"]})
    stages = ran(command(clean, "dvc", "repro"))
    assert {name for name in stages if "@" in name} == {
        "listing@mine",
        "fingerprint_inputs@mine",
        "blend@mine-centred",
        "meta_train@mine-centred",
        "evaluate@mine-centred",
    }
    assert read_json(clean / "metrics/summary.json")["mine"]["centred"]["few_shot"]["accuracy"] > 60
    (clean / "stages/foac/methods/centred.py").unlink()


def test_the_guides_new_encoder_runs_and_retrains_no_other_method(clean):
    shutil.copy(
        RELEASED / "small.py.txt", file := clean / "stages/foac/encoders/backbones/small.py"
    )
    changes = {"encoders.small": {"backbone": "small"}, "grid.encoders": ["resnet18", "small"]}
    set_params(clean, changes | {"methods.protonet.encoder": "small"})
    stages = ran(command(clean, "dvc", "repro"))
    assert {"pretrain@mine-small", "evaluate@mine-protonet"} <= stages
    others = {name for name in stages if name.endswith(("resnet18", "aifp", "ablate@mine"))}
    assert others <= {"blend@mine-aifp"}  # which has nothing to fit, since aifp reads no blend
    assert (
        read_json(clean / "metrics/summary.json")["mine"]["protonet"]["few_shot"]["accuracy"] > 60
    )
    file.unlink()


@pytest.mark.parametrize(
    ("guide", "example"), [("how-to/add-a-method", "centred"), ("reference/encoders", "small")]
)
def test_the_guides_show_the_examples_that_are_run_here(guide, example):
    text = (ROOT / "docs" / f"{guide}.md").read_text("utf-8")
    assert (RELEASED / f"{example}.py.txt").read_text("utf-8") in text


def test_a_misspelt_key_is_refused_before_anything_runs(clean):
    set_params(clean, {"pretrain.learning_rat": 0.1})
    done = command(clean, "dvc", "repro", check=False)
    assert done.returncode and ran(done) == {"fingerprint"}
    assert "pretrain: unknown key 'learning_rat'. Did you mean 'learning_rate'?" in done.stderr
    assert "Traceback" not in done.stderr


def test_two_processes_pretrain_through_dvc(clean):
    curve = clean / "data/results/mine/pretrain/resnet18.csv"
    alone = curve.read_text()
    set_params(clean, {"distributed.processes": 2})
    assert "pretrain@mine-resnet18" in ran(command(clean, "dvc", "repro", "embed"))
    assert curve.read_text() != alone  # each process has BatchNorm statistics of its own
    assert (clean / "data/embeddings/mine/resnet18/maps.npy").exists()


def test_the_paper_grid_is_accepted(clean):
    set_params(clean, {"folders": {}, "datasets.mine": None})
    done = command(clean, "dvc", "exp", "run", "--dry", "-f", "-S", "grid=${presets.paper}")
    assert {
        "download@fsc89",
        "transfer@ls100-met",
        "evaluate@nsynth100-aifp_released",
        "evaluate@domestic-opp",
    } <= ran(done)


def test_a_host_that_is_down_stops_only_what_reads_its_files(clean):
    params = Params(clean / "params.yaml")
    set_params(clean, {"folders": {}, "grid": params["presets.paper"]})
    with Repo(str(clean)) as repo:
        graph = networkx.relabel_nodes(repo.index.graph, lambda stage: stage.name)
    waiting = networkx.ancestors(graph, "download@fsc89")
    others = {name.split("@")[0] for name in waiting if "@fsc89" not in name}
    assert others == {"check_episodes", "cross_embed", "transfer", "report"}
    waiting = networkx.ancestors(graph, "blend@ls100-best")
    assert waiting == {
        "report",
        *(f"{name}@ls100-best" for name in ("meta_train", "evaluate", "transfer")),
    }


def test_the_documented_preset_with_one_key_changed_is_what_the_stages_read(clean):
    expected = Params(clean / "params.yaml")["presets.full"]
    assert expected["pretrain"]["epochs"] != 2
    line = block_with("reference/pipeline", "sh", "presets.full").strip()
    assert ran(shell(clean, f"{line} fingerprint")) == {"fingerprint"}
    expected["pretrain"]["epochs"] = 2
    assert Params(clean / "params.yaml")["grid"] == expected


def test_the_documented_run_at_the_authors_sample_rate_is_accepted(clean):
    line = block_with("explanation/aifp", "sh", "44100").strip()
    weights = "-S encoders.resnet18.model=resnet18.tv_in1k"
    assert ran(shell(clean, f"{line} {weights} fingerprint")) == {"fingerprint"}
    assert Params(clean / "params.yaml")["features.sample_rate_hz"] == 44_100


def test_a_changed_clip_reruns_what_depends_on_it(clean):
    write(clean.parent / "mine/kind0/0.wav", sound(0, 99))
    assert {"download@mine", "features@mine"} <= ran(command(clean, "dvc", "repro", "features"))
