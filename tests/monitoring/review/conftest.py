import shutil
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from common import write
from enrolling import chirps, run
from reviewing import CARD, Marking
from surveying import write_survey


@pytest.fixture
def survey(quick_file, tmp_path, monkeypatch):
    """A classifier and its scan of two sites, in the working folder."""
    monkeypatch.chdir(tmp_path)
    file, found = shutil.copy(quick_file, tmp_path / "c.foac"), tmp_path / "found"
    paths = write_survey(tmp_path / "in")

    def scan(*words, audio="in"):
        return run("scan", file, audio, "-o", found, *words)

    scan()
    return SimpleNamespace(file=file, found=found, paths=paths, scan=scan)


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Recordings of three sites in `in`, and nothing else."""
    monkeypatch.chdir(tmp_path)
    for seed, (name, starts_s) in enumerate(CARD.items()):
        write(Path("in", name), chirps(20, starts_s, seed))


@pytest.fixture
def page_on_card(card):
    with closing((made := Marking()).session):
        yield made
