"""The guide from embeddings to a LaTeX table, with each of its blocks run as it stands."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from common import ROOT, clustered
from foac.core.files import read_json
from projects import TINY_GRID, git, set_params
from typesetting import needs_latex, typeset

GUIDE = (ROOT / "docs/first-table.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def shell(folder, script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    (save, method), (init, run, _) = blocks("python"), blocks("sh")
    embeddings, labels = clustered(classes=20, clips=20)
    with chdir(folder):
        exec(save, {"embeddings": embeddings, "labels": labels})
    shell(folder, init)
    (folder / "study/stages/foac/methods/nearest.py").write_text(method)
    edits = YAML(typ="safe").load(blocks("yaml")[0])
    changes = {f"{top}.{key}": v for top, block in edits.items() for key, v in block.items()}
    quicker = {"grid.meta_train": TINY_GRID["meta_train"], "evaluate.episodes": 20}
    set_params(folder / "study", changes | quicker)
    shell(folder / "study", run)
    yield folder / "study"
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def printed(study):
    return shell(study, blocks("sh")[2])


def test_the_table_has_the_mean_and_deviation_of_the_three_seeds(study, printed, tmp_path):
    values = []
    for ref in git(study, "for-each-ref", "--format=%(refname)", "refs/exps/*/*/seed-*").split():
        (tmp_path / "s.json").write_text(git(study, "show", f"{ref}:metrics/summary.json"))
        values.append(read_json(tmp_path / "s.json")["birds"]["nearest"]["few_shot"]["auroc"])
    assert len(set(values)) == 3 and min(values) > 60
    cell = f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}"
    assert re.search(rf"^\| nearest \|.* {cell} \|$", printed, re.MULTILINE)
    assert "Difference from protonet" in printed
    assert cell.replace("±", r"$\pm$") in (study / "results.tex").read_text()


@needs_latex
def test_the_table_compiles(study, printed):
    text = typeset(study, blocks("latex")[0])
    assert "See Table 1" in text and "Nearest example" in text and "ProtoNet" in text
