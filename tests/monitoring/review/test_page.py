"""Judging in a real browser."""

import shutil
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest

import foac
from benchmarks.browser import idle, press, serving
from common import write
from enrolling import beep_examples, run
from surveying import kind_at, night, verdicts_in

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
COUNT_PLAYS = """
    window.plays = 0;
    const play = HTMLMediaElement.prototype.play;
    HTMLMediaElement.prototype.play = function () { return play.call(this).then(() => plays++); };
"""
SLOW_SAVES = """
    const fetchNow = window.fetch;
    window.fetch = async (path, options) => {
        if (path === "/api/verdicts") await new Promise((resolve) => setTimeout(resolve, 700));
        return fetchNow(path, options);
    };
"""


@pytest.fixture
def long_survey(survey):
    """With 28 sounds of `low`, which is over two pages."""
    for seed in (2, 3):
        write(Path(f"in/marsh/2024050{seed}_053000.wav"), night(seed))
    survey.scan()
    with serving("review", survey.file, survey.found) as server:
        yield f"{server.address}#label=low"


def show(page, address):
    page.goto("about:blank")
    page.goto(address)
    idle(page)


def reload(page):
    page.reload()
    idle(page)


def shown(page):
    return page.get_attribute("#about", "data-id")


def click(page, name, count=1):
    page.get_by_role("button", name=name).locator("visible=true").first.click(click_count=count)
    idle(page)


def answer(page):
    start_s = page.evaluate("document.querySelector('#close .plot').call.span[0]")
    press(page, "ArrowUp" if kind_at(start_s) == "low" else "ArrowDown")


def test_from_a_scan_to_an_export_by_keyboard(survey, page, downloaded):
    page.add_init_script(COUNT_PLAYS)
    with serving("review", survey.file, survey.found) as server:
        show(page, server.address)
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
        reload(page)
        expect(page.locator("#about")).to_have_attribute("data-id", place)
        expect(page.locator("#counts")).to_contain_text("8 right 5 wrong")
        expect(page.locator("#curve .band")).to_be_visible()

    press(page, "ArrowDown")  # the server has been killed
    expect(page.locator("#offline")).to_be_in_viewport(ratio=1)
    assert shown(page) == place and len(verdicts_in(survey.found)) == 13

    with serving("review", survey.file, survey.found, port=urlsplit(server.address).port):
        expect(page.locator("#offline")).to_be_hidden()
        answer(page)
        expect(page.locator("#empty")).to_have_text("Every sound of low is judged.")
        press(page, "ArrowLeft", "ArrowLeft")  # the second is from before the restart
        expect(page.locator("#counts")).to_contain_text("8 right 4 wrong")
        answer(page), answer(page)

        press(page, "p", "t")
        expect(page.locator("#message")).to_contain_text("Saved the threshold for 95%")
        assert len(foac.load(survey.file).scan("in").query("label == 'low'")) == 8
        old = survey.file.read_bytes()
        press(page, "r")
        expect(page.locator("#message")).to_contain_text("5 examples and 14 verdicts")
        expect(page.locator("#message")).to_be_in_viewport(ratio=1)
        assert "8 right and 6 wrong" in foac.load(survey.file).info()
        assert Path("c.old1.foac").read_bytes() == old
        expect(page.locator("#estimate")).to_contain_text("Their precision is 100%")
        click(page, "Undo learning")
        assert survey.file.read_bytes() == old

        press(page, "x")
        assert list(pd.read_csv(downloaded()).start_s.map(kind_at)) == ["low"] * 8
        press(page, "v")
        assert len(zipfile.ZipFile(downloaded()).namelist()) == 2


def test_two_tabs_stay_current(survey, long_survey, page, browser):
    with browser.new_page() as other:
        show(page, long_survey), show(other, long_survey)
        press(page, "ArrowUp")
        expect(other.locator("#state")).to_have_text("right")
        press(other, "ArrowLeft")
        expect(other.locator("#message")).to_contain_text("no verdict to undo")
        press(other, "i"), reload(page)
        expect(other.locator("#boxes .right")).to_have_count(1)
        press(page, "ArrowLeft")
        expect(other.locator("#boxes .right")).to_have_count(0)


def test_no_verdict_reaches_a_sound_that_was_not_shown(survey, long_survey, page):
    show(page, long_survey)
    click(page, "↑ Right", count=2)
    for _ in range(3):
        page.keyboard.press("ArrowUp")
    idle(page)
    assert len(verdicts_in(survey.found)) == 2
    expect(page.locator("#message")).to_contain_text("no sound had been shown")

    click(page, "Grid"), page.locator("#tiles figure").last.click(), idle(page)
    click(page, "↓ Wrong")  # the last of its page, which stays
    expect(page.locator("#tiles .wrong")).to_have_count(1)
    click(page, "Rest right", count=2)
    assert verdicts_in(survey.found).verdict.value_counts().to_dict() == {"right": 11, "wrong": 1}
    expect(page.locator("#tiles .unjudged")).to_have_count(12)

    shutil.rmtree("in"), press(page, "]", "g"), reload(page)
    expect(page.locator("#context .error")).to_contain_text(".wav: has moved")
    press(page, "ArrowUp", "g", "Shift+ArrowUp")
    assert len(verdicts_in(survey.found)) == 12


def test_keys_go_where_the_focus_is(survey, long_survey, page):
    page.add_init_script(SLOW_SAVES)
    show(page, long_survey)
    page.focus("#order")
    press(page, "ArrowDown", "ArrowDown", "Escape")
    assert page.input_value("#order") == "spread" and not (survey.found / "verdicts.csv").exists()
    page.keyboard.press("ArrowUp"), page.keyboard.press("a")
    page.keyboard.type("grey wagtail"), idle(page), press(page, "Enter")
    rows = verdicts_in(survey.found)[["label", "verdict"]].to_numpy().tolist()
    assert rows == [["low", "right"], ["grey wagtail", "right"], ["low", "wrong"]]
    assert not list(Path().glob("c.old*")) and page.is_hidden("#tiles")


def test_all_of_judging_works_by_mouse(survey, long_survey, page):
    show(page, long_survey)
    click(page, "next N")
    expect(page.locator("#which")).to_have_text("Example 2 of 5")
    click(page, "Another class"), click(page, "Cancel"), click(page, "Another class")
    page.locator("#names button").click(), idle(page)
    assert list(verdicts_in(survey.found).label) == ["high", "low"]
    page.select_option("#site", "ridge"), idle(page), click(page, "Grid")
    expect(page.locator("#tiles figcaption")).to_contain_text(["ridge"] * 6)
    click(page, "Show all")
    first = shown(page)
    click(page, "»")
    assert shown(page) != first
    click(page, "«")
    assert shown(page) == first
    for view in ("Recordings", "Judge", "Board", "Class"):
        click(page, view)
        for control in page.locator(
            ":is(header, #scope, nav, .row) > :is(button, select):visible"
        ).all():
            if not control.evaluate("own => Boolean(own.closest('#gallery'))"):
                expect(control).to_be_in_viewport(ratio=1)


def test_the_place_and_the_precision_are_kept(survey, long_survey, page):
    show(page, long_survey)
    press(page, "p", *"j" * 11)
    twelfth = shown(page)
    press(page, "ArrowUp")
    thirteenth = shown(page)
    press(page, "k")
    assert shown(page) == twelfth and page.inner_text("#state") == "right"
    press(page, "j"), reload(page)
    assert shown(page) == thirteenth and page.input_value("#precision") == "0.95"
    press(page, "ArrowLeft")
    assert shown(page) == twelfth
    press(page, "j")
    assert shown(page) == thirteenth


def test_names_stay_text_in_every_view(small_encoder, tmp_path, page):
    name, other = "<img src=x onerror=alert(1)>", '=<b>"x"</b>'
    foac.enroll(beep_examples({name: 440}), sample_rate=16_000, encoder=small_encoder).save(
        file := tmp_path / "c.foac"
    )
    write(tmp_path / "in" / "<u>&site=" / "<s>.wav", night(0))
    run("scan", file, tmp_path / "in", "-o", found := tmp_path / "found")
    with serving("review", file, found) as server:
        show(page, server.address)
        expect(page.locator("#question")).to_have_text(f"{name}?")
        press(page, "a"), page.keyboard.type(other), press(page, "Enter")
        assert verdicts_in(found).label[0] == f"'{other}"
        for key in ["g", "i", "4", "3"]:
            press(page, key)
            expect(page.locator("u, s, img[src=x], b:text-is('\"x\"')")).to_have_count(0)
        page.locator("#cells .waiting").click(), idle(page)
        expect(page.locator("#place")).to_have_text("<u>&site= · <s>.wav")
