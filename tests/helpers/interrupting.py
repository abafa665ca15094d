"""Stops scans at random moments, and checks that running them again gives the unbroken result.

    python tests/helpers/interrupting.py CLASSIFIER FOLDER SCANS [--fork] [--kill]

The classifier must know the tones `low` and `high`. `--fork` imports foac once, which is quick.
Without it, half of the scans have `--jobs`. `--kill` kills them all, and interrupts none.
"""

import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from common import write
from enrolling import recording
from foac.cli.main import app
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.summary.counts import count, read_survey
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


def finished(found):
    if not (found / "survey.sqlite").exists():
        return 0
    with closing(sqlite3.connect(found / "survey.sqlite")) as store:
        return store.execute("SELECT count(*) FROM scans").fetchone()[0]


def counts(found):
    with closing(open_survey(found)) as store:
        return count(read_survey(store), "hour").to_csv()


def main(classifier, folder, scans, start, stops):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    seconds = 10 if start is Forked else 60
    audio = recording(seconds, [(t, [440, 1_500][t % 2]) for t in range(1, seconds - 1, 3)])
    cut = 16_000 * 4 + 8_000  # in a call
    write(folder / "in/20240501_053000.wav", audio[8_000:cut])
    write(folder / "in/20240501_053004.wav", audio[cut:])
    for name in ("flac.flac", "mp3.mp3", "the copy.wav"):
        write(folder / "in" / name, np.int16(32_767 * audio), format=name.split(".")[1].upper())
    write_opus(folder / "in/opus.opus", audio)

    def scan(name, stop=None, after_s=0.0, jobs=False):
        words = ["scan", classifier, folder / "in", "-o", folder / name, *OPTIONS]
        words += ["--cache", folder / f"{name}.cache", *(["--jobs", 2] if jobs else [])]
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as errors:
            process = start([str(word) for word in words], out, errors)
            if stop:
                time.sleep(after_s)
                os.kill(process.pid, stop)
            status = process.wait()
        return status, (folder / "stdout").read_bytes(), contents(folder / name)

    if start is Forked:  # load the libraries before forking
        app(["classify", str(classifier), str(folder / "in")], standalone_mode=False)
    took_s, rng, outcomes = [], random.Random(0), Counter()
    for jobs in range(1 if start is Forked else 2):
        began = time.time()
        unbroken = scan(f"unbroken{jobs}", jobs=jobs)
        took_s.append(time.time() - began)
    # The time that the command takes to start is not worth a try.
    first_s = 0.9 * ((folder / f"unbroken{jobs}/.events.csv.lock").stat().st_mtime - began)
    assert unbroken[0] == 0 and unbroken[1].count(b"\n") == 1 + 4 * len(range(1, seconds - 1, 3))
    for number in range(scans):
        stop, name = stops[number % len(stops)], f"out{number}"
        jobs = start is not Forked and number % 4 >= 2
        stopped = scan(name, stop, rng.uniform(first_s, took_s[jobs]), jobs)
        if stopped[0] == 0:
            assert stopped == unbroken, f"{name} claims to be finished"
        else:
            assert stopped[0] in (130, -stop), (folder / "stderr").read_text()
            assert stopped[2].items() <= unbroken[2].items(), f"{name} has a half-written file"
        done = f"{finished(folder / name)} files done{', with --jobs' * jobs}"
        outcomes[f"{stop.name}, status {stopped[0]}, {done}"] += 1
        assert scan(name, jobs=jobs and number % 2) == unbroken, f"{name} differs after its rerun"
        assert counts(folder / name) == counts(folder / "unbroken0")
        assert not list(folder.rglob("*.partial"))
    print(*(f"{n} × {outcome}" for outcome, n in sorted(outcomes.items())), sep="\n")


if __name__ == "__main__":
    launch = Forked if "--fork" in sys.argv else started
    signals = [signal.SIGKILL] if "--kill" in sys.argv else [signal.SIGINT, signal.SIGKILL]
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), launch, signals)
