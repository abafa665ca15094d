"""The encoders' features of some examples and of other sounds, to fit heads on."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from foac.monitoring.classifier.background import Background
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.classifier.fitting.synthetic import reference_sounds
from foac.monitoring.detector.verifying.heads import Head


@dataclass(frozen=True)
class FeatureSet:
    extractor: FeatureExtractor
    examples: list[Example]
    views: np.ndarray  # (examples, views, features): as given, and perhaps in noise
    reference: np.ndarray  # (sounds, features), of made-up sounds
    background: Background | None = None

    @classmethod
    def empty(cls, extractor: FeatureExtractor) -> "FeatureSet":
        reference = extractor.extract_batched(reference_sounds(extractor.windowing.length))
        return cls(extractor, [], np.empty((0, 1, reference.shape[1]), np.float16), reference)

    @functools.cached_property
    def classes(self) -> list[str]:
        return sorted({example.label for example in self.examples})

    @functools.cached_property
    def labels(self) -> np.ndarray:
        numbers = {name: number for number, name in enumerate(self.classes)}
        return np.array([numbers[example.label] for example in self.examples])

    def with_examples(self, windows: Iterable[tuple[Example, np.ndarray]]) -> "FeatureSet":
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
            views=np.concatenate([self.views, new]),
        )

    def only(self, rows: list[int]) -> "FeatureSet":
        return replace(self, examples=[self.examples[row] for row in rows], views=self.views[rows])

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
