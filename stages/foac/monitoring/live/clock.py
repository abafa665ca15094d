"""The time of day of each moment of a live stream."""

import math
from collections import deque
from datetime import UTC, datetime

_PERIOD_S, _LATE_S, _MOST_BREAKS = 10.0, 0.5, 1_000


class Clock:
    """It keeps the Unix time at which the stream would have begun, had it run without a break.

    Audio that comes late may follow a loss, and so gets a later start, until more comes sooner.
    A sound card's seconds also drift, and the system's clock gets set. So the start is taken
    again whenever audio has come for a while at the speed at which it plays.
    """

    def __init__(self) -> None:
        self._starts: deque[tuple[float, float]] = deque(maxlen=_MOST_BREAKS)  # and from when
        self._received_s, self._best, self._since = 0.0, math.inf, (0.0, 0.0)

    def note(self, received_s: float, now: float) -> None:
        """`now` is Unix time. The audio that came soonest after it sounded tells the most."""
        start, starts = now - received_s, self._starts
        self._best = min(self._best, start)
        if not starts:
            starts.append((start, -math.inf))
            self._since = received_s, now
        elif start > starts[-1][0] + _LATE_S:
            starts.append((start, self._received_s))
        elif len(starts) > 1 and start < starts[-1][0]:  # a writer that was held up catches up
            while len(starts) > 1 and start <= starts[-2][0] + _LATE_S:
                starts.pop()
            if len(starts) > 1 and starts[-1][1] > self._since[0] - _PERIOD_S:
                starts[-1] = min(start, starts[-1][0]), starts[-1][1]
        if abs(lapse_s := now - self._since[1]) >= _PERIOD_S:
            if 0.9 * lapse_s < received_s - self._since[0] < 1.5 * lapse_s:
                starts[-1] = self._best, starts[-1][1]
            self._best, self._since = math.inf, (received_s, now)
        self._received_s = received_s

    def at(self, time_s: float) -> datetime:
        """In the local time zone."""
        starts = list(self._starts)  # another thread adds to them
        start = next((own for own, since_s in reversed(starts) if since_s <= time_s), starts[0][0])
        return datetime.fromtimestamp(start + time_s, UTC).astimezone()
