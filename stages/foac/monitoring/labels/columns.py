"""Tells from a table's header which column holds what.

Names are compared by their letters and digits alone, so `Begin Time (s)` and R's
`Begin.Time..s.` are one name.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.settings import suggest
from foac.monitoring.labels.cells import are_fractions, are_words

_UNIT = "(time)?(ms|s|secs?|seconds)?"
# Each role's names, the surest first.
_ROLES = {
    "start": ("begintimes", f"(start|begin|onset){_UNIT}", "tmin"),
    "end": ("endtimes", f"(end|stop){_UNIT}", "tmax"),
    "offset": (f"offset{_UNIT}",),  # an end beside an onset, and else a start
    "duration": (f"(duration|delta){_UNIT}",),
    "file_offset": ("fileoffsets?",),
    "path": ("beginpath", "path", "(file|audio|wav)path"),
    "file": ("beginfile", "infile", "soundfiles?", "(audio|wav)?file(name)?", "recording"),
    "root": ("indir",),
    "folder": ("folder",),
    "low": ("(low|bottom|min)(freq|frequency)(k?hz)?", "(low|fmin)k?hz"),
    "high": ("(high|top|max)(freq|frequency)(k?hz)?", "(high|fmax)k?hz"),
    "channel": ("channel",),
    "number": ("selection", "selec"),
    "view": ("view",),
    "score": ("confidence", "score"),
    "verdict": ("verdict", "(is)?(correct|valid|validated|validation|verified|confirmed)"),
    "group": ("group",),
}
LABELS = ("annotation", "species", "commonname", "label", "class", "eventlabel")
_KALEIDOSCOPE_LABELS = ("manualid", "autoid", "top1match")
_NOT_LABELS = re.compile(r"end(path|file)|split|.*date(time)?|clocktime|timezone")
REMARKS = re.compile(r"(sel|rec)?(comment|note|remark)s?")
_TICKS = {"pos", "neg", "unk"}  # DCASE's, in a column for each class
# The columns of Sonic Visualiser's layers. Elsewhere `time` may be a time of day.
_LAYERS = {"time", "value", "height", "duration", "level", "uri", "label", ""}


def name_key(name: str) -> str:
    return re.sub(r"[\W_]", "", clean_name(name).lower())


def _roles(keys: list[str]) -> dict[str, int]:
    found = {}
    for role, names in _ROLES.items():
        matches = (i for name in names for i, key in enumerate(keys) if re.fullmatch(name, key))
        if (index := next(matches, None)) is not None:
            found[role] = index
    if "start" not in found and _is_layer(keys):
        found["start"] = keys.index("time")
    if "offset" in found and not {"start", "end"} <= set(found):
        if "start" not in found and "duration" in found:
            found["start"] = found.pop("offset")
        elif "start" in found:
            found["end"] = found.pop("offset")
    return found


def _is_layer(keys: list[str]) -> bool:
    if {"time", "value", "duration"} <= set(keys):
        return True
    return "time" in keys and set(keys) <= _LAYERS and bool({"label", "duration"} & set(keys))


def is_header(cells: list[str]) -> bool:
    """Whether these name a start and an end. Raven's start is enough, to say what is missing."""
    roles = _roles(keys := [name_key(cell) for cell in cells])
    has_end = "end" in roles or "duration" in roles or "begintimes" in keys
    return "start" in roles and (has_end or _is_layer(keys))


class Columns:
    def __init__(self, path: Path, header: list[str]) -> None:
        self._path, self.names = path, [clean_name(name) for name in header]
        self._keys = [name_key(name) for name in header]
        self.index = _roles(self._keys)
        self.is_raven = self.key("start") == "begintimes" or "view" in self.index
        self.is_kaleidoscope = self.key("file") == "infile"

    def key(self, role: str) -> str:
        return self._keys[self.index[role]] if role in self.index else ""

    def require_unique(self, indices: Iterable[int]) -> None:
        names = [name.lower() for name in self.names]
        for index in indices:
            if names.count(names[index]) > 1:
                raise FoacError(f"{self._path}: has two columns named `{self.names[index]}`")

    def unit_s(self, role: str) -> float:
        return 1e-3 if self.key(role).endswith("ms") else 1.0

    def unit_hz(self) -> float:
        """warbleR's frequencies are in kHz."""
        key = self.key("low")
        return 1e3 if key.endswith("khz") or key == "bottomfreq" else 1.0

    def ticked(self, rows: list[list[str]]) -> list[int]:
        """The columns that say POS, NEG or UNK of one class each."""
        if self.key("file") != "audiofilename":
            return []
        values = {i: {cell.lower() for cell in _filled(rows, i)} for i in self._others()}
        return [
            index for index, found in values.items() if found & _TICKS or self._keys[index] == "q"
        ]

    def label(self, rows: list[list[str]], wanted: str | None) -> int | None:
        """The column of labels, if there is one. One of measurements is never chosen unasked."""
        if wanted is not None:
            if name_key(wanted) not in self._keys:
                choice = suggest(wanted, self.names)
                raise FoacError(f"{self._path}: has no column `{wanted}`. {choice}")
            return self._keys.index(name_key(wanted))
        if self.is_kaleidoscope:
            return self._kaleidoscope_label(rows)
        named = [index for index in self._others() if self._keys[index] in LABELS]
        if "score" not in self.index:  # or it is a detector's table, which names its classes so
            named = [index for index in named if not are_fractions(_filled(rows, index))]
        candidates = [i for i in named if _filled(rows, i)] or named[:1] or self._texts(rows)
        if len(candidates) > 1:
            self.require_unique(candidates)
            names = ", ".join(self.names[index].lower() for index in candidates)
            raise FoacError(
                f"{self._path}: its label column is unclear. It could be: {names}. "
                "Use --label-column"
            )
        return candidates[0] if candidates else None

    def _kaleidoscope_label(self, rows: list[list[str]]) -> int | None:
        """A person's labels come before the program's."""
        for key in _KALEIDOSCOPE_LABELS:
            if key in self._keys and _filled(rows, index := self._keys.index(key)):
                if key != "manualid":
                    warn(f"{self._path}: has no `MANUAL ID`, so `{self.names[index]}` is used")
                return index
        return None

    def _others(self) -> list[int]:
        return [i for i, key in enumerate(self._keys) if key and i not in self.index.values()]

    def _texts(self, rows: list[list[str]]) -> list[int]:
        words, only_missing = [], []
        for index in self._others():
            if self.names[index].endswith(")") or _NOT_LABELS.fullmatch(self._keys[index]):
                continue
            filled = _filled(rows, index)
            if are_words(filled):
                words.append(index)
            elif set(filled) == {"NA"}:  # Raven's own word is NaN
                only_missing.append(index)
        # Raven users also type their labels under `Notes`.
        plain = [index for index in words if not REMARKS.fullmatch(self._keys[index])]
        return plain or (words or only_missing if self.is_raven else [])


def _filled(rows: list[list[str]], index: int) -> list[str]:
    return [cell for row in rows if (cell := row[index].strip())]
