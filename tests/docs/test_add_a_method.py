"""The guide from embeddings to a LaTeX table, with each of its blocks run as it stands."""

import re
import shutil
from contextlib import chdir

import numpy as np
import pytest
from ruamel.yaml import YAML

from common import clustered
from foac.core.storage.files import read_json
from guides import block_with, blocks
from projects import TINY_GRID, git, set_params, shell
from typesetting import needs_latex, typeset

pytestmark = pytest.mark.slow  # DVC runs three experiments
GUIDE = "how-to/add-a-method"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    (method,), (init, run, _) = blocks(GUIDE, "python"), blocks(GUIDE, "sh")
    save = block_with("how-to/own-dataset", "python", "savez")
    embeddings, labels = clustered(classes=20, clips=20)
    with chdir(folder):
        exec(save, {"embeddings": embeddings, "labels": labels})
    shell(folder, init)
    (folder / "study/stages/foac/methods/centred.py").write_text(method)
    edits = YAML(typ="safe").load(blocks(GUIDE, "yaml")[0])
    changes = {f"{top}.{key}": v for top, block in edits.items() for key, v in block.items()}
    quicker = {"grid.meta_train": TINY_GRID["meta_train"], "evaluate.episodes": 20}
    set_params(folder / "study", changes | quicker)
    shell(folder / "study", run)
    yield folder / "study"
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def printed(study):
    return shell(study, blocks(GUIDE, "sh")[2]).stdout


def test_the_table_has_the_mean_and_deviation_of_the_three_seeds(study, printed, tmp_path):
    values = []
    for ref in git(study, "for-each-ref", "--format=%(refname)", "refs/exps/*/*/seed-*").split():
        (tmp_path / "s.json").write_text(git(study, "show", f"{ref}:metrics/summary.json"))
        values.append(read_json(tmp_path / "s.json")["birds"]["centred"]["few_shot"]["auroc"])
    assert len(set(values)) == 3 and min(values) > 60
    cell = f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}"
    assert re.search(rf"^\| centred \|.* {cell} \|$", printed, re.MULTILINE)
    assert "Difference from protonet" in printed
    assert cell.replace("±", r"$\pm$") in (study / "results.tex").read_text()


def test_the_documented_exp_show_fits_a_screen(study):
    lines = shell(study, block_with("how-to/compare-runs", "sh", "exp show")).stdout.splitlines()
    assert max(map(len, lines)) <= 100
    assert "auroc" in lines[1] and sum("[seed-" in line for line in lines) == 3


@needs_latex
def test_the_table_compiles(study, printed):
    text = typeset(study, blocks(GUIDE, "latex")[0])
    assert "See Table 1" in text and "Centred prototypes" in text and "ProtoNet" in text
    assert "Overfull" not in (study / "paper.log").read_text("latin-1")
