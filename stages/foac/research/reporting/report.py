"""metrics/report.md, with its tables and figures as files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from foac.core.storage.files import atomic_folder, write_text
from foac.core.tables import write_table
from foac.research.reporting import figures
from foac.research.reporting.figures import Picture
from foac.research.reporting.latex import latex
from foac.research.reporting.results import Results
from foac.research.reporting.sections.data import data_section
from foac.research.reporting.sections.mistakes import mistakes_section
from foac.research.reporting.sections.ranks import Rankings, ranks_section
from foac.research.reporting.sections.scores import ablation_section, scores_section
from foac.research.reporting.sections.studies import studies_section
from foac.research.reporting.sections.transfer import transfer_section
from foac.research.reporting.sections.tuning import tuning_tables
from foac.research.reporting.tables import Table


def write_report(results: Results, folder: Path, rankings: Rankings) -> None:
    sections: dict[str, Iterable[Table | Picture | str]] = {
        "Scores": [*scores_section(results), *_roc_curves(results)],
        "Mistakes": mistakes_section(results),
        "Ablation": ablation_section(results),
        "Significance": ranks_section(results, rankings),
        "Across datasets": transfer_section(results),
        "Cost, episode size and openness": studies_section(results),
        "Data": data_section(results),
    }
    if tuning := list(tuning_tables(results)):
        sections["Tuning"] = tuning
    parts = ["# Report\n", _setting(results)]
    with atomic_folder(folder / "tables") as tables, atomic_folder(folder / "figures") as pictures:
        for heading, items in sections.items():
            parts.append(f"## {heading}\n")
            for item in items:
                if isinstance(item, Table):
                    write_table(tables / f"{item.name}.csv", item.frame(), decimals=6)
                    write_text(tables / f"{item.name}.tex", latex(item, results.settings.names))
                    parts.append(item.markdown())
                elif isinstance(item, Picture):
                    item.figure.savefig(
                        pictures / f"{item.name}.png", dpi=100, metadata={"Software": None}
                    )
                    parts.append(f"![{item.title}](figures/{item.name}.png)\n")
                else:
                    parts.append(item)
    write_text(folder / "report.md", "\n".join(parts))


def _setting(results: Results) -> str:
    episode, grid = results.specs["few_shot"], results.grid
    budget = grid["meta_train"]
    classes = "novel" if results.split == "final" else "validation"
    steps, least = grid["embed"]["max_steps"], grid["pretrain"].get("min_epoch_steps")
    return (
        f"- **Test:** {results.episodes} episodes of the {classes} classes "
        f"(`split: {results.split}`), the same for every method. "
        f"Each has {episode.way} known and {episode.open_way} unknown "
        f"classes, with {episode.queries} queries a class. Seed {results.seed}.\n"
        f"{_mixture(results)}"
        f"- **Training:** {grid['pretrain']['epochs']} epochs of pre-training"
        f"{f', of at least {least} steps each' if least else ''}. Then "
        f"{budget['epochs']} × {budget['episodes']} episodes for each head, on the frozen encoder "
        f"({budget['epochs']} × {budget['tuned_episodes']} where it is tuned), with "
        f"`pseudo_novel: {results.pseudo_novel}`."
        + (f" Maps have at most {steps} steps in time.\n" if steps else "\n")
        + "- **Figures** are percentages, ± half the 95% interval over episodes. That leaves out "
        "the noise of training: repeat the grid with other seeds to see it.\n"
        "- The run writes each table to `tables/` as CSV and LaTeX, and each episode's and each "
        "query's result to `data/results/DATASET/evaluate/METHOD/`.\n"
        + "".join(
            f"- {dataset} holds embeddings that were computed elsewhere. No encoder was trained on "
            "it, and every method reads them, whatever encoder its entry names.\n"
            for dataset in results.datasets
            if "shape" in results.about(dataset)
        )
    )


def _mixture(results: Results) -> str:
    sentences = []
    if results.base_way:
        sentences.append(
            f"{results.base_way} of the known classes are base classes. Their support clips are "
            "training clips, and their queries were held out of all training."
        )
    if other := results.unknown_from:
        sentences.append(f"Every dataset's unknown classes are test classes of {other}.")
    exceptions = "The tables of transfer and ingredients keep to plain episodes."
    return f"- **Episodes:** {' '.join(sentences)} {exceptions}\n" if sentences else ""


def _roc_curves(results: Results) -> Iterator[Picture]:
    marker = Table("", "")
    for dataset in results.datasets:
        lines = {
            marker.label(m, results.marks(m)): results.read(
                dataset, "evaluate", m, "few_shot_roc.csv"
            )
            for m in results.scored(dataset, "few_shot")
        }
        if lines:
            title = f"Mean {results.shots('few_shot')} ROC curves on {dataset}"
            x, y = (
                ("false_accepts", "unknown queries accepted"),
                ("true_accepts", "known queries accepted"),
            )
            figure = figures.curves(lines, x, y)
            figure.suptitle(title)
            yield Picture(f"roc_{dataset}", title, figure)
