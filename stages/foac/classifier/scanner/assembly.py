"""The parts of a scanner that follow from the support set, and so are not stored."""

from foac.classifier.features import MapExtractor, StatisticsExtractor
from foac.classifier.support import SupportSet
from foac.detectors.detector import Detector
from foac.detectors.spectrogram import Band
from foac.streaming.cutting import Cutter, Windowing
from foac.streaming.sketches import Sketcher


def new_cutter(support: SupportSet, detectors: list[Detector], heard_hz: Band) -> Cutter:
    settings = support.extractor.windowing
    windowing = Windowing(
        settings.seconds,
        settings.hop_s or settings.seconds,
        settings.length,
        settings.model_rate_hz,
        settings.time_expansion,
        high_hz=settings.edges_hz()[1],
        is_ultrasonic=settings.is_ultrasonic,
        is_fixed=isinstance(support.extractor, MapExtractor),
    )
    return Cutter(windowing, support.scan_extractor.extract, detectors, heard_hz)


def new_sketcher(support: SupportSet) -> Sketcher:
    extractor, reference = support.scan_extractor, support.scan_reference
    if not isinstance(extractor, StatisticsExtractor):
        return Sketcher.fitted(reference, [reference.shape[1]])
    return Sketcher.fitted(reference, list(extractor.blocks.values()))
