"""Reads the scores and settings of DVC experiments, branches and commits."""

import json
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

import pandas as pd
from dvc.exceptions import DvcException, NotDvcRepoError
from dvc.repo import Repo
from dvc.scm import SCMError
from ruamel.yaml import YAML, YAMLError

from foac.core.errors import FoacError
from foac.core.progress import say, warn
from foac.core.settings import suggest
from foac.research.episodes.cells import Cell

WORKSPACE = "workspace"
_SUMMARY = "metrics/summary.json"


@dataclass(frozen=True)
class Run:
    name: str
    scores: dict[str, dict[str, dict[str, Cell]]]  # by dataset, method and setting
    settings: dict[str, Any] = field(default_factory=dict)  # by dotted key, and `code`
    marks: dict[str, Cell] = field(default_factory=dict)  # by method


def read_runs(revisions: list[str]) -> tuple[list[Run], dict[str, str]]:
    """The runs, and the printed names in the workspace's params, which so need no new run.

    With no revisions, the runs are the current commit's experiments, or else the workspace.
    """
    try:
        with Repo() as repo:
            experiments = [name for runs in repo.experiments.ls().values() for name, _ in runs]
            if not (revisions or experiments):
                say("This commit has no experiments, so the workspace is read.")
            names = dict.fromkeys(revisions or sorted(experiments) or [WORKSPACE])
            printed = _under("report.names", _values(repo, WORKSPACE, "params.yaml"))
            runs = [_read(repo, name, experiments) for name in names]
            return runs, {method: str(name) for method, name in printed.items()}
    except NotDvcRepoError:
        raise FoacError("this is not a DVC project. Run `foac compare` inside one") from None
    except (DvcException, SCMError) as error:
        raise FoacError(f"DVC can't read this project: {error}") from None


def _read(repo: Repo, name: str, experiments: list[str]) -> Run:
    try:
        with repo.switch(name):
            return _run_in(repo, name)
    except SCMError:
        hint = suggest(name, experiments) if experiments else ""
        raise FoacError(
            f"{name}: is no experiment, branch, tag or commit. {hint}".strip()
        ) from None


def _run_in(repo: Repo, name: str) -> Run:
    if not (summary := _content(repo, _SUMMARY)):
        raise FoacError(f"{name}: has no {_SUMMARY}. Run `dvc repro` there, and commit metrics/")
    try:
        scores = json.loads(summary)
        is_summary = all(
            isinstance(cell[measure], int | float | None)
            for methods in scores.values()
            for cells in methods.values()
            for cell in cells.values()
            for measure in ("accuracy", "auroc")
        )
    except (ValueError, AttributeError, KeyError, TypeError):
        is_summary = False
    if not is_summary:
        raise FoacError(f"{name}: {_SUMMARY} is damaged. Run `dvc repro` there")
    marks: dict[str, Cell] = {}
    for dataset in scores:
        if table := _content(repo, f"metrics/tables/table_07_{dataset}.csv"):
            marks |= _marks(table)
    params, lock = (_values(repo, name, file) for file in ("params.yaml", "dvc.lock"))
    return Run(name, scores, _settings(name, params, lock), marks)


def _settings(name: str, params: dict[str, Any], lock: dict[str, Any]) -> dict[str, Any]:
    """Where the lock and params.yaml differ, the lock says what made the scores."""
    used = _under("stages.report.params.params.yaml", lock)
    if stale := [key for key, value in used.items() if params.get(key, value) != value]:
        warn(f"{name}: its scores are from before the change to `{stale[0]}`. Run `dvc repro`")
    code = {dep["path"]: dep.get("md5") for dep in lock.get("stages.fingerprint.deps", [])}.get(
        "stages"
    )
    return params | used | ({"code": code[:7]} if code else {})


def _marks(table: bytes) -> dict[str, Cell]:
    rows = pd.read_csv(BytesIO(table), dtype=str, keep_default_na=False).to_dict("records")
    return {
        row["method"]: {"transductive": row["transductive"] == "True", "caveat": row["caveat"]}
        for row in rows
        if row.get("value")
    }


def _content(repo: Repo, file: str) -> bytes:
    path = repo.fs.join(repo.root_dir, *file.split("/"))
    return repo.fs.read_bytes(path) if repo.fs.isfile(path) else b""


def _values(repo: Repo, name: str, file: str) -> dict[str, Any]:
    """A YAML file's values, by dotted key."""
    try:
        loaded = YAML(typ="safe", pure=True).load(_content(repo, file))
    except YAMLError as error:
        raise FoacError(f"{name}: {file} is not valid YAML: {error}") from None
    return _flat(loaded) if isinstance(loaded, dict) else {}


def _under(block: str, values: dict[str, Any]) -> dict[str, Any]:
    start = f"{block}."
    return {
        key.removeprefix(start): value for key, value in values.items() if key.startswith(start)
    }


def _flat(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        flat |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
