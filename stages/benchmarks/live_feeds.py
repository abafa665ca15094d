"""Pipes a recording into a listening command, to measure its delay and its memory."""

import subprocess
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import psutil
import soundfile

from benchmarks.commands import Words
from foac.core.errors import FoacError

_PIECE_S = 0.02  # as a sound card gives it


class Listener:
    def __init__(self, process: subprocess.Popen) -> None:
        assert process.stdin and process.stdout
        self._process, self._input = process, process.stdin
        self.lines: list[tuple[float, str]] = []  # each with the time at which it came
        self.reader = threading.Thread(target=self._read, args=[process.stdout])
        self.reader.start()

    def _read(self, output: IO[bytes]) -> None:
        for line in output:
            self.lines.append((time.perf_counter(), line.decode()))

    def feed(self, pieces: Iterable[bytes]) -> None:
        for piece in pieces:
            self._input.write(piece)
            self._input.flush()

    def memory_mb(self) -> float:
        return psutil.Process(self._process.pid).memory_info().rss / 1e6


@contextmanager
def listening(words: Words, recording: Path) -> Iterator[Listener]:
    """For raw samples at the recording's rate. At the end, the listener has all the lines."""
    command = [*words, "-", "--rate", str(soundfile.info(recording).samplerate)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        yield (listener := Listener(process))
        assert process.stdin
        process.stdin.close()
        listener.reader.join()
    if process.returncode:
        raise FoacError(f"listening ended with status {process.returncode}")


def pieces_of(recording: Path, seconds: float = 10.0) -> Iterator[bytes]:
    count = round(seconds * soundfile.info(recording).samplerate)
    return (block.tobytes() for block in soundfile.blocks(recording, count, dtype="int16"))


def delays_s(words: Words, recording: Path, settled_s: float) -> list[float]:
    """Plays it at its own speed. From the end of each event after `settled_s`, to its row."""
    with listening(words, recording) as listener:
        pieces = pieces_of(recording, _PIECE_S)
        listener.feed([next(pieces)])
        while not listener.lines and listener.reader.is_alive():  # the header says it is ready
            time.sleep(_PIECE_S)
        start_s = time.perf_counter() - _PIECE_S
        for count, piece in enumerate(pieces, 2):
            time.sleep(max(0, start_s + count * _PIECE_S - time.perf_counter()))
            listener.feed([piece])
        played_s = time.perf_counter() - start_s
    rows = [(at_s - start_s, float(line.split(",")[2])) for at_s, line in listener.lines[1:]]
    return [at_s - end_s for at_s, end_s in rows if end_s > settled_s and at_s < played_s]
