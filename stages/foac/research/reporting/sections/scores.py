"""Tables VII, XI and XII, with further measures and paired differences."""

from collections.abc import Iterator

from foac.research.episodes.cells import Cell
from foac.research.episodes.measures import interval
from foac.research.reporting import published
from foac.research.reporting.results import Results
from foac.research.reporting.sections.data import differences
from foac.research.reporting.sections.open_scores import by_score, common_score_note, gains_table
from foac.research.reporting.sections.parts import parts_table, with_plain_softmax
from foac.research.reporting.tables import MEASURES, Table, signed

_FURTHER = {"oscr": "OSCR", "false_accepts": "FAR at 95% TAR", "macro_f1": "macro-F1"}
# By method: those that differ from it in one thing.
_VARIANTS = {
    "aifp": ("aifp_leak", "aifp_own", "aifp_ce"),
    "aifp_released_no_pgfc": ("aifp_released",),
    "feat": ("openfeat",),
}
_Papers = dict[tuple[str, str, str, str], float]


def fill_scores(
    table: Table, results: Results, dataset: str, rows: dict[str, dict[str, Cell]], papers: _Papers
) -> Table:
    """`rows` holds cells by row and setting. The paper's figures go beside those that compare."""
    for name, cells in rows.items():
        label = table.label(name, cells["one_shot"] | cells["few_shot"])
        for setting, cell in cells.items():
            for measure, heading in MEASURES.items():
                paper = None
                if results.comparable(dataset, setting):
                    paper = papers.get((dataset, published.NAMES.get(name, name), setting, measure))
                    table.note(differences(results, dataset))
                keys = {"dataset": dataset, table.corner: name, "setting": setting}
                text = table.score(cell, measure, paper, **keys)
                table.put(label, f"{results.shots(setting)} {heading}", text)
    return table


def scores_section(results: Results) -> Iterator[Table | str]:
    baseline = results.settings.baseline
    for dataset in results.datasets:
        number, name = ("XII", "12") if dataset == "domestic" else ("VII", "07")
        table = Table(f"table_{name}_{dataset}", f"Table {number}: accuracy and AUROC on {dataset}")
        yield fill_scores(table, results, dataset, results.cells(dataset), published.SCORES)
        if any(results.scored(dataset, setting) for setting in results.specs):
            title = f"Table {number} under a common score, on {dataset}"
            table = Table(f"table_{name}_common_{dataset}", title, [common_score_note(results)])
            yield fill_scores(table, results, dataset, results.common_cells(dataset), {})
            yield gains_table(results, dataset)
            yield _further(results, dataset)
            title = f"AUROC on {dataset} under each open-set score"
            yield by_score(
                Table(f"scores_{dataset}", title), results, dataset, results.cells(dataset)
            )
            if baseline in results.methods and len(results.methods) > 1:
                yield _paired(results, dataset, baseline, results.methods)
            for reference, names in _VARIANTS.items():
                variants = [name for name in names if name in results.methods]
                if variants and reference in results.methods and reference != baseline:
                    yield _paired(results, dataset, reference, variants)
    if baseline not in results.methods and len(results.methods) > 1:
        yield f"Paired differences need `report.baseline`, now {baseline}, in `grid.methods`.\n"


def _further(results: Results, dataset: str) -> Table:
    table = Table(f"measures_{dataset}", f"Further measures on {dataset}")
    table.note(
        "FAR at 95% TAR: unknown queries accepted when 95% of known ones are. Lower is better."
    )
    table.note(
        "Macro-F1 is over the known classes and 'unknown', by the method's own rejection rule."
    )
    for setting in results.specs:
        for method, scores in results.scored(dataset, setting).items():
            marks = results.marks(method)
            for measure, heading in _FURTHER.items():
                text = "no rule"
                if measure in scores:
                    values = scores[measure]
                    cell = marks | {measure: values.mean(), f"{measure}_interval": interval(values)}
                    text = table.score(
                        cell, measure, dataset=dataset, method=method, setting=setting
                    )
                table.put(table.label(method, marks), f"{results.shots(setting)} {heading}", text)
    return table


def _paired(results: Results, dataset: str, reference: str, methods: list[str]) -> Table:
    title = f"Difference from {reference} on {dataset}, paired by episode"
    table = Table(f"paired_{reference}_{dataset}", title)
    for setting in results.specs:
        scored, cells = results.scored(dataset, setting), results.cells(dataset)
        for method in (name for name in methods if name != reference):
            marks = results.marks(method)
            for measure, heading in MEASURES.items():
                cell = cells[reference][setting] | cells[method][setting]
                if "unsupported" not in cell:
                    gains = scored[method][measure] - scored[reference][measure]
                    cell |= {measure: gains.mean(), f"{measure}_interval": interval(gains)}
                text = table.score(cell, measure, dataset=dataset, method=method, setting=setting)
                table.put(
                    table.label(method, marks), f"{results.shots(setting)} {heading}", signed(text)
                )
    return table


def ablation_section(results: Results) -> Iterator[Table | str]:
    if results.grid["ablate"]["enabled"]:
        yield from _ablation(results)
    else:
        yield "Table XI is made when `grid.ablate.enabled` is true.\n"
    yield from _protocol(results)


def _ablation(results: Results) -> Iterator[Table | str]:
    settings = results.grid["ablate"]
    encoder = "tuned in meta-training" if settings["tune_encoder"] else "frozen"
    yield (
        f"A case is named for the parts that it has. The encoder is {encoder}. Cases without PAPN "
        f"use the encoder `{settings['encoder_without_papn']}`, the others that of `aifp`. Without "
        "PGFC a prototype is the support mean. Without PAPN, P^bc stands in for P^ab. Without PGOC "
        "the open-set prototype is the mean of that bank: the paper is silent, so this is ours.\n"
    )
    for dataset in results.datasets:
        table = Table(f"table_11_{dataset}", f"Table XI: ablation on {dataset}", corner="case")
        if dataset == "fsc89":
            table.note(
                "The paper disagrees with itself on FSC-89: for the whole method its Table XI has "
                "69.22 (1-shot AUROC) and 78.93 (5-shot accuracy), its Table VII 71.24 and 80.83."
            )
        table.note(
            "none_softmax is `none` with no open-set prototype at all: its AUROC is that of the "
            "largest probability among the known classes."
        )
        cases = results.ablation(dataset)
        yield fill_scores(table, results, dataset, with_plain_softmax(cases), published.ABLATION)
        title = f"AUROC of the ablation on {dataset} under each open-set score"
        table = Table(f"table_11_scores_{dataset}", title, corner="case")
        yield by_score(table, results, dataset, cases)
        yield parts_table(results, dataset, cases)


def _protocol(results: Results) -> Iterator[Table]:
    for dataset in results.grid["protocol"]:
        title = (
            f"From the authors' released recipe to ours, {results.shots('few_shot')} on {dataset}"
        )
        table = Table(f"protocol_{dataset}", title, corner="change")
        for step, cell in results.read(dataset, "protocol.json").items():
            for measure, heading in MEASURES.items():
                text = table.score(cell, measure, dataset=dataset, change=step)
                table.put(table.label(step, cell | {"tuned_encoder": False}), heading, text)
        table.note("Each row keeps the changes above it.")
        table.note(
            "The authors also keep the epoch that scores best on the test classes. No row does."
        )
        yield table
