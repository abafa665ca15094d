"""The parts of a scanner that follow from the support set, and so are not stored."""

from dataclasses import replace

from foac.classifier.features import FeatureExtractor, MapExtractor, StatisticsExtractor
from foac.classifier.support import SupportSet
from foac.detectors.detector import Detector
from foac.detectors.spectrogram import Band
from foac.streaming.cutting import Cutter, Windowing
from foac.streaming.sketches import Sketcher


def scan_extractor(support: SupportSet, blocks: int | None) -> FeatureExtractor:
    """For the first `blocks`, or all. It has no filter, since each class has its own band."""
    extractor = support.extractor.unfiltered()
    if blocks is None or not isinstance(extractor, StatisticsExtractor):
        return extractor
    return replace(extractor, blocks=dict(list(extractor.blocks.items())[:blocks]))


def new_cutter(extractor: FeatureExtractor, detectors: list[Detector], heard_hz: Band) -> Cutter:
    settings = extractor.windowing
    windowing = Windowing(
        settings.seconds,
        settings.hop_s or settings.seconds,
        settings.length,
        settings.model_rate_hz,
        settings.time_expansion,
        high_hz=settings.edges_hz()[1],
        is_ultrasonic=settings.is_ultrasonic,
        is_fixed=isinstance(extractor, MapExtractor),
    )
    return Cutter(windowing, extractor, detectors, heard_hz)


def new_sketcher(support: SupportSet, blocks: int | None) -> Sketcher:
    sizes = block_sizes(support, blocks)
    return Sketcher.fitted(support.reference[:, : sum(sizes)], sizes)


def block_sizes(support: SupportSet, blocks: int | None) -> list[int]:
    if not isinstance(support.extractor, StatisticsExtractor):
        return [support.reference.shape[1]]
    return list(support.extractor.blocks.values())[:blocks]
