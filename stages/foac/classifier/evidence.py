"""All that a head is fitted on. A classifier keeps it, so classes can be added and removed."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from foac.classifier.background import Background
from foac.classifier.ear import Ear
from foac.classifier.examples import Example
from foac.classifier.heads import FittedHead, Head, TrainedHead
from foac.classifier.synthetic import mixed
from foac.experiments.exports import exported_method
from foac.methods.base import Method

_MIXES = 4


@dataclass(frozen=True)
class Evidence:
    ear: Ear
    examples: list[Example]
    views: Tensor  # (examples, views, features): as given, and then mixed with the background
    reference: Tensor  # (sounds, features), of made-up sounds
    background: Background | None

    @functools.cached_property
    def classes(self) -> list[str]:
        return sorted({example.label for example in self.examples})

    @functools.cached_property
    def labels(self) -> Tensor:
        numbers = {name: number for number, name in enumerate(self.classes)}
        return torch.tensor([numbers[example.label] for example in self.examples])

    @functools.cached_property
    def _method(self) -> Method:
        return exported_method(self.ear.source.about, self.ear.source.tensors)

    def adding(self, windows: Iterable[tuple[Example, np.ndarray]]) -> "Evidence":
        examples = list(self.examples)
        beds = self.background.beds.numpy() if self.background and self.ear.sizes else None
        mixes = self.views.shape[1] - 1 if self.examples else _MIXES

        def views() -> Iterator[np.ndarray]:
            for example, samples in windows:
                examples.append(example)
                yield samples
                if beds is not None:
                    rng = np.random.default_rng(int(example.digest, 16))
                    chosen = _beds_of(example, len(beds), mixes)
                    yield from (mixed(samples, beds[index], rng) for index in chosen)

        new = self.ear.quickly(views()).unflatten(0, (len(examples) - len(self.examples), -1))
        return replace(
            self, examples=examples, views=torch.cat([self.views, new]) if self.examples else new
        )

    def without(self, classes: Iterable[str]) -> "Evidence":
        gone = set(classes)
        kept = [index for index, example in enumerate(self.examples) if example.label not in gone]
        return replace(self, examples=[self.examples[i] for i in kept], views=self.views[kept])

    @torch.no_grad()
    def fit(
        self, examples: Tensor | None = None, background: Tensor | None = None, mixes: bool = False
    ) -> Head:
        """On all, or on the rows that the masks choose. `mixes` help scans, but not clean clips."""
        chosen = slice(None) if examples is None else examples
        views = self.views[chosen, : None if mixes else 1]
        labels = self.labels[chosen].unique(return_inverse=True)[1]
        if not self.ear.sizes:
            width = self.ear.source.tensors["banks/class_means"].shape[1]
            return TrainedHead(self._method, width, views[:, 0], labels)
        others = [self.reference]
        if self.background:
            others.append(self.background.raw[slice(None) if background is None else background])
        if self.background and background is not None and (count := views.shape[1] - 1):
            # A mix with a window that is left out would bring that window back in.
            beds = self.background.bed_rows
            used = beds[torch.tensor([_beds_of(e, len(beds), count) for e in self.examples])]
            allowed = F.pad(background[used[chosen]], (1, 0), value=True)
            views = torch.where(allowed[..., None], views, views[:, :1])
        return FittedHead.fit(list(self.ear.sizes.values()), views, labels, torch.cat(others))

    @property
    def has_mixes(self) -> bool:
        return self.views.shape[1] > 1


def _beds_of(example: Example, beds: int, mixes: int) -> list[int]:
    return [(int(example.digest, 16) + mix) % beds for mix in range(mixes)]
