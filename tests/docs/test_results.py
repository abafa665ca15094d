"""The docs' tables, against the committed files that they are made from."""

import json
import re
import runpy

import pytest
import yaml

from common import ROOT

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
        ("headline", "python docs/results/run.py domains", RESULTS / "domains" / "all"),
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


@pytest.mark.parametrize("run", ["notes/seed0", "domains/all"])
def test_a_cell_has_one_value_in_every_run_that_gives_it(run):
    full = summary(RESULTS / "notes" / "full")["notes"]
    cells = summary(RESULTS / run)["notes"]
    assert cells and cells == {method: full[method] for method in cells}
