"""Stage `report`: writes metrics/."""

from pathlib import Path

from pipeline import paths
from pipeline.command import run
from pipeline.episodes import episode_specs, episodes_tested
from pipeline.params import Params

from foac.research.reporting.metrics import write_metrics, write_plots
from foac.research.reporting.report import write_report
from foac.research.reporting.results import Results
from foac.research.reporting.sections.ranks import rank_fields
from foac.research.reporting.settings import ReportSettings


def main() -> None:
    """Write the grid's metrics, tables, figures and report.md to metrics/."""
    params = Params()
    results = Results(
        folder=paths.needed("results"),
        splits=paths.needed("splits"),
        grid=params["grid"],
        specs=episode_specs(params),
        episodes=episodes_tested(params),
        seed=params["seed"],
        split=params["split"],
        pseudo_novel=params["pseudo_novel"],
        settings=params.block("report", ReportSettings),
        base_way=params["base_way"],
        unknown_from=params["unknown_from"],
    )
    metrics, rankings = Path("metrics"), rank_fields(results)
    write_metrics(results, rankings, metrics)
    write_plots(results, metrics / "plots")
    write_report(results, metrics, rankings)


if __name__ == "__main__":
    run(main)
