"""The table of AUROC under each open-set score that a method can give."""

from foac.research.episodes.cells import Cell
from foac.research.episodes.measures import FURTHER_SCORE, interval
from foac.research.reporting.results import Results, with_auroc
from foac.research.reporting.tables import Table, signed

_OWN = "own"
_MEANINGS = {
    _OWN: "the score of the method's entry, with its `open_logit_weight`. Other tables use it",
    "cosine": "the largest cosine to a known class's prototype",
    "logit": "the largest logit of a known class",
    "probability": "the largest probability of a known class",
    "closed_probability": "the same, with the open-set logit left out of the softmax",
    "margin": "the largest logit minus the open-set logit",
    "log_odds": "of all known classes against the open-set one",
    "gap": "the largest logit minus the second",
}


def by_score(
    table: Table, results: Results, dataset: str, rows: dict[str, dict[str, Cell]]
) -> Table:
    """`rows` holds cells by row and setting. It shows `shot` shots, and records each setting."""
    shown = (
        "few_shot" if any("auroc" in cells["few_shot"] for cells in rows.values()) else "one_shot"
    )
    table.note(f"{results.shots(shown)}. The CSV has each number of shots, and the intervals.")
    texts: dict[str, dict[str, str]] = {}
    for name, cells in rows.items():
        label = table.label(name, cells.get("one_shot", {}) | cells["few_shot"])
        for setting, cell in cells.items():
            keys = {"dataset": dataset, table.corner: name, "setting": setting}
            for score, key in _scores_in(cell).items():
                text = table.score(with_auroc(cell, key), "auroc", None, **keys, score=score)
                if key in cell:
                    text = table.ranked(f"{cell[key]:.2f}", cell[key], "auroc", cell)
                if setting == shown:
                    texts.setdefault(label, {})[score] = text
    columns = [score for score in _MEANINGS if any(score in row for row in texts.values())]
    for label, row in texts.items():
        for score in columns:
            table.put(label, score.replace("_", " "), row.get(score, ""))
        if others := [f"{score} {text}" for score, text in row.items() if score not in _MEANINGS]:
            table.put(label, "others", ", ".join(others))
    meanings = (f"{score.replace('_', ' ').capitalize()}: {_MEANINGS[score]}." for score in columns)
    table.note(" ".join(meanings))
    return table


def gains_table(results: Results, dataset: str) -> Table:
    """What each method's own way of rejecting adds, episode by episode."""
    title = f"What each method's own score adds to the common one on {dataset}, in AUROC"
    table = Table(f"gains_{dataset}", title)
    for setting in results.specs:
        for method, scores in results.scored(dataset, setting).items():
            marks, gains = results.marks(method), scores.auroc - scores[results.common_auroc]
            cell = marks | {"auroc": gains.mean(), "auroc_interval": interval(gains)}
            text = table.score(cell, "auroc", dataset=dataset, method=method, setting=setting)
            table.put(table.label(method, marks), results.shots(setting), signed(text))
    return table


def common_score_note(results: Results) -> str:
    name = results.settings.common_score
    return f"The common score is `{name}`: {_MEANINGS[name]}."


def _scores_in(cell: Cell) -> dict[str, str]:
    """Each score's name, and the key of its AUROC."""
    keys = [key for key in cell if key.startswith(FURTHER_SCORE) and f"{key}_interval" in cell]
    return {_OWN: "auroc"} | {key.removeprefix(FURTHER_SCORE): key for key in keys}
