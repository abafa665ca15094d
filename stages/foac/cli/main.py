"""The `foac` command. Each subcommand imports what it needs, so `--help` is quick."""

from pathlib import Path
from typing import Annotated

import typer

from foac.cli import comparison, enrolment, evaluation, inference, survey
from foac.core.errors import plain_errors

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Few-shot open-set audio classification."""


for command in (
    enrolment.enroll,
    inference.classify,
    inference.scan,
    inference.listen,
    survey.review,
    survey.summary,
    evaluation.evaluate,
    enrolment.update,
    enrolment.info,
    enrolment.export,
    comparison.compare,
):
    app.command()(command)


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder.")],
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FOLDER",
            help="A folder per class, a manifest, or embeddings (.npz, .npy). May be repeated.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(min=0.1, max=60, help="Clip length. Default: the clips' median, up to 5 s."),
    ] = None,
    base_classes: Annotated[
        int | None, typer.Option(min=2, help="Classes to train on. Default: about 60% of them.")
    ] = None,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="Default: aifp,protonet.")
    ] = None,
    ablation: Annotated[
        bool, typer.Option(help="Run AIFP's ablation. Without it, no unused encoder is trained.")
    ] = True,
) -> None:
    """Make DIR a git and DVC project with the whole pipeline, ready for `dvc repro`."""
    from foac.cli.project import create_project

    names = None if methods is None else [name.strip() for name in methods.split(",")]
    with plain_errors():
        create_project(directory, data or [], seconds, base_classes, names, ablation)
