import shutil
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

import foac
from benchmarks.browser import find_browser, open_browser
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


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright", reason="Playwright is not installed")
    try:
        find_browser()
    except foac.FoacError as error:
        pytest.skip(str(error))
    with open_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """In the smallest window that the page is made for."""
    with browser.new_page(viewport={"width": 1_024, "height": 560}) as page:
        errors, hosts = [], set()
        page.on("pageerror", errors.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
        assert errors == [] and hosts - {None} == {"127.0.0.1"}
