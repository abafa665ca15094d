"""From a card of recordings to a checked report, in a real browser."""

import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import foac
from benchmarks.browser import drag, idle, point, press, serving
from recorders import save
from reviewing import FIRST_BOX
from surveying import verdicts_in

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
MARK, FOUND = ("mark", "in", "-o", "c.foac"), Path("c.found")


def click(page, name):
    page.get_by_role("button", name=name).locator("visible=true").first.click()
    idle(page)


def board(page):
    return [
        own.split()[-1]
        for own in page.locator("#cells td button").evaluate_all(
            "all => all.map((own) => own.className)"
        )
    ]


def spans():
    return verdicts_in(FOUND)[["start_s", "end_s"]].to_numpy().tolist()


def test_by_mouse_through_a_reload_and_a_killed_server(card, page, downloaded):
    with serving(*MARK) as server:
        page.goto(server.address), idle(page)
        expect(page.locator("#opened")).to_contain_text("creek · 2024-05-01 05:30:00")
        drag(page, *FIRST_BOX), page.fill("#typed", "chirp"), click(page, "OK")
        expect(page.locator("#found")).to_have_text("3 matches")
        expect(page.locator("#boxes .unjudged")).to_have_count(2)  # the third lies further on
        page.mouse.click(*point(page, 6.1, 3_000)), idle(page), click(page, "↑ Right")

        page.mouse.wheel(0, -250), page.wait_for_timeout(400)
        where = point(page, 9, 3_000)
        page.reload(), idle(page)
        assert point(page, 9, 3_000) == pytest.approx(where, abs=1)
        expect(page.locator("#found")).to_have_text("2 matches")
        assert foac.load("c.foac").classes == ["chirp"]
        page.mouse.click(*point(page, 9.1, 3_000)), idle(page)

    click(page, "↑ Right")
    expect(page.locator("#offline")).to_contain_text("The server has stopped")
    with serving(*MARK, port=urlsplit(server.address).port):
        expect(page.locator("#offline")).to_be_hidden()
        idle(page), click(page, "↑ Right")
        assert [round(start_s) for start_s, _ in spans()] == [2, 6, 9]

        click(page, "Board")
        assert board(page) == ["confirmed", "unsurveyed", "unsurveyed"]
        click(page, "Search"), click(page, "Learn and search")
        expect(page.locator("#searched")).to_have_text("All searched", timeout=30_000)
        expect(page.locator("#cells .unsurveyed")).to_have_count(0)
        assert board(page) == ["confirmed", "waiting", "empty"]

        click(page, "Confirm presence")
        expect(page.locator("#place")).to_contain_text("marsh · 2024-05-01 05:30:1")
        click(page, "↑ Right")
        expect(page.locator("#empty")).to_contain_text("No cell has a sound left to hear")
        click(page, "Board")
        assert board(page) == ["confirmed", "confirmed", "empty"]

        click(page, "Files"), click(page, "Report")
        report = downloaded().read().decode()
    foac.summarise(FOUND)
    assert report == (FOUND / "summary/report.html").read_text("utf-8")
    assert len(re.findall("<audio", report)) == 2


def test_by_keyboard_alone(card, page, downloaded):
    with serving(*MARK) as server:
        page.goto(f"{server.address}#start=0.1&length=4"), idle(page)  # the middle is a call's
        press(page, "d", "ArrowRight", "Shift+ArrowLeft", "Shift+ArrowLeft", "Enter")
        page.keyboard.type("chirp"), press(page, "Enter")
        assert spans() == [[2, 2.2]]
        press(page, "j", "j", "ArrowUp", "m", "Shift+ArrowRight", "Enter")
        (start_s, end_s), count = spans()[2], len(spans())
        assert count == 3 and end_s - start_s == pytest.approx(0.22, abs=0.02)
        press(page, "Home", "j", "j", "Delete")
        assert len(spans()) == 2
        press(page, "z", "Home", "e", "Enter")
        expect(page.locator(".stretch")).to_have_count(1)
        press(page, "f", "Enter")
        expect(page.locator("#searched")).to_have_text("All searched", timeout=30_000)
        press(page, "4")
        expect(page.locator("#gallery figure")).to_have_count(3)
        page.locator("#gallery [data-action=remove]").first.focus(), press(page, "Enter")
        expect(page.locator("#gallery figure")).to_have_count(2)
        press(page, "b")
        expect(page.locator("#gallery figure")).to_have_count(3)
        press(page, "3", "c", "ArrowUp", "3", "d")
        assert board(page)[::2] == ["confirmed", "confirmed", "unsurveyed"]
        press(page, "y", "Enter")
        assert b"Species by site" in downloaded().read()


def test_a_detection_opens_in_its_recording_where_its_box_is_mended(card, page):
    save(table := Path("20240501_053000.txt"), "2\t2.2\tchirp", "6\t6.2\tchirp")
    with serving(*MARK) as server:
        page.goto(server.address), idle(page)
        page.set_input_files("#table", table)
        expect(page.locator("#asked")).to_contain_text("in/creek/20240501_053000.wav: chirp 2.")
        click(page, "Bring them in")
        expect(page.locator("#boxes .right")).to_have_count(2)
        idle(page), click(page, "Search")
        expect(page.locator("#searched")).to_have_text("All searched", timeout=30_000)
        (
            click(page, "Board"),
            page.locator("#cells .waiting").click(),
            idle(page),
            click(page, "Open"),
        )
        expect(page.locator("#opened")).to_contain_text("marsh")
        page.locator(".chosen i[data-handle=end]").hover(), page.mouse.down()
        page.mouse.move(*point(page, 11.5, 3_000), steps=3), page.mouse.up(), idle(page)
        assert spans()[2] == pytest.approx([11, 11.5], abs=0.03)
        expect(page.locator("#boxes .right")).to_have_count(1)


def test_matches_come_in_while_the_listener_waits_for_them(card, page):
    with serving(*MARK) as server:
        page.goto(server.address), idle(page)
        drag(page, *FIRST_BOX), click(page, "OK"), click(page, "Judge")
        expect(page.locator("#empty")).to_have_text("Nothing is found yet. Press Search.")
        click(page, "Search")
        expect(page.locator("#close img")).to_be_visible(timeout=30_000)


def test_undoing_the_first_box_leaves_no_class(card, page):
    with serving(*MARK) as server:
        page.goto(server.address), idle(page)
        drag(page, *FIRST_BOX), click(page, "Cancel")
        expect(page.locator("#boxes .mark")).to_have_count(0)
        drag(page, *FIRST_BOX), click(page, "OK"), click(page, "Undo")
        expect(page.locator("#label")).to_have_text("No class yet")
        expect(page.locator("#boxes .mark")).to_have_count(0)
        assert not Path("c.foac").exists()
