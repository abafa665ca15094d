"""What a source of clips provides, and how it is found by name."""

import importlib
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field

import foac.research.datasets
from foac.core.errors import FoacError
from foac.core.settings import Settings, suggest


@dataclass(frozen=True)
class Clip:
    name: str  # how reports refer to it
    label: str
    audio: Path | np.ndarray  # a file, or mono samples at the job's rate
    group: str = ""  # the recording, speaker or site that it shares with other clips
    side: str = ""  # "base" or "novel", where the source fixes it
    part: str = ""  # "train", "val" or "test", where the source has published lists


class Network(Settings):
    retries: int = Field(default=6, ge=0, le=100)  # failures in a row that bring no new bytes
    backoff_s: float = Field(default=2.0, ge=0)  # the first wait; each further one doubles
    timeout_s: float = Field(default=60.0, gt=0)


@dataclass(frozen=True)
class DownloadJob:
    """One run of a source."""

    name: str
    rate_hz: int
    listing: Path  # for a user's folder, the table of its files
    store: Path  # a folder that outlives the run, for downloads
    root: Path  # where the settings' relative paths start
    network: Network = field(default_factory=Network)
    remarks: list[str] = field(default_factory=list)  # what the report should say about the data


class DatasetSource(Settings):
    """A dataset's `download` settings, and the code that gives its clips."""

    # Clips of published lists are all kept: copies and overlaps are reported, not removed.
    published: ClassVar[bool] = False

    seconds: float = Field(ge=0.1, le=60)

    def clips(self, job: DownloadJob) -> Iterable[Clip]:
        raise NotImplementedError


def find_source(name: str) -> type[DatasetSource]:
    """The `SOURCE` of the module with that name."""
    modules = {module.name for module in pkgutil.iter_modules(foac.research.datasets.__path__)}
    if name in modules and (source := _source_in(name)):
        return source
    known = [module for module in modules if module != "folder" and _source_in(module)]
    raise FoacError(
        f"'{name}' is neither a built-in dataset nor listed under `folders`. {suggest(name, known)}"
    )


def _source_in(module: str) -> type[DatasetSource] | None:
    return getattr(importlib.import_module(f"foac.research.datasets.{module}"), "SOURCE", None)
