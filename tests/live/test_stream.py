"""The backlog and the clock of live audio."""

import time
from datetime import datetime

import numpy as np
import pytest

from foac.live import stream as live
from foac.live.stream import Clock, LiveStream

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
