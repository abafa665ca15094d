"""`verdicts.csv`: the verdicts that stand."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from foac.core.progress import warn
from foac.core.storage.copies import free_old_name
from foac.core.storage.files import write_text
from foac.monitoring.labels.events import overlaps
from foac.monitoring.labels.verdicts import COLUMNS, VERDICTS_FILE
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.sounds import BOX, DETECTION
from foac.monitoring.survey.store.verdicts import Box, give, new_step, withdraw
from foac.monitoring.survey.tables.edits import KEY, Edits
from foac.monitoring.survey.tables.table import Table

_SAME_BOX = 0.5  # the intersection over union from which a typed box is taken for a detection's


def _rows(store: Store) -> pd.DataFrame:
    rows = store.frame(
        "SELECT recording, name AS file, start_s, end_s, label, verdict FROM verdicts "
        "JOIN recordings ON recordings.id = recording WHERE ended IS NULL ORDER BY verdicts.id"
    )
    return rows.astype({"start_s": float, "end_s": float})


def _take(store: Store, edits: Edits) -> bool:
    step, given = new_step(store), edits.rows[edits.changed("verdict")]
    for box in boxes_of(edits.gone):
        withdraw(store, step, box)
    for box, word in zip(boxes_of(given), given.verdict, strict=True):
        give(store, step, with_detection(store, box)[0], word)
    link_classes(store, step)
    if len(edits.gone) > np.count_nonzero(edits.is_new) and not store.is_copy:
        write_text(kept := free_old_name(path := VERDICTS.path(store)), VERDICTS.last_text(store))
        warn(f"{path}: the verdicts that were deleted from it no longer count. {kept} has them")
    return bool(store.one("SELECT 1 FROM verdicts WHERE step = ?1 AND ended = ?1", step))


def boxes_of(rows: pd.DataFrame) -> Iterator[Box]:
    return (Box(*key) for key in rows[KEY].to_numpy().tolist())


def with_detection(store: Store, box: Box) -> tuple[Box, Box | None]:
    """With the band and score of the detection that it was copied from; and that, or None."""
    sql = "SELECT detections FROM searches WHERE label = ? AND recording = ?"
    row = store.one(sql, box.label, box.recording)
    found = store.array(row[0], DETECTION) if row else np.empty(0, DETECTION)
    if (shares := overlaps(found, box.start_s, box.end_s)).max(initial=0) < _SAME_BOX:
        return box, None
    best = Box(box.recording, box.label, *found[BOX][shares.argmax()].tolist())
    return replace(best, start_s=box.start_s, end_s=box.end_s), best


def link_classes(store: Store, step: int) -> None:
    """A box that is right for one class and wrong for another was given the one for the other."""
    store.run(
        "UPDATE verdicts SET offered_as = (SELECT label FROM verdicts AS other "
        "WHERE recording = verdicts.recording AND start_s = verdicts.start_s "
        "AND other.verdict = 'wrong' AND other.ended IS NULL ORDER BY id) "
        "WHERE step = ? AND verdict = 'right' AND score IS NULL",
        step,
    )


VERDICTS = Table(
    "verdicts", COLUMNS, [], ["verdict"], lambda store: store.folder / VERDICTS_FILE, _rows, _take
)
