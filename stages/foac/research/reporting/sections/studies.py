"""Table VIII and Figs. 8 and 9."""

from collections.abc import Iterator

from foac.research.episodes.cells import Cell
from foac.research.reporting import figures, published
from foac.research.reporting.figures import Picture
from foac.research.reporting.results import Results
from foac.research.reporting.sections.data import differences
from foac.research.reporting.tables import MEASURES, Table

# Heading, and the factor and decimals with which it is shown.
_COSTS = {
    "macs": ("MACs (M)", 1e-6, 1),
    "head_macs": ("head MACs (M)", 1e-6, 2),
    "time_s": ("time (ms)", 1e3, 2),
    "head_time_s": ("head time (ms)", 1e3, 3),
    "parameters": ("parameters (M)", 1e-6, 2),
    "head_parameters": ("head parameters (M)", 1e-6, 2),
}


def studies_section(results: Results) -> Iterator[Table | Picture | str]:
    if not results.studies:
        yield "Table VIII and Figs. 8 and 9 are made for the datasets in `grid.studies`.\n"
    for dataset in results.studies:
        yield _cost(results, dataset)
        sweeps = results.sweeps(dataset)
        detailed = {method: sweep for method, sweep in sweeps.items() if "way_shot" in sweep}
        for method, sweep in detailed.items():
            yield from _way_and_shot(results, dataset, method, sweep["way_shot"])
        if sweeps:
            yield from _openness(results, dataset, sweeps)
        for method, sweep in detailed.items():
            name = method + " (LEAK)" * results.marks(method)["leak"]
            title = f"Fig. 9b: t-SNE of one episode of {dataset}, with the prototypes of {name}"
            yield Picture(
                f"fig_09b_{dataset}_{method}", title, figures.projection(sweep["projection"], name)
            )


def _cost(results: Results, dataset: str) -> Table:
    table = Table(f"table_08_{dataset}", f"Table VIII: the cost of one query on {dataset}")
    table.note(
        f"One {results.shots('few_shot')} episode from log-Mels to scores, divided by its queries: "
        "a query's own encoding, plus its share of encoding the support and of the head, with any "
        "fitting that the head does. MACs are counted over convolutions and matrix products; "
        "times are medians of five runs, the encoder's on a batch of its own."
    )
    for method, cell in results.costs(dataset).items():
        label = table.label(method, results.marks(method))
        table.records.append({"dataset": dataset, "method": method} | cell)
        for key, (heading, factor, decimals) in _COSTS.items():
            text = (
                f"{cell[key] * factor:.{decimals}f}"
                if key in cell
                else table.unsupported(cell["unsupported"])
            )
            table.put(label, heading, text)
        if results.is_papers(dataset) and method in published.COST:
            table.put(
                label,
                "paper: MACs (M) / s / M",
                " / ".join(f"{v:g}" for v in published.COST[method]),
            )
            table.note("The paper names no dataset for its figures, and timed them on a GPU.")
            table.note(differences(results, dataset))
    return table


def _way_and_shot(
    results: Results, dataset: str, method: str, cells: list[Cell]
) -> Iterator[Table | Picture]:
    table = Table(f"fig_08_{dataset}_{method}", "", corner="way")
    marks = results.marks(method)
    table.title = f"Fig. 8: {table.label(method, marks)} on {dataset}, by way and shot"
    episode = results.specs["few_shot"]
    table.note(
        f"One head, trained at {episode.way}-way {episode.shot}-shot. `open_way` equals `way`; "
        f"{results.grid['sweep']['episodes']} episodes a cell."
    )
    for measure, heading in MEASURES.items():
        for cell in cells:
            text = table.score(marks | cell, measure, way=cell["way"], shot=cell["shot"])
            table.put(f"{cell['way']}, {heading}", f"{cell['shot']}-shot", text)
    yield table
    if "value" in (frame := table.frame()):
        yield Picture(table.name, table.title, figures.way_and_shot(frame, table.title))


def _openness(results: Results, dataset: str, sweeps: dict[str, Cell]) -> Iterator[Table | Picture]:
    title = (
        f"Fig. 9a: {results.shots('few_shot')} AUROC on {dataset}, by unknown classes (openness)"
    )
    table = Table(f"fig_09a_{dataset}", title)
    table.note(f"{results.grid['sweep']['episodes']} episodes a cell.")
    labels = {}
    for method, sweep in sweeps.items():
        marks = results.marks(method)
        label = labels[method] = table.label(method, marks)
        if "unsupported" in sweep:
            table.put(label, "any", table.score(sweep, "auroc", method=method))
        for cell in sweep.get("openness", []):
            keys = {"method": method, "open_way": cell["open_way"], "openness": cell["openness"]}
            column = f"{cell['open_way']} ({cell['openness']:.1f}%)"
            table.put(label, column, table.score(marks | cell, "auroc", **keys))
    yield table
    if "value" in (frame := table.frame()):
        yield Picture(
            table.name, title, figures.openness(frame.assign(method=frame.method.map(labels)))
        )
