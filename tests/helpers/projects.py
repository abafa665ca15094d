"""Tiny foac projects, and running their stages."""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, nullcontext
from copy import deepcopy
from pathlib import Path

from pipeline.params import Params

import networkx
import typer
import yaml
from dvc.repo import Repo
from dvc.utils.hydra import apply_overrides

TINY_GRID = {
    "pretrain": {"epochs": 1},
    "meta_train": {
        "epochs": 2,
        "episodes": 2,
        "batch": 2,
        "tuned_episodes": 1,
        "queries": 2,
        "boost": False,
    },
    "sweep": {"episodes": 3, "methods": None},
}
TINY = {"way": 2, "shot": 2, "queries": 2, "evaluate.episodes": 6, "features.bands": 40}
_TRAINED = ("resnet18", "resnet18_ce", "resnet18_released")


def save(values, path):
    path.write_text(yaml.dump(values, Dumper=yaml.CSafeDumper, allow_unicode=True), "utf-8")


def put(values, key, value):
    *parents, last = key.split(".")
    for parent in parents:
        values = values.setdefault(parent, {})
    values[last] = value


def set_params(project, changes):
    values = Params(project / "params.yaml").values
    for key, value in changes.items():
        put(values, key, deepcopy(value))
    save(values, project / "params.yaml")


def shrink(project, preset, changes):
    """Seconds of work instead of minutes, with a small ResNet and no download of weights.

    `quick` also loses its sweeps, and the rivals unless the project chose its own methods.
    """
    params = Params(project / "params.yaml")
    weights = {f"datasets.{name}.pretrain.weights": "scratch" for name in params["datasets"]}
    small = {f"encoders.{name}.model": "test_resnet" for name in _TRAINED}
    small["encoders.resnet18_released.weights"] = "scratch"
    set_params(project, TINY | weights | small | {"grid": params[f"presets.{preset}"] | TINY_GRID})
    if preset == "quick":
        methods = params["grid.methods"]
        set_params(
            project,
            {"grid.studies": [], "grid.methods": methods[:2] if "met" in methods else methods},
        )
    set_params(project, changes)


def command(project, *words, check=True):
    """Run `python -m WORDS` in the project."""
    return _run(project, [sys.executable, "-m", *words], check)


def shell(folder, script):
    return _run(folder, ["bash", "-ec", script], check=True)


def _run(folder, words, check):
    """With this Python first on the PATH."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def ran(done):
    """The stages that DVC ran, or would run."""
    return set(re.findall(r"Running stage '([^']+)'", done.stdout))


def git(project, *words):
    return subprocess.run(
        ["git", *words], cwd=project, check=True, capture_output=True, text=True
    ).stdout


def stages_of(project):
    """DVC's own reading of dvc.yaml, each stage after those that it depends on."""
    with Repo(str(project)) as repo:
        return list(networkx.dfs_postorder_nodes(repo.index.graph))


def run_stage(project, name, *arguments):
    app = typer.Typer()
    app.command()(importlib.import_module(name).main)
    with chdir(project):
        app(arguments, standalone_mode=False)


def run_with_listed_params(project, watch=nullcontext):
    """Run every stage in this process, with a params.yaml of only the keys that it lists.

    Each runs inside the context `watch(stage)`.
    """
    file = project / "params.yaml"
    whole = Params(file)
    for stage in stages_of(project):
        listed = {}
        for dependency in stage.params:
            for key in dependency.params:
                put(listed, key, whole[key])
        lists_the_file = any(
            dep.def_path == file.name for dep in stage.deps if dep not in stage.params
        )
        save(whole.values if lists_the_file else listed, file)
        _, script, *arguments = shlex.split(stage.cmd)
        try:
            with watch(stage):
                run_stage(project, Path(script).stem, *arguments)
        finally:
            save(whole.values, file)


def lines_changed_by_dvc(params, folder):
    """The lines that `-S way=10` writes anew in a copy of this params.yaml, without comments."""
    shutil.copy(params, copy := folder / "copy.yaml")
    apply_overrides(copy, ["way=10"])
    before, after = (path.read_text("utf-8").splitlines() for path in (params, copy))
    assert len(before) == len(after)
    return [b.partition("#")[0].strip() for a, b in zip(before, after, strict=True) if a != b]
