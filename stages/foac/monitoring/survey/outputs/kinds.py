"""Writes a recording's events as label files, clips and a timeline."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from foac.audio.folders import CLIPS_ENDING
from foac.audio.inputs import AudioInput
from foac.audio.recordings import FileRecording
from foac.audio.windows.settings import WindowSettings
from foac.core.errors import FoacError
from foac.core.escaping import file_name
from foac.core.names import shown_name
from foac.core.settings import parse, suggest
from foac.core.storage.files import fingerprint
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.writing import audacity_text, raven_text
from foac.monitoring.survey.outputs.clips import ClipSettings, cut_clips
from foac.monitoring.survey.scanning.listing import Listing
from foac.monitoring.survey.store.database import table_of

RAVEN, AUDACITY, TIMELINE = ".foac.selections.txt", ".foac.labels.txt", ".foac.png"
_KINDS = {"raven": RAVEN, "audacity": AUDACITY, "clips": CLIPS_ENDING, "timeline": TIMELINE}


@dataclass(frozen=True)
class Outputs:
    table: Path  # all else goes into its folder
    endings: list[str]  # what is written for each recording
    mirror: bool = False  # whether that goes into subfolders like the recordings'
    listing: Listing = field(default_factory=Listing)
    clips: ClipSettings = field(default_factory=ClipSettings)
    site_level: int | None = None

    def variant(self, ending: str, source: AudioInput, events: list[Event]) -> str:
        """A hash of all that an output is made from, but for the recording's samples."""
        listed = [(*e.span, e.label, e.score, e.band_hz, e.count) for e in events]
        options = {
            CLIPS_ENDING: self.clips.model_dump(),
            RAVEN: [source.full_path, self.listing.gap],
        }
        return fingerprint(listed, source.channel, options.get(ending))

    def write(
        self,
        path: Path,
        ending: str,
        source: AudioInput,
        events: list[Event],
        windowing: WindowSettings,
    ) -> None:
        recording = source.open_file(windowing.is_ultrasonic)
        if ending == CLIPS_ENDING:
            cut_clips(path, recording, events, self.clips)
        elif ending == TIMELINE:
            from foac.monitoring.survey.outputs.timeline import draw_timeline

            draw_timeline(path, recording, events, windowing.edges_hz())
        elif ending == RAVEN:
            counts = {} if self.listing.gap is None else {"Count": [str(e.count) for e in events]}
            path.write_bytes(raven_table(recording, events, windowing.edges_hz(), counts))
        else:
            path.write_bytes(audacity_text(_as_played(recording, events)).encode())


def plain_stem(source: AudioInput, mirror: bool) -> str:
    """Of a recording's outputs. With `mirror`, it starts with the folder that the user named."""
    folders: tuple[str, ...] = ()
    if mirror:
        root = source.root or source.audio.parent
        top = root.resolve().name if root.name == ".." else root.name
        folders = (top, *source.audio.parent.relative_to(root).parts)
    names = [*(shown_name(name) for name in folders if name), Path(source.name).stem]
    return "/".join(map(file_name, names))


def parse_outputs(
    output: Path | None,
    write: Collection[str],
    mirror: bool,
    listing: Listing,
    context: float,
    slow: int,
    site_level: int | None,
) -> Outputs | None:
    """From a scan's options. None if it writes nothing."""
    kinds = {write} if isinstance(write, str) else set(write)
    for kind in kinds - set(_KINDS):
        raise FoacError(f"write: there is no output '{kind}'. {suggest(str(kind), _KINDS)}")
    if output is None and (kinds or mirror or site_level is not None):
        raise FoacError(
            "--raven, --audacity, --clips, --timeline, --mirror and --site-level need a folder: "
            "add -o DIR"
        )
    clips = parse(ClipSettings, {"context": context, "slow": slow}, "")
    if clips != ClipSettings() and "clips" not in kinds:
        raise FoacError("--context and --slow change the clips: add --clips and -o DIR")
    endings = [ending for kind, ending in _KINDS.items() if kind in kinds]
    if output is None:
        return None
    return Outputs(table_of(output), endings, mirror, listing, clips, site_level)


def raven_table(
    recording: FileRecording,
    events: list[Event],
    band_hz: tuple[float, float],
    more: dict[str, list[str]],
) -> bytes:
    """`band_hz` is for events that have none, and `more` has further columns."""
    played, band_hz = _as_played(recording, events), _band_as_played(recording, band_hz)
    return raven_text(played, recording.path, band_hz, more, recording.channel or 1).encode()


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
