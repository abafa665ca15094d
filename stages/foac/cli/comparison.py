"""The command that averages the pipeline's runs."""

from typing import Annotated

import typer

from foac.core.errors import plain_errors
from foac.core.progress import show

_REVISIONS = "Experiments, branches, commits or `workspace`. Default: this commit's experiments."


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
        from foac.comparison.grouping import group_runs
        from foac.comparison.latex import latex
        from foac.comparison.means import compare_runs
        from foac.comparison.runs import read_runs

        runs, names = read_runs(revisions or [])
        tables = compare_runs(group_runs(runs, were_named=bool(revisions)), baseline)
        show("\n".join(latex(t, names) if as_latex else t.markdown() for t in tables))
