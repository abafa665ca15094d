"""The report's account of the data: Table IV, and every clip that was left out."""

from collections.abc import Iterator

from foac.research.reporting import published
from foac.research.reporting.results import Results
from foac.research.reporting.tables import Table, plain

_COUNTS = ("base classes", "base clips", "test classes", "test clips")


def _counts(results: Results, dataset: str) -> list[int]:
    clips = results.clips(dataset)
    parts = (clips[clips.role == "base"], clips[clips.role == "test"])
    return [count for part in parts for count in (part.label.nunique(), len(part))]


def differences(results: Results, dataset: str) -> str:
    """How our data differ from the paper's, for every place where its score stands beside ours."""
    pairs = zip(_COUNTS, _counts(results, dataset), published.DIVISIONS[dataset], strict=True)
    found = [f"{ours} {what} against {paper}" for what, ours, paper in pairs if ours != paper]
    counts = f"has {', '.join(found)} in the paper" if found else "has the paper's counts"
    return " ".join([f"Our {dataset} {counts}.", *map(plain, results.about(dataset)["remarks"])])


def data_section(results: Results) -> Iterator[Table | str]:
    table = Table(
        "table_04_data", "Table IV: the data, as counted from the splits", corner="dataset"
    )
    for dataset in results.datasets:
        clips, seconds = results.clips(dataset), results.about(dataset)["seconds"]
        record: dict[str, float] = dict(zip(_COUNTS, _counts(results, dataset), strict=True))
        if results.pseudo_novel == "disjoint":
            record["pseudo-novel classes"] = clips.label[clips.role == "pseudo_novel"].nunique()
        if results.base_way:
            record["held-out clips"] = int((clips.role == "held_out").sum())
        if seconds:
            record |= {"clip (s)": seconds, "hours": round(len(clips) * seconds / 3600, 2)}
        papers = published.DIVISIONS[dataset] if results.is_papers(dataset) else ()
        paper = dict(zip(_COUNTS, papers, strict=False))
        for name, value in record.items():
            table.put(
                dataset, name, f"{value}" + (f" (paper {paper[name]})" if name in paper else "")
            )
        table.records.append(
            {"dataset": dataset} | record | {f"paper {k}": v for k, v in paper.items()}
        )
        for remark in results.about(dataset)["remarks"]:
            table.note(f"{dataset}: {plain(remark)}")
    yield table
    for dataset in results.datasets:
        about = results.about(dataset)
        lines = [f"- Left out: {plain(c)}: {plain(why)}" for c, why in about["left_out"].items()]
        for note, names in about["noted"].items():
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            lines.append(f"- {plain(', '.join(names[:3]))}{more}: {plain(note)}")
        if lines:
            yield f"### Clips of {dataset} that need a word\n\n" + "\n".join(lines) + "\n"
