"""Which stages of a published run are stale, in a fresh clone. The run is a tiny one."""

import re
import shutil

import pytest
import yaml

import foac
from common import ROOT
from guides import block_with
from projects import command, git, ran, save, shell, shrink

pytestmark = pytest.mark.slow  # DVC runs the pipeline
RESULTS = ROOT / "docs" / "results"
CHECK, NARROW = (block_with("how-to/develop", "sh", words) for words in ("--dry", ":fingerprint"))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    foac.init(project := tmp_path_factory.mktemp("published") / "project", methods=["protonet"])
    notes = {"seconds": 0.2, "instruments": 10, "clips_per_class": 4}
    shrink(
        project, "quick", {"datasets.notes.download": notes, "datasets.notes.split.base_classes": 5}
    )
    (run := project / "docs/results/small").mkdir(parents=True)
    for name in (".dvc/config", ".dvc/.gitignore", ".dvcignore", ".gitignore", "configure.py"):
        (run.parent / name).parent.mkdir(exist_ok=True)
        shutil.copy(RESULTS / name, run.parent / name)
    for name in ("dvc.yaml", "stages"):
        (run / name).symlink_to((RESULTS / "domains" / name).readlink())
    configure = yaml.safe_load((RESULTS / "dvc.yaml").read_bytes())["stages"]["configure"]
    save({"stages": {"configure": configure}}, run.parent / "dvc.yaml")
    grid = yaml.safe_load((project / "params.yaml").read_bytes())["grid"]
    grid |= {"methods": ["protonet", "tane", "feat"], "ablate": {"enabled": False}}
    grid["sweep"]["methods"] = []  # an empty value would remove the key
    runs = {"small": {"preset": "quick", "changes": {"grid": grid}}}
    save({"runs": runs, "copies": {}}, run.parent / "params.yaml")
    shell(run.parent, "python configure.py small && dvc repro small/dvc.yaml")
    git(project, "add", "--all")
    git(project, "commit", "--message", "Publish")
    yield project
    shutil.rmtree(project)


@pytest.fixture
def clone(published, tmp_path):
    git(tmp_path, "clone", str(published), "clone")
    return tmp_path / "clone"


def edit(project, file):
    (path := project / "stages/foac" / file).write_bytes(path.read_bytes() + b"EDITED = True\n")


def names(done):
    return {name.removeprefix("small/dvc.yaml:") for name in ran(done)}


def test_a_fresh_clone_is_current_also_after_an_edit_under_monitoring(clone):
    assert not (clone / "docs/results/small/data").exists()
    edit(clone, "monitoring/api.py")
    done = shell(clone, CHECK)
    assert names(done) == set() and "'small/dvc.yaml:evaluate@notes-tane' didn't" in done.stdout


def test_an_edit_to_one_method_makes_only_its_cells_stale(clone):
    edit(clone, "methods/tane.py")
    assert names(shell(clone, CHECK)) == {"fingerprint"}
    shell(clone, NARROW)
    done = shell(clone, f"! {CHECK}")
    stale = names(done) | set(re.findall(r"'small/dvc.yaml:([^']+)'", done.stderr))
    assert stale == {"meta_train@notes-tane", "evaluate@notes-tane", "report"}


def test_a_run_is_made_again_from_the_cache_at_the_top(published):
    shutil.rmtree(published / "docs/results/small/data")
    edit(published, "methods/tane.py")
    again = names(command(published / "docs/results", "dvc", "repro", "small/dvc.yaml"))
    assert {name for name in again if "@notes" in name} == {
        "meta_train@notes-tane",
        "evaluate@notes-tane",
    }
    assert not (published / "docs/results/.dvc/cache").exists()
