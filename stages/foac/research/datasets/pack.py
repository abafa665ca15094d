"""Decoding a source's clips once, into one array of equal windows and a table beside it."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from foac.audio.decode import Waveform, read_audio
from foac.audio.recordings import AudioError
from foac.audio.windows.filters import MIN_CLIP_S, loudest_window
from foac.core.compute.arrays import write_rows
from foac.core.errors import FoacError
from foac.core.progress import progress, warn
from foac.core.storage.files import atomic_folder, write_json
from foac.core.tables import write_table
from foac.research.datasets.source import Clip, DatasetSource, DownloadJob

_COLUMNS = ["clip", "label", "group", "side", "part", "digest"]


def pack(
    source: DatasetSource, job: DownloadJob, target: Path, stop_on_unreadable: bool = False
) -> None:
    """Write `audio.npy` (int16, full scale), `clips.csv` (a row each) and `about.json`."""
    rows: list[tuple[str, ...]] = []
    labels: set[str] = set()
    left_out: dict[str, str] = {}
    noted: dict[str, list[str]] = {}
    length = round(source.seconds * job.rate_hz)

    def windows() -> Iterator[np.ndarray]:
        for clip in progress(source.clips(job), f"packing {job.name}", unit="clip"):
            labels.add(clip.label)
            try:
                window, notes = _window(clip, job.rate_hz, length, source.published)
            except AudioError as error:
                left_out[clip.name] = error.cause
                warn(f"{error} (left out)")
                continue
            for note in notes:
                noted.setdefault(note, []).append(clip.name)
            digest = hashlib.sha256(window.tobytes()).hexdigest()[:20]
            rows.append((clip.name, clip.label, clip.group, clip.side, clip.part, digest))
            yield window[None]
        if left_out and (stop_on_unreadable or source.published):
            names = "".join(f"\n  {name}: {cause}" for name, cause in left_out.items())
            raise FoacError(f"{job.name}: {len(left_out)} clips can't be used:{names}")
        if lost := sorted(labels - {row[1] for row in rows}):
            raise FoacError(f"{job.name}: 0 usable clips in class {', '.join(map(repr, lost))}")

    with atomic_folder(target) as folder:
        write_rows(folder / "audio.npy", windows())
        write_table(folder / "clips.csv", pd.DataFrame(rows, columns=_COLUMNS))
        for note, names in noted.items():
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            warn(f"{', '.join(names[:3])}{more}: {note}")
        about = {
            "source": type(source).__module__.rpartition(".")[2],
            "published": source.published,
            "seconds": source.seconds,
            "remarks": job.remarks,
            "left_out": left_out,
            "noted": noted,
        }
        write_json(folder / "about.json", about)


def _window(
    clip: Clip, rate_hz: int, length: int, keep_silence: bool
) -> tuple[np.ndarray, tuple[str, ...]]:
    audio = clip.audio
    waveform = read_audio(audio, rate_hz) if isinstance(audio, Path) else Waveform(audio, ())
    where = audio if isinstance(audio, Path) else clip.name
    samples, notes = waveform.samples, waveform.notes
    if len(samples) < MIN_CLIP_S * rate_hz:
        lasts_ms = 1000 * len(samples) / rate_hz
        raise AudioError(where, f"lasts {lasts_ms:.1f} ms; the least is {MIN_CLIP_S * 1000:g} ms")
    if len(samples) < length and isinstance(audio, Path):
        notes += ("shorter than the window, so followed by zeros",)
    window = loudest_window(samples, length)
    peak = float(np.abs(window).max())
    if peak == 0:
        if not keep_silence:
            raise AudioError(where, "is digital silence, which is no example of a sound")
        notes += ("digital silence, kept because the published list names it",)
    # The front end ignores the level, so full scale loses the least to 16 bits.
    return np.rint(window / (peak or 1.0) * 32767).astype(np.int16), notes
