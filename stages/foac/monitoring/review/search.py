"""Runs `scan -o` on a thread of its own, so that the page can watch it and stop it."""

import threading
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.errors import FoacError, described
from foac.monitoring.classifier.model import Model
from foac.monitoring.survey.outputs.kinds import Outputs
from foac.monitoring.survey.scan import scan_into
from foac.monitoring.survey.scanning.listing import Listing
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import locate

_STOPS_WITHIN_S = 10  # unless it waits for another command's scan


class _Stopped(Exception):
    pass


@dataclass
class Progress:
    total: int = 0  # of the recordings
    done: float = 0
    name: str = ""  # of the one that is being scanned. None is, until it has the survey to itself
    is_running: bool = False
    error: str = ""
    refused: dict[str, str] = field(default_factory=dict)


class BackgroundSearch:
    """Of the files that were named, by their paths, and of the survey's others."""

    def __init__(self, table: Path, named: dict[str, AudioInput]) -> None:
        self._table, self._named, self.progress = table, named, Progress()
        self._thread: threading.Thread | None = None

    @property
    def is_running(self) -> bool:
        return self.progress.is_running

    def start(self, model: Model, thresholds: dict[str, float], gap_s: float | None) -> None:
        """In place of any that runs. The recordings that this classifier has done are skipped."""
        self.stop()
        self.progress = Progress(is_running=True)
        given = self._thread, self.progress, model, thresholds, gap_s
        self._thread = threading.Thread(target=self._run, args=given, daemon=True)
        self._thread.start()

    def stop(self, waits: bool = False) -> None:
        self.progress.is_running = False
        if waits:
            self.wait(_STOPS_WITHIN_S)

    def wait(self, most_s: float | None = None) -> None:
        if self._thread:
            self._thread.join(most_s)

    def _run(
        self,
        earlier: threading.Thread | None,
        progress: Progress,
        model: Model,
        thresholds: dict[str, float],
        gap_s: float | None,
    ) -> None:
        lengths_s, log = dict[AudioInput, float](), InputLog()

        def watch(source: AudioInput | None, done_s: float) -> None:
            if not progress.is_running:
                raise _Stopped
            if source is not None:
                if not lengths_s.setdefault(source, 0) and done_s:
                    with suppress(AudioError):
                        lengths_s[source] = source.open(model.support.windowing).stated_s
                share = min(done_s / (lengths_s[source] or float("inf")), 1)
                progress.name, progress.done = source.name, len(lengths_s) - 1 + share

        try:
            if earlier:
                earlier.join()
            progress.total = len(sources := self._sources(log))
            outputs, saved = Outputs(self._table, [], listing=Listing(gap=gap_s)), model.finder()
            held = model.storing("scan", thresholds)
            scan_into(outputs, held, saved.thresholds, sources, log, None, None, watch)
            log.finish()
        except _Stopped:
            pass
        except (FoacError, OSError) as error:
            progress.error = described(error)
        finally:
            progress.refused, progress.is_running = log.refused, False

    def _sources(self, log: InputLog) -> list[AudioInput]:
        sources = dict(self._named)
        with closing(Store(self._table)) as store:
            for row in store.run("SELECT * FROM recordings WHERE NOT (is_replaced OR is_left_out)"):
                if row["path"] not in sources:
                    with log.attempt(row["name"]):
                        sources[row["path"]] = locate(store, row["id"])
        return list(sources.values())
