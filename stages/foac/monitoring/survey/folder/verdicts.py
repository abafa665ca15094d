"""A scan folder's table of verdicts. Each change is on disk at once."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.storage.copies import keep_old
from foac.core.storage.files import write_text
from foac.core.storage.locks import locked
from foac.monitoring.labels.verdicts import (
    VERDICTS_FILE,
    Verdict,
    read_verdicts,
    standing,
    verdicts_text,
)


class VerdictsFile:
    def __init__(self, folder: Path) -> None:
        self.path = folder / VERDICTS_FILE
        self._content, self._rows, self._is_ours = b"", list[Verdict](), True

    def rows(self) -> list[Verdict]:
        """As they are on disk now, where the user or another review may have changed them."""
        if (content := self.path.read_bytes() if self.path.exists() else b"") != self._content:
            self._rows = read_verdicts(self.path) if content else []
            self._content = content
            self._is_ours = content in (b"", verdicts_text(self._rows).encode())
        return self._rows

    def standing(self, names: Mapping[str, str]) -> list[Verdict]:
        """One for each sound and class. `names` gives recordings' current names."""
        return standing(v._replace(file=names.get(v.file, v.file)) for v in self.rows())

    @contextmanager
    def changing(self) -> Iterator[list[Verdict]]:
        """Yields the rows, to change in place. A table that foac didn't lay out is kept too."""
        with locked(self.path):
            yield (rows := list(self.rows()))
            if rows != self._rows:
                if not self._is_ours:
                    keep_old(self.path)
                write_text(self.path.resolve(), text := verdicts_text(rows))
                self._content, self._rows, self._is_ours = text.encode(), rows, True

    def set_aside(self, names: Collection[str]) -> None:
        """Those on recordings whose names now stand for other audio."""
        try:
            if not (names and any(verdict.file in names for verdict in self.rows())):
                return
        except FoacError as error:
            warn(f"{error}. Its verdicts may be on earlier audio with these recordings' names")
            return
        warn(f"{self.path}: some verdicts were on other audio of the same names, and are taken out")
        with self.changing() as rows:
            rows[:] = [verdict for verdict in rows if verdict.file not in names]
            self._is_ours = False
