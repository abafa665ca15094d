"""Sets thresholds from held-out scores, for the operating point that the user asks for."""

import math
import statistics
from collections.abc import Collection
from typing import Any

import numpy as np
from pydantic import Field

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.settings import Settings, parse, suggest
from foac.monitoring.classifier.held_out import HeldOutScores
from foac.monitoring.detector.scanner import Scanner

# With no background: how far from another sound's usual score towards a known one's.
_CLIP_SHARE, _MOST_SHARE = 0.3, 0.7
_FEWEST_SCORES = 5  # with fewer from the background, a threshold comes from the examples
_TAIL = 10
_LOWEST = -0.2  # below this, sounds that the background lacks would pass, however quiet it is
_TAIL_SCALE = 0.05  # a threshold that is so much higher gives 1 / e as many false alarms
ALL = ""  # among the overrides, every class that has none of its own


class OperatingPoint(Settings):
    """The error rates that the user asks for, and the thresholds that override them."""

    false_accept: float = Field(default=0.05, gt=0, lt=1)
    false_alarms: float = Field(default=5.0, gt=0)  # an hour
    thresholds: dict[str, float] = Field(default={})
    # By class, from `evaluate` or `review`. Each serves one command, and there comes first.
    scan_thresholds: dict[str, float] = Field(default={})
    clip_thresholds: dict[str, float] = Field(default={})

    def without_thresholds(self, names: Collection[str] | None = None) -> "OperatingPoint":
        """Without the overrides and stored thresholds under these names, or without any."""
        if names is None:
            names = self.thresholds | self.scan_thresholds | self.clip_thresholds
        kept = {
            field: {k: v for k, v in getattr(self, field).items() if k not in names}
            for field in ("thresholds", "scan_thresholds", "clip_thresholds")
        }
        return self.model_copy(update=kept)


class Threshold(Settings):
    value: float
    basis: str  # measured or extrapolated from the background, or from the examples
    by_class: dict[str, float] = Field(default={})  # those of classes that have their own

    def of(self, label: str) -> float:
        return self.by_class.get(label, self.value)


def clip_threshold(held: HeldOutScores, false_accept: float) -> Threshold:
    """Split conformal: a fresh clip tops the k-th highest of n with a chance of k / (n + 1)."""
    other, known = held.typical.tolist()
    gap, falling = max(known - other, 0.0), np.sort(held.clips)[::-1].tolist()
    if len(falling) < _FEWEST_SCORES:
        return Threshold(value=other + _CLIP_SHARE * gap, basis="examples")
    if (rank := round(false_accept * (len(falling) + 1), 4)) >= 1:
        return Threshold(value=falling[min(int(rank), len(falling)) - 1], basis="measured")
    # Too few scores for so rare an event: go on as if their tail fell exponentially, but not so
    # far that a guess rejects most known sounds.
    tail = falling[: _TAIL + 1]
    guess = tail[0] - (statistics.mean(tail[:-1]) - tail[-1]) * math.log(max(rank, 1e-4))
    value = min(guess, max(tail[0], other + _MOST_SHARE * gap))
    return Threshold(value=value, basis="extrapolated")


def scanner_threshold(scanner: Scanner, false_alarms: float) -> Threshold:
    """For so many an hour, of which each class may have an equal share.

    So a class that resembles the background does not raise the others' thresholds.
    """
    if not scanner.hours:
        return Threshold(value=0, basis="examples")
    allowed = round(false_alarms * scanner.hours, 4)
    rank, by_class = max(allowed, 1e-4) / len(scanner.classes), {}
    for number, name in enumerate(scanner.classes):
        falling = np.r_[np.sort(scanner.peaks[scanner.peak_classes == number])[::-1], -1]
        peak = falling[np.clip(int(rank), 1, len(falling)) - 1] - _TAIL_SCALE * math.log(
            min(rank, 1)
        )
        by_class[name] = float(np.clip(peak, _LOWEST * min(allowed, 1), 1))
    basis = "measured" if allowed >= 1 else "extrapolated"
    lowest = min(by_class.values())
    raised = {name: value for name, value in by_class.items() if value > lowest}
    return Threshold(value=lowest, basis=basis, by_class=raised)


def clips_needed(false_accept: float) -> int:
    """The fewest background clips with which `clip_threshold` is measured."""
    return max(_FEWEST_SCORES, math.ceil(round(1 / false_accept, 4)) - 1)


def require_class(name: str, classes: list[str]) -> str:
    if (cleaned := clean_name(str(name))) not in classes:
        raise FoacError(f"there is no class '{name}'. {suggest(cleaned, classes)}")
    return cleaned


def changed_operating_point(
    point: OperatingPoint, classes: list[str], has_background: bool, thresholds: Any, **rates: Any
) -> OperatingPoint:
    """What is None stays. A class's threshold of None returns it to the common one.

    A threshold, or None, also ends those that are stored for that class, or for all.
    """
    rates = {name: _plain(rate) for name, rate in rates.items() if rate is not None}
    if not isinstance(thresholds, dict):
        thresholds = {} if thresholds is None else {ALL: thresholds}
    given = {
        name if name == ALL else require_class(name, classes): _plain(value)
        for name, value in thresholds.items()
    }
    overrides = {k: v for k, v in (point.thresholds | given).items() if v is not None}
    kept = point.without_thresholds(None if ALL in given else given).model_dump()
    changed = parse(OperatingPoint, kept | rates | {"thresholds": overrides}, "")
    stored = {"false_accept": changed.clip_thresholds, "false_alarms": changed.scan_thresholds}
    for rate in filter(stored.get, rates):
        warn(
            f"{rate} does not move the thresholds that are stored for "
            f"{', '.join(stored[rate])}. To clear those, add --threshold auto"
        )
    if rates and not has_background:
        warn(
            f"{' and '.join(rates)} can't be met without background audio. The threshold comes "
            "from the examples, and any rate is an estimate"
        )
    return changed


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
