"""Which stages an edit reaches."""

import re
import shutil

from pipeline.fingerprints import is_trained
from pipeline.params import Params

import pytest

from common import ROOT
from projects import run_stage, set_params


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = tmp_path_factory.mktemp("fingerprints")
    shutil.copytree(ROOT / "stages", project / "stages")
    shutil.copy(ROOT / "params.yaml", project)
    methods = ["aifp", "aifp_own", "protonet", "tane", "opp", "best"]
    set_params(project, {"grid.methods": methods, "grid.datasets": ["notes", "esc50"]})
    return project


@pytest.fixture
def changed_by(project, monkeypatch):
    """The fingerprints that change when these lines are added to a file of the library."""
    monkeypatch.setattr("pipeline.fingerprints._ROOT", project / "stages")

    def fingerprints():
        run_stage(project, "fingerprint")
        folder = project / "data/fingerprints"
        return {
            p.relative_to(folder).with_suffix("").as_posix(): p.read_text()
            for p in folder.rglob("*.json")
        }

    def changed(file, lines):
        before, code = fingerprints(), (path := project / "stages/foac" / file).read_text("utf-8")
        path.write_text(code + lines, "utf-8")
        after = fingerprints()
        path.write_text(code, "utf-8")
        return {name.removeprefix("experiments/") for name in after if after[name] != before[name]}

    return changed


@pytest.mark.parametrize(
    ("file", "reached"),
    [
        ("methods/gel.py", set()),
        ("methods/tane.py", {"methods/tane"}),
        ("methods/blocks/negatives.py", {"methods/tane", "methods/opp"}),
        ("methods/aifp/sam.py", {"methods/aifp", "methods/aifp_own", "ablate"}),
        ("encoders/backbones/whisper.py", {"blends/best", "methods/best"}),
        ("research/datasets/esc50.py", {"datasets/esc50"}),
        (
            "research/datasets/splitting.py",
            {"stages/split", "stages/fingerprint", "stages/check_episodes"},
        ),
        ("research/reporting/figures.py", {"stages/report"}),
        ("monitoring/detector/verifying/heads.py", {"stages/score_detector"}),
    ],
)
def test_an_edit_reaches_only_what_runs_it(changed_by, file, reached):
    assert changed_by(file, "EDITED = True\n") == reached


def test_a_new_measure_trains_nothing_again(changed_by):
    reached = changed_by("research/episodes/measures.py", "EDITED = True\n")
    assert "stages/evaluate" in reached
    assert not reached & {"stages/pretrain", "stages/embed", "stages/meta_train", "methods/aifp"}


def test_a_comment_reaches_nothing(changed_by):
    assert changed_by("core/tables.py", "# A comment\n") == set()


def test_a_method_that_has_become_trainable_is_noticed_without_a_new_fingerprint(
    project, changed_by, monkeypatch
):
    changed_by("methods/gel.py", "")
    monkeypatch.chdir(project)
    params = Params()
    assert (is_trained(params, "protonet"), is_trained(params, "tane")) == (False, True)
    params.values["methods"]["protonet"] = {"method": "tane"}
    assert is_trained(params, "protonet")


def test_dvc_watches_all_the_code_that_is_fingerprinted(project):
    run_stage(project, "fingerprint")
    text = "".join(path.read_text() for path in project.glob("data/fingerprints/**/*.json"))
    ignored = tuple(re.findall(r"^/stages/(.+)", (ROOT / ".dvcignore").read_text(), re.MULTILINE))
    files = re.findall(r'"([\w/]+\.py)"', text)
    assert files and ignored and not [name for name in files if name.startswith(ignored)]
