"""The description in a classifier file."""

from pydantic import Field

from foac.audio.windows.settings import WindowSettings
from foac.core.storage.tensor_files import Header, omitted_if_none
from foac.methods.exports import ModelsHeader
from foac.monitoring.classifier.enrolment.examples import Example
from foac.monitoring.classifier.excerpts.excerpt import Box
from foac.monitoring.classifier.storage.scanner import ScannerHeader
from foac.monitoring.classifier.thresholds import OperatingPoint
from foac.monitoring.detector.spectrogram import Band

FORMAT_VERSION = 3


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
    is_right: bool | None = None
    bytes: int  # of the FLAC file with its calls. Those lie end to end in one tensor
    whole: str = ""  # the hash of its whole audio, if that is more, and lies in the file beside
    boxes: tuple[Box, ...]
    marked_for: str = Field(default="", exclude_if=lambda value: not value)
    complete_s: tuple[tuple[float, float], ...] = Field(
        default=(), exclude_if=lambda value: not value
    )


class ClassifierHeader(Header):
    hearing: WindowSettings
    examples: list[Example]
    # These two are left out until the examples have features. Their windows have so many bytes.
    source: EncodersHeader | None = omitted_if_none()
    blocks: dict[str, int] | None = omitted_if_none()
    window_bytes: tuple[int, ...] = ()
    is_encoder_chosen: bool
    band_hz: Band | None
    excerpts: list[ExcerptHeader]  # with the verdicts
    thresholds: OperatingPoint
    scanner: ScannerHeader | None = omitted_if_none()  # while the detectors are put off
