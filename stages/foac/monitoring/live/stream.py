"""Audio that arrives while it is scanned: its backlog, and what goes wrong with it."""

import math
import queue
import threading
import time
from collections.abc import Iterator

import numpy as np

from foac.audio.recordings import BLOCK_FRAMES, Recording
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.live.clock import Clock

_STEP_S = 0.05  # how often the backlog is taken
_MOST_SAMPLES = 1 << 22  # of the backlog: over a minute at 48 kHz
_BEHIND_S, _ZEROS_S, _STALLED_S, _REPEAT_S = 3.0, 3.0, 5.0, 60.0
_ZEROS = (
    "gives only zeros. It may be muted, or lack permission. On macOS, allow your terminal under "
    "System Settings > Privacy & Security > Microphone"
)
_PIPED_ZEROS = "gives only zeros, so nothing can be heard. Its microphone may be dead or muted"


class LiveStream(Recording):
    """Another thread calls `put` and `end`. Its blocks end then, or after `stop`."""

    def __init__(
        self, name: str, rate_hz: int, channels: int, is_device: bool, channel: int | None = None
    ) -> None:
        """A device can't wait. What it gives while the backlog is full is lost."""
        self.name, self.rate_hz, self._is_device = name, rate_hz, is_device
        self.channel = channel
        self._check_limits(channels)
        self.clock = Clock()
        self.error: Exception | None = None
        self._queue: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
        self._most_frames, self._has_room = _MOST_SAMPLES // channels, threading.Event()
        self._received = self._taken = self._zeros = 0  # frames
        self._has_ended = self.is_stopped = self.has_lost = False
        self._warned_at: dict[str, float] = {}

    def put(self, frames: np.ndarray) -> None:
        """float32 (frames, channels)."""
        while self._received - self._taken > self._most_frames:
            if self._is_device:
                self.has_lost = True
                return
            self._has_room.wait(_STEP_S)
            self._has_room.clear()
        self._received += len(frames)
        self.clock.note(self._received / self.rate_hz, time.time())
        self._queue.put(frames)

    def end(self, error: Exception | None = None) -> None:
        """The error is left for the caller, who first takes the last events."""
        self.error, self._has_ended = self.error or error, True

    def stop(self) -> None:
        """It may be called from a signal handler."""
        self.is_stopped = True

    def _blocks(self) -> Iterator[np.ndarray]:
        # The time and the frames taken when there was last nothing to do, and when audio last came.
        idle, heard_at = (time.monotonic(), 0), time.monotonic()
        while not self.is_stopped:
            has_ended, pieces, count = self._has_ended, [], 0
            while count < BLOCK_FRAMES and not self._queue.empty():
                pieces.append(self._queue.get())
                count += len(pieces[-1])
            if pieces:
                busy_s = time.monotonic() - idle[0]
                self._warn_if_behind(busy_s - (self._taken - idle[1]) / self.rate_hz)
                self._taken += count
                self._has_room.set()
                self._warn_of_zeros(block := np.concatenate(pieces))
                yield block
                heard_at = time.monotonic()
            elif has_ended:
                return
            else:
                idle = time.monotonic(), self._taken
                self._check_stall(idle[0] - heard_at)
                time.sleep(_STEP_S)

    def _warn_if_behind(self, lag_s: float) -> None:
        backlog_s = (self._received - self._taken) / self.rate_hz
        if min(lag_s, backlog_s) > _BEHIND_S:
            self._warn(
                "behind",
                f"has fallen {lag_s:.0f} s behind, so events come late. "
                "Close other programs, or listen for fewer classes",
            )
        if self.has_lost:
            self.has_lost = False
            self._warn("lost", "some audio was lost, since it was not read in time")

    def _warn_of_zeros(self, block: np.ndarray) -> None:
        """That is what macOS gives a program that may not use the microphone."""
        self._zeros = 0 if block.any() else self._zeros + len(block)
        if self._zeros >= _ZEROS_S * self.rate_hz:
            self._warn("zeros", _ZEROS if self._is_device else _PIPED_ZEROS)

    def _check_stall(self, waited_s: float) -> None:
        if waited_s > _STALLED_S and self._is_device:
            self.end(FoacError(f"{self.name}: has gone away, or gives no audio. Check its plug"))
        elif waited_s > _STALLED_S:
            self._warn("stalled", f"no audio has come for {waited_s:.0f} s")

    def _warn(self, kind: str, message: str) -> None:
        if time.monotonic() - self._warned_at.get(kind, -math.inf) > _REPEAT_S:
            self._warned_at[kind] = time.monotonic()
            warn(f"{self.name}: {message}")
