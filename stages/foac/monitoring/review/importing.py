"""Brings a table of labels into a survey, as marks."""

import math
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.monitoring.labels.cutting import drawn_band_hz, on_our_time
from foac.monitoring.labels.pairing import names_of, recording_names
from foac.monitoring.labels.reading import read_selections
from foac.monitoring.labels.selections import Selection, usable
from foac.monitoring.review.session import Session
from foac.monitoring.review.viewer import seconds_of
from foac.monitoring.survey.store import verdicts
from foac.monitoring.survey.store.verdicts import Box
from foac.monitoring.survey.tables.names import NOWHERE, Names


def boxes_in(
    session: Session, name: str, content: bytes, shown: int | None
) -> tuple[list[Box], int]:
    """Those that someone has labelled as a class, and how many rows that leaves out.

    `shown` is the recording that the page has open.
    """
    with TemporaryDirectory() as folder:
        (path := Path(folder, file_name(name))).write_bytes(content)
        try:
            if not (labelled := usable({path: (rows := read_selections(path))})[path]):
                raise FoacError(f"{path}: has no selection that is labelled as a class")
            if not (checked := [row for row in labelled if not row.is_unchecked]):
                raise FoacError(
                    f"{path}: its rows have a detector's scores and no verdicts, so they confirm "
                    "nothing. If someone has checked them all, delete the column of scores"
                )
            return _boxes(session, path, checked, shown), len(rows) - len(checked)
        except FoacError as error:
            raise FoacError(str(error).replace(str(path), name)) from None


def _boxes(session: Session, table: Path, rows: list[Selection], shown: int | None) -> list[Box]:
    names, labels, boxes = Names(session.store), list(session.classes()), []
    for written in dict.fromkeys(row.recording for row in rows):
        own = [row for row in rows if row.recording == written]
        number = _recording(session, names, table, own[0], shown)
        source = session.source(number)
        recording = source.open_file(session.real_speed)
        seconds = seconds_of(source, session.real_speed)
        for row in own:
            labels.append(label := session.label_for(verdicts.known_label(str(row.label), labels)))
            timed = row if math.isinf(row.end_s) else on_our_time(row, recording)
            if not 0 <= timed.start_s < seconds:
                raise FoacError(f"{row.where}: lies outside {source.name}, of {seconds:g} s")
            band_hz = drawn_band_hz(row, recording) or (None, None)
            boxes.append(Box(number, label, timed.start_s, min(timed.end_s, seconds), *band_hz))
    return boxes


def _recording(
    session: Session, names: Names, table: Path, row: Selection, shown: int | None
) -> int:
    """The one that a row or its table is named after. The open one decides between namesakes."""
    written = PureWindowsPath(row.recording)
    if len(written.parts) > 1 and (number := names.find(row.recording, row.where)) != NOWHERE:
        return number
    own = {number: names_of(Path(path)) for number, path in session.recordings().path.items()}
    wanted = sorted(names_of(Path(written.name))) if row.recording else recording_names(table)
    found = next(filter(None, ([n for n in own if name in own[n]] for name in wanted)), [])
    if len(found) == 1:
        return int(found[0])
    if shown is not None and (shown in found or not (found or row.recording)):
        return shown
    if row.recording and not found:
        raise FoacError(f"{row.where}: the survey has no recording {written.name}")
    doubt = "could be any of several" if found else "is not found"
    raise FoacError(
        f"{row.where}: its recording, {wanted[0]}, {doubt}. Open the right one, and try again"
    )
