"""Finds the recording that a table's row names, however its path is spelt."""

import functools
import re
from collections import defaultdict
from pathlib import PurePosixPath

from foac.audio.site_folders import site_folder
from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.monitoring.survey.store.database import Store

NOWHERE = -1
Parts = tuple[str, ...]


def _parts(name: str) -> Parts:
    """Without the file's ending, since it may have been converted."""
    parts = re.split(r"[/\\]", re.sub(r"\.\w{2,4}$", "", clean_name(name).casefold()))
    return tuple(part for part in parts if part not in ("", ".", ".."))


class Names:
    def __init__(self, store: Store, listed: dict[str, int] | None = None) -> None:
        """`listed` has the names as the table last gave them, which come first."""
        self._rows = store.run("SELECT id, name, path, is_replaced FROM recordings")
        known = {row[0] for row in self._rows}
        earlier = {row[0].strip(): row[1] for row in store.run("SELECT * FROM names")}
        self._exact = earlier | {row[1].strip(): row[0] for row in self._rows}
        self._exact |= {name: number for name, number in (listed or {}).items() if number in known}

    def find(self, name: str, where: str) -> int:
        """Its number, or `NOWHERE`."""
        if name in self._exact:
            return self._exact[name]
        endings, whole = self._by_ending
        parts = _parts(name)
        matches = [endings.get(parts), *(whole.get(parts[first:]) for first in range(len(parts)))]
        found = next(filter(None, matches), {NOWHERE})
        if len(found) > 1:
            choices = [row[1] for row in self._rows if row[0] in found]
            raise FoacError(
                f"{where}: {name} could be {' or '.join(choices[:3])}. Write it as in files.csv"
            )
        return next(iter(found))

    @functools.cached_property
    def _by_ending(self) -> tuple[dict[Parts, set[int]], dict[Parts, set[int]]]:
        """By every ending of their names and paths, and by those endings that hold the site."""
        endings, whole = defaultdict(set), defaultdict(set)
        paths = ((row[2], row[0]) for row in self._rows if not row[3])
        for name, number in [*self._exact.items(), *paths]:
            parts, path = _parts(name), name.replace("\\", "/")
            least = len(PurePosixPath(path).parts) - len(site_folder(path).parts) + 1
            for count in range(1, len(parts) + 1):
                endings[parts[-count:]].add(number)
                if count >= least:
                    whole[parts[-count:]].add(number)
        return endings, whole
