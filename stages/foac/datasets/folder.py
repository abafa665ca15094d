"""A user's own folder or manifest, from its listing."""

from pathlib import Path

from foac.core.tables import read_table
from foac.datasets.names import as_path
from foac.datasets.source import Clip, Job, Source


def is_listing(path: Path) -> bool:
    """Whether the file is a folder's listing. A built-in dataset has a line of prose there."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline().startswith(b"clip,label,")


class Folder(Source):
    def clips(self, job: Job) -> list[Clip]:
        return [
            Clip(row.clip, row.label, as_path(row.path), row.group, row.side)
            for row in read_table(job.listing).itertuples()
        ]


SOURCE = Folder
