"""Gathers what a review offers: the events that a scan finds now, and the runners-up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from foac.monitoring.classifier.model import Model
from foac.monitoring.labels.events import COUNT_COLUMN
from foac.monitoring.survey.folder.index import Entry, Index
from foac.monitoring.survey.folder.records import kept_name, scores_key
from foac.monitoring.survey.scanning.candidates import read_candidates

_NUMBERS = ["start_s", "end_s", "score", "low_hz", "high_hz"]


def gather(model: Model, listed: pd.DataFrame, index: Index) -> tuple[pd.DataFrame, int]:
    """A row for each sound and class, and how many recordings have no candidates kept.

    `listed` is the scan's table. The columns are file, label, the box, score, and `is_stale` where
    that is not this model's.
    """
    found, kept = _found(model, index)
    listed = listed[listed.label.isin(model.support.classes)].reset_index(drop=True)
    # A bout in the table stands for its calls. A row with no candidate in it is one of the user's.
    owners = _covering(found, listed)
    is_bout = listed.reindex(columns=[COUNT_COLUMN])[COUNT_COLUMN] > 1
    highest = found.score.groupby(owners).max().reindex(listed.index)
    listed["score"] = highest.where(listed.file.isin(kept), listed.score)
    listed = listed[is_bout | highest.isna()].drop(columns=COUNT_COLUMN, errors="ignore")
    table = pd.concat([found[~np.isin(owners, np.flatnonzero(is_bout))], listed], ignore_index=True)
    key = scores_key(model)
    stale = {name for name, entry in index.entries.items() if entry.classifier != key} - kept
    lacking = {*index.entries, *listed.file.unique()} - kept
    return table.assign(is_stale=table.file.isin(stale)), len(lacking)


def kept_batches(model: Model, index: Index, entry: Entry) -> Iterator[np.ndarray]:
    """A recording's candidates: no batch, unless its scan kept them for this model's scanner."""
    name = kept_name(model, entry.recording, entry.sha256, entry.channel)
    if entry.candidates and entry.candidates == name:
        yield from read_candidates(index.candidates_path(entry))


def _found(model: Model, index: Index) -> tuple[pd.DataFrame, set[str]]:
    """The events and runners-up of the recordings that have candidates, and their names."""
    finder, rows, kept = model.finder(), [], set()
    for name, entry in index.entries.items():
        if batches := list(kept_batches(model, index, entry)):
            kept.add(name)
            candidates = list(finder.candidates(batches))
            for e in finder.events(candidates) + finder.runners_up(candidates):
                rows.append((name, e.label, e.start_s, e.end_s, e.score, *(e.band_hz or ())))
    table = pd.DataFrame(rows, columns=["file", "label", *_NUMBERS])
    return table.astype(dict.fromkeys(_NUMBERS, float)).round({"start_s": 6, "end_s": 6}), kept


def _covering(found: pd.DataFrame, listed: pd.DataFrame) -> np.ndarray:
    """For each of `found`, the listed row of its file and class that its middle lies in, or −1."""
    if found.empty or listed.empty:
        return np.full(len(found), -1)
    by = ["file", "label"]
    groups = pd.concat([found[by], listed[by]]).groupby(by).ngroup().to_numpy()
    middles_s = (found.start_s + found.end_s).to_numpy() / 2
    left = pd.DataFrame({"group": groups[: len(found)], "at_s": middles_s}).sort_values("at_s")
    right = listed[["end_s"]].assign(
        group=groups[len(found) :], at_s=listed.start_s, row=listed.index
    )
    nearest = pd.merge_asof(left, right.sort_values("at_s"), on="at_s", by="group")
    rows = nearest.row.where(nearest.at_s <= nearest.end_s, -1).set_axis(left.index)
    return rows.sort_index().to_numpy(int)
