"""The library's folders, and the one way in which they import one another."""

from pipeline.imports import imported_files

import pytest

from common import ROOT

LIBRARY = ROOT / "stages" / "foac"
SHARED = [
    "core",
    "audio",
    "datasets",
    "encoders",
    "pretraining",
    "embeddings",
    "episodes",
    "methods",
]
PRODUCT = [
    "outputs",
    "annotations",
    "detectors",
    "streaming",
    "live",
    "classifier",
    "bundle",
    "detection",
    "survey",
    "summary",
    "review",
    "evaluation",
    "api.py",
    "comparison",
    "cli",
]
RESEARCH = ["training", "studies", "reporting"]
ORDER = SHARED + PRODUCT + RESEARCH  # so the product never imports the research folders


def test_every_folder_has_its_place_in_the_order_and_on_the_map():
    found = {path.relative_to(LIBRARY).parts[0] for path in LIBRARY.rglob("*.py")}
    assert found - {"__init__.py"} == set(ORDER)
    code_map = (ROOT / "docs" / "code-map.md").read_text("utf-8")
    assert [name for name in ORDER if f"| `{name}" not in code_map] == []


@pytest.mark.parametrize("name", ORDER)
def test_imports_run_one_way(name):
    allowed = {LIBRARY / part for part in ["__init__.py", *ORDER[: ORDER.index(name) + 1]]}
    place = LIBRARY / name
    used = imported_files(LIBRARY.parent, *([place] if place.is_file() else place.rglob("*.py")))
    assert used and [file for file in used if not allowed & {file, *file.parents}] == []
