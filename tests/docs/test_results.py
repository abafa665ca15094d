"""The docs' tables, against the committed files that they are made from."""

import json
import re
import runpy

import pytest
import yaml

from common import ROOT
from foac.core.storage.files import file_digest

RESULTS = ROOT / "docs" / "results"
TABLES = runpy.run_path(str(RESULTS / "tables.py"))
README = (ROOT / "README.md").read_text("utf-8")


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


@pytest.mark.parametrize("page", TABLES["PAGES"], ids=lambda page: page.name)
def test_a_page_has_the_tables_of_the_committed_results(page):
    text = page.read_text("utf-8")
    assert TABLES["filled"](text) == text, "run python docs/results/tables.py"


@pytest.mark.parametrize(
    ("table", "command", "folder"),
    [
        ("quick", "&& dvc repro\n", ROOT / "metrics"),
        ("headline", "presets.domains", RESULTS / "domains" / "metrics"),
    ],
)
def test_the_readme_gives_a_commands_own_figures_beside_it(table, command, folder):
    before, after = README.split(f"<!-- table: {table} -->")
    assert command in before.split("```")[-2]
    row = re.search(r"^\| `aifp` .*", after, re.MULTILINE)[0]
    shown = [float(figure) for figure in re.findall(r"\d+\.\d", row)]
    settings = ["one_shot", "few_shot"] if table == "quick" else ["few_shot"]
    cells = [methods["aifp"][name] for methods in summary(folder).values() for name in settings]
    assert shown == pytest.approx([value for cell in cells for value in cell.values()], abs=0.056)


def test_the_committed_metrics_come_from_the_default_params():
    params, lock = (
        yaml.safe_load((ROOT / name).read_text("utf-8")) for name in ("params.yaml", "dvc.lock")
    )
    used = lock["stages"]["report"]["params"]["params.yaml"]
    assert {key: used[key] for key in ("grid", "split", "way", "shot", "seed")}.items() <= (
        params.items()
    )


@pytest.mark.parametrize("run", yaml.safe_load((RESULTS / "params.yaml").read_bytes())["runs"])
def test_a_published_run_is_the_one_pipeline_and_its_report_is_what_its_lock_names(run):
    assert all((RESULTS / run / name).samefile(ROOT / name) for name in ("dvc.yaml", "stages"))
    lock = yaml.safe_load((RESULTS / run / "dvc.lock").read_bytes())
    files = [out for out in lock["stages"]["report"]["outs"] if not out["md5"].endswith(".dir")]
    assert len(files) == 7
    assert all(file_digest(RESULTS / run / out["path"], "md5") == out["md5"] for out in files)
