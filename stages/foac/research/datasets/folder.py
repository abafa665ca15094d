"""A user's own folder or manifest, from its listing."""

from pathlib import Path

from foac.core.names import as_path
from foac.core.tables import read_table
from foac.research.datasets.source import Clip, DatasetSource, DownloadJob


def is_listing(path: Path) -> bool:
    """Whether the file is a folder's listing. A built-in dataset has a line of prose there."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline().startswith(b"clip,label,")


class Folder(DatasetSource):
    def clips(self, job: DownloadJob) -> list[Clip]:
        return [
            Clip(row.clip, row.label, as_path(row.path), row.group, row.side)
            for row in read_table(job.listing).itertuples()
        ]


SOURCE = Folder
