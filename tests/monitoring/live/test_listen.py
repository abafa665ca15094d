"""`foac listen`."""

import json
import shlex
import signal
import subprocess
import sys
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile

import foac
from benchmarks.commands import FOAC
from enrolling import beep_examples, recording, run, table_of
from foac.monitoring.live.microphone import microphone
from streams import assert_same_events, finish, pcm, rows_of, wav

RAW = ["-", "--rate", "16000"]


@pytest.fixture(scope="module")
def scanned(quick):
    return quick.scan(pcm(), 16_000)


def test_a_pipe_gives_a_scans_events_with_clock_times(quick_file, scanned):
    before = datetime.now()
    table = rows_of(finish([*FOAC, "listen", quick_file, "-"], wav(pcm())).stdout)
    assert list(table) == ["file", "start_s", "end_s", "label", "score", "clock_time", "time_zone"]
    assert_same_events(table, scanned)
    starts = pd.to_datetime(table.clock_time) - pd.to_timedelta(table.start_s, "s")
    assert (starts - before).dt.total_seconds().between(-3, 120).all()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_row_comes_while_the_pipe_is_open_and_a_signal_ends_it_cleanly(quick_file, number):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*FOAC, "listen", quick_file, *RAW], **pipes) as process:
        printed = b""
        for piece in np.split(pcm()[: 8 * 16_000], [320]):  # the header waits for no more than that
            process.stdin.write(piece.tobytes())
            process.stdin.flush()
            printed += process.stdout.readline()
        assert list(rows_of(printed).label) == ["low"]
        process.send_signal(number)
        assert process.wait(60) == 0 and b"Traceback" not in process.stderr.read()


def test_clips_are_saved_and_names_reach_the_command_as_they_are(small_encoder, tmp_path):
    name = "../$(touch made); `touch made` é"
    examples = beep_examples({name: 440, "high": 1_500})
    foac.enroll(examples, sample_rate=16_000, encoder=small_encoder, seconds=1).save(tmp_path / "c")
    script = "import json, sys; print(json.dumps(sys.argv[1:]), file=open('runs', 'a')); print(1)"
    options = ["--clips", "clips", "--run", shlex.join([sys.executable, "-c", script, "$HOME"])]
    done = finish([*FOAC, "listen", "c", *RAW, *options], pcm().tobytes(), cwd=tmp_path)
    table, runs = rows_of(done.stdout), (tmp_path / "runs").read_text().splitlines()
    assert list(table.label) == [name, "high", name]
    assert sorted(path.name for path in tmp_path.iterdir() if path.name[0] != ".") == [
        "c",
        "clips",
        "runs",
    ]
    for row, words in zip(table.itertuples(), map(json.loads, runs), strict=True):
        assert words[:4] == ["$HOME", row.label, str(row.score), row.clock_time]
        assert words[4].startswith(str(tmp_path / "clips"))
        own = pcm()[round(row.start_s * 16_000) : round(row.end_s * 16_000)] / 32_768
        np.testing.assert_allclose(soundfile.read(words[4])[0], own, atol=1e-4)


def test_a_command_that_fails_is_reported_and_listening_goes_on(quick_file, scanned):
    command = shlex.join([sys.executable, "-c", "raise SystemExit(3)"])
    done = finish([*FOAC, "listen", quick_file, *RAW, "--run", command], pcm().tobytes())
    assert done.stderr.count(b"ended with status 3") == len(rows_of(done.stdout)) == len(scanned)


def test_the_docs_command_is_found_in_the_working_folder(quick_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notify.py").write_text("import sys; print(*sys.argv[1:3], file=open('runs', 'a'))")
    run("listen", quick_file, "-", "--run", "notify.py --loud", data=wav(pcm()))
    assert (tmp_path / "runs").read_text() == "--loud low\n--loud high\n--loud low\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_a_closed_output_is_one_line(quick_file):
    done = finish(["sh", "-c", '"$@" >&-', "sh", *FOAC, "listen", quick_file, "-"], wav(pcm()), 1)
    assert done.stderr == b"error: standard output: is closed\n"


def test_a_bout_is_one_row_one_clip_and_what_a_scan_joins(quick_file, tmp_path):
    beeps = [(2, 440), (5, 440), (7, 1_500), (9, 440), (40, 440)]
    (path := tmp_path / "a.wav").write_bytes(data := wav(recording(44, beeps)))
    options = ["--gap", 4, "--clips", tmp_path / "clips"]
    heard = table_of(run("listen", quick_file, "-", *options, data=data)).sort_values("start_s")
    assert_same_events(heard, table_of(run("scan", quick_file, path, "--gap", 4)))
    assert list(heard["count"]) == [3, 1, 1]
    lengths = sorted(soundfile.info(clip).duration for clip in tmp_path.glob("clips/low/*.wav"))
    assert lengths == pytest.approx([1, 8], abs=0.1)


@pytest.fixture
def sound_card(monkeypatch):
    """A stand-in for the sounddevice package. It plays the beeps, and then falls silent."""

    class InputStream:
        def __init__(self, samplerate, device, callback, extra_settings=None, **_):
            if device not in (None, 1):
                raise ValueError(f"No input device matching {device!r}")
            if extra_settings and samplerate > library.highest_hz:
                raise RuntimeError("Invalid sample rate")
            library.opened, self.callback = (samplerate, extra_settings), callback

        def start(self):
            for block in np.split(pcm()[:, None] / np.float32(32_768), 320):
                self.callback(block, len(block), None, None)

        def close(self):
            library.is_closed = True

    devices = [
        {"index": 0, "name": "HDMI", "max_input_channels": 0, "hostapi": 0},
        {"index": 1, "name": "USB mic", "max_input_channels": 1, "hostapi": 0},
        {"index": 2, "name": "USB mic", "max_input_channels": 1, "hostapi": 1},
    ]
    library = SimpleNamespace(
        InputStream=InputStream,
        PortAudioError=RuntimeError,
        check_input_settings=lambda **_: None,
        query_devices=lambda *one: {"default_samplerate": 48_000} if one else devices,
        default=SimpleNamespace(hostapi=0),
        CoreAudioSettings=dict,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    monkeypatch.setattr("foac.monitoring.live.stream._STALLED_S", 0.1)
    return library


def test_a_microphone_that_goes_away_is_an_error_after_its_events(quick_file, scanned, sound_card):
    done = run("listen", quick_file, "--device", "usb", status=1)
    assert_same_events(table_of(done), scanned)
    assert "error: microphone: has gone away" in done.stderr and sound_card.is_closed


@pytest.mark.parametrize(("highest_hz", "rate_hz"), [(384_000, 256_000), (48_000, 48_000)])
def test_macos_gets_no_rate_by_resampling(sound_card, monkeypatch, highest_hz, rate_hz):
    monkeypatch.setattr("foac.monitoring.live.microphone.sys", SimpleNamespace(platform="darwin"))
    sound_card.highest_hz = highest_hz
    with microphone(None, None, 256_000) as stream:
        assert stream.rate_hz == sound_card.opened[0] == rate_hz
    assert rate_hz == 48_000 or all(sound_card.opened[1].values())


def test_an_unknown_device_lists_the_microphones(quick_file, sound_card):
    message = run("listen", quick_file, "--device", "nope", status=1).stderr
    assert "1: USB mic" in message and "HDMI" not in message


def test_without_sounddevice_it_says_what_to_install(quick_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert "pip install sounddevice" in run("listen", quick_file, status=1).stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["night.wav"], "`scan` reads files"),
        (["-", "--rate", "5"], "--rate: should be"),
        (["-", "--gap", "-1"], "--gap: should be"),
        (["-", "--device", "1"], "Give one"),
        (["-", "--run", "no-such-program"], "no such program"),
        (["-", "--run", "echo 'a"], "no closing quotation"),
    ],
)
def test_bad_options_are_named(quick_file, words, cause):
    assert cause in run("listen", quick_file, *words, status=1).stderr
