"""Writes a recording's events as label files, clips and a timeline."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from foac.audio.folders import CLIPS_ENDING
from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording
from foac.audio.windows.settings import WindowSettings
from foac.core.errors import FoacError
from foac.core.settings import parse, suggest
from foac.core.storage.files import fingerprint
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.writing import audacity_text, raven_text
from foac.monitoring.survey.folder.index import table_of
from foac.monitoring.survey.outputs.clips import ClipSettings, cut_clips
from foac.monitoring.survey.scanning.listing import Listing

RAVEN, AUDACITY, TIMELINE = ".foac.selections.txt", ".foac.labels.txt", ".foac.png"
_KINDS = {"raven": RAVEN, "audacity": AUDACITY, "clips": CLIPS_ENDING, "timeline": TIMELINE}
ENDINGS = tuple(_KINDS.values())


@dataclass(frozen=True)
class Outputs:
    table: Path  # all else goes into its folder
    endings: list[str]  # what is written for each recording
    mirror: bool = False  # whether that goes into subfolders like the recordings'
    listing: Listing = field(default_factory=Listing)
    clips: ClipSettings = field(default_factory=ClipSettings)

    def variant(self, ending: str, events: list[Event]) -> str:
        """A hash of what the options make of an output. Empty with the default options."""
        clips = self.clips if ending == CLIPS_ENDING else ClipSettings()
        if (self.listing, clips) == (Listing(), ClipSettings()):
            return ""
        listed = [(e.start_s, e.end_s, e.label, e.score, e.band_hz, e.count) for e in events]
        return fingerprint(listed, self.listing.gap is None, clips.context, clips.slow)

    def write(
        self,
        path: Path,
        ending: str,
        source: AudioInput,
        events: list[Event],
        windowing: WindowSettings,
    ) -> None:
        recording = FileRecording(source.audio, windowing.is_ultrasonic, source.channel)
        if ending == CLIPS_ENDING:
            cut_clips(path, recording, events, self.clips)
        elif ending == TIMELINE:
            from foac.monitoring.survey.outputs.timeline import draw_timeline

            draw_timeline(path, recording, events, windowing.edges_hz())
        elif ending == RAVEN:
            counts = {} if self.listing.gap is None else {"Count": [str(e.count) for e in events]}
            write_raven(path, recording, events, windowing, counts)
        else:
            path.write_bytes(audacity_text(_as_played(recording, events)).encode())


def parse_outputs(
    output: Path | None,
    write: Collection[str],
    mirror: bool,
    listing: Listing,
    context: float,
    slow: int,
) -> Outputs | None:
    """From a scan's options. None if it writes nothing."""
    kinds = {write} if isinstance(write, str) else set(write)
    for kind in kinds - set(_KINDS):
        raise FoacError(f"write: there is no output '{kind}'. {suggest(str(kind), _KINDS)}")
    if output is None and (kinds or mirror):
        raise FoacError(
            "--raven, --audacity, --clips, --timeline and --mirror need a folder: add -o DIR"
        )
    clips = parse(ClipSettings, {"context": context, "slow": slow}, "")
    if clips != ClipSettings() and "clips" not in kinds:
        raise FoacError("--context and --slow change the clips: add --clips and -o DIR")
    endings = [ending for kind, ending in _KINDS.items() if kind in kinds]
    return None if output is None else Outputs(table_of(output), endings, mirror, listing, clips)


def write_raven(
    path: Path,
    recording: FileRecording,
    events: list[Event],
    windowing: WindowSettings,
    more: dict[str, list[str]],
) -> None:
    """`more` has further columns. An event with no band gets all that the classifier hears."""
    band_hz = _band_as_played(recording, windowing.edges_hz())
    text = raven_text(
        _as_played(recording, events), recording.path, band_hz, more, recording.channel or 1
    )
    path.write_bytes(text.encode())


def _as_played(recording: FileRecording, events: list[Event]) -> list[Event]:
    """The boxes must fit the file as Raven and Audacity show it."""
    return [
        replace(
            event,
            start_s=recording.to_played_s(event.start_s),
            end_s=recording.to_played_s(event.end_s),
            band_hz=event.band_hz and _band_as_played(recording, event.band_hz),
        )
        for event in events
    ]


def _band_as_played(recording: FileRecording, band_hz: tuple[float, float]) -> tuple[float, float]:
    return band_hz[0] / recording.speed, band_hz[1] / recording.speed
