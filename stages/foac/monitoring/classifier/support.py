"""The support set: the features of the examples and the background, to fit heads on.

A classifier keeps it, so that classes can be added and removed. It also has their audio, to fit
detectors on.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from foac.monitoring.classifier.background import Background
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, without_labels
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.detector.verifying.heads import Head


@dataclass(frozen=True)
class SupportSet:
    extractor: FeatureExtractor
    examples: list[Example]
    views: np.ndarray  # (examples, views, features): as given, and perhaps in noise
    reference: np.ndarray  # (sounds, features), of made-up sounds
    background: Background | None
    excerpts: tuple[Excerpt, ...] = ()  # what came from a version-1 file has none
    band_hz: tuple[float, float] | None = None  # the user's, which holds for a whole scan

    @functools.cached_property
    def classes(self) -> list[str]:
        return sorted({example.label for example in self.examples})

    @functools.cached_property
    def labels(self) -> np.ndarray:
        numbers = {name: number for number, name in enumerate(self.classes)}
        return np.array([numbers[example.label] for example in self.examples])

    @property
    def rate_hz(self) -> int:
        """At which a scan hears recordings: that of the best example, so that nothing is lost."""
        rates_hz = [excerpt.rate_hz for excerpt in self.excerpts]
        return max(rates_hz + [round(self.extractor.windowing.rate_hz)] * bool(self.without_audio))

    @functools.cached_property
    def without_audio(self) -> set[str]:
        """The classes that have only their examples' features."""
        boxes = (box for excerpt in self.excerpts for box in excerpt.boxes)
        return set(self.classes) - {e.label for e in self.excerpts} - {box.label for box in boxes}

    def with_examples(self, windows: Iterable[tuple[Example, np.ndarray]]) -> "SupportSet":
        """Reads `windows` to its end, a batch at a time. If it is empty, returns this set."""
        windows, examples = iter(windows), list(self.examples)
        if (first := next(windows, None)) is None:
            return self

        def samples() -> Iterator[np.ndarray]:
            for example, window in itertools.chain([first], windows):
                examples.append(example)
                yield window

        new = self.extractor.extract_batched(samples())[:, None].repeat(self.views.shape[1], 1)
        return replace(
            self,
            examples=examples,
            views=np.concatenate([self.views, new]) if self.examples else new,
        )

    def without_classes(self, classes: Iterable[str]) -> "SupportSet":
        gone = set(classes)
        kept = [index for index, example in enumerate(self.examples) if example.label not in gone]
        excerpts = without_labels(self.excerpts, gone)
        examples = [self.examples[index] for index in kept]
        return replace(self, examples=examples, views=self.views[kept], excerpts=excerpts)

    def fit_head(
        self,
        examples: np.ndarray | None = None,
        background: np.ndarray | None = None,
        mixes: bool = False,
    ) -> Head:
        """Fit on all rows, or on those that the masks choose. `mixes` help scans, not clips."""
        from foac.monitoring.classifier.head_fitting import fit_prototypes
        from foac.monitoring.classifier.method_head import MethodHead

        chosen = slice(None) if examples is None else examples
        labels = np.unique(self.labels[chosen], return_inverse=True)[1]
        if isinstance(self.extractor, MapExtractor):
            return MethodHead(self.extractor.method, self.views[chosen, 0], labels)
        assert isinstance(self.extractor, StatisticsExtractor)
        features = self.views.reshape(-1, self.views.shape[2])
        views = np.arange(len(features)).reshape(self.views.shape[:2])[:, : None if mixes else 1]
        others = [self.reference]
        if self.background:
            others.append(self.background.raw[slice(None) if background is None else background])
        sizes = list(self.extractor.blocks.values())
        return fit_prototypes(sizes, features, views[chosen], labels, np.concatenate(others))
