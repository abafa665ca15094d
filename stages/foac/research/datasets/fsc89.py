"""FSC-89: one-second sound events from FSD-MIX-CLIPS, by the lists of Xie et al. (2023)."""

from collections.abc import Iterator

import pandas as pd

from foac.core.errors import FoacError
from foac.research.datasets.remote.client import Remote
from foac.research.datasets.remote.lists import Listed
from foac.research.datasets.remote.published import File
from foac.research.datasets.remote.store import Store
from foac.research.datasets.source import Clip, DownloadJob

_RATE_HZ = 44_100


def clip_name(folder: str, soundscape: str, start_s: str) -> str:
    """The makers truncate the binary float; rounding would misname 5,337 clips."""
    return f"{folder}/{soundscape.removesuffix('.wav')}_{int(float(start_s) * _RATE_HZ)}.wav"


class Fsc89(Listed):
    vocabulary: File

    def manifest(self, job: DownloadJob) -> pd.DataFrame:
        rows = self.read_lists(job, ["data_folder", "FSD_MIX_SED_filename", "start_time", "label"])
        names = self.read_json(job, self.vocabulary)
        rows["clip"] = list(
            map(clip_name, rows.data_folder, rows.FSD_MIX_SED_filename, rows.start_time)
        )
        rows["group"] = rows.data_folder + "/" + rows.FSD_MIX_SED_filename
        return self.labelled(rows, rows.label, rows.label.map(lambda number: names[int(number)]))

    def upstream(self, job: DownloadJob, store: Store) -> list[Remote]:
        if not self.archives:
            raise FoacError(
                f"{job.name}: its makers publish no finished clips. Use `route: modelscope`, or "
                f"render them with Scaper and name the folder in datasets.{job.name}.download.local"
            )
        return super().upstream(job, store)

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        manifest = self.manifest(job)
        if shared := int((manifest.groupby("group").part.nunique() > 1).sum()):
            job.remarks.append(f"{shared} soundscapes feed more than one of the published lists.")
        # File names repeat between folders, so a clip is known by both: base/train/x.wav.
        return self.listed_clips(job, manifest, depths=(3, 2))


SOURCE = Fsc89
