"""Tables as LaTeX."""

import re

from common import ROOT
from foac.research.reporting.latex import latex
from foac.research.reporting.tables import Table, plain
from typesetting import document, needs_latex, typeset

ODD = r"[a]_b & 5% \end{x} #1 $ <c> ~ ^ café"


def bold(measure, values):
    table = Table("t", "T")
    for method, value in values.items():
        cell = {measure: value, f"{measure}_interval": 0.0, "leak": method == "leak"}
        table.put(table.label(method, cell), "x", table.score(cell, measure))
    return re.findall(r"^(\w+).* \\textbf", latex(table, {}), re.MULTILINE)


def test_the_best_is_bold_and_so_is_a_tie_but_never_a_leak():
    assert bold("auroc", {"a": 80.0, "b": 90.001, "c": 90.002, "leak": 99.0}) == ["b", "c"]
    assert bold("false_accepts", {"a": 20.0, "b": 30.0}) == ["a"]


@needs_latex
def test_a_users_names_stay_text(tmp_path):
    table = Table("odd_one", f"On {plain(ODD)}", [plain(ODD)])
    table.put(ODD, "1", "*")
    table.put(f"*{ODD}", "1", table.unsupported(ODD))
    text = typeset(tmp_path, document(latex(table, {})))
    assert text.count(r"& 5% \end{x} #1 $ <c>") == 5


@needs_latex
def test_a_table_with_p_values_fits_the_line(tmp_path):
    table = Table("paired", "Paired")
    for column in ("1-shot accuracy", "1-shot AUROC", "5-shot accuracy", "5-shot AUROC"):
        table.put("Nearest example", column, "-13.53 ± 0.29 (p = 0.002)")
    assert typeset(tmp_path, document(latex(table, {}))).count("(p = 0.002)") == 4
    assert "Overfull" not in (tmp_path / "paper.log").read_text("latin-1")


@needs_latex
def test_every_table_of_the_committed_report_compiles(tmp_path):
    tables = [path.read_text("utf-8") for path in sorted(ROOT.glob("metrics/tables/*.tex"))]
    text = typeset(tmp_path, document("\\clearpage\n".join(tables)))
    assert len(re.findall(r"Table \d+:", text)) == len(tables) > 5
