"""A folder that the last release scanned: records of version 3, and an index of version 1."""

import shutil

import pandas as pd

from common import ROOT, write
from enrolling import run, table_of
from foac.monitoring.review.session import Session
from foac.monitoring.survey.folder.index import read_index
from pinned import NIGHT, VERSION_2


def test_it_is_summarised_and_added_to(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = shutil.copytree(ROOT / "tests/fixtures/version_3_scan", tmp_path / "found")
    stored = pd.read_csv(found / "events.csv")
    summary = table_of(run("summary", found, "--by", "day"))
    assert summary.events.sum() == len(stored) > 1 and set(summary.period) == {"2024-05-01"}
    (entry,) = read_index(found / "events.csv").entries.values()
    assert entry.channel is None and (found / ".finished" / entry.candidates).is_file()
    run("scan", VERSION_2, write(tmp_path / "marsh/a.wav", NIGHT), "-o", found, "--channel", 1)
    assert pd.read_csv(found / "events.csv").merge(stored).equals(stored)
    assert entry in read_index(found / "events.csv").entries.values()
    assert len(pd.read_csv(found / "files.csv")) == 2


def test_its_classifier_still_finds_its_candidates_and_scores(tmp_path):
    found = shutil.copytree(ROOT / "tests/fixtures/version_3_scan", tmp_path / "found")
    session, stored = Session(VERSION_2, found), pd.read_csv(found / "events.csv")
    offered = pd.concat(queue.table for queue in session.queues.values())
    assert session.lacking == 0 and not offered.is_stale.any() and len(offered) > len(stored)
    assert len(offered.merge(stored, on=["file", "start_s", "end_s", "label"])) == len(stored)
