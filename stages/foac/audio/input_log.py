"""Records which inputs were refused, and the warnings about the others."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from foac.audio.recordings import AudioError
from foac.core.progress import say, some_of, warn


@dataclass
class InputLog:
    """Lets a command go on past a bad file, and report it."""

    refused: dict[str, str] = field(default_factory=dict)  # name to cause
    _noted: dict[str, list[str]] = field(default_factory=dict)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        try:
            yield
        except AudioError as error:
            self.refused[name] = error.cause
            say(f"refused: {name}: {error.cause}")

    def note(self, name: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._noted.setdefault(note, []).append(name)

    def finish(self) -> None:
        """One warning for each kind of note, however many files it concerns."""
        for note, names in self._noted.items():
            warn(f"{some_of(list(dict.fromkeys(names)))}: {note}")
        self._noted.clear()
