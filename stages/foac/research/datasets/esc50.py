"""ESC-50 (Piczak, 2015): 50 kinds of environmental sound. Not in the paper."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from foac.research.datasets.remote.published import File, Published
from foac.research.datasets.source import Clip, DownloadJob


class Esc50(Published):
    published: ClassVar[bool] = False  # it has no published split, so ours keeps groups apart

    metadata: File

    def manifest(self, job: DownloadJob) -> pd.DataFrame:
        rows = self.read_csv(job, self.metadata, ["filename", "category", "src_file"])
        names = {"filename": "clip", "category": "label", "src_file": "group"}
        return rows.rename(columns=names).assign(side="", part="")

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        return self.listed_clips(job, self.manifest(job))


SOURCE = Esc50
