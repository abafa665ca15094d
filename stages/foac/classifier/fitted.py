"""A classifier's whole state, and the decisions that follow from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from foac.classifier.crossfit import HeldOut, hold_out
from foac.classifier.evidence import Evidence
from foac.classifier.heads import Head
from foac.classifier.thresholds import ALL, Threshold, Wishes, clip_threshold, scan_threshold
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.core.settings import parse, suggest
from foac.datasets.names import clean_name


@dataclass(frozen=True)
class Fitted:
    evidence: Evidence
    head: Head
    scan_head: Head
    held: HeldOut
    wishes: Wishes
    clip: Threshold
    scan: Threshold

    @classmethod
    def to(cls, evidence: Evidence, wishes: Wishes) -> "Fitted":
        held = hold_out(evidence)
        head = evidence.fit()
        scan_head = evidence.fit(mixes=True) if evidence.has_mixes else head
        return cls(evidence, head, scan_head, held, wishes, *_thresholds(evidence, held, wishes))

    def wishing(self, wishes: Wishes) -> "Fitted":
        """A threshold whose rate is unchanged stays as it was stored."""
        clip, scan = _thresholds(self.evidence, self.held, wishes)
        return replace(
            self,
            wishes=wishes,
            clip=self.clip if wishes.false_accept == self.wishes.false_accept else clip,
            scan=self.scan if wishes.false_alarms == self.wishes.false_alarms else scan,
        )

    def limits(self, scanning: bool) -> np.ndarray:
        """The score that each class must exceed."""
        overrides = self.wishes.thresholds
        usual = overrides.get(ALL, (self.scan if scanning else self.clip).value)
        return np.array([overrides.get(name, usual) for name in self.evidence.classes], np.float32)


def _thresholds(evidence: Evidence, held: HeldOut, wishes: Wishes) -> tuple[Threshold, Threshold]:
    hours = float(evidence.background.hours) if evidence.background else 0.0
    clip = clip_threshold(held, wishes.false_accept)
    return clip, scan_threshold(held, wishes.false_alarms, hours)


def require_class(name: str, classes: list[str]) -> str:
    if (cleaned := clean_name(str(name))) not in classes:
        raise FoacError(f"there is no class '{name}'. {suggest(cleaned, classes)}")
    return cleaned


def changed_wishes(
    wishes: Wishes, classes: list[str], has_background: bool, thresholds: Any, **rates: Any
) -> Wishes:
    """What is None stays. A class's threshold of None returns it to the common one."""
    rates = {name: _plain(rate) for name, rate in rates.items() if rate is not None}
    overrides = dict(wishes.thresholds)
    if thresholds is not None:
        for name, value in (
            thresholds if isinstance(thresholds, dict) else {ALL: thresholds}
        ).items():
            overrides[name if name == ALL else require_class(name, classes)] = _plain(value)
    overrides = {name: value for name, value in overrides.items() if value is not None}
    changed = parse(Wishes, wishes.model_dump() | rates | {"thresholds": overrides}, "")
    if rates and not has_background:
        warn(
            f"{' and '.join(rates)} can't be met without background audio. The threshold comes "
            "from the examples, and any rate is an estimate"
        )
    return changed


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
