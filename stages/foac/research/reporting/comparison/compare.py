"""`foac compare`: each method's mean and deviation over the pipeline's runs."""

from collections.abc import Sequence

from foac.research.reporting.comparison.grouping import group_runs
from foac.research.reporting.comparison.means import compare_runs
from foac.research.reporting.comparison.runs import read_runs
from foac.research.reporting.latex import latex as as_latex


def compare(
    revisions: Sequence[str] = (), *, baseline: str | None = None, latex: bool = False
) -> str:
    """Tables as Markdown or LaTeX, of these runs or of the current commit's experiments."""
    runs, names = read_runs([revisions] if isinstance(revisions, str) else list(revisions))
    tables = compare_runs(group_runs(runs, were_named=bool(revisions)), baseline)
    return "\n".join(as_latex(table, names) if latex else table.markdown() for table in tables)
