import io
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
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture
def downloaded(page, downloads):
    """Gives the next file. Playwright is not told of Firefox's downloads, so it watches for it."""

    def next_file():
        for _ in range(300):
            files = list(downloads.iterdir())
            is_done = len(files) == 1 and files[0].suffix not in (".crdownload", ".part")
            if is_done and (content := files[0].read_bytes()):
                files[0].unlink()
                return io.BytesIO(content)
            page.wait_for_timeout(100)
        pytest.fail("nothing was downloaded")

    return next_file


@pytest.fixture(scope="module")
def browser(downloads):
    pytest.importorskip("playwright", reason="Playwright is not installed")
    try:
        find_browser()
    except foac.FoacError as error:
        pytest.skip(str(error))
    with open_browser(downloads) as browser:
        yield browser


@pytest.fixture
def page(browser):
    """In the smallest window that the page is made for."""
    with browser.new_page(viewport={"width": 1_024, "height": 560}) as page:
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
        assert errors == [] and hosts - {None} == {"127.0.0.1"}
