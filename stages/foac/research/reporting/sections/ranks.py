"""Fig. 7: are the differences between methods larger than episode noise?"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from foac.research.reporting import figures, published
from foac.research.reporting.figures import Picture
from foac.research.reporting.results import Results
from foac.research.reporting.sections.open_scores import common_score_note
from foac.research.reporting.tables import MEASURES, Table
from foac.research.studies.significance import Ranking, rank_methods, subset_means

Rankings = dict[str, dict[str, Ranking]]  # by field, which is `nine` or `all`, and by measure
_HEADINGS = MEASURES | {"common_auroc": "AUROC, common score"}


def rank_fields(results: Results) -> Rankings:
    """It is empty unless three methods that don't leak are scored on one dataset."""
    honest, scored = _honest(results), _scored(results).values()
    if len(honest) < 3 or not scored:
        return {}
    nine = {"nine": list(published.METHODS)} if set(published.METHODS) <= set(honest) else {}
    columns = dict(zip(_HEADINGS, [*MEASURES, results.common_auroc], strict=True))

    def ranking(methods: list[str], column: str) -> Ranking:
        frames = [pd.DataFrame({m: scores[m][column] for m in methods}) for scores in scored]
        settings = results.settings
        return rank_methods(subset_means(frames, settings.subsets), settings.significance)

    return {
        field: {measure: ranking(methods, column) for measure, column in columns.items()}
        for field, methods in (nine | {"all": honest}).items()
    }


def ranks_section(results: Results, fields: Rankings) -> Iterator[Table | Picture | str]:
    if not fields:
        yield "The Friedman test needs three methods that are scored on the same dataset.\n"
        return
    yield (
        f"Methods are ranked on disjoint blocks of the {results.shots('few_shot')} episodes of "
        f"{', '.join(_scored(results))}. Like the intervals, this covers episode noise only, not "
        "that of training or of the choice of classes. Methods under one bar are tied: they don't "
        "differ significantly. A table gives each mean rank, and the places that it is tied for.\n"
    )
    for field, rankings in fields.items():
        who = "the paper's nine methods" if field == "nine" else "all methods"
        table = Table(f"fig_07_ranks_{field}", f"Mean ranks of {who}", [common_score_note(results)])
        labels = {m: table.label(m, results.marks(m)) for m in rankings["auroc"].ranks}
        for measure, ranking in rankings.items():
            for method, label in labels.items():
                rank, (best, worst) = ranking.mean_ranks[method], ranking.places(method)
                places = f"place {best}" if best == worst else f"places {best} to {worst}"
                table.put(label, _HEADINGS[measure], f"{rank:.2f} ({places})")
                record = {"mean_rank": rank, "best_place": best, "worst_place": worst}
                table.records.append({"method": method, "measure": measure} | record)
            table.note(
                f"{_HEADINGS[measure]}: Friedman's statistic is {ranking.statistic:.1f}, "
                f"p = {ranking.p_value:.2g}. Critical difference {ranking.critical_difference:.4f} "
                f"at {results.settings.significance:g}, over {len(ranking.ranks)} subsets."
            )
        yield table
        drawn = {
            _HEADINGS[measure]: replace(ranking, ranks=ranking.ranks.rename(columns=labels))
            for measure, ranking in rankings.items()
        }
        # With only the baseline added, a second picture would repeat the first.
        if field == "nine" or len(labels) != len(published.METHODS) + 1 or "nine" not in fields:
            yield Picture(f"fig_07_{field}", f"Fig. 7: ranks of {who}", figures.rankings(drawn))


def _honest(results: Results) -> list[str]:
    return [method for method in results.methods if not results.marks(method).get("leak")]


def _scored(results: Results) -> dict[str, dict[str, pd.DataFrame]]:
    """By dataset and method. The paper ranks on its three main datasets."""
    datasets = [name for name in results.datasets if name != "domestic"] or results.datasets
    scored = {name: results.scored(name, "few_shot") for name in datasets}
    return {name: own for name, own in scored.items() if set(_honest(results)) <= set(own)}
