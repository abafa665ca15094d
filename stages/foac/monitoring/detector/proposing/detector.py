"""One class's detector: all that the first stage of a scan knows of it."""

from dataclasses import dataclass

from foac.monitoring.detector.proposing.network import Network
from foac.monitoring.detector.proposing.spectrogram import Band, Spectrogram
from foac.monitoring.detector.proposing.templates import Template

CHANCE = 0.5  # the correlation that other sounds of the same band often reach
STEADY_LOGIT = 2.0  # of a steady class's window, whose frames have become the floor


@dataclass(frozen=True)
class Detector:
    spectrogram: Spectrogram
    band_hz: Band
    is_narrow: bool  # whether the verifier hears only the spectrogram's range
    is_steady: bool  # whether it may go on so long that it becomes the noise floor
    shortest_s: float
    typical_s: float
    longest_s: float
    pause_s: float  # the longest silence that does not end an event
    likeness: float  # the usual correlation of an example with the nearest other one
    templates: list[Template]  # none if the classifier lacks its examples' audio
    network: Network | None = None  # without one, whatever is loud in the band is proposed
    steady_logit: float = STEADY_LOGIT

    @property
    def has_network(self) -> bool:
        return self.network is not None
