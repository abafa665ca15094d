"""The description in a classifier file."""

from pydantic import Field

from foac.audio.windows.settings import WindowSettings
from foac.core.storage.tensor_files import Header, omitted_if_none
from foac.methods.exports import ModelsHeader
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Box
from foac.monitoring.classifier.thresholds import OperatingPoint, Threshold
from foac.monitoring.detector.proposing.detector import STEADY_LOGIT
from foac.monitoring.detector.proposing.spectrogram import Band, Spectrogram

FORMAT_VERSION = 2


class EncodersHeader(ModelsHeader):
    fingerprint: str


class ExcerptHeader(Header):
    rate_hz: int
    name: str
    label: str | None
    is_complete: bool
    offset_s: float
    content: str
    channel: int | None
    bytes: int  # of its FLAC file. Those lie end to end in one tensor
    boxes: tuple[Box, ...]


class TemplateHeader(Header):
    before: int
    after: int


class DetectorHeader(Header):
    band_hz: Band
    is_narrow: bool
    is_steady: bool
    shortest_s: float
    typical_s: float
    longest_s: float
    pause_s: float
    likeness: float
    spectrogram: Spectrogram
    templates: list[TemplateHeader]
    has_network: bool
    steady_logit: float = Field(STEADY_LOGIT, exclude_if=lambda logit: logit == STEADY_LOGIT)


class CutterHeader(Header):
    heard_hz: Band


class VerifierHeader(Header):
    origin: float
    unit: float


class ScannerHeader(Header):
    """Scan folders name their candidates by a hash of this."""

    hours: float
    blocks: int | None = omitted_if_none()
    sketched_blocks: int | None = omitted_if_none()
    cutter: CutterHeader
    verifier: VerifierHeader
    detectors: list[DetectorHeader]


class ClassifierHeader(Header):
    hearing: WindowSettings
    source: EncodersHeader
    blocks: dict[str, int]
    examples: list[Example]
    wishes: OperatingPoint
    clip_threshold: Threshold
    # These two are left out while the detectors are put off.
    scan_threshold: Threshold | None = omitted_if_none()
    scanner: ScannerHeader | None = omitted_if_none()
    band_hz: Band | None
    excerpts: list[ExcerptHeader]
