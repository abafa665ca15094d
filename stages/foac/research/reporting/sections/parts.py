"""What each part of AIFP adds, from the ablation's cases."""

from statistics import mean

from foac.research.episodes.cells import Cell
from foac.research.episodes.measures import FURTHER_SCORE
from foac.research.reporting.results import Results, with_auroc
from foac.research.reporting.tables import Table
from foac.research.studies.parts import PARTS, case_name

Cases = dict[str, dict[str, Cell]]  # by case and setting
_SCORES = ("cosine", "margin", "log_odds", "probability")


def with_plain_softmax(cases: Cases) -> Cases:
    """Puts a row first: the head of `none`, ranked by a softmax without its open-set prototype."""
    key = f"{FURTHER_SCORE}closed_probability"
    plain = {setting: with_auroc(cell, key) for setting, cell in cases["none"].items()}
    return {"none_softmax": plain} | cases


def parts_table(results: Results, dataset: str, cases: Cases) -> Table:
    table = Table(f"parts_{dataset}", f"What each part adds on {dataset}", corner="part")
    table.note(
        "Points of accuracy, and of AUROC under each score: the mean of the four cases with the "
        "part, less that of the four without it. The CSV has the least and the most of the four "
        "pairs' differences."
    )
    columns = {"accuracy": "accuracy"} | {score: FURTHER_SCORE + score for score in _SCORES}
    for part in PARTS:
        lacking = [name for name in cases if part not in name.split("_")]
        pairs = [(case_name({part, *name.split("_")}), name) for name in lacking]
        for setting in results.specs:
            row = f"{part.upper()}, {results.shots(setting)}"
            cells = [cells[setting] for cells in cases.values()]
            reason = next((cell["unsupported"] for cell in cells if "unsupported" in cell), None)
            for measure, key in columns.items():
                record = {"dataset": dataset, "part": part, "setting": setting, "measure": measure}
                if reason:
                    table.records.append(record | {"unsupported": reason})
                    text = table.unsupported(reason)
                else:
                    gains = [cases[a][setting][key] - cases[b][setting][key] for a, b in pairs]
                    spread = {"value": mean(gains), "least": min(gains), "most": max(gains)}
                    table.records.append(record | spread)
                    text = f"{mean(gains):+z.2f}"
                table.put(row, measure.replace("_", " "), text)
    return table
