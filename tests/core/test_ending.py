"""How a command ends, and what it writes into a log."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from foac.core import progress
from foac.core.errors import plain_errors
from foac.core.storage.files import write_text


def swallow():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def disguise():
    swallow()
    raise ImportError("a library's own error")


@pytest.mark.parametrize("library", [swallow, disguise])
def test_ctrl_c_ends_a_command_whatever_a_library_makes_of_it(library, capsys):
    with pytest.raises(SystemExit, match="130"), plain_errors():
        library()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert capsys.readouterr().err.count("\n") == 1


def showing(text, times=1):
    program = (
        "from foac.core.progress import show; from foac.core.errors import plain_errors\n"
        f"with plain_errors(): show({text!r} * {times}); show('more')"
    )
    return [sys.executable, "-c", program]


def test_a_closed_pipe_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(showing("row\n", 10**6), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_log_gets_plain_lines_at_intervals(capsys, monkeypatch):
    list(progress.progress(range(3), "quick"))
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "LOG_INTERVAL_S", 0)
    for _ in progress.progress(range(2), "outer"):
        list(progress.progress(range(2), "inner", leave=False))
        progress.warn("a warning")
    lines = capsys.readouterr().err.splitlines(keepends=True)
    assert {line.split(":")[0] for line in lines} == {"outer", "inner", "warning"}
    assert all(line[:-1].isprintable() and line[-1] == "\n" and "|" not in line for line in lines)


def test_drafts_of_dead_runs_are_cleared(tmp_path):
    dead, day_s = 999_999_999, 86_401
    kept = [f".a.{os.getpid()}.partial", f".b.another-{dead}.partial", "c.partial"]
    for name in [*kept, f".d.{dead}.partial", ".e.another-1.partial"]:
        (tmp_path / name).touch()
    os.utime(tmp_path / ".e.another-1.partial", (time.time() - day_s,) * 2)
    write_text(tmp_path / "new", "")
    assert {path.name for path in tmp_path.iterdir()} == {*kept, "new"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's full device")
def test_a_full_standard_output_is_named():
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(showing("row"), stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (
        1,
        "error: standard output: No space left on device\n",
    )
