"""Finds the pipeline that new projects are copied from, and whose settings are the defaults."""

from pathlib import Path


def template_folder() -> Path:
    """The checkout that foac runs from, or else the copy that its wheel carries."""
    package = Path(__file__).resolve().parents[1]
    return package / "_project" if (package / "_project").is_dir() else package.parents[1]
