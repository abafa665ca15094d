"""A fitted scanner, with what was measured as it was fitted."""

from dataclasses import dataclass, replace

import numpy as np

from foac.monitoring.classifier.features.extractors import MapExtractor, StatisticsExtractor
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import Detector
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.cutting import Cutter, Windowing

# Beside the network, these tell a word from others best, and the rest need not be computed.
_WORD_BLOCKS = "whisper_tiny.4.mean", "whisper_tiny.5.mean"


@dataclass(frozen=True)
class ScanFit:
    scanner: Scanner
    hours: float  # of background
    peaks: dict[str, np.ndarray]  # the scores of each class's events in that, in rising order
    held_out: dict[str, np.ndarray]  # each example's score, from a fit without it
    pulls: np.ndarray  # how far each verdict has moved its own sound's logit
    lacked: tuple[str, ...]  # the hashes of the audio that was not at hand


def new_cutter(support: SupportSet, detectors: dict[str, Detector]) -> Cutter:
    """It has the encoders only if a class needs them, and then with no filter of their own."""
    settings, extractor = support.windowing, None
    if checked := [detector for detector in detectors.values() if detector.check]:
        extractor = support.features.extractor.unfiltered()
        are_words = not support.is_encoder_chosen and all(own.memory for own in checked)
        if are_words and isinstance(extractor, StatisticsExtractor):
            extractor = replace(extractor, blocks={k: extractor.blocks[k] for k in _WORD_BLOCKS})
    windowing = Windowing(
        settings.seconds,
        settings.hop_s or settings.seconds,
        settings.length,
        settings.model_rate_hz,
        settings.time_expansion,
        high_hz=settings.edges_hz()[1] if extractor else 0,
        is_ultrasonic=settings.is_ultrasonic,
        is_fixed=isinstance(extractor, MapExtractor),
    )
    return Cutter(windowing, support.rate_hz, extractor)
