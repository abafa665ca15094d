"""The library's folders, and the one way in which they import one another."""

import ast
import re

from pipeline.imports import direct_imports

import networkx
import pytest
import yaml

from common import ROOT

STAGES = ROOT / "stages"
LIBRARY = STAGES / "foac"
FLOOR = ["core", "audio", "encoders", "methods"]
RESEARCH = "datasets pretraining embeddings episodes training studies reporting project"
MONITORING = "labels detector classifier survey review live api.py"
HALVES = [
    [f"{half}/{name}" for name in names.split()]
    for half, names in {"research": RESEARCH, "monitoring": MONITORING}.items()
]
# Each may import itself and those before it, but neither half imports the other.
ALLOWED = {
    name: order[: order.index(name) + 1]
    for order in (FLOOR + own for own in HALVES)
    for name in order
} | {"cli": ["core", "cli", "__init__.py"]}
# The detector's stages train and score what the other half runs.
ALLOWED["research/events"] = [*ALLOWED["monitoring/api.py"], "research/events"]
FILES = [path for path in LIBRARY.rglob("*.py") if path.parent.name != "files"]


def files_in(name):
    return [path for path in FILES if LIBRARY / name in (path, *path.parents)]


def test_every_folder_has_its_place_in_the_order_and_on_the_map():
    placed = {path for name in ALLOWED for path in files_in(name)}
    assert {path.name for path in set(FILES) - placed} == {"__init__.py"}
    code_map = (ROOT / "docs/explanation/code-map.md").read_text("utf-8")
    assert [name for name in ALLOWED if f" {name.split('/')[-1]}" not in code_map] == []
    assert len(code_map.splitlines()) <= 45


@pytest.mark.parametrize("name", ALLOWED)
def test_imports_run_one_way(name):
    allowed = {path for part in ALLOWED[name] for path in files_in(part)}
    used = {found for path in files_in(name) for found in direct_imports(STAGES, path)}
    assert used and used - allowed == set()


def test_no_files_import_each_other_even_by_way_of_others():
    graph = networkx.DiGraph({p: direct_imports(STAGES, p) for p in STAGES.rglob("*.py")})
    assert graph.number_of_edges() > 1_000
    assert [own for own in networkx.strongly_connected_components(graph) if len(own) > 1] == []


def test_the_command_line_touches_nothing_private():
    for path in files_in("cli"):
        names = [n.attr for n in ast.walk(ast.parse(path.read_bytes())) if type(n) is ast.Attribute]
        assert [name for name in names if name.startswith("_")] == [], path


def test_each_script_is_a_stage():
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_bytes())["stages"]
    assert {path.stem for path in STAGES.glob("*.py")} == set(stages)


def test_no_tests_name_starts_with_a_code():
    text = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert re.findall(r"def test_(?:case_|[a-z])\d+_\w*", text) == []
