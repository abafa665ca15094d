import shutil
from types import SimpleNamespace

import pytest

from enrolling import run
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
