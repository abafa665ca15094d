"""LS-100: two-second segments of LibriSpeech's speakers, by the lists of Li et al. (2023)."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from foac.audio.decode import MonoResampler, read_audio
from foac.research.datasets.remote.lists import Listed
from foac.research.datasets.remote.published import File
from foac.research.datasets.remote.store import Found, Need
from foac.research.datasets.source import Clip, DownloadJob

RATE_HZ, SEGMENT = 16_000, 32_000
_UTTERANCE = re.compile(r"(\d+)-(\d+)-\d+\.flac")
_TOLERANCE_S = 0.1  # less than any utterance lasts


def _speakers(clips: pd.Series) -> pd.Series:
    """From the file name: the lists' `speaker_id` is wrong for five classes."""
    return clips.str.partition("_")[0]


class Ls100(Listed):
    durations: File  # each speaker's seconds of speech

    def manifest(self, job: DownloadJob) -> pd.DataFrame:
        rows = self.read_lists(job, ["filename", "label"]).rename(columns={"filename": "clip"})
        return self.labelled(rows.assign(group=""), rows.label, _speakers(rows["clip"]))

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        """The finished segments where the source has them, or else cut from the utterances."""
        manifest = self.manifest(job)
        segments, speakers = set(manifest["clip"]), set(_speakers(manifest["clip"]))

        def wanted(parts: tuple[str, ...]) -> str | None:
            if (match := _UTTERANCE.fullmatch(parts[-1])) and match[1] in speakers:
                return f"{match[1]}/{match[2]}/{parts[-1]}"
            return parts[-1] if parts[-1] in segments else None

        def complete(found: Found) -> bool:
            return segments.issubset(found) or speakers.issubset(n.split("/")[0] for n in found)

        files = self.gather(job, Need(wanted, segments, complete, len(manifest)))
        if not segments.issubset(files) and any(name.endswith(".flac") for name in files):
            return self._rebuilt(job, manifest, files)
        job.remarks.append("Its segments came finished, with the loudness that their maker gave.")
        return self.from_files(job, manifest, files)

    def _rebuilt(self, job: DownloadJob, manifest: pd.DataFrame, files: Found) -> Iterator[Clip]:
        """Join each speaker's utterances in the string order of their paths, then cut."""
        job.remarks.append("Rebuilt from LibriSpeech, without the makers' loudness normalisation.")
        durations = self.read_json(job, self.durations)
        off = []
        for speaker, rows in manifest.groupby(_speakers(manifest["clip"])):
            names = sorted(name for name in files if name.startswith(f"{speaker}/"))
            speech = np.concatenate(
                [[], *(read_audio(files[n], RATE_HZ).samples for n in names)], dtype=np.float32
            )
            if abs(len(speech) / RATE_HZ - durations[speaker]) > _TOLERANCE_S:
                off.append(
                    f"{speaker} ({len(speech) / RATE_HZ:.1f} s, not {durations[speaker]:.1f})"
                )
            for row in rows.itertuples():
                start = SEGMENT * int(Path(row.clip).stem.partition("_")[2])
                if start + SEGMENT > len(speech):
                    self.incomplete(
                        job,
                        f"speaker {speaker} has {len(speech) / RATE_HZ:.0f} s of speech, "
                        f"too little for {row.clip}",
                    )
                segment = speech[start : start + SEGMENT, None]
                audio = np.concatenate(list(MonoResampler(RATE_HZ, job.rate_hz)([segment])))
                yield Clip(row.clip, row.label, audio, side=row.side, part=row.part)
        if off:
            job.remarks.append(
                f"{len(off)} speakers' speech differs in length from the published one, so their "
                f"segments may be shifted: {', '.join(off[:5])}."
            )


SOURCE = Ls100
