"""Which classes each method gets wrong, from its table of queries."""

from collections.abc import Iterator

import pandas as pd

from foac.research.episodes import measures
from foac.research.episodes.queries import read_queries
from foac.research.reporting.results import Results
from foac.research.reporting.tables import Table

_PLACES = ("first", "second", "third")
_RECORDED = 10  # for each method


def mistakes_section(results: Results) -> Iterator[Table | str]:
    for dataset in results.datasets:
        setting = "few_shot" if results.scored(dataset, "few_shot") else "one_shot"
        folder = results.folder / dataset / "evaluate"
        where = f"on {dataset}, {results.shots(setting)}"
        confused = Table(f"confused_{dataset}", f"The most confused classes {where}")
        confused.note(
            "A → B (n of m): n queries of A were named B, of the m in episodes that knew both."
        )
        accepted = Table(f"accepted_{dataset}", f"The classes most often wrongly accepted {where}")
        accepted.note(
            "A as B (share): of the queries of A where it was unknown, so many were accepted, most "
            "often as B. Each episode's threshold accepts 95% of its known queries."
        )
        sides = Table(f"base_and_novel_{dataset}", f"Accuracy on base and novel classes {where}")
        clips = results.clips(dataset)
        for method in results.scored(dataset, setting):
            queries = read_queries(folder / method / f"{setting}_queries.csv")
            keys, marks = (
                {"dataset": dataset, "method": method, "setting": setting},
                results.marks(method),
            )
            text = "{truth} → {nearest} ({count} of {queries})"
            _add(confused, confused.label(method, marks), keys, confusions(queries), text)
            text = "{truth} as {nearest} ({share:.0f}%)"
            _add(accepted, accepted.label(method, marks), keys, false_accepts(queries), text)
            if results.base_way:
                known = queries[queries.known]
                is_base = known.truth.isin(clips.label[clips.role == "base"])
                side = is_base.map({True: "base", False: "novel"})
                right = 100 * (known.truth == known.nearest).groupby([side, known.episode]).mean()
                for name, values in right.groupby(level=0):
                    cell = {
                        "accuracy": values.mean(),
                        "accuracy_interval": measures.interval(values),
                    }
                    text = sides.score(marks | cell, "accuracy", None, **keys, classes=name)
                    sides.put(sides.label(method, marks), f"{name} classes", text)
        for table in (confused, accepted, sides):
            if table.records:
                yield table
            elif table.rows:
                yield f"{table.title}: there are none.\n"


def confusions(queries: pd.DataFrame) -> pd.DataFrame:
    """Pairs of known classes, with those first that have the most mistakes."""
    known = queries[queries.known]
    counts = known[known.truth != known.nearest].groupby(["truth", "nearest"]).size()
    asked = known.groupby(["episode", "truth"]).size().rename("queries").reset_index()
    together = asked.merge(asked[["episode", "truth"]].rename(columns={"truth": "nearest"}))
    table = together.groupby(["truth", "nearest"]).queries.sum().to_frame().assign(count=counts)
    return _ranked(table, ["count", "share"])


def false_accepts(queries: pd.DataFrame) -> pd.DataFrame:
    """Unknown classes, with those first that have the largest share accepted."""
    shape = (queries.episode.nunique(), -1)
    score, known = (queries[column].to_numpy().reshape(shape) for column in ("score", "known"))
    wrong = queries[measures.accepted_at(score, known).ravel() & ~queries.known].groupby("truth")
    table = queries[~queries.known].groupby("truth").size().to_frame("queries")
    table = table.assign(count=wrong.size(), nearest=wrong.nearest.agg(lambda n: n.mode()[0]))
    return _ranked(table, ["share", "count"])


def _ranked(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    table = table.dropna().astype({"count": int}).reset_index()
    table["share"] = 100 * table["count"] / table.queries
    columns = ["truth", "nearest", "count", "queries", "share"]
    return table.sort_values(by, ascending=False, kind="stable")[columns]


def _add(table: Table, label: str, keys: dict[str, str], ranked: pd.DataFrame, text: str) -> None:
    rows = ranked.head(_RECORDED).to_dict("records")
    table.records += [keys | row for row in rows]
    for index, place in enumerate(_PLACES):
        table.put(label, place, text.format(**rows[index]) if index < len(rows) else "none")
