"""NSynth-100: notes of 100 instruments from NSynth, by the lists of Xie et al. (2023)."""

from collections.abc import Iterator

import pandas as pd

from foac.research.datasets.remote.lists import Listed
from foac.research.datasets.remote.published import File
from foac.research.datasets.source import Clip, DownloadJob


class Nsynth100(Listed):
    vocabulary: File

    def manifest(self, job: DownloadJob) -> pd.DataFrame:
        rows = self.read_lists(job, ["filename", "instrument"])
        numbers = rows.instrument.map(self.read_json(job, self.vocabulary))
        return self.labelled(
            rows.assign(clip=rows.filename + ".wav", group=""), numbers, rows.instrument
        )

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        return self.listed_clips(job, self.manifest(job))


SOURCE = Nsynth100
