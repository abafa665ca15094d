"""speechocean762 (Zhang et al., 2021): 250 speakers, with 20 utterances each. Not in the paper."""

import re
from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from foac.research.datasets.remote.published import Published
from foac.research.datasets.remote.store import Found, Need
from foac.research.datasets.source import Clip, DownloadJob

_LISTS = {"train/wav.scp", "test/wav.scp"}  # in the archive, beside the audio
_UTTERANCE = re.compile(r"SPEAKER\d+/\d+\.WAV")
_CLIPS = 5_000


def _wanted(parts: tuple[str, ...]) -> str | None:
    name = "/".join(parts[-2:])
    return name if name in _LISTS or _UTTERANCE.fullmatch(name) else None


def _listed(files: Found) -> list[str]:
    lists = "".join(files[name].read_text("ascii", errors="replace") for name in _LISTS)
    return sorted(set(_UTTERANCE.findall(lists)))


def _complete(files: Found) -> bool:
    return files.keys() >= _LISTS and files.keys() >= set(_listed(files))


class Speakers(Published):
    published: ClassVar[bool] = False  # its lists divide it for another task, so the split is ours

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        files = self.gather(job, Need(_wanted, _LISTS, _complete, _CLIPS))
        if missing := sorted(_LISTS - files.keys()):
            self.incomplete(job, f"the list {missing[0]} is missing")
        names = _listed(files)
        labels = [name.partition("/")[0].replace("SPEAKER", "s") for name in names]
        manifest = pd.DataFrame({"clip": names, "label": labels}).assign(group="", side="", part="")
        return self.from_files(job, manifest, files)


SOURCE = Speakers
