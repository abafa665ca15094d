"""The table of thresholds, and how one follows from a fit and the error rate that is asked for."""

import math
import statistics
from typing import Any, Literal

import numpy as np
from pydantic import Field

from foac.core.errors import FoacError
from foac.core.names import clean_name
from foac.core.progress import warn
from foac.core.settings import Settings, parse, suggest
from foac.monitoring.classifier.held_out import HeldOutScores
from foac.monitoring.classifier.scan_fit import ScanFit

# With no background: how far from another sound's usual score towards a known one's.
_CLIP_SHARE, _MOST_SHARE = 0.3, 0.7
_OTHER_KIND = 0.1  # a background that seldom gets so far says nothing of sounds like the classes
_FEWEST_SCORES = 5  # with fewer from the background, a threshold comes from the examples
_TAIL = 10
_LOWEST = -0.2  # for a long sound, which the place's noise makes less like its examples
_TAIL_SCALE = 0.05  # a threshold that is so much higher gives 1 / e as many false alarms
ALL = ""  # in the table, every class that has no row of its own
RATES = {"classify": "false_accept", "scan": "false_alarms"}  # by command


class Threshold(Settings):
    value: float
    # The first two are the user's: by `--threshold`, and by `evaluate` or `review`. The rest follow
    # from the fit: from the examples and verdicts, or from enough or too little background.
    source: Literal["given", "stored", "examples", "measured", "extrapolated"]

    @property
    def is_chosen(self) -> bool:
        return self.source in ("given", "stored")


class OperatingPoint(Settings):
    """The error rates that the user asks for, and the thresholds by command and class.

    A class that has no row gets one from the fit.
    """

    false_accept: float = Field(default=0.05, gt=0, lt=1)
    false_alarms: float = Field(default=5.0, gt=0)  # an hour
    classify: dict[str, Threshold] = Field(default={})
    scan: dict[str, Threshold] = Field(default={})

    def rows(self, command: str) -> dict[str, Threshold]:
        return dict(getattr(self, command))

    def with_rows(self, command: str, rows: dict[str, Threshold]) -> "OperatingPoint":
        return self.model_copy(update={command: dict(sorted(rows.items()))})


def clip_threshold(held: HeldOutScores, false_accept: float) -> Threshold:
    other, known = held.typical.tolist()
    gap, falling = max(known - other, 0.0), np.sort(held.clips)[::-1].tolist()
    usual = Threshold(value=other + _CLIP_SHARE * gap, source="examples")
    if len(falling) < _FEWEST_SCORES:
        return usual
    # Split conformal: a fresh clip tops the k-th highest of n with a chance of k / (n + 1).
    if (rank := round(false_accept * (len(falling) + 1), 4)) >= 1:
        found = Threshold(value=falling[min(int(rank), len(falling)) - 1], source="measured")
    else:
        # Too few scores for so rare an event: go on as if their tail fell exponentially, but not
        # so far that a guess rejects most known sounds.
        tail = falling[: _TAIL + 1]
        guess = tail[0] - (statistics.mean(tail[:-1]) - tail[-1]) * math.log(max(rank, 1e-4))
        value = min(guess, max(tail[0], other + _MOST_SHARE * gap))
        found = Threshold(value=value, source="extrapolated")
    is_other_kind = np.quantile(falling, 0.95) < other + _OTHER_KIND * gap
    return usual if is_other_kind and found.value < usual.value else found


def scan_threshold(fit: ScanFit, label: str, false_alarms: float) -> Threshold:
    """For so many an hour, of which each class may have an equal share.

    So a class that resembles the background does not raise the others' thresholds. None goes
    far below 0, since a background says nothing of the sounds that it lacks.
    """
    allowed, falling = round(false_alarms * fit.hours, 4), np.r_[fit.peaks[label][::-1], -1]
    rank = max(allowed, 1e-4) / len(fit.peaks)
    peak = falling[np.clip(int(rank), 1, len(falling)) - 1] - _TAIL_SCALE * math.log(min(rank, 1))
    lowest = 0 if fit.scanner.detectors[label].memory else _LOWEST * min(allowed, 1)
    if not fit.hours:
        return Threshold(value=0, source="examples")
    return Threshold(
        value=float(np.clip(peak, lowest, 1)), source="measured" if allowed >= 1 else "extrapolated"
    )


def clips_needed(false_accept: float) -> int:
    """The fewest background clips with which `clip_threshold` is measured."""
    return max(_FEWEST_SCORES, math.ceil(round(1 / false_accept, 4)) - 1)


def require_class(name: str, classes: list[str]) -> str:
    if (cleaned := clean_name(str(name))) not in classes:
        raise FoacError(f"there is no class '{name}'. {suggest(cleaned, classes)}")
    return cleaned


def changed_operating_point(
    point: OperatingPoint,
    classes: list[str],
    has_background: bool,
    thresholds: Any,
    command: str | None = None,
    **rates: Any,
) -> OperatingPoint:
    """What is None stays. `thresholds` are for `command`, or for both.

    A class's threshold of None ends its own. A common one, or None, ends those that are stored.
    """
    if command not in (None, *RATES):
        raise FoacError(f"a threshold is for classify or scan, and not for {command!r}")
    rates = {name: _plain(rate) for name, rate in rates.items() if rate is not None}
    if not isinstance(thresholds, dict):
        thresholds = {} if thresholds is None else {ALL: thresholds}
    given: dict[str, Threshold | None] = {
        name if name == ALL else require_class(name, classes): None
        if value is None
        else parse(Threshold, {"value": _plain(value), "source": "given"}, "thresholds")
        for name, value in thresholds.items()
    }
    changed = parse(OperatingPoint, point.model_dump() | rates, "")
    for own, rate in RATES.items():
        rows: dict[str, Threshold | None] = dict(point.rows(own))
        if getattr(changed, rate) != getattr(point, rate):
            rows = {name: row for name, row in point.rows(own).items() if row.is_chosen}
        if command in (None, own):
            rows = {
                n: r for n, r in rows.items() if ALL not in given or (r and r.source == "given")
            }
            rows |= given
        changed = changed.with_rows(own, {name: row for name, row in rows.items() if row})
        stored = [name for name, row in changed.rows(own).items() if row.source == "stored"]
        if stored and rate in rates:
            warn(
                f"{rate} does not move the thresholds that are stored for "
                f"{', '.join(stored)}. To clear those, add --threshold auto"
            )
    if rates and not has_background:
        warn(
            f"{' and '.join(rates)} can't be met without background audio. The threshold comes "
            "from the examples, and any rate is an estimate"
        )
    return changed


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
