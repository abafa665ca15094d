"""Fig. 7: are the differences between methods larger than episode noise?"""

from collections.abc import Iterator

import pandas as pd

from foac.research.reporting import figures, published
from foac.research.reporting.figures import Picture
from foac.research.reporting.results import Results
from foac.research.reporting.tables import MEASURES, Table
from foac.research.studies.significance import rank_methods, subset_means


def ranks_section(
    results: Results, subsets: int, significance: float
) -> Iterator[Table | Picture | str]:
    honest = [method for method in results.methods if not results.marks(method).get("leak")]
    # The paper ranks on its three main datasets.
    datasets = [name for name in results.datasets if name != "domestic"] or results.datasets
    scored = {name: results.scored(name, "few_shot") for name in datasets}
    scored = {name: scores for name, scores in scored.items() if set(honest) <= set(scores)}
    if len(honest) < 3 or not scored:
        yield "The Friedman test needs three methods that are scored on the same dataset.\n"
        return
    yield (
        f"Methods are ranked on disjoint blocks of the {results.shots('few_shot')} episodes of "
        f"{', '.join(scored)}. Like the intervals, this covers episode noise only, not that of "
        "training or of the choice of classes. Methods under one bar don't differ significantly.\n"
    )
    fields = {"all": honest}
    if set(published.METHODS) < set(honest):
        fields = {"nine": list(published.METHODS)} | fields
    for field, methods in fields.items():
        who = "the paper's nine methods" if field == "nine" else "all methods"
        table = Table(f"fig_07_ranks_{field}", f"Mean ranks of {who}")
        labels = {method: table.label(method, results.marks(method)) for method in methods}
        rankings = {}
        for measure, heading in MEASURES.items():
            frames = [
                pd.DataFrame({labels[m]: s[m][measure] for m in methods}) for s in scored.values()
            ]
            ranking = rankings[heading] = rank_methods(subset_means(frames, subsets), significance)
            for method, label in labels.items():
                rank = ranking.mean_ranks[label]
                table.put(label, heading, f"{rank:.2f}")
                table.records.append({"method": method, "measure": measure, "mean_rank": rank})
            table.note(
                f"{heading}: Friedman's statistic is {ranking.statistic:.1f}, "
                f"p = {ranking.p_value:.2g}. "
                f"Critical difference {ranking.critical_difference:.4f} at {significance:g}, "
                f"over {len(ranking.ranks)} subsets."
            )
        yield table
        yield Picture(f"fig_07_{field}", f"Fig. 7: ranks of {who}", figures.rankings(rankings))
