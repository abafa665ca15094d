"""Keeps all three tables in step with the store, around any command's work."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from foac.core.errors import described
from foac.core.progress import warn
from foac.core.storage.locks import locked
from foac.monitoring.survey.store.corrections import inherit_corrections
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.tables.events import EVENTS
from foac.monitoring.survey.tables.files import FILES
from foac.monitoring.survey.tables.verdicts import VERDICTS

TABLES = FILES, EVENTS, VERDICTS  # where edits to them disagree, the last holds


def take_edits(store: Store) -> None:
    """Of all the tables, or with an error of none."""
    with store.transaction():
        inherit_corrections(store)
        for table in TABLES:
            table.take_edits(store)


@contextmanager
def edited(store: Store) -> Iterator[None]:
    """A transaction on the store, once that has the tables' edits. No other process syncs in it."""
    with nullcontext() if store.is_copy else locked(store.path):
        take_edits(store)
        with store.transaction():
            yield


@contextmanager
def synced(store: Store, most_rows: int | None = None) -> Iterator[None]:
    """As `edited`, and then writes the tables. One that a spreadsheet holds open waits.

    So do those of events and files, if either has over `most_rows` rows.
    """
    with nullcontext() if store.is_copy else locked(store.path):
        with edited(store):
            yield
        (rows,) = store.one("SELECT max(row_count) FROM tables WHERE kind != ?", VERDICTS.kind)
        is_long = most_rows is not None and (rows or 0) > most_rows
        for table in () if store.is_copy else [VERDICTS] if is_long else reversed(TABLES):
            try:
                table.write(store)
            except PermissionError as error:
                warn(described(error))
