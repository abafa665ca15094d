"""`foac init`: a copy of the pipeline, under git and DVC."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from foac.core.errors import FoacError
from foac.core.progress import say
from foac.core.storage.files import remove, write_text
from foac.core.template import template_folder
from foac.research.project.params import project_params

_COPIED = ("stages", "data/sources", "dvc.yaml", ".dvcignore", ".gitignore")
_OWNED = ("stages", "data", "dvc.yaml", "params.yaml", ".dvcignore", ".gitignore", ".dvc")


def init(
    directory: str | os.PathLike[str],
    data: Sequence[str | os.PathLike[str]] = (),
    *,
    seconds: float | None = None,
    base_classes: int | None = None,
    methods: list[str] | None = None,
    ablation: bool = True,
) -> None:
    """Make a git and DVC project with the whole pipeline. The arguments are `foac init`'s."""
    directory = Path(directory).expanduser()
    given = [data] if isinstance(data, str | os.PathLike) else data
    folders = [Path(folder).expanduser() for folder in given]
    if directory.exists() and not directory.is_dir():
        raise FoacError(f"{directory}: is a file, not a folder")
    if taken := [name for name in (*_OWNED, "metrics") if (directory / name).exists()]:
        raise FoacError(f"{directory}: already has {', '.join(taken)}. Choose a new folder")
    if shutil.which("git") is None:
        raise FoacError("git is not installed, and DVC needs it")
    template = template_folder()
    params, datasets = project_params(
        template / "params.yaml", directory, folders, seconds, base_classes, methods, ablation
    )

    made = [directory / name for name in (*_OWNED, ".git") if not (directory / name).exists()]
    made = made if directory.exists() else [directory]
    try:
        _copy(template, directory, datasets)
        write_text(directory / "params.yaml", params)
        _start_repository(directory)
    except BaseException:
        for path in made:
            remove(path)
        raise
    say(f"Ready. Next: cd {shlex.quote(str(directory))} && dvc repro")


def _copy(template: Path, directory: Path, folders: list[str]) -> None:
    skipped = shutil.ignore_patterns("__pycache__", ".DS_Store")
    (directory / "data").mkdir(parents=True)
    for name in _COPIED:
        if (template / name).is_dir():
            shutil.copytree(
                template / name, directory / name, ignore=skipped, copy_function=shutil.copyfile
            )
        else:
            shutil.copyfile(template / name, directory / name)
    # A user's folder takes the place of a built-in dataset of the same name.
    replaced = {f"!/data/sources/{name}" for name in folders}
    ignores = [
        line for line in (directory / ".gitignore").read_text().splitlines() if line not in replaced
    ]
    write_text(directory / ".gitignore", "\n".join(ignores) + "\n")
    for path in (directory / "data" / "sources").iterdir():
        if f"!/data/sources/{path.name}" not in ignores:
            path.unlink()


def _start_repository(directory: Path) -> None:
    def call(*command: str) -> None:
        done = subprocess.run(command, cwd=directory, capture_output=True, text=True)
        if done.returncode:
            raise FoacError(f"{directory}: `{shlex.join(command)}` failed: {done.stderr.strip()}")

    call("git", "init", "--quiet")
    call(sys.executable, "-m", "dvc", "init", "--quiet")
    write_text(
        directory / ".dvc" / "config", "[core]\n    analytics = false\n    check_update = false\n"
    )
    call("git", "add", "--", *_OWNED)
    # Experiments start from a commit, so make one even where git knows no user yet.
    user = subprocess.run(["git", "var", "GIT_COMMITTER_IDENT"], cwd=directory, capture_output=True)
    identity = (
        ["-c", "user.name=foac", "-c", "user.email=foac@localhost"] if user.returncode else []
    )
    call(
        "git",
        *identity,
        "commit",
        "--quiet",
        "--message",
        "Start a foac project",
        "--",
        *_OWNED,
    )
    if identity:
        say("For `dvc exp run`, first set git's user.name and user.email.")
