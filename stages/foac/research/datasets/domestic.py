"""Domestic environments (Naranjo-Alcazar et al., 2022). Patterns train; unwanted sounds test."""

from collections import Counter
from collections.abc import Iterator

from pydantic import PositiveInt

from foac.research.datasets.remote import hosts
from foac.research.datasets.remote.client import Remote
from foac.research.datasets.remote.published import Published
from foac.research.datasets.remote.store import Need, Store
from foac.research.datasets.source import Clip, DownloadJob

_SIDES = {"pattern_sounds": "base", "unwanted_sounds": "novel"}


def _wanted(parts: tuple[str, ...]) -> str | None:
    inside = len(parts) >= 3 and parts[-3] in _SIDES and parts[-1].lower().endswith(".wav")
    return "/".join(parts[-3:]) if inside else None


class Domestic(Published):
    zenodo: str
    pattern_classes: PositiveInt = 24
    unwanted_classes: PositiveInt = 10
    clips_per_class: PositiveInt = 40

    def upstream(self, job: DownloadJob, store: Store) -> list[Remote]:
        return super().upstream(job, store) or store.listing(hosts.zenodo, self.zenodo)

    def clips(self, job: DownloadJob) -> Iterator[Clip]:
        expected = dict(zip(_SIDES, (self.pattern_classes, self.unwanted_classes), strict=True))
        total = sum(expected.values()) * self.clips_per_class
        files = self.gather(
            job, Need(_wanted, set(_SIDES), lambda found: len(found) >= total, total)
        )
        counts = Counter(name.rpartition("/")[0] for name in files)
        for folder, classes in expected.items():
            if (found := sum(name.startswith(folder) for name in counts)) != classes:
                self.incomplete(job, f"{folder} has {found} classes, not {classes}")
        for name, count in counts.items():
            if count != self.clips_per_class:
                self.incomplete(job, f"{name} has {count} clips, not {self.clips_per_class}")
        for name in sorted(files):
            folder, label, _ = name.split("/")
            yield Clip(name, label, files[name], side=_SIDES[folder])


SOURCE = Domestic
