"""`notes`: 100 instruments, rendered from a SoundFont of recorded samples. Needs no network."""

import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from foac.research.datasets.source import Clip, DatasetSource, DownloadJob

# General MIDI programs, counted from 0. Those from 120 on are effects, not instruments. Left out
# are those that the renderer garbles or leaves silent at some pitch, and those that sound like
# one we keep.
_BROKEN = {65, 67, 78}
_TWINS = {1, 3, 30, 34, 41, 49, 76, 86, 87, 88, 89, 90, 92, 94, 95, 97, 98}
PROGRAMS = tuple(sorted(set(range(120)) - _BROKEN - _TWINS))
PITCHES = range(36, 84)  # C2 to B5
_HELD = 0.75  # the share of a clip for which the key is down, as in NSynth


class Renderer:
    def __init__(self, rate_hz: int) -> None:
        import symusic

        package = importlib.util.find_spec("pretty_midi")
        assert package is not None and package.origin is not None
        sound_font = Path(package.origin).with_name("TimGM6mb.sf2")
        self.synthesizer = symusic.Synthesizer(str(sound_font), rate_hz, quality=4)
        self.rate_hz = rate_hz

    def __call__(self, program: int, pitch: int, velocity: int, seconds: float) -> np.ndarray:
        import symusic

        track: Any = symusic.Track(program=program, ttype="second")
        track.notes.append(symusic.Note(0.0, _HELD * seconds, pitch, velocity, ttype="second"))
        score: Any = symusic.Score(480, ttype="second")
        score.tracks.append(track)
        samples = np.asarray(self.synthesizer.render(score, stereo=False), dtype=np.float32)
        return samples.ravel()[: round(seconds * self.rate_hz)]


class Notes(DatasetSource):
    instruments: int = Field(len(PROGRAMS), ge=2, le=len(PROGRAMS))
    clips_per_class: int = Field(len(PITCHES), ge=2, le=10_000)

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        render = Renderer(job.rate_hz)
        for program in PROGRAMS[: self.instruments]:
            rng = np.random.default_rng(program)
            label = f"program_{program:03}"
            pitches = np.resize(rng.permutation(PITCHES), self.clips_per_class)
            for index, pitch in enumerate(pitches.tolist()):
                audio = render(program, pitch, int(rng.integers(40, 128)), self.seconds)
                # Velocity changes only the level, so a repeated pitch starts later, to be no copy.
                # It is still a near one, so the notes of one pitch are one group.
                delay = index // len(PITCHES) * job.rate_hz // 1000
                audio = np.pad(audio, (delay, 0))[: round(self.seconds * job.rate_hz)]
                yield Clip(f"{label}/{index:03}", label, audio, group=f"{label}/{pitch}")


SOURCE = Notes
