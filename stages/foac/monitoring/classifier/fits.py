"""Holds what is fitted to one support set. Each part is fitted when it is first needed."""

import functools
from dataclasses import dataclass

from foac.core.compute.graph_cache import cached_graph
from foac.core.storage.files import file_digest, fingerprint
from foac.core.storage.tensor_files import checksum
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.monitoring.classifier.fitting.weights import weights_file
from foac.monitoring.classifier.held_out import HeldOutScores, held_out_scores
from foac.monitoring.classifier.scan_fit import ScanFit
from foac.monitoring.classifier.storage import scanner as stored
from foac.monitoring.classifier.storage.heads import pack_head
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.verifying.heads import Head, PrototypeHead

_FEW_CLASSES = 10
STORE_DETECTORS = "To store them, run `foac update FILE --detectors`"


@dataclass(frozen=True)
class ClipFit:
    head: Head
    held: HeldOutScores


class Fits:
    """Models that differ only in their thresholds share one."""

    def __init__(
        self,
        support: SupportSet,
        clip: ClipFit | None = None,
        scan: ScanFit | None = None,
        old_file: str = "",
    ) -> None:
        """With the hash of an `old_file`, which lacks today's detectors, they are cached."""
        self.support, self.stored_clip, self._scan, self._old_file = support, clip, scan, old_file

    @property
    def clip(self) -> ClipFit:
        """For `classify`."""
        if self.stored_clip is None:
            features = self.support.features
            self.stored_clip = ClipFit(features.fit_head(), held_out_scores(features))
        return self.stored_clip

    @property
    def scan(self) -> ScanFit:
        if self._scan is None and self._old_file:
            key = fingerprint(stored.VERSION, self._old_file, file_digest(weights_file()))
            kept = cached_graph(key, lambda: stored.as_bytes(self._fitted()))
            self._scan = stored.from_bytes(kept, self.support)
        if self._scan is None:
            self._scan = self._fitted()
        return self._scan

    def _fitted(self) -> ScanFit:
        from foac.monitoring.classifier.fitting.scanner import fit_scanner

        return fit_scanner(self.support)

    @property
    def extractor(self) -> FeatureExtractor | None:
        """A scan's, if it has one."""
        network = self.scan.scanner.cutter.network
        return network if isinstance(network, FeatureExtractor) else None

    @property
    def is_scan_put_off(self) -> bool:
        """Whether `save` and `info` go without it: many classes of clips are seldom for scans."""
        support = self.support
        is_marked = support.verdicts or any(excerpt.boxes for excerpt in support.excerpts)
        return not (self._scan or is_marked or len(support.classes) <= _FEW_CLASSES)

    @functools.cached_property
    def key(self) -> str:
        """Equal for scanners that give equal candidates. It covers their weights and settings."""
        return fingerprint([self.scores_key("scan", label) for label in self.support.classes])

    def scores_key(self, command: str, label: str) -> str:
        """Equal for fits in which a command gives a class equal scores."""
        if command == "classify":
            return checksum({}, pack_head(self.clip.head))
        detector, head = (scanner := self.scan.scanner).detectors[label], scanner.head
        about = [stored.VERSION, label, stored.DetectorHeader.model_validate(detector).model_dump()]
        if detector.check and isinstance(head, PrototypeHead):
            checked = [name for name, own in scanner.detectors.items() if own.check]
            about.append(checksum({}, {"": head.prototypes[checked.index(label)]}))
        shared = self._shared_keys[detector.check is not None]
        return fingerprint(about, checksum({}, detector.memory), shared)

    @functools.cached_property
    def _shared_keys(self) -> tuple[str, str]:
        """Of the network, and of that with the encoders and all that their classes share."""
        scanner, extractor = self.scan.scanner, self.extractor
        network = checksum({}, stored.pack_matcher(scanner.matcher))
        if extractor is None or scanner.head is None:
            return network, network
        method = extractor.encoders.method and extractor.encoders.method.header().model_dump()
        head = {k: values for k, values in pack_head(scanner.head).items() if k != "prototypes"}
        return network, fingerprint(network, extractor.key, method, checksum({}, head))
