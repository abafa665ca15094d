"""The review page in a real browser, by keyboard alone."""

import shutil
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest

import foac
from benchmarks.browser import LAPTOP, find_browser, open_browser, press, serving
from common import write
from enrolling import beep_examples, run
from surveying import kind_at, night, verdicts_in

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
COUNT_PLAYS = """
    window.plays = 0;
    const play = HTMLMediaElement.prototype.play;
    HTMLMediaElement.prototype.play = function () { return play.call(this).then(() => plays++); };
"""


@pytest.fixture(scope="module")
def browser():
    try:
        find_browser()
    except foac.FoacError as error:
        pytest.skip(str(error))
    with open_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browser.new_page(viewport=LAPTOP) as page:
        errors, hosts = [], set()
        page.on("pageerror", errors.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
        assert errors == [] and hosts - {None} == {"127.0.0.1"}


def show(page, address):
    page.goto("about:blank")
    page.goto(address)
    page.wait_for_selector("body:not(.busy) #about[data-id]")


def shown(page):
    return page.get_attribute("#about", "data-id")


def answer(page):
    start_s = page.evaluate("document.querySelector('#close .plot').call.span[0]")
    press(page, "ArrowUp" if kind_at(start_s) == "low" else "ArrowDown")


def downloaded(page, key):
    with page.expect_download() as download:
        press(page, key)
    return download.value.path()


@pytest.mark.slow
def test_from_a_scan_to_an_export(survey, page):
    page.add_init_script(COUNT_PLAYS)
    with serving(survey.file, survey.found) as address:
        show(page, address)
        press(page, "l")
        expect(page.locator("#question")).to_have_text("low?")
        expect(page.locator("#single img:visible")).to_have_count(3)
        expect(page.locator("#single .box")).to_have_count(3)

        first = shown(page)
        for key in ["Space", "c", "e", "ArrowRight"]:  # the next detection plays by itself
            plays = page.evaluate("plays")
            press(page, key)
            page.wait_for_function("before => plays > before", arg=plays)
        assert list(verdicts_in(survey.found).verdict) == ["unsure"] and shown(page) != first
        press(page, "ArrowLeft")
        assert verdicts_in(survey.found).empty and shown(page) == first

        for _ in range(13):
            answer(page)
        place = shown(page)
        page.reload()
        expect(page.locator("#about")).to_have_attribute("data-id", place)
        expect(page.locator("#counts")).to_contain_text("8 right 5 wrong")
        expect(page.locator("#curve .band")).to_be_visible()

    press(page, "ArrowDown")  # the server has been killed
    expect(page.locator("#message")).to_contain_text("The server has stopped")
    assert shown(page) == place and len(verdicts_in(survey.found)) == 13

    with serving(survey.file, survey.found, urlsplit(address).port):
        answer(page)
        press(page, "ArrowLeft", "ArrowLeft")  # the second is from before the restart
        expect(page.locator("#counts")).to_contain_text("8 right 4 wrong")
        answer(page), answer(page)

        press(page, "p", "t")
        expect(page.locator("#message")).to_contain_text("Saved the threshold for 95%")
        assert len(foac.load(survey.file).scan("in").query("label == 'low'")) == 8
        old = survey.file.read_bytes()
        press(page, "r")
        expect(page.locator("#message")).to_contain_text("Refitted to 14 verdicts")
        assert "8 right and 6 wrong" in foac.load(survey.file).info()
        assert Path("c.old1.foac").read_bytes() == old

        assert list(pd.read_csv(downloaded(page, "x")).start_s.map(kind_at)) == ["low"] * 8
        assert len(zipfile.ZipFile(downloaded(page, "v")).namelist()) == 2


@pytest.mark.slow
def test_two_tabs_stay_current(survey, page, browser):
    with serving(survey.file, survey.found) as address, browser.new_page() as other:
        show(page, f"{address}#label=low"), show(other, f"{address}#label=low")
        press(page, "ArrowUp")
        expect(other.locator("#state")).to_have_text("right")
        press(other, "ArrowLeft")
        expect(other.locator("#message")).to_contain_text("no verdict to undo")
        page.reload(), page.wait_for_selector("body:not(.busy) #about[data-id]")
        press(page, "ArrowLeft")
        expect(other.locator("#counts")).to_contain_text("0 right")


@pytest.mark.slow
def test_the_grid_quick_keys_names_and_a_moved_recording(small_encoder, tmp_path, page):
    name, other = "<img src=x onerror=alert(1)>", '=<b>"x"</b>'
    foac.enroll(beep_examples({name: 440}), sample_rate=16_000, encoder=small_encoder).save(
        file := tmp_path / "c.foac"
    )
    paths = [write(tmp_path / "in" / f"<i>{seed}.wav", night(seed)) for seed in range(3)]
    run("scan", file, tmp_path / "in", "-o", found := tmp_path / "found")
    with serving(file, found) as address:
        show(page, address)
        expect(page.locator("#question")).to_have_text(f"{name}?")
        for key in ["ArrowUp", "ArrowDown", "ArrowRight"]:
            page.keyboard.press(key)
        press(page, "a")
        page.keyboard.type(other)
        press(page, "Enter", "g")
        table = verdicts_in(found)
        assert list(table.verdict) == ["right", "wrong", "unsure", "right", "wrong"]
        assert table.label[3] == f"'{other}" and len(table.groupby(["file", "start_s"])) == 4
        expect(page.locator("#tiles img:visible")).to_have_count(12)
        expect(page.locator("#tiles .wrong")).to_have_count(2)
        expect(page.locator("b, i, img[src=x]")).to_have_count(0)

        press(page, "j", "ArrowUp", "Shift+ArrowDown")
        expect(page.locator("#counts")).to_contain_text("2 right 9 wrong 1 unsure")
        press(page, "ArrowLeft")
        expect(page.locator("#counts")).to_contain_text("2 right 2 wrong 1 unsure")
        press(page, "s")
        expect(page.locator("#tiles figure")).to_have_count(2)

        shutil.rmtree(paths[0].parent)
        show(page, address)
        expect(page.locator("#context .error")).to_contain_text(".wav: has moved")
