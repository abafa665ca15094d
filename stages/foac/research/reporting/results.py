"""What a grid left on disk, read by the grid's own lists and never by globbing."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from foac.core.storage.files import read_json
from foac.core.tables import read_table
from foac.research.episodes.cells import Cell
from foac.research.episodes.measures import FURTHER_SCORE
from foac.research.episodes.sampling import EpisodeSpec
from foac.research.reporting import published
from foac.research.reporting.settings import ReportSettings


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
    settings: ReportSettings
    base_way: int = 0
    unknown_from: str | None = None
    _read: dict[Path, Any] = field(default_factory=dict)

    @property
    def datasets(self) -> list[str]:
        return self.grid["datasets"]

    @property
    def methods(self) -> list[str]:
        return self.grid["methods"]

    @property
    def studies(self) -> list[str]:
        return self.datasets if self.grid["studies"] is None else self.grid["studies"]

    @property
    def common_auroc(self) -> str:
        """The measure that is the AUROC under the score that all methods share."""
        return FURTHER_SCORE + self.settings.common_score

    def read(self, *parts: str) -> Any:
        """Each file is read once, so what this returns must not be changed."""
        if (path := self.folder.joinpath(*parts)) not in self._read:
            self._read[path] = read_json(path) if path.suffix == ".json" else read_table(path)
        return self._read[path]

    def cells(self, dataset: str) -> dict[str, dict[str, Cell]]:
        """By method and setting."""
        return {m: self.read(dataset, "evaluate", m, "cells.json") for m in self.methods}

    def common_cells(self, dataset: str) -> dict[str, dict[str, Cell]]:
        """The same, with the AUROC of the common score."""
        return {
            method: {name: with_auroc(cell, self.common_auroc) for name, cell in cells.items()}
            for method, cells in self.cells(dataset).items()
        }

    def costs(self, dataset: str) -> dict[str, Cell]:
        """By method: what a query costs its head, and with its share of the encoder's work."""
        costs = {m: self.read(dataset, "evaluate", m, "cost.json") for m in self.methods}
        for method, head in costs.items():
            if "unsupported" not in head:
                stage, name = ("embed", head["encoder"]) if head["encoder"] else ("blend", method)
                encoder, costs[method] = self.read(dataset, stage, f"{name}.json"), {}
                for key in ("macs", "time_s", "parameters"):
                    whole = head[key] + encoder[key] * (1 if key == "parameters" else head["clips"])
                    costs[method] |= {key: whole, f"head_{key}": head[key]}
        return costs

    def sweeps(self, dataset: str) -> dict[str, Cell]:
        """By method, of those that were swept."""
        found = {m: self.read(dataset, "evaluate", m, "sweep.json") for m in self.methods}
        return {method: sweep for method, sweep in found.items() if sweep}

    def transfers(self, source: str) -> dict[str, dict[str, Cell]]:
        """By method, and the dataset that it was tested on."""
        return {m: self.read(source, "transfer", f"{m}.json") for m in self.methods}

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
        """For a heading. With `shot: 1` both settings have the same, and so share a column."""
        return f"{self.specs[setting].shot}-shot"


def with_auroc(cell: Cell, key: str) -> Cell:
    """The cell, with the AUROC under another score in place of its own."""
    return cell | {"auroc": cell.get(key), "auroc_interval": cell.get(f"{key}_interval")}
