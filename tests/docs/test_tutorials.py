"""Every command of the two tutorials, run as it stands."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import chdir
from pathlib import Path

from pipeline.params import Params

import httpx
import pandas as pd
import pytest

import foac
from common import tone, write
from enrolling import chirps, labelled_chirps, noise, tone_folders
from foac.core.storage.files import read_json
from guides import blocks
from projects import TINY_GRID, git, set_params, shell, shrink

pytestmark = pytest.mark.slow


def mark(line):
    """As the reader would: draw a box, accept its matches, search, and stop it with Ctrl-C."""
    words = [Path(sys.executable).with_name("foac"), *shlex.split(line)[1:]]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, env=os.environ | {"BROWSER": "true"}
    ) as run:
        try:
            origin, token = run.stdout.readline().decode().strip().split("?token=")
            page = httpx.Client(
                base_url=origin, headers={"Authorization": f"token {token}"}, timeout=60
            )

            def post(path, **body):
                return (
                    page.post(f"api/{path}", json={"label": "chirp"} | body)
                    .raise_for_status()
                    .json()
                )

            post("marks", recording=1, span=(2, 2.2), band=(1_900, 4_100))
            for found in page.get("api/recordings/1/matches?label=chirp").json()["boxes"][:2]:
                post("verdicts", ids=[found["id"]], verdict="right")
            post("learn"), post("search", runs=True)
            while post("changes")["search"]["is_running"]:
                time.sleep(0.1)
        finally:
            run.send_signal(signal.SIGINT)


def test_find_a_sound(hub, tmp_path):
    labelled_chirps(tmp_path).parent.rename(tmp_path / "marked")
    write(tmp_path / "survey/creek/20240501_053000.wav", chirps(20, [2, 9, 15], seed=1))
    write(tmp_path / "later/a.wav", chirps(9, [2, 6], seed=2))
    (tmp_path / "later/a.txt").write_text("2\t2.2\tchirp\n6\t6.2\tchirp\n")
    tone_folders(tmp_path / "farm", {"cow": 440, "hen": 1_500})
    for number in range(5):
        write(tmp_path / f"elsewhere/{number}.wav", noise(1, number, 0.1))
    (
        write(tmp_path / "new-clips/a.wav", tone()),
        write(tmp_path / "new-clips/b.wav", noise(1, 9, 0.1)),
    )
    printed = {}
    for line in "".join(blocks("tutorials/find-a-sound", "sh")).splitlines():
        with chdir(tmp_path):
            name = line.split()[1]
            printed[name] = mark(line) if name == "mark" else shell(tmp_path, line).stdout
    events = pd.read_csv(tmp_path / "chorus.found/events.csv")
    assert list(events.start_s) == pytest.approx([2, 9, 15], abs=0.1)
    assert len(list(tmp_path.glob("chorus.found/*.foac.*"))) == 2
    assert "Verdicts on chirp: 2 right" in foac.load(tmp_path / "chorus.foac").info()
    assert "chirp,2,0,0,100.0,100.0" in printed["evaluate"]
    assert foac.load(tmp_path / "labelled.foac").classes == ["chirp"]
    assert "creek,2024-05-01,chirp,3,20.0" in printed["summary"]
    assert [row.split(",")[1] for row in printed["classify"].split()] == ["label", "cow", "unknown"]


def test_reproduce_the_paper(tmp_path):
    """On a few short notes. Each preset is cut down to one that needs no network."""
    foac.init(project := tmp_path / "paper")
    notes = {"download.instruments": 24, "download.clips_per_class": 6, "download.seconds": 0.3}
    notes["split.base_classes"] = 11
    changes = {f"datasets.notes.{key}": value for key, value in notes.items()}
    shrink(project, "quick", changes | {"open_way": 1, "grid.ablate.enabled": False})
    quick = Params(project / "params.yaml")["grid"] | TINY_GRID
    presets = {"full": ["aifp", "protonet", "oslo"], "paper": ["aifp", "protonet"]}
    set_params(project, {f"presets.{k}": quick | {"methods": v} for k, v in presets.items()})
    git(project, "commit", "--all", "--message", "Shrink")
    run, change, back, *others = blocks("tutorials/reproduce-the-paper", "sh")
    assert '"accuracy"' in shell(project, run).stdout
    printed = shell(project, change).stdout
    assert "notes.aifp.few_shot.accuracy" in printed and "Running stage 'pretrain" not in printed
    assert shell(project, back) and git(project, "status", "--short") == ""
    for block, methods in zip(others, presets.values(), strict=True):
        shell(project, block)
        assert list(read_json(project / "metrics/summary.json")["notes"]) == methods
