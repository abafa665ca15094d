"""Tables IX and X: trained on one dataset, tested on another."""

from collections.abc import Iterator

from foac.research.reporting import published
from foac.research.reporting.results import Results
from foac.research.reporting.sections.data import differences
from foac.research.reporting.tables import MEASURES, Table


def transfer_section(results: Results) -> Iterator[Table | str]:
    if not results.grid["transfer"] or len(results.datasets) < 2:
        yield "Tables IX and X need two datasets, and those to train on in `grid.transfer`.\n"
        return
    for measure, number, numeral in (("accuracy", "09", "IX"), ("auroc", "10", "X")):
        title = (
            f"Table {numeral}: {results.shots('few_shot')} {MEASURES[measure]}, trained → tested"
        )
        table = Table(f"table_{number}_transfer_{measure}", title)
        table.note(
            f"{results.grid['sweep']['episodes']} episodes; each dataset at its own clip length."
        )
        for source in results.grid["transfer"]:
            for method, cells in results.transfers(source).items():
                marks = results.marks(method)
                for target, cell in cells.items():
                    paper = None
                    if results.is_papers(source) and results.comparable(target, "few_shot"):
                        name = published.NAMES.get(method, method)
                        paper = published.TRANSFER.get((source, target, name, measure))
                        table.note(differences(results, source))
                        table.note(differences(results, target))
                    keys = {"trained": source, "tested": target, "method": method}
                    text = table.score(marks | cell, measure, paper, **keys)
                    table.put(table.label(method, marks), f"{source} → {target}", text)
        yield table
