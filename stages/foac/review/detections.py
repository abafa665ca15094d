"""Gathers what a review offers: a scan's events, and its other candidates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from foac.classifier.model import Model
from foac.detection.candidates import read_candidates
from foac.streaming.finding import Corrector
from foac.streaming.suppression import SAME_CLASS
from foac.survey.index import Entry, Index
from foac.survey.records import kept_name, scores_key

_BOX = ["start_s", "end_s", "low_hz", "high_hz"]


def gather(model: Model, events: pd.DataFrame, index: Index) -> tuple[pd.DataFrame, int]:
    """A row for each sound and class, and how many recordings have no candidates kept.

    The columns are file, label, the box, score, and `is_stale` where that is not this model's.
    """
    candidates, kept = _kept_candidates(model, index)
    key = scores_key(model)
    stale = {name for name, entry in index.entries.items() if entry.classifier != key} - kept
    events = events[events.label.isin(model.support.classes)].reset_index(drop=True)
    owners = _covering(candidates, events, ["file", "label"])
    best = candidates.assign(owner=owners)[owners >= 0].sort_values("score")
    best = best.drop_duplicates("owner", keep="last").set_index("owner")
    events = events.assign(
        low_hz=best.low_hz, high_hz=best.high_hz, claim=best.claim, is_listed=True
    )
    events.loc[best.index, "score"] = best.score
    others = candidates[owners < 0]
    others = others[~_are_of_another_class(model, others, events)].assign(is_listed=False)
    table = _one_for_each_call(pd.concat([events, others], ignore_index=True))
    lacking = {*index.entries, *events.file.unique()} - kept
    return table.assign(is_stale=table.file.isin(stale)), len(lacking)


def kept_batches(model: Model, index: Index, entry: Entry) -> Iterator[np.ndarray]:
    """A recording's candidates: no batch, unless its scan kept them for this model's scanner."""
    name = kept_name(model, entry.recording, entry.sha256, entry.channel)
    if entry.candidates and entry.candidates == name:
        yield from read_candidates(index.candidates_path(entry))


def _kept_candidates(model: Model, index: Index) -> tuple[pd.DataFrame, set[str]]:
    """And the recordings that have them. No sketch stays in memory."""
    names, parts = [], [np.empty((0, len(_BOX) + 3))]
    for name, entry in index.entries.items():
        corrector = Corrector(model.support.classes, model.corrections)
        for rows in kept_batches(model, index, entry):
            box, scores = (rows[key] for key in _BOX), corrector.scores(rows)
            parts.append(np.column_stack([*box, scores, rows["score"], rows["number"]]))
            names.append(name)
    values = np.concatenate(parts)
    table = pd.DataFrame(values[:, :-1], columns=[*_BOX, "score", "claim"]).round(
        {"start_s": 6, "end_s": 6}
    )
    table["file"] = np.repeat(np.array(names, object), [len(part) for part in parts[1:]])
    table["label"] = np.array(model.support.classes, object)[values[:, -1].astype(int)]
    return table, set(names)


def _covering(candidates: pd.DataFrame, events: pd.DataFrame, by: list[str]) -> np.ndarray:
    """For each candidate, the row of the event that its middle lies in, or −1."""
    if candidates.empty or events.empty:
        return np.full(len(candidates), -1)
    groups = pd.concat([candidates[by], events[by]]).groupby(by).ngroup().to_numpy()
    middles_s = (candidates.start_s + candidates.end_s).to_numpy() / 2
    left = pd.DataFrame({"group": groups[: len(candidates)], "at_s": middles_s}).sort_values("at_s")
    right = events[["end_s"]].assign(
        group=groups[len(candidates) :], at_s=events.start_s, row=events.index
    )
    found = pd.merge_asof(left, right.sort_values("at_s"), on="at_s", by="group")
    rows = found.row.where(found.at_s <= found.end_s, -1).set_axis(left.index)
    return rows.sort_index().to_numpy(int)


def _are_of_another_class(model: Model, others: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """Those that pass their threshold, but that a scan gives to a higher event in their band."""
    thresholds = dict(zip(model.support.classes, model.scan_thresholds().tolist(), strict=True))
    rivals = events.reindex(_covering(others, events, ["file"])).set_axis(others.index)
    shared_hz = np.minimum(others.high_hz, rivals.high_hz) - np.maximum(
        others.low_hz, rivals.low_hz
    )
    is_hidden = (rivals.claim > others.claim) & (shared_hz > (others.high_hz - others.low_hz) / 2)
    return (is_hidden & (others.score > others.label.map(thresholds).astype(float))).to_numpy()


def _one_for_each_call(table: pd.DataFrame) -> pd.DataFrame:
    """A candidate gives way to an event that it overlaps, or to a higher candidate."""
    table = table.sort_values(["label", "file", "start_s"], ignore_index=True)
    rank = table.score.where(~table.is_listed.astype(bool), np.inf)
    is_hidden = pd.Series(False, table.index)
    for step in (1, -1):
        other = table.shift(step)
        shared_s = np.minimum(table.end_s, other.end_s) - np.maximum(table.start_s, other.start_s)
        shorter_s = np.minimum(table.end_s - table.start_s, other.end_s - other.start_s)
        is_near = (table.file == other.file) & (table.label == other.label)
        is_hidden |= is_near & (shared_s > SAME_CLASS * shorter_s) & (rank.shift(step) > rank)
    return table[~is_hidden].drop(columns=["is_listed", "claim"])
