"""Shares a scan's recordings among workers. They only find candidates, and write no results."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError, Recording
from foac.core.compute.batches import batched
from foac.core.errors import FoacError
from foac.core.progress import progress
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.seams import Seam
from foac.monitoring.survey.scanning.parts import Part, attempt, joined_parts, parts_of
from foac.monitoring.survey.scanning.pools import Pool, dask_pool, local_pool
from foac.monitoring.survey.scanning.recording import FrameScan

_AHEAD = 4  # recordings for each worker, so that a long one keeps none waiting
_SEAMS_AHEAD = 32
_SAME_LENGTH_S = 0.001
_MOST_JOBS = 1_024


class Workers:
    """They work ahead on the recordings of `plan`, which are asked for in that order."""

    def __init__(self, model: Model, pool: Pool, meters: bool) -> None:
        self._model, self._pool, self._meters = model, pool, meters
        self._identities: dict[AudioInput, str | None] = {}  # when their tasks were given out
        self._sources: list[AudioInput] = []
        self._tasks: dict[AudioInput, list[Any]] = {}
        self._next, self._total_s = 0, 0.0

    def plan(self, sources: list[AudioInput], is_needed: Callable[[AudioInput], bool]) -> None:
        """`is_needed` may be wrong, at a cost in time alone."""
        self._sources, self._is_needed = sources, is_needed
        self._places = {source: place for place, source in enumerate(sources)}
        if len(sources) < _AHEAD * self._pool.size():  # of more, none is cut into parts
            self._total_s = sum(map(self._stated_s, sources))

    def found(self, source: AudioInput, reading: Reading) -> Iterator[Any]:
        """Batches of rows. It fills `reading`."""
        self._opened(source)  # refuses what is no audio
        place = self._places[source]
        tasks, self._next = self._tasks.pop(source, None), max(self._next, place + 1)
        self._tasks = {s: own for s, own in self._tasks.items() if self._places[s] > place}
        if not tasks or self._identities.pop(source) != source.identity():  # it may have grown
            tasks = self._submitted(source)
        metering = self._submit(source, None) if self._meters and len(tasks) > 1 else None
        self._work_ahead()
        shown = progress(tasks, Path(source.name).name, unit="part", leave=False)
        results = [self._pool.result(task) for task in shown]
        if (found := self._joined(source, results)) is None:
            results = [self._pool.result(self._submit(source, Part()))]
            found = self._joined(source, results)
        vars(reading).update(vars(results[-1][1]))
        if metering and isinstance(metered := self._pool.result(metering), Reading):
            reading.samples, reading.dead = metered.samples, metered.dead
            reading.rate_hz = metered.rate_hz
        return iter(found or [])

    def seams(self, seams: list[Seam]) -> Iterator[Any]:
        """Each one's rows."""
        for batch in batched(seams, _SEAMS_AHEAD * self._pool.size()):
            whole = (Seam(_absolute(s.before), s.length_s, _absolute(s.after)) for s in batch)
            yield from map(self._pool.result, [self._submit(seam.before, seam) for seam in whole])

    def _joined(self, source: AudioInput, results: list[Any]) -> list[Any] | None:
        for cause in (result for result in results if isinstance(result, str)):
            raise AudioError(source.name, cause)
        parts, readings = zip(*results, strict=True)
        recording = self._opened(source)
        # Parts that seek have not read the same audio, so only a sound file is left to them.
        if len(parts) > 1 and recording.seeks_exactly:
            is_whole = abs(readings[-1].seconds - recording.stated_s) < _SAME_LENGTH_S
            if not is_whole or any(own.notes != readings[-1].notes for own in readings):
                return None
        return joined_parts(list(parts))

    def _work_ahead(self) -> None:
        most = _AHEAD * self._pool.size()
        while len(self._tasks) < most and self._next < len(self._sources):
            source, self._next = self._sources[self._next], self._next + 1
            with suppress(AudioError):  # it is refused in its turn
                if self._is_needed(source):
                    self._tasks[source] = self._submitted(source)

    def _submitted(self, source: AudioInput) -> list[Any]:
        parts, self._identities[source] = [Part()], source.identity()
        if self._total_s:
            seconds, seeks = (recording := self._opened(source)).stated_s, recording.seeks_exactly
            most = round(self._pool.size() * seconds / self._total_s)
            parts = parts_of(self._model.scanner, seconds, most, seeks)
        return [self._submit(source, part) for part in parts]

    def _submit(self, source: AudioInput, task: Part | Seam | None) -> Any:
        return self._pool.submit(_absolute(source), task)

    def _stated_s(self, source: AudioInput) -> float:
        with suppress(AudioError):
            return self._opened(source).stated_s
        return 0.0

    def _opened(self, source: AudioInput) -> Recording:
        return source.open(self._model.support.windowing)


def _absolute(source: AudioInput) -> AudioInput:
    return replace(source, audio=source.audio.absolute())


@contextmanager
def workers_for(
    model: Model, jobs: int | None, scheduler: str | None, meters: bool = False
) -> Iterator[Workers | None]:
    """None if neither `jobs` nor `scheduler` is given. `meters` is as for `FrameScan`."""
    if jobs is None and scheduler is None:
        yield None
        return
    if jobs is not None and scheduler is not None:
        raise FoacError("--jobs is for this machine, and --scheduler for a cluster. Give one")
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MOST_JOBS):
        raise FoacError(f"--jobs: should be 1 to {_MOST_JOBS}, but is {jobs!r}")
    # The graph goes with the classifier, so that no worker needs torch or the hub.
    if extractor := model.fits.extractor:
        extractor.cpu_graph()
    work = functools.partial(attempt, FrameScan(model.scanner, meters))
    with local_pool(work, jobs or 1) if scheduler is None else dask_pool(work, scheduler) as pool:
        yield Workers(model, pool, meters)
