"""The tables of `tune` and `ingredients`."""

import json
import statistics
from collections.abc import Iterator
from itertools import product

from foac.research.reporting.results import Results
from foac.research.reporting.sections.open_scores import by_score
from foac.research.reporting.sections.scores import fill_scores
from foac.research.reporting.tables import MEASURES, Table


def tuning_tables(results: Results) -> Iterator[Table]:
    if results.grid["tune"]:
        yield _candidates(results)
        for dataset in results.datasets:
            rows = {
                _name(method, changes): {"few_shot": cell}
                for method in results.grid["tune"]
                for changes, cell in results.read(dataset, "tune", f"{method}.json").items()
            }
            title = f"AUROC of the candidates on {dataset} under each open-set score"
            table = Table(f"tuning_scores_{dataset}", title, corner="candidate")
            yield by_score(table, results, dataset, rows)
    for dataset, method in product(results.datasets, results.grid["ingredients"]):
        title = f"What each ingredient of {method} adds on {dataset}"
        table = Table(f"ingredients_{dataset}_{method}", title, corner="ingredient")
        table.note("Each row keeps the ingredients above it.")
        rows = results.read(dataset, "ingredients", f"{method}.json")
        yield fill_scores(table, results, dataset, rows, papers={})


def _name(method: str, changes: str) -> str:
    return ", ".join([method, *(f"{key} {value}" for key, value in json.loads(changes).items())])


def _candidates(results: Results) -> Table:
    title = f"Candidate settings, {results.shots('few_shot')} on the validation classes"
    table = Table("tuning", title, corner="candidate")
    for method in results.grid["tune"]:
        by_dataset = {d: results.read(d, "tune", f"{method}.json") for d in results.datasets}
        for changes in by_dataset[results.datasets[0]]:
            cells = {dataset: rows[changes] for dataset, rows in by_dataset.items()}
            label = table.label(_name(method, changes), cells[results.datasets[0]])
            for (dataset, scores), measure in product(cells.items(), MEASURES):
                text = table.score(scores, measure, dataset=dataset, method=method, changes=changes)
                table.put(label, f"{dataset} {MEASURES[measure]}", text)
            values = [scores.get(measure) for scores in cells.values() for measure in MEASURES]
            table.put(label, "mean", "n/a" if None in values else f"{statistics.mean(values):.2f}")
    return table
