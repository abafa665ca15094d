"""The backlog and the clock of live audio."""

import time
from datetime import datetime

import numpy as np
import pytest

from foac.monitoring.live import stream as live
from foac.monitoring.live.clock import Clock
from foac.monitoring.live.stream import LiveStream

SECOND = np.full((16_000, 1), 0.1, np.float32)
START = datetime(2026, 5, 1, 4).timestamp()


def test_the_clock_follows_a_sound_card_that_runs_slow():
    clock = Clock()
    for received_s in range(1, 3_601):
        clock.note(received_s, START + 1.01 * received_s + 0.3 * (received_s % 3))
    assert clock.at(3_600).timestamp() == pytest.approx(START + 3_636, abs=0.3)


def test_a_file_that_is_piped_in_keeps_its_own_seconds():
    clock = Clock()
    for received_s in range(1, 3_601):
        clock.note(received_s, START + received_s / 100)
    assert (clock.at(3_600) - clock.at(0)).total_seconds() == 3_600
    assert clock.at(0).timestamp() == pytest.approx(START - 1, abs=0.1)


def test_a_dropout_moves_only_the_later_clocks():
    clock = Clock()
    for received_s in range(1, 41):
        clock.note(received_s, START + received_s + 20 * (received_s > 30))
    assert [clock.at(s).timestamp() - START for s in (29, 31, 39)] == [29, 51, 59]


def test_a_writer_that_catches_up_has_lost_nothing():
    clock = Clock()
    for received_s in range(1, 61):
        clock.note(received_s, START + (50 if 30 < received_s < 50 else received_s))
    assert [clock.at(s).timestamp() - START for s in (29, 35, 59)] == [29, 35, 59]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="Windows can't change its zone")
def test_the_hour_that_comes_twice_has_two_zones(monkeypatch):
    clock = Clock()
    clock.note(0, datetime.fromisoformat("2026-10-25T00:59Z").timestamp())
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        times = [clock.at(s).isoformat() for s in (0, 120)]
    time.tzset()
    assert times == ["2026-10-25T02:59:00+02:00", "2026-10-25T02:01:00+01:00"]


@pytest.mark.parametrize(("level", "is_said"), [(0, True), (1e-4, False)])
def test_a_microphone_of_zeros_names_the_permission(capsys, level, is_said):
    stream = LiveStream("microphone", 16_000, 1, is_device=True)
    for _ in range(4):
        stream.put(level * SECOND)
    stream.end()
    list(stream.blocks())
    assert ("Privacy & Security > Microphone" in capsys.readouterr().err) == is_said


def test_a_pipe_of_zeros_is_named_too(capsys):
    stream = LiveStream("standard input", 16_000, 1, is_device=False)
    stream.put(np.tile(0 * SECOND, (4, 1))), stream.end(), list(stream.blocks())
    assert "standard input: gives only zeros" in capsys.readouterr().err


@pytest.mark.parametrize(("work_s", "is_behind"), [(0.5, False), (3, True)])
def test_it_says_once_when_it_falls_behind(monkeypatch, capsys, work_s, is_behind):
    """`work_s` is how long a second of audio takes."""
    now, stream = [0.0], LiveStream("microphone", 16_000, 1, is_device=True)
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    for _ in range(40):
        stream.put(SECOND)
    stream.end()
    for block in stream.blocks():
        now[0] += work_s * len(block) / 16_000
    assert capsys.readouterr().err.count("microphone: has fallen") == is_behind


def test_a_full_backlog_loses_a_devices_audio_and_says_so(capsys):
    stream = LiveStream("microphone", 16_000, 1, is_device=True)
    for _ in range(400):
        stream.put(SECOND)
    stream.end()
    assert 60 < sum(map(len, stream.blocks())) / 16_000 < 300
    assert "some audio was lost" in capsys.readouterr().err


def test_a_pipe_that_stalls_is_waited_for(monkeypatch, capsys):
    stream = LiveStream("standard input", 16_000, 1, is_device=False)
    monkeypatch.setattr(live, "_STALLED_S", -1)
    monkeypatch.setattr(time, "sleep", lambda _: (stream.put(SECOND), stream.end()))
    assert sum(map(len, stream.blocks())) == 16_000 and stream.error is None
    assert "no audio has come" in capsys.readouterr().err
