"""Writes each recording's outputs into a survey's folder, unless they are there already."""

from collections import Counter
from pathlib import Path

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.windows.settings import WindowSettings
from foac.core.escaping import file_name
from foac.core.names import as_path
from foac.core.progress import progress
from foac.core.storage.files import fingerprint
from foac.core.storage.written import entry_of, owned
from foac.monitoring.detector.events.suppression import in_order
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs.kinds import Outputs, plain_stem
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.searches import as_events
from foac.monitoring.survey.store.sounds import DETECTION


def write_outputs(
    store: Store,
    outputs: Outputs,
    windowing: WindowSettings,
    done: dict[int, AudioInput],
    log: InputLog,
) -> None:
    """They have the events of all classes that the survey has sought in their recording."""
    if not outputs.endings:
        return
    writer = _Writer(store, outputs, windowing, list(done.values()))
    sql = "SELECT label, coalesce(top, detections) FROM searches WHERE recording = ?"
    for recording, source in progress(done.items(), "writing", unit="file"):
        found = [(label, store.array(blob, DETECTION)) for label, blob in store.run(sql, recording)]
        events = (e for label, rows in found for e in as_events(rows[rows["is_event"]], label))
        with log.attempt(source.name):
            writer.write(source, recording, in_order(events))


class _Writer:
    def __init__(
        self, store: Store, outputs: Outputs, windowing: WindowSettings, sources: list[AudioInput]
    ) -> None:
        self._store, self._outputs, self._windowing = store, outputs, windowing
        self._counts = Counter(plain_stem(source, outputs.mirror).casefold() for source in sources)
        rows = store.run("SELECT name, id FROM recordings WHERE NOT is_replaced ORDER BY id DESC")
        self._firsts = {file_name(Path(name).stem).casefold(): number for name, number in rows}
        self._owners, self._stems = dict[str, tuple[int, str]](), dict[tuple[int, str], str]()
        for name, audio, recording in store.run(
            "SELECT name, audio, recording FROM outputs WHERE recording NOT NULL ORDER BY name DESC"
        ):
            stem = name.rpartition(".foac.")[0]
            self._owners[stem.casefold()] = recording, audio
            self._stems[recording, stem.rpartition("_")[0]] = stem

    def write(self, source: AudioInput, recording: int, events: list[Event]) -> None:
        store, stem = self._store, self._stem(source, recording)
        for ending in self._outputs.endings:
            target = store.folder / as_path(stem + ending)
            variant, entry = self._outputs.variant(ending, source, events), entry_of(store, target)
            if (
                entry
                and target.exists()
                and (entry["recording"], entry["variant"]) == (recording, variant)
            ):
                continue
            with owned(store, target, source.full_path, recording, variant) as draft:
                self._outputs.write(draft, ending, source, events, self._windowing)

    def _stem(self, source: AudioInput, recording: int) -> str:
        """Recordings of one name are told apart by a hash. New audio at a path gets its stem."""
        plain, path = plain_stem(source, self._outputs.mirror), source.full_path
        hashed = [f"{plain}_{fingerprint(name)[:6]}" for name in (source.name, path)]
        stems = [plain, *hashed, self._stems.get((recording, plain), plain)]
        for stem in stems:
            owner, audio = self._owners.get(stem.casefold(), (None, None))
            if owner == recording or audio == path:
                return stem
        key = plain.casefold()
        is_shared = self._counts[key] > 1 or self._firsts.get(key, recording) != recording
        stem = next((s for s in stems[is_shared:] if s.casefold() not in self._owners), hashed[-1])
        self._owners[stem.casefold()] = recording, path
        return stem
