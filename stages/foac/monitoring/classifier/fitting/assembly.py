"""The parts of a scanner that follow from the support set, and so are not stored."""

from dataclasses import replace

from foac.audio.windows.settings import WindowSettings
from foac.core.compute.scaling import Scaler
from foac.monitoring.classifier.features.extractors import (
    FeatureExtractor,
    MapExtractor,
    StatisticsExtractor,
)
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.spectrogram import Band, sized_to
from foac.monitoring.detector.verifying.cutting import Cutter, Windowing
from foac.monitoring.detector.verifying.sketches import Sketcher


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


def steady_detector(windowing: WindowSettings, rate_hz: int) -> Detector:
    """For a class of which there is no audio. It proposes what stands out, and all windows."""
    band_hz, seconds = windowing.edges_hz(), windowing.seconds
    return Detector(
        sized_to(seconds / 2, band_hz, rate_hz, shared=True),
        band_hz,
        is_narrow=True,
        is_steady=True,
        shortest_s=seconds / 4,
        typical_s=seconds / 2,
        longest_s=seconds,
        pause_s=0.0,
        likeness=0.0,
        templates=[],
    )


def new_sketcher(support: SupportSet, blocks: int | None) -> Sketcher:
    sizes = block_sizes(support, blocks)
    return Sketcher(Scaler.fitted(support.reference[:, : sum(sizes)], sizes))


def block_sizes(support: SupportSet, blocks: int | None) -> list[int]:
    if not isinstance(support.extractor, StatisticsExtractor):
        return [support.reference.shape[1]]
    return list(support.extractor.blocks.values())[:blocks]
