"""Runs the user's command for each event, with no shell, and without holding the stream up."""

import os
import queue
import shlex
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from foac.core.errors import FoacError, described
from foac.core.progress import warn

_MOST_WAITING, _LAST_S = 100, 30.0


def command_words(command: str) -> list[str]:
    """Split as a shell would split it. Nothing in it is expanded.

    The program is sought on the PATH, and then in the working folder.
    """
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError as error:
        raise FoacError(f"--run {command}: {str(error).lower()}") from None
    words = [word.strip('"') for word in words] if os.name == "nt" else words
    name = words[0] if words else ""
    here = os.path.join(os.curdir, name)  # noqa: PTH118 (a Path would drop the dot)
    program = shutil.which(name) or shutil.which(here)
    if name.lower().endswith(".py") and os.path.isfile(script := program or here):
        with Path(script).open("rb") as file:  # it runs by itself only if it names its Python
            if os.name == "nt" or not (program and file.read(2) == b"#!"):
                return [sys.executable, script, *words[1:]]
    if program is None:
        raise FoacError(f"--run {command}: there is no such program, or it is not executable")
    if program.lower().endswith((".bat", ".cmd")):
        raise FoacError(f"--run {command}: a batch file runs in a shell. Give a program")
    return [program, *words[1:]]


@contextmanager
def running(words: list[str]) -> Iterator[Callable[[list[str]], None]]:
    """Yields a function that takes further arguments. The commands run one after another."""
    waiting: queue.SimpleQueue[list[str]] = queue.SimpleQueue()
    skipped = 0

    def work() -> None:
        while arguments := waiting.get():
            _run(
                [
                    *words,
                    *(os.fsdecode(text.encode(errors="surrogateescape")) for text in arguments),
                ]
            )

    def add(arguments: list[str]) -> None:
        nonlocal skipped
        if waiting.qsize() < _MOST_WAITING:
            waiting.put(arguments)
        elif (skipped := skipped + 1) % _MOST_WAITING == 1:
            warn(f"{words[0]}: is slower than the events come. It was skipped for {skipped} so far")

    (thread := threading.Thread(target=work, daemon=True)).start()
    try:
        yield add
    finally:
        waiting.put([])
        thread.join(_LAST_S)
        if thread.is_alive():
            warn(f"{words[0]}: is still running, and is skipped for {waiting.qsize() - 1} events")


def _run(words: list[str]) -> None:
    """It gets none of the audio, and what it prints stays out of the table."""
    try:
        if status := subprocess.run(words, stdin=subprocess.DEVNULL, stdout=2).returncode:
            warn(f"{words[0]}: ended with status {status}")
    except OSError as error:
        warn(described(error))
