"""Runs commands as a user would, each in a process of its own, and times them."""

import io
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from foac.core.errors import FoacError

Words = list[str | Path]
FOAC: Words = [sys.executable, "-c", "from foac.cli.main import app; app()"]
# A process's peak counts what its parent held at the fork, so a small one starts the command.
_WITH_PEAK = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:]).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Run:
    seconds: float  # start-up included
    peak_mb: float  # of its largest process
    printed: str

    def table(self) -> pd.DataFrame:
        return pd.read_csv(io.StringIO(self.printed), dtype={"label": str})


def timed(words: Words, repeats: int = 1, **variables: str) -> Run:
    """The run of median time. `variables` are added to its environment."""
    runs = []
    for _ in range(repeats):
        start_s, command = time.perf_counter(), [sys.executable, "-Sc", _WITH_PEAK, *words]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        if done.returncode:
            raise FoacError(f"a command failed: {done.stderr.strip()}")
        printed, _, peak = done.stdout.rstrip().rpartition("\n")
        peak_mb = int(peak) / 1e6 * (1 if sys.platform == "darwin" else 1_024)
        runs.append(Run(time.perf_counter() - start_s, peak_mb, printed))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]
