"""The commands for the pipeline: making a project, and averaging its runs."""

from pathlib import Path
from typing import Annotated

import typer

import foac
from foac.core.errors import plain_errors
from foac.core.progress import show

_REVISIONS = "Experiments, branches, commits or `workspace`. Default: this commit's experiments."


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
    names = None if methods is None else [name.strip() for name in methods.split(",")]
    with plain_errors():
        foac.init(
            directory,
            data or [],
            seconds=seconds,
            base_classes=base_classes,
            methods=names,
            ablation=ablation,
        )


def compare(
    revisions: Annotated[
        list[str] | None, typer.Argument(metavar="[REV]...", help=_REVISIONS)
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="METHOD", help="Add paired tests against this method.")
    ] = None,
    as_latex: Annotated[bool, typer.Option("--latex", help="Write LaTeX, not Markdown.")] = False,
) -> None:
    """Print each method's mean ± deviation over the pipeline's runs, such as several seeds."""
    with plain_errors():
        show(foac.compare(revisions or [], baseline=baseline, latex=as_latex))
