"""The steps for two branches and for a shared cache, in clones of another machine's results."""

import json
import re
import shutil

import numpy as np
import pytest

import foac
from common import clustered
from foac.core.storage.files import read_json
from guides import block_with
from projects import command, git, ran, shell, shrink

pytestmark = pytest.mark.slow  # DVC runs the pipeline several times


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    """Its lock asks for files that no clone can make, and its scores are not theirs either."""
    folder = tmp_path_factory.mktemp("sharing")
    embeddings, labels = clustered(classes=14, clips=8)
    np.savez(folder / "mine.npz", embeddings=embeddings, labels=labels)
    foac.init(project := folder / "first", [folder / "mine.npz"], base_classes=8, ablation=False)
    shrink(project, "quick", {"evaluate.episodes": 30})
    command(project, "dvc", "repro")
    lock = (project / "dvc.lock").read_text()
    made = re.findall(r"path: data/(?:enc|emb|classifiers|inputs).*\n.*\n +md5: (\w+)", lock)
    for digest in set(made):
        lock = lock.replace(digest, f"f{digest[::-1][1:]}")
    (project / "dvc.lock").write_text(lock)
    scores = (project / "metrics/summary.json").read_text()
    (project / "metrics/summary.json").write_text(re.sub(r": \d+\.", ": 1.", scores))
    git(project, "add", "--all")
    git(project, "commit", "--message", "Results of another processor")
    git(folder, "clone", "--bare", "first", "origin")
    yield folder / "origin"
    shutil.rmtree(folder)


def clone(origin, name):
    git(origin.parent, "clone", "origin", name)
    return origin.parent / name


def test_two_branches_differ_only_in_what_was_changed(origin):
    steps = block_with("how-to/compare-runs", "sh", "git switch")
    shell(project := clone(origin, "branches"), steps)
    shown = shell(project, f"{steps.strip().splitlines()[-1]} --json").stdout
    changes = json.loads(shown)["metrics/summary.json"]
    assert changes and all(re.fullmatch(r"mine\.aifp\.\w+\.auroc", key) for key in changes)


def test_what_one_person_has_trained_another_does_not_train_again(origin):
    first, second = clone(origin, "pushing"), clone(origin, "pulling")
    shared, queued = (block_with("how-to/scale-up", "sh", w) for w in ("remote add", "--queue"))
    shell(first, shared.replace("/mnt/shared/foac", str(origin.parent / "remote")))
    shell(first, queued.replace("seed=1,2", "seed=1"))
    assert ran(shell(second, block_with("how-to/scale-up", "sh", "dvc pull"))) == {"listing@mine"}
    assert git(second, "status", "--short") == ""
    assert read_json(second / "metrics/summary.json") == read_json(first / "metrics/summary.json")
    assert len(git(second, "for-each-ref", "refs/exps/*/*/*").splitlines()) == 1
    again = ran(command(second, "dvc", "exp", "run", "-S", "seed=1"))
    assert again <= {"listing@mine", "fingerprint", "report"}
