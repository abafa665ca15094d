"""Stops scans at random moments, and checks that running them again gives the unbroken result.

    python tests/helpers/interrupting.py CLASSIFIER FOLDER SCANS [--fork]

The classifier must know the tones `low` and `high`. `--fork` imports foac once, which is quick.
"""

import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from common import write
from enrolling import recording
from foac.cli.main import app
from recorders import contents, write_opus

OPTIONS = ["--raven", "--audacity", "--clips"]


class Forked:
    """As much of `subprocess.Popen` as is needed here."""

    def __init__(self, words, stdout, stderr):
        if (pid := os.fork()) == 0:
            os.dup2(stdout.fileno(), 1), os.dup2(stderr.fileno(), 2)
            status = 1
            try:
                app(words)
            except SystemExit as end:
                status = end.code
            except KeyboardInterrupt:
                status = 130
            finally:
                os._exit(status)
        self.pid = pid

    def wait(self):
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def started(words, stdout, stderr):
    return subprocess.Popen(["foac", *words], stdout=stdout, stderr=stderr)


def main(classifier, folder, count, start):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    seconds = 10 if start is Forked else 60
    audio = recording(seconds, [(t, [440, 1_500][t % 2]) for t in range(1, seconds - 1, 3)])
    for suffix in ("wav", "flac", "mp3"):
        write(folder / f"in/{suffix}.{suffix}", audio, format=suffix.upper())
    write_opus(folder / "in/opus.opus", audio)

    def scan(name, stop=None, after_s=0.0):
        words = ["scan", classifier, folder / "in", "-o", folder / name, *OPTIONS]
        words += ["--cache", folder / f"{name}.cache"]
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as errors:
            process = start([str(word) for word in words], out, errors)
            if stop:
                time.sleep(after_s)
                os.kill(process.pid, stop)
            status = process.wait()
        return status, (folder / "stdout").read_bytes(), contents(folder / name)

    if start is Forked:  # load the libraries before forking
        app(["classify", str(classifier), str(folder / "in")], standalone_mode=False)
        import foac.monitoring.survey.folder.scanning  # noqa: F401
    began = time.monotonic()
    unbroken = scan("unbroken")
    took_s, rng, outcomes = time.monotonic() - began, random.Random(0), Counter()
    assert unbroken[0] == 0 and unbroken[1].count(b"\n") == 1 + 4 * len(range(1, seconds - 1, 3))
    for number in range(count):
        stop, name = [signal.SIGINT, signal.SIGKILL][number % 2], f"out{number}"
        stopped = scan(name, stop, rng.uniform(0, took_s))
        if stopped[0] == 0:
            assert stopped == unbroken, f"{name} claims to be finished"
        else:
            assert stopped[0] in (130, -stop), (folder / "stderr").read_text()
            assert stopped[2].items() <= unbroken[2].items(), f"{name} has a half-written file"
        finished = len(list((folder / name).glob(".finished/*.json")))
        outcomes[f"{stop.name}, status {stopped[0]}, {finished} files done"] += 1
        assert scan(name) == unbroken, f"{name} differs after its rerun"
        assert not list(folder.rglob("*.partial"))
    print(*(f"{n} × {outcome}" for outcome, n in sorted(outcomes.items())), sep="\n")


if __name__ == "__main__":
    launch = Forked if "--fork" in sys.argv else started
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), launch)
