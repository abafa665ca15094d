"""Opens a survey's store. One that is missing is built from what the folder holds."""

import os
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.progress import say, warn
from foac.core.storage.copies import free_old_name
from foac.core.storage.database import Damaged
from foac.core.storage.files import atomic, prepare_folder
from foac.core.storage.locks import locked
from foac.core.storage.written import STORE_FILE
from foac.monitoring.survey.migration.hidden_files import HIDDEN_FOLDER, Hidden, read_hidden
from foac.monitoring.survey.store.database import EVENTS_FILE, Store, beside, table_of


def is_survey(table: Path) -> bool:
    """Whether a scan has written there, by this release or an earlier one."""
    has_hidden = table.is_file() and (table.parent / HIDDEN_FOLDER).is_dir()
    return has_hidden or beside(table, STORE_FILE).is_file()


def open_survey(found: Path) -> Store:
    """Of a folder that can't be written to, it is a copy that lasts until it is closed."""
    table = table_of(found)
    path = beside(table, STORE_FILE)
    if not (table.is_file() or path.is_file() or read_hidden(table).records):
        raise FoacError(f"{table}: no such file. Give the folder of a `foac scan -o`")
    if os.access(table.parent, os.W_OK) and (os.access(path, os.W_OK) or not path.exists()):
        return _opened(table)
    copy = Store(table, "")
    if path.exists():
        with copy.errors():
            (original := _checked(table)).connection.backup(copy.connection)
        original.close()
        copy.upgrade()
    else:
        _rebuild(copy, read_hidden(table))
    return copy


def open_for_scan(table: Path) -> Store:
    """It makes a new survey, and mends a damaged one."""
    prepare_folder(table.parent)
    try:
        return _opened(table, is_thorough=True)
    except Damaged as error:
        kept = free_old_name(error.path)
        warn(f"{error.path}: is damaged ({error.cause}), so it is set aside as {kept.name}")
        error.path.rename(kept)
        return _opened(table, Hidden())


def migrate(location: object) -> None:
    """Before a folder's label files are read, if it is a survey of an earlier release."""
    if isinstance(location, str | os.PathLike):
        path = Path(location).expanduser()
        folder = path if path.is_dir() else path.parent
        if any((folder / HIDDEN_FOLDER).glob("*.index")) and (folder / EVENTS_FILE).is_file():
            open_survey(folder).close()


def _opened(table: Path, hidden: Hidden | None = None, is_thorough: bool = False) -> Store:
    with locked(path := beside(table, STORE_FILE)):
        if not path.exists():
            hidden = hidden or read_hidden(table)
            with atomic(path) as draft:
                try:
                    _rebuild(store := Store(table, draft), hidden)
                finally:
                    store.close()
                path.with_name(f"{path.name}-journal").unlink(missing_ok=True)  # an earlier one's
            hidden.remove()
            if table.exists():
                say(f"{path} now holds this survey")
        (store := _checked(table, is_thorough)).upgrade()
    return store


def _rebuild(store: Store, hidden: Hidden) -> None:
    from foac.monitoring.survey.migration.rebuilding import rebuild  # it is slow to import

    rebuild(store, hidden)


def _checked(table: Path, is_thorough: bool = False) -> Store:
    store = Store(table)
    try:
        store.check(is_thorough)
    except FoacError:
        store.close()  # Windows can't move an open file
        raise
    return store
