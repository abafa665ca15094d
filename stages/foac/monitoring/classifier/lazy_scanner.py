"""Holds a classifier's scanner, which is fitted when it is first needed."""

import functools
from itertools import groupby

import numpy as np

from foac.core.storage.files import fingerprint
from foac.core.storage.tensor_files import checksum
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.monitoring.classifier.fitting.assembly import block_sizes
from foac.monitoring.classifier.storage.scanner import pack_scanner
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.scanner import Scanner

_FEW_CLASSES = 10
STORE_DETECTORS = "To store them, run `foac update FILE --detectors`"


class LazyScanner:
    """One support set's. Models that differ only in their thresholds share it."""

    def __init__(
        self,
        support: SupportSet,
        fitted: Scanner | None = None,
        sketches: dict[str, np.ndarray] | None = None,
        judged: Scanner | None = None,
    ) -> None:
        """`judged` is as for `fit_scanner`."""
        self._support, self._fitted, self._judged = support, fitted, judged
        # Of the examples. They are stored, so a refit loads no encoder.
        self.sketches = sketches or {}

    def get(self) -> Scanner:
        if self._fitted is None:
            from foac.monitoring.classifier.fitting.scanner import fit_scanner

            self._fitted, self._judged = fit_scanner(self._support, self._judged), None
            self.sketches = {label: self._sketched(label) for label in self._support.classes}
        return self._fitted

    @property
    def extractor(self) -> FeatureExtractor:
        """The verifier's."""
        network = self.get().cutter.network
        assert isinstance(network, FeatureExtractor)
        return network

    @property
    def width(self) -> int:
        """Of a candidate's features."""
        return sum(block_sizes(self._support, self.get().blocks))

    def example_sketches(self, label: str) -> np.ndarray:
        """Of a class's examples, cut out as candidates are."""
        self.get()
        return self.sketches[label] if label in self.sketches else self._sketched(label)

    def _sketched(self, label: str) -> np.ndarray:
        from foac.monitoring.classifier.fitting.calls import calls_of, samples_at

        if label in self._support.without_audio:
            own = self._support.labels == self._support.classes.index(label)
            return self.get().sketcher(self._support.views[own, 0])
        cutter, number, windows = self.get().cutter, self._support.classes.index(label), []
        calls = calls_of(label, self._support.excerpts)
        for excerpt, own in groupby(calls, lambda call: call.excerpt):
            samples = samples_at(excerpt, cutter.rate_hz)
            sounds = (samples[slice(*cutter.span(number, c.start_s, c.end_s))] for c in own)
            windows += [cutter.window(sound, cutter.views[number]) for sound in sounds]
        return self.get().sketcher(cutter.encode(windows))

    @property
    def is_fitted(self) -> bool:
        return self._fitted is not None

    @property
    def is_put_off(self) -> bool:
        """Whether `save` and `info` go without it: many classes of clips are seldom for scans."""
        is_labelled = any(excerpt.boxes for excerpt in self._support.excerpts)
        return not (self.is_fitted or is_labelled or len(self._support.classes) <= _FEW_CLASSES)

    @functools.cached_property
    def key(self) -> str:
        """Equal for scanners that give equal candidates. It fits the scanner."""
        extractor, (header, tensors) = self._support.extractor, pack_scanner(self.get())
        method = extractor.encoders.method and extractor.encoders.method.header().model_dump()
        digest = checksum(header.model_dump(), tensors)
        return fingerprint(extractor.key, method, digest, self._support.classes)
