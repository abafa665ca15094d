"""`foac init`, and the params.yaml that it writes."""

import shutil
import subprocess
import sys
from pathlib import Path

from pipeline.params import Params
from pipeline.plan import plan_encoders, plan_experiments
from pipeline.schema import check_params

import pytest

import foac
from common import write_classes
from enrolling import run
from foac.core.errors import FoacError
from foac.research.project.params import dataset_name
from projects import git, lines_changed_by_dvc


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
    foac.init(project, [inside, outside], methods=["tane", "protonet_ce"])
    params = Params(project / "params.yaml")
    check_params(params)
    assert params["folders"] == {"notes": "audio/notes", "b": str(outside)}
    assert params["grid"] == params["presets.quick"]
    assert params["grid.datasets"] == params["presets.full.transfer"] == ["notes", "b"]
    assert params["grid.methods"] == ["tane", "protonet_ce"]
    assert params["datasets.notes"] == {
        "download": {"seconds": 0.5},
        "split": {"base_classes": 11, "seed": 0},
        "pretrain": params["datasets.speakers.pretrain"],
    }
    assert params["grid.pretrain"] == params["presets.full.pretrain"]
    assert lines_changed_by_dvc(project / "params.yaml", tmp_path) == ["way: 10"]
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


def test_git_ignores_a_scratch_folder_that_is_a_link(tmp_path):
    foac.init(project := tmp_path / "project")
    (tmp_path / "disk").mkdir()
    for name in (".scratch", ".venv"):
        (project / name).symlink_to(tmp_path / "disk")
    assert git(project, "status", "--short") == ""


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "params.yaml").write_text("mine")
    with pytest.raises(FoacError, match=r"already has params\.yaml"):
        foac.init(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(("flags", "used"), [([], True), (["--no-ablation"], False)])
def test_without_the_ablation_best_needs_no_trained_encoder(tmp_path, flags, used):
    run("init", tmp_path / "project", "--methods", "best", *flags)
    params = Params(tmp_path / "project/params.yaml")
    check_params(params)
    assert params["grid.ablate.enabled"] == used
    assert plan_encoders(params, plan_experiments(params))["resnet18"]["used"] == used


def test_a_long_path_with_double_spaces_survives_init_and_dvc(tmp_path):
    folder = write_classes(tmp_path / ("my  birds  " * 15) / "clips", 4, 1)
    foac.init(project := tmp_path / "project", [folder])
    assert lines_changed_by_dvc(project / "params.yaml", tmp_path) == ["way: 10"]
    assert Params(project / "params.yaml")["folders.clips"] == str(folder)
