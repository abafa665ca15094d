"""What a grid left on disk, read by the grid's own lists and never by globbing."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from foac.core.storage.files import read_json
from foac.core.tables import read_table
from foac.research.episodes.cells import Cell
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.reporting import published
from foac.research.reporting.tables import shots


@dataclass(frozen=True)
class Results:
    folder: Path
    splits: Path
    grid: dict[str, Any]
    specs: dict[str, EpisodeSpec]  # by setting: one_shot and few_shot
    episodes: int
    seed: int
    split: str
    pseudo_novel: str
    base_way: int = 0
    unknown_from: str | None = None

    @property
    def datasets(self) -> list[str]:
        return self.grid["datasets"]

    @property
    def methods(self) -> list[str]:
        return self.grid["methods"]

    def read(self, *parts: str) -> Any:
        path = self.folder.joinpath(*parts)
        return read_json(path) if path.suffix == ".json" else read_table(path)

    def cells(self, dataset: str) -> dict[str, dict[str, Cell]]:
        """By method and setting."""
        return {m: self.read(dataset, "evaluate", m, "cells.json") for m in self.methods}

    def ablation(self, dataset: str) -> dict[str, dict[str, Cell]]:
        """By case and setting. The case that is `aifp` itself has the scores of `evaluate`."""
        return {
            case: cells or self.read(dataset, "evaluate", "aifp", "cells.json")
            for case, cells in self.read(dataset, "ablate.json").items()
        }

    def scored(self, dataset: str, setting: str) -> dict[str, pd.DataFrame]:
        """The per-episode scores of the methods that have them."""
        return {
            method: self.read(dataset, "evaluate", method, f"{setting}.csv")
            for method, cells in self.cells(dataset).items()
            if "unsupported" not in cells[setting]
        }

    def marks(self, method: str) -> Cell:
        """Any scored cell of the method, for the marks in it."""
        cells = (
            cell
            for dataset in self.datasets
            for cell in self.read(dataset, "evaluate", method, "cells.json").values()
        )
        return next((cell for cell in cells if "unsupported" not in cell), {})

    def about(self, dataset: str) -> dict[str, Any]:
        return read_json(self.splits / dataset / "about.json")

    def clips(self, dataset: str) -> pd.DataFrame:
        return read_table(self.splits / dataset / "clips.csv")

    def is_papers(self, dataset: str) -> bool:
        return dataset in published.DIVISIONS and self.about(dataset)["source"] == dataset

    def comparable(self, dataset: str, setting: str) -> bool:
        """Whether the paper has a figure for these test classes and episodes."""
        papers = EpisodeSpec(5, 1 if setting == "one_shot" else 5, 5, 15)
        is_plain = self.split == "final" and not self.is_mixed(dataset)
        return self.is_papers(dataset) and is_plain and self.specs[setting] == papers

    def is_mixed(self, dataset: str) -> bool:
        """Whether its test episodes have other classes than its own test classes."""
        return bool(self.base_way) or self.unknown_from not in (None, dataset)

    def shots(self, setting: str) -> str:
        return shots(setting, self.specs[setting].shot)
