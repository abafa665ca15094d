"""Writes a published run's params.yaml, from the project's and the run's own changes."""

import io
import shutil
from pathlib import Path
from typing import Any

import typer
from ruamel.yaml import YAML

from foac.core.storage.files import write_text

_PROJECT = Path("../..")


def main(run: str) -> None:
    """It keeps only the entries that RUN reads, so that other edits leave the run current."""
    yaml = YAML(typ="safe", pure=True)
    values, own = (yaml.load(folder / "params.yaml") for folder in (_PROJECT, Path()))
    values["grid"] = values["presets"][own["runs"][run]["preset"]]
    values["datasets"] |= own["copies"]
    _change(values, own["runs"][run]["changes"])
    grid, baseline = values["grid"], values["report"]["baseline"]
    methods = {"aifp", baseline, *grid["methods"], *grid["tune"], *values["sweep"]["detailed"]}
    read = {"datasets": grid["datasets"], "methods": methods, "tune": grid["tune"], "presets": []}
    for block, names in read.items():
        values[block] = {name: entry for name, entry in values[block].items() if name in names}
    yaml.dump(values, text := io.StringIO())
    write_text(Path(run, "params.yaml"), f"# Written by ../configure.py.\n{text.getvalue()}")
    (sources := Path(run, "data", "sources")).mkdir(parents=True, exist_ok=True)
    shutil.copyfile(_PROJECT / "data" / "sources" / "notes", sources / "notes")


def _change(values: dict[str, Any], changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict):
            _change(values.setdefault(key, {}), value)
        elif value is None:
            values.pop(key, None)
        else:
            values[key] = value


if __name__ == "__main__":
    typer.run(main)
