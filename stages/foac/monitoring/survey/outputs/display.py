"""How a class's sounds are shown and played."""

from dataclasses import dataclass
from typing import Any, Literal

from foac.monitoring.labels.events import Span

View = Literal["close", "context"]

_CONTEXT_S = 2.0
_LEAD_S, _LONGEST_S = 0.4, 20.0  # as played: around a call, and the most of one that is given
_AUDIBLE_HZ = 15_000


@dataclass(frozen=True)
class Display:
    """How one class is shown and played. Its examples and its detections are shown alike."""

    band_hz: tuple[float, float]
    top_hz: float
    typical_s: float
    slow: int
    real_speed: bool = False  # whether a time-expanded file is heard at its real speed

    @classmethod
    def of(cls, row: Any) -> "Display":
        """From a class's row in a survey's store."""
        band_hz, real_speed = (row["low_hz"], row["high_hz"]), bool(row["real_speed"])
        return cls(band_hz, row["top_hz"], row["typical_s"], row["slow"], real_speed)

    def columns(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name != "band_hz"}
        return {"low_hz": self.band_hz[0], "high_hz": self.band_hz[1]} | others

    def shown(self, call: Span) -> dict[View, Span]:
        length_s = call[1] - call[0]
        margin_s = min(_CONTEXT_S, max(0.25 * length_s, 1.25 * self.typical_s - length_s / 2))
        return {"close": self._around(call, margin_s), "context": self._around(call, _CONTEXT_S)}

    def played(self, call: Span) -> dict[View, Span]:
        return self.shown(call) | {"close": self._around(call, _LEAD_S / self.slow)}

    def _around(self, call: Span, margin_s: float) -> Span:
        return max(0, call[0] - margin_s), min(call[1], call[0] + _LONGEST_S / self.slow) + margin_s


def display_for(band_hz: Span, typical_s: float, real_speed: bool, most_hz: float) -> Display:
    slow, (low_hz, high_hz) = 1, map(float, band_hz)
    if low_hz >= _AUDIBLE_HZ or (real_speed and high_hz > 20_000):
        slow = 10 if sum(band_hz) / 2 < 90_000 else 20
    top_hz = min(1.25 * high_hz, most_hz)
    return Display((low_hz, high_hz), top_hz, float(typical_s), slow, real_speed)
