"""The support set: all that a user has given. Everything else in a classifier is fitted to it."""

import functools
from collections.abc import Collection
from dataclasses import dataclass, replace

from foac.audio.windows.settings import WindowSettings
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, from_flac, without_labels
from foac.monitoring.classifier.feature_set import FeatureSet
from foac.monitoring.classifier.features.encoder_set import find_encoders
from foac.monitoring.classifier.features.extractors import new_extractor


@dataclass(frozen=True)
class SupportSet:
    windowing: WindowSettings
    examples: list[Example]
    # The examples as `classify` hears them: as features, or until then as their windows.
    heard: FeatureSet | tuple[bytes, ...]
    excerpts: tuple[Excerpt, ...] = ()  # what came from a version-1 file has none
    verdicts: tuple[Excerpt, ...] = ()  # those from a version-2 file have no audio
    band_hz: tuple[float, float] | None = None  # the user's, which holds for a whole scan
    is_encoder_chosen: bool = False  # by the user, so that every class of a scan has it

    @functools.cached_property
    def classes(self) -> list[str]:
        return sorted({example.label for example in self.examples})

    @functools.cached_property
    def features(self) -> FeatureSet:
        """It may load the default encoders."""
        if isinstance(self.heard, FeatureSet):
            return self.heard
        empty = FeatureSet.empty(new_extractor(find_encoders(None), self.windowing))
        return empty.with_examples(zip(self.examples, map(from_flac, self.heard), strict=True))

    @property
    def has_features(self) -> bool:
        return isinstance(self.heard, FeatureSet) or "features" in vars(self)

    @property
    def has_background(self) -> bool:
        return isinstance(self.heard, FeatureSet) and self.heard.background is not None

    @property
    def rate_hz(self) -> int:
        """At which a scan hears recordings: that of the best example, so that nothing is lost."""
        rates_hz = [excerpt.rate_hz for excerpt in self.excerpts]
        return max(rates_hz + [round(self.windowing.rate_hz)] * bool(self.without_audio))

    @functools.cached_property
    def without_audio(self) -> set[str]:
        """The classes that have only their examples' features."""
        boxes = (box for excerpt in self.excerpts for box in excerpt.boxes)
        return set(self.classes) - {e.label for e in self.excerpts} - {box.label for box in boxes}

    def verdicts_on(self, label: str) -> list[Excerpt]:
        return [verdict for verdict in self.verdicts if verdict.boxes[0].label == label]

    def without_examples(self, gone: Collection[Example]) -> "SupportSet":
        """As `classify` hears them. Their excerpts stay."""
        if not gone:
            return self
        kept = [index for index, example in enumerate(self.examples) if example not in gone]
        heard = self.heard
        return replace(
            self,
            examples=[self.examples[index] for index in kept],
            heard=heard.only(kept)
            if isinstance(heard, FeatureSet)
            else tuple(heard[n] for n in kept),
        )

    def without_classes(self, gone: Collection[str]) -> "SupportSet":
        return replace(
            self.without_examples({example for example in self.examples if example.label in gone}),
            excerpts=without_labels(self.excerpts, gone),
            verdicts=without_labels(self.verdicts, gone),
        )


NO_SUPPORT = SupportSet(WindowSettings(seconds=1), [], ())  # before a classifier's first example
