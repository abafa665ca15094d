"""The support set: the features of the examples and the background, to fit heads on.

A classifier keeps it, so that classes can be added and removed. From format version 2 it also has
their audio, to fit detectors on.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from foac.audio.synthetic import mixed
from foac.classifier.background import Background
from foac.classifier.examples import Example
from foac.classifier.features import FeatureExtractor, MapExtractor, StatisticsExtractor
from foac.detectors.excerpts import Excerpt, without_labels
from foac.streaming.heads import Head


@dataclass(frozen=True)
class SupportSet:
    extractor: FeatureExtractor
    examples: list[Example]
    views: np.ndarray  # (examples, views, features): as given; then, in version 1, with background
    reference: np.ndarray  # (sounds, features), of made-up sounds
    background: Background | None
    excerpts: tuple[Excerpt, ...] | None = None  # None in a classifier of format version 1
    band_hz: tuple[float, float] | None = None  # the user's, which holds for a whole scan

    @functools.cached_property
    def classes(self) -> list[str]:
        return sorted({example.label for example in self.examples})

    @functools.cached_property
    def labels(self) -> np.ndarray:
        numbers = {name: number for number, name in enumerate(self.classes)}
        return np.array([numbers[example.label] for example in self.examples])

    def with_examples(self, windows: Iterable[tuple[Example, np.ndarray]]) -> "SupportSet":
        """Reads `windows` to its end, a batch at a time. If it is empty, returns this set."""
        windows, examples = iter(windows), list(self.examples)
        if (first := next(windows, None)) is None:
            return self
        noise = self.background.noise if self.background and self.has_mixes else None
        mixes = self.views.shape[1] - 1

        def views() -> Iterator[np.ndarray]:
            for example, samples in itertools.chain([first], windows):
                examples.append(example)
                yield samples
                if noise is not None:
                    rng = np.random.default_rng(int(example.digest, 16))
                    chosen = _noise_for(example, len(noise), mixes)
                    yield from (mixed(samples, noise[index], rng) for index in chosen)

        new = self.extractor.extract_batched(views())
        new = new.reshape(len(examples) - len(self.examples), -1, new.shape[1])
        return replace(
            self,
            examples=examples,
            views=np.concatenate([self.views, new]) if self.examples else new,
        )

    def without_classes(self, classes: Iterable[str]) -> "SupportSet":
        gone = set(classes)
        kept = [index for index, example in enumerate(self.examples) if example.label not in gone]
        excerpts = None if self.excerpts is None else without_labels(self.excerpts, gone)
        examples = [self.examples[index] for index in kept]
        return replace(self, examples=examples, views=self.views[kept], excerpts=excerpts)

    def fit_head(
        self,
        examples: np.ndarray | None = None,
        background: np.ndarray | None = None,
        mixes: bool = False,
    ) -> Head:
        """Fit on all rows, or on those that the masks choose. `mixes` help scans, not clips."""
        from foac.classifier.head_fitting import fit_prototypes
        from foac.classifier.method_head import MethodHead

        chosen = slice(None) if examples is None else examples
        labels = np.unique(self.labels[chosen], return_inverse=True)[1]
        if isinstance(self.extractor, MapExtractor):
            return MethodHead(self.extractor.method, self.views[chosen, 0], labels)
        assert isinstance(self.extractor, StatisticsExtractor)
        features = self.views.reshape(-1, self.views.shape[2])
        views = np.arange(len(features)).reshape(self.views.shape[:2])[:, : None if mixes else 1]
        others = [self.reference]
        if self.background:
            others.append(
                self.background.features[slice(None) if background is None else background]
            )
        if self.background and background is not None and (count := views.shape[1] - 1):
            # A mix with a window that is left out would bring that window back in.
            rows = self.background.noise_rows
            used = rows[np.array([_noise_for(e, len(rows), count) for e in self.examples])]
            views[:, 1:] = np.where(background[used], views[:, 1:], views[:, :1])
        sizes = list(self.extractor.blocks.values())
        return fit_prototypes(sizes, features, views[chosen], labels, np.concatenate(others))

    @property
    def has_mixes(self) -> bool:
        return self.views.shape[1] > 1


def _noise_for(example: Example, count: int, mixes: int) -> list[int]:
    """Which of `count` windows of noise the example is mixed with."""
    return [(int(example.digest, 16) + mix) % count for mix in range(mixes)]
