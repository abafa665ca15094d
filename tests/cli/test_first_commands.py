"""A newcomer's first commands, each in a process of its own. `.ci/wheel` runs them from a wheel."""

import re
from pathlib import Path

import pytest

from benchmarks.commands import FOAC
from enrolling import chirps, labelled_chirps
from foac.core.storage.files import read_json
from projects import command, shrink
from recorders import encode
from streams import finish, rows_of

pytestmark = pytest.mark.slow
# Python's own form, FFmpeg's and onnxruntime's, and that of a logger.
LIBRARY_WARNING = re.compile(r"\w+Warning|WARNING|\[\w+ @ 0x|\[W:|[Ss]ome options were not used")


def test_dvc_repro_on_rendered_notes(tmp_path):
    finish([*FOAC, "init", project := tmp_path / "project"])
    notes = {
        "datasets.notes.download.instruments": 12,
        "datasets.notes.download.clips_per_class": 6,
    }
    shrink(
        project, "quick", notes | {"datasets.notes.split.base_classes": 6, "encoders.resnet18": {}}
    )
    done = command(project, "dvc", "repro")
    assert not LIBRARY_WARNING.findall(done.stdout + done.stderr)
    summary = read_json(project / "metrics/summary.json")["notes"]
    assert min(summary[name]["few_shot"]["accuracy"] for name in ("aifp", "protonet")) > 60


def test_enroll_and_scan(hub, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labelled_chirps(tmp_path)
    encode(Path("night.mp3"), chirps(12, [2, 9], seed=1), "libmp3lame")
    enrolled = finish([*FOAC, "enroll", "labelled", "-o", "mine.foac"])
    scanned = finish([*FOAC, "scan", "mine.foac", "night.mp3", "-o", "found", "--timeline"])
    assert not LIBRARY_WARNING.findall((enrolled.stderr + scanned.stderr).decode())
    assert list(rows_of(scanned.stdout).start_s) == pytest.approx([2, 9], abs=0.1)
