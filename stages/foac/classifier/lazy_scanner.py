"""Holds a version-2 classifier's scanner, which is fitted when it is first needed."""

import functools

from foac.classifier.scanner.scanner import Scanner, fit_scanner
from foac.classifier.scanner.storage import pack_scanner
from foac.classifier.support import SupportSet
from foac.core.files import fingerprint
from foac.core.tensor_files import checksum

_FEW_CLASSES = 10
STORE_DETECTORS = "To store them, run `foac update FILE --detectors`"


class LazyScanner:
    """One support set's. Models that differ only in their thresholds share it."""

    def __init__(self, support: SupportSet, fitted: Scanner | None = None) -> None:
        self._support, self._fitted = support, fitted

    def get(self) -> Scanner:
        if self._fitted is None:
            self._fitted = fit_scanner(self._support)
        return self._fitted

    @property
    def is_fitted(self) -> bool:
        return self._fitted is not None

    @property
    def is_put_off(self) -> bool:
        """Whether `save` and `info` go without it: many classes of clips are seldom for scans."""
        is_labelled = any(excerpt.boxes for excerpt in self._support.excerpts or ())
        return not (self.is_fitted or is_labelled or len(self._support.classes) <= _FEW_CLASSES)

    @functools.cached_property
    def key(self) -> str:
        """Equal for scanners that give equal candidates. It fits the scanner."""
        extractor, digest = self._support.extractor, checksum(*pack_scanner(self.get()))
        method = extractor.encoders.method.header() if extractor.encoders.method else None
        return fingerprint(extractor.key, method, digest, self._support.classes)
