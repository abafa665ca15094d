"""The review's server, without a browser."""

import io
import shutil
import socket
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from matplotlib.image import imread

import foac
from common import tone, write
from enrolling import noise, run, table_of
from faking import fake_candidates
from foac.monitoring.review.web.guard import token_for
from foac.monitoring.review.web.server import listening
from foac.monitoring.survey.outputs.display import Display
from foac.monitoring.survey.outputs.media import Sound, audio
from pinned import version_1
from recorders import save
from reviewing import Review
from surveying import NAMES, kind_at, night, verdicts_in


@pytest.fixture
def review(survey):
    return Review(survey.file, survey.found)


def test_it_offers_the_events_and_then_weaker_candidates_in_each_order(survey):
    survey.scan(
        "--threshold",
        bar := float(
            pd.read_csv(survey.found / "events.csv").query("label == 'low'").score.median()
        ),
    )
    review = Review(survey.file, survey.found)
    events = pd.read_csv(survey.found / "events.csv").query("label == 'low'")
    highest = review.detections()
    scores = [found["score"] for found in highest]
    assert scores[:7] == pytest.approx(sorted(events.score, reverse=True), abs=1e-5)
    assert len(scores) >= 14 and max(scores[7:]) < bar
    distances = [abs(found["score"] - bar) for found in review.detections(order="threshold")]
    assert distances == sorted(abs(score - bar) for score in scores)
    first, second = review.detections(order="spread")[:2]
    assert second["score"] < first["score"]
    assert review.detections(offset=3) == highest[3:]


def test_a_bout_is_one_detection(survey):
    survey.scan("--gap", 3)
    found = Review(survey.file, survey.found).detections()
    assert [round(one["span"][1] - one["span"][0]) for one in found if one["score"] > 0] == [19, 19]


def test_verdicts_are_replaced_undone_and_given_to_another_class(survey, review):
    first, second = review.detections()[:2]
    review.judge(first, "right"), review.judge(first, "unsure")
    review.judge(second, "wrong", other=" high ")
    rows = verdicts_in(survey.found)[["label", "verdict"]].to_numpy().tolist()
    assert rows == [["low", "unsure"], ["high", "right"], ["low", "wrong"]]
    (given,) = review.detections(label="high", shown="right")
    assert (
        given["span"] == second["span"] and given["score"] is None
    )  # its own detector has none there
    Review(survey.file, survey.found).post("undo")  # as after a restart
    assert list(verdicts_in(survey.found).verdict) == ["unsure"]
    review.post("undo")
    assert list(verdicts_in(survey.found).verdict) == ["right"]
    review.post("undo")
    assert "no verdict to undo" in review.post("undo", 409)["error"]
    assert (
        "can't be named"
        in review.post("verdicts", 409, ids=[first["id"]], verdict="wrong", other="unknown")[
            "error"
        ]
    )


def test_a_refit_scans_again_and_an_undone_verdict_is_unlearnt(survey, review):
    assert "right or wrong first" in review.learn(409)
    for found in review.detections()[4:14]:
        review.judge(found)
    assert "and 10 verdict" in review.learn()
    state = review.state(shown="all")
    assert state["unsearched"] == 0 and state["above"] == 8
    above = [one for one in state["detections"] if one["verdict"] != "wrong"][:8]
    assert [kind_at(one["span"][0]) for one in above] == ["low"] * 8
    review.post("undo")
    assert "and 9 verdict" in review.learn()
    assert len(list(survey.file.parent.glob("c.old*.foac"))) == 2


def test_a_threshold_for_a_precision_holds_in_the_next_scan(survey, review):
    assert "needs 5 verdicts" in review.post("threshold", 409, precision=0.9)["error"]
    for found in review.detections()[:14]:
        review.judge(found)
    state = review.post("threshold", precision=0.95)
    assert state["above"] == 8
    assert list(table_of(survey.scan()).start_s.map(kind_at).unique()) == ["low", "high"]
    assert review.state()["counts"] == state["counts"] and state["counts"]["wrong"] == 6


def test_verdicts_follow_a_moved_recording(survey, review):
    review.judge(found := review.detections()[0])
    Path("in").rename("moved")
    assert "has moved" in review.media(found, "close.jpg").json()["error"]
    survey.scan(audio="moved")
    (same,) = review.detections(shown="right")
    assert (same["file"], same["span"]) == (found["file"].replace("in", "moved", 1), found["span"])
    assert review.media(same, "close.jpg").status_code == 200
    review.judge(same, "wrong")
    assert list(verdicts_in(survey.found).verdict) == ["wrong"]


def test_verdicts_on_the_last_memory_card_are_set_aside(survey, review):
    review.judge(found := review.detections()[0])
    old = shutil.copy(found["file"], "the last card.wav")
    write(Path(found["file"]), night(9)[:-99])
    assert "has changed since" in review.media(found, "close.wav").json()["error"]
    survey.scan()
    assert review.detections(shown="right") == []
    assert list(verdicts_in(survey.found).file) == [f"{found['file']} (replaced 1)"]
    survey.scan(audio=old)
    assert [one["file"] for one in review.detections(shown="right")] == [old]


def test_a_table_that_the_user_edited_is_read_and_kept(survey, review):
    first, second = review.detections()[:2]
    row = f"{first['file']};{first['span'][0]:.2f};{first['span'][1]:.2f};low;Right;loud"
    save(survey.found / "verdicts.csv", "file;start_s;end_s;label;verdict;notes", row)
    assert review.judge(second, "wrong")["counts"]["right"] == 1
    assert list(verdicts_in(survey.found).notes) == ["loud", ""]
    broken = save(survey.found / "verdicts.csv", "file,start_s", "a,1").read_bytes()
    assert "no column `end_s`" in review.post("undo", 409)["error"]
    assert (survey.found / "verdicts.csv").read_bytes() == broken


def test_exports_hold_the_confirmed_events_and_can_be_enrolled(survey, review, small_encoder):
    assert review.client.get("/api/confirmed.csv").status_code == 409
    for found in review.detections()[:13]:
        review.judge(found)
    review.judge(review.detections()[0], "wrong", other="=rattle")
    table = pd.read_csv(io.BytesIO(review.client.get("/api/confirmed.csv").content))
    assert table.label.value_counts().to_dict() == {"low": 8, "'=rattle": 1}
    assert table.clock_time.notna().all() and table.score.notna().sum() == 8
    zipfile.ZipFile(io.BytesIO(review.client.get("/api/confirmed.zip").content)).extractall("raven")
    tables = [pd.read_csv(path, sep="\t") for path in Path("raven").iterdir()]
    assert len(tables) == 2 and sorted(pd.concat(tables)["Begin Time (s)"]) == sorted(table.start_s)


def test_the_pictures_and_sounds_are_of_the_detection(review):
    found, state = review.detections(label="high")[0], review.state(label="high")
    samples, rate_hz = soundfile.read(io.BytesIO(review.media(found, "context.wav").content))
    start_s, end_s = found["shown"]["context"]
    assert (start_s, end_s) == pytest.approx(np.add(found["span"], [-2, 2]))
    loud_s = np.flatnonzero(np.abs(samples) > 0.3) / rate_hz + start_s
    assert loud_s[loud_s > 20.1][[0, -1]] == pytest.approx([22, 23], abs=0.01)
    light = imread(io.BytesIO(review.media(found, "context.jpg").content), "jpeg")[::-1, :, :3].sum(
        axis=2
    )
    row = light.mean(axis=1).argmax()
    assert (row + 0.5) / len(light) * found["top_hz"] == pytest.approx(1_500, rel=0.03)
    columns = np.flatnonzero(light[row] > 590)[[0, -1]] / light.shape[1]
    assert start_s + columns * (end_s - start_s) == pytest.approx([22, 23], abs=0.07)
    assert review.client.get(
        f"/api/examples/{state['examples'][4]['id']}/close.wav?label=high"
    ).content.startswith(b"RIFF")


def test_ultrasound_is_slowed():
    sound, display = Sound(tone(45_000, 1, 250_000), 250_000, 0), Display((4e4, 5e4), 6e4, 0.01, 10)
    samples, rate_hz = soundfile.read(io.BytesIO(audio(display, sound, (0.5, 0.51), "close")))
    assert np.abs(np.fft.rfft(samples)).argmax() * rate_hz / len(samples) == pytest.approx(
        4_500, abs=3
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "birds.example"},
        {"Host": "127.0.0.1.birds.example:8750"},
        {"Origin": "http://birds.example"},
        {"Origin": "http://127.0.0.1:9000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(survey, review, headers):
    body = {"label": "low", "ids": [review.detections()[0]["id"]], "verdict": "right"}
    assert review.client.post("/api/verdicts", json=body, headers=headers).status_code == 403
    assert review.client.get("/api/detections", headers=headers).status_code == 403
    assert not (survey.found / "verdicts.csv").exists()


def test_no_file_but_the_scans_recordings_is_served(survey, review):
    write(Path("private.wav"), noise(3))
    save(
        survey.found / "verdicts.csv",
        "file,start_s,end_s,label,verdict",
        "private.wav,0,1,low,right",
    )
    assert review.detections(shown="right") == []
    for path in ["/page/..%2Fserver.py", "/?name=../server.py", "/private.wav", "/docs"]:
        assert review.client.get(path).status_code == 404
    assert review.client.get("/api/detections/1/close.wav").status_code == 409


def test_it_listens_on_loopback_and_says_why_it_cannot_start(survey, tmp_path, small_encoder):
    with listening(0) as listener:
        host, port = listener.getsockname()
        assert (host, listener.family) == ("127.0.0.1", socket.AF_INET)
        done = run("review", survey.file, survey.found, "--port", port, status=1)
    assert f"--port {port}: can't be used" in done.stderr
    assert (
        "the folder of a `foac scan -o`"
        in run("review", survey.file, "in", "--port", 0, status=1).stderr
    )
    foac.enroll({"other": [tone()]}, sample_rate=16_000, encoder=small_encoder).save("o.foac")
    assert "none of the classes" in run("review", "o.foac", "found", "--port", 0, status=1).stderr


def test_without_kept_candidates_the_events_are_offered_until_the_next_scan(survey):
    (survey.found / "survey.sqlite").unlink()
    state = (review := Review(survey.file, survey.found)).state()
    assert len(state["detections"]) == 14 and state["unsearched"] == 2
    assert review.media(state["detections"][0], "close.jpg").status_code == 200
    survey.scan()
    assert review.state()["unsearched"] == 0 and len(review.detections()) >= 14


def test_scores_of_an_earlier_classifier_set_no_threshold(survey, review):
    for found in review.detections()[:14]:
        review.judge(found)
    run("update", survey.file, "--remove", "high")
    assert "needs 5 verdicts" in review.post("threshold", 409, precision=0.9)["error"]
    survey.scan()
    assert review.post("threshold", precision=0.9)["counts"]["right"] == 8


@pytest.mark.parametrize("seed", range(4))
def test_the_page_counts_and_offers_what_a_scan_keeps_at_any_threshold(survey, monkeypatch, seed):
    """Among candidates that overlap, touch, and compete across classes."""
    rng = np.random.default_rng(seed)
    starts_s, lengths_s = rng.integers(0, 90, 80) / 4, rng.integers(1, 9, 80) / 4
    drawn = starts_s, starts_s + lengths_s, rng.choice(["low", "high"], 80), rng.uniform(-1, 1, 80)
    fake_candidates(monkeypatch, {survey.paths[0].name: sorted(zip(*drawn, strict=True))})
    shutil.rmtree(survey.found), survey.scan()
    review = Review(survey.file, survey.found)

    def assert_agrees(state):
        offered = [
            d["span"]
            for d in review.detections(shown="all")
            if (d["score"] or -2) > state["threshold"]
        ]
        kept = table_of(survey.scan()).query("label == 'low'")[["start_s", "end_s"]].to_numpy()
        assert sorted(offered) == sorted(kept.tolist()) and state["above"] == len(kept) > 0

    for threshold in ("low=-0.6", "high=-0.8", "low=0.5"):
        run("update", survey.file, "--threshold", threshold)
        assert_agrees(review.state())
    for found in review.detections()[:9]:
        review.judge(found, "right")
    state = review.post("threshold", precision=0.5)  # judged sounds keep their boxes
    assert state["above"] == sum(table_of(survey.scan()).label == "low")


def test_a_row_that_the_user_added_is_right_and_has_no_score(survey):
    with (survey.found / "events.csv").open("a") as table:
        table.write(f"in/{NAMES[0]},23.5,24.5,low,0.9,\n")
    (added,) = Review(survey.file, survey.found).detections(shown="right")
    assert (added["span"], added["score"]) == ([23.5, 24.5], None)


def test_a_migrated_classifier_takes_a_threshold_and_a_refit(survey):
    shutil.copy(version_1("own_encoder"), survey.file)
    survey.scan("--threshold", 0)
    review = Review(survey.file, survey.found)
    for found in review.detections()[:8]:
        review.judge(found)
    assert review.media(found, "context.jpg").status_code == 200
    assert (
        review.post("threshold", precision=0.5)["above"]
        == sum(table_of(survey.scan()).label == "low")
        > 0
    )
    assert (
        survey.file.with_name("c.old1.foac").read_bytes() == version_1("own_encoder").read_bytes()
    )
    assert "and 8 verdict" in review.learn()


@pytest.mark.parametrize("token", [None, "", "token ", "token secre", "token sécret".encode()])
def test_nothing_but_the_pages_scripts_is_served_without_the_token(review, token):
    del review.client.headers["Authorization"]
    headers = {} if token is None else {"Authorization": token}
    for path in ["/", "/api/detections", "/api/recordings/1/sound.wav", "/api/summary.zip"]:
        refused = review.client.get(path, headers=headers)
        assert refused.status_code == 403 and "the right token" in refused.text
    assert (
        review.client.post("/api/search", json={"runs": True}, headers=headers).status_code == 403
    )
    assert (
        review.client.get("/page/main.js").is_success
        and review.client.get("/?token=secret").is_success
    )


def test_the_address_that_the_browser_is_started_with_serves_once(review):
    del review.client.headers["Authorization"]
    address = f"/?ticket={review.guard.ticket}"
    assert review.client.get(address).url.params["token"] == "secret"
    assert (
        review.client.get(address).status_code == review.client.get("/?ticket=").status_code == 403
    )


def test_a_survey_keeps_its_token_where_only_its_user_can_read_it(tmp_path, monkeypatch):
    monkeypatch.setenv("FOAC_CACHE", str(tmp_path / "cache"))
    token = token_for(tmp_path / "a")
    (path,) = (tmp_path / "cache").iterdir()
    assert token_for(tmp_path / "a") == token != token_for(tmp_path / "b")
    assert path.stat().st_mode & 0o777 == 0o600
    path.chmod(0o644)
    assert token_for(tmp_path / "a") != token
