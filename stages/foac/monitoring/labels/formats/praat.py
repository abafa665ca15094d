"""Reads Praat's TextGrid, long or short. As in Praat, only its numbers and quoted texts count."""

import re
from pathlib import Path

from foac.core.errors import FoacError
from foac.monitoring.labels import cells
from foac.monitoring.labels.formats.tiers import Tiers, from_tiers
from foac.monitoring.labels.selections import Mark, Selection

_TOKEN = re.compile(r'"(?:[^"]|"")*"|![^\n]*|\[[^\]\n]*\]|(?<![^\s=])[-+.\d][^\s"]*|\n')


def is_textgrid(start: str) -> bool:
    return bool(re.match(r'\s*(File type\s*=\s*"ooTextFile.*\s+.*"TextGrid|"Praat chrono)', start))


def read_textgrid(path: Path, text: str, wanted: str | None) -> list[Selection]:
    tokens, tiers = _Tokens(path, text), Tiers()
    if not tokens.text().startswith("ooTextFile"):
        raise FoacError(f"{path}: is a chronological TextGrid. In Praat, choose Save as text file")
    tokens.text(), tokens.number(), tokens.number()  # its class, start and end
    for _ in range(0 if tokens.have_ended() else int(tokens.number())):
        has_intervals, tier = tokens.text() == "IntervalTier", tiers.setdefault(tokens.text(), [])
        tokens.number(), tokens.number()
        for _ in range(int(tokens.number())):
            start_s, where = tokens.number(), tokens.where
            end_s = tokens.number() if has_intervals else start_s
            label = cells.label(" ".join(tokens.text().split()), where, tabs=False)
            mark = Mark.EMPTY if label == "silent" else None  # from Praat's search for silences
            if label or not has_intervals:  # a blank interval is the gap between two others
                tier.append(Selection(where, label, start_s, end_s, mark=mark))
    if not tokens.have_ended():
        raise FoacError(f"{tokens.where}: more follows than its `size` says. Save it in Praat")
    return from_tiers(path, tiers, wanted)


class _Tokens:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self.where, self._left, line = path, str(path), list[tuple[int, str]](), 1
        for token in _TOKEN.findall(re.sub(r"\r\n?", "\n", text)):
            if token[0] not in "![\n":
                self._left.append((line, token))
            line += token.count("\n")
        self._left.reverse()

    def have_ended(self) -> bool:
        return not self._left

    def number(self) -> float:
        return cells.number(self._next(), self.where, "this value")

    def text(self) -> str:
        if not (token := self._next()).startswith('"'):
            raise FoacError(f"{self.where}: should be a text in quotes, but is {token[:60]!r}")
        return token[1:-1].replace('""', '"')

    def _next(self) -> str:
        if not self._left:
            raise FoacError(f"{self.where}: the TextGrid is cut off here. Save it again")
        line, token = self._left.pop()
        self.where = f"{self._path}, line {line}"
        return token
