"""Where stages find one another's outputs. dvc.yaml lists the same paths."""

import os
from pathlib import Path

from foac.core.errors import FoacError


def data(*parts: str) -> Path:
    return Path("data", *parts)


def results(*parts: str) -> Path:
    """Everything that the report reads is under this folder."""
    return data("results", *parts)


def needed(*parts: str) -> Path:
    """An earlier stage's output."""
    if not (path := data(*parts)).exists():
        raise FoacError(f"{path} is missing. `dvc repro` runs the stages that come before this one")
    return path


def project_root() -> Path:
    """The real project, even while a queued experiment runs in a temporary copy."""
    return Path(os.environ.get("DVC_ROOT", ".")).resolve()


def scratch(*parts: str) -> Path:
    """For what must outlive a stage that fails: downloads and checkpoints."""
    return project_root().joinpath(".scratch", *parts)
