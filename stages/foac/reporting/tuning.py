"""The tables of `tune` and `ingredients`."""

import json
import statistics
from collections.abc import Iterator
from itertools import product

from foac.comparison.tables import MEASURES, Table
from foac.reporting.results import Results
from foac.reporting.scores import fill_scores


def tuning_tables(results: Results) -> Iterator[Table]:
    if results.grid["tune"]:
        yield _candidates(results)
    for dataset, method in product(results.datasets, results.grid["ingredients"]):
        title = f"What each ingredient of {method} adds on {dataset}"
        table = Table(f"ingredients_{dataset}_{method}", title, corner="ingredient")
        table.note("Each row keeps the ingredients above it.")
        rows = results.read(dataset, "ingredients", f"{method}.json")
        yield fill_scores(table, results, dataset, rows, papers={})


def _candidates(results: Results) -> Table:
    title = f"Candidate settings, {results.shots('few_shot')} on the validation classes"
    table = Table("tuning", title, corner="candidate")
    for method in results.grid["tune"]:
        by_dataset = {d: results.read(d, "tune", f"{method}.json") for d in results.datasets}
        for changes in by_dataset[results.datasets[0]]:
            cells = {dataset: rows[changes] for dataset, rows in by_dataset.items()}
            name = ", ".join([method, *(f"{k} {v}" for k, v in json.loads(changes).items())])
            label = table.label(name, cells[results.datasets[0]])
            for (dataset, scores), measure in product(cells.items(), MEASURES):
                text = table.score(scores, measure, dataset=dataset, method=method, changes=changes)
                table.put(label, f"{dataset} {MEASURES[measure]}", text)
            values = [scores.get(measure) for scores in cells.values() for measure in MEASURES]
            table.put(label, "mean", "n/a" if None in values else f"{statistics.mean(values):.2f}")
    return table
