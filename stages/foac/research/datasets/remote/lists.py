"""The datasets whose split is fixed by three published lists."""

import json
from typing import Any

import pandas as pd
from pydantic import PositiveInt

from foac.core.errors import FoacError
from foac.core.settings import Settings
from foac.research.datasets.remote.published import File, Published
from foac.research.datasets.source import DownloadJob


class Lists(Settings):
    train: File
    val: File
    test: File


class Listed(Published):
    lists: Lists
    first_novel_label: PositiveInt  # in the lists, lower labels are the base classes

    def read_lists(self, job: DownloadJob, columns: list[str]) -> pd.DataFrame:
        """All three lists' rows, with the list's name as `part`."""
        parts = [self.read_csv(job, file, columns).assign(part=part) for part, file in self.lists]
        return pd.concat(parts, ignore_index=True)

    def read_json(self, job: DownloadJob, file: File) -> Any:
        try:
            return json.loads(self.read_list(job, file))
        except ValueError as error:
            raise FoacError(f"{job.store / file.remote.name}: is not JSON: {error}") from None

    def labelled(self, rows: pd.DataFrame, numbers: pd.Series, names: pd.Series) -> pd.DataFrame:
        """The manifest. Labels sort by the lists' numbers, so they change sides in that order."""
        numbers = numbers.astype(int)
        labels = numbers.map("{:02}_".format) + names
        sides = (numbers < self.first_novel_label).map({True: "base", False: "novel"})
        return rows.assign(label=labels, side=sides)[["clip", "label", "group", "side", "part"]]
