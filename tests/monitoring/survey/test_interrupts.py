"""Scans that are interrupted or killed."""

import os
import subprocess
import sys

import pytest

from common import ROOT


@pytest.mark.slow
def test_a_stopped_scan_reruns_to_the_unbroken_result(quick_file, tmp_path):
    program = [sys.executable, ROOT / "tests/helpers/interrupting.py", quick_file, tmp_path, "12"]
    alone = {"OMP_NUM_THREADS": "1", "PYTHONPATH": str(ROOT / "stages")}  # threads can't be forked
    done = subprocess.run(
        [*program, "--fork"], env=os.environ | alone, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "SIGINT, status 130" in done.stdout and "SIGKILL, status -9" in done.stdout
