"""Tables of the mean and deviation over runs, and of paired differences from a baseline."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy
from scipy.special import stdtr

from foac.core.errors import FoacError
from foac.core.settings import suggest
from foac.research.episodes.cells import Cell
from foac.research.reporting.comparison.grouping import differing_keys
from foac.research.reporting.comparison.runs import Run
from foac.research.reporting.tables import MEASURES, Table, plain

_SETTINGS = ("one_shot", "few_shot")


def compare_runs(groups: dict[str, list[Run]], baseline: str | None) -> Iterator[Table]:
    """For each group and dataset: the means, and then their differences from `baseline`."""
    known = {m for runs in groups.values() for r in runs for ms in r.scores.values() for m in ms}
    if baseline is not None and baseline not in known:
        raise FoacError(
            f"--baseline: no run has the method '{baseline}'. {suggest(baseline, known)}"
        )
    for number, (apart, group) in enumerate(groups.items(), 1):
        for dataset in dict.fromkeys(name for run in group for name in run.scores):
            runs = [run for run in group if dataset in run.scores]
            name = dataset + f"_{number}" * (len(groups) > 1)
            where = f"{dataset} ({plain(apart)})" if apart else dataset
            yield _means(runs, dataset, Table(f"compare_{name}", f"Accuracy and AUROC on {where}"))
            if 1 < len({_split(run) for run in runs}) < len(runs):
                title = f"Noise of the seed and of the split on {where}"
                yield _noise(runs, dataset, Table(f"noise_{name}", title))
            methods = _methods(runs, dataset)
            if baseline in methods and len(methods) > 1:
                title = f"Difference from {baseline} on {where}, paired by run"
                yield _differences(runs, dataset, baseline, Table(f"paired_{name}", title))


def paired_p_value(differences: np.ndarray) -> float | None:
    """Student's two-sided test that their mean is zero. None if they can't show any noise."""
    if len(differences) < 2 or np.ptp(differences) < 1e-9:
        return None
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    return float(2 * stdtr(len(differences) - 1, -abs(differences.mean() / error)))


def _means(runs: list[Run], dataset: str, table: Table) -> Table:
    seeds = ", ".join(f"{plain(run.name)} ({_seeds(run)})" for run in runs)
    if len(runs) > 1:
        table.note(f"Percent: mean ± sample standard deviation over {len(runs)} runs: {seeds}.")
    else:
        table.note(f"Percent, from one run, so there is no deviation: {seeds}.")
    if differing := differing_keys(runs):
        table.note(f"Besides any seed, the runs differ in: {plain(', '.join(differing))}.")
    for method, setting, measure in product(_methods(runs, dataset), _SETTINGS, MEASURES):
        values = _values(runs, dataset, method, setting, measure)
        marks = _marks(runs, dataset, method)
        if (present := values[~np.isnan(values)]).size:
            text = table.ranked(_spread(present, len(runs)), present.mean(), measure, marks)
        else:
            cells = (run.scores[dataset].get(method, {}).get(setting, {}) for run in runs)
            reasons = (cell["unsupported"] for cell in cells if "unsupported" in cell)
            text = table.unsupported(next(reasons, "no run has this score"))
        table.put(table.label(method, marks), _heading(runs, setting, measure), text)
    return table


def _noise(runs: list[Run], dataset: str, table: Table) -> Table:
    table.note(
        "Standard deviations in points: of runs about their split's mean / of the splits' means."
    )
    for method, setting, measure in product(_methods(runs, dataset), _SETTINGS, MEASURES):
        splits = _by_split(runs, _values(runs, dataset, method, setting, measure))
        deviations = np.sqrt(splits.var().mean()), splits.mean().std()
        text = " / ".join("n/a" if np.isnan(value) else f"{value:.2f}" for value in deviations)
        label = table.label(method, _marks(runs, dataset, method))
        table.put(label, _heading(runs, setting, measure), text)
    return table


def _differences(runs: list[Run], dataset: str, baseline: str, table: Table) -> Table:
    table.note(
        "Percentage points: mean ± standard deviation of each run's difference. p is from a "
        "two-sided paired t-test, not corrected for several tests. It needs differences that vary."
    )
    if several := len({_split(run) for run in runs}) > 1:
        table.note("Runs on one split share its classes, so the test takes each split's mean.")
    others = [method for method in _methods(runs, dataset) if method != baseline]
    for method, setting, measure in product(others, _SETTINGS, MEASURES):
        ours, theirs = (_values(runs, dataset, m, setting, measure) for m in (method, baseline))
        if (gains := (ours - theirs)[~np.isnan(ours - theirs)]).size:
            text = _spread(gains, len(runs), sign="+")
            tested = _by_split(runs, ours - theirs).mean().dropna().to_numpy() if several else gains
            if (p := paired_p_value(tested)) is not None:
                text += " (p < 0.001)" if p < 0.001 else f" (p = {p:.3f})"
        else:
            text = table.unsupported("no run has both scores")
        label = table.label(method, _marks(runs, dataset, method))
        table.put(label, _heading(runs, setting, measure), text)
    return table


def _split(run: Run) -> str:
    return "" if (seed := run.settings.get("split_seed")) is None else f", split {seed}"


def _seeds(run: Run) -> str:
    return f"seed {run.settings.get('seed', '?')}{_split(run)}"


def _by_split(runs: list[Run], values: np.ndarray) -> SeriesGroupBy:
    return pd.Series(values).groupby(np.array([_split(run) for run in runs]))


def _methods(runs: list[Run], dataset: str) -> list[str]:
    return list(dict.fromkeys(method for run in runs for method in run.scores[dataset]))


def _values(runs: list[Run], dataset: str, method: str, setting: str, measure: str) -> np.ndarray:
    """One for each run: NaN where it has none."""
    cells = (run.scores[dataset].get(method, {}).get(setting, {}) for run in runs)
    return np.array([cell.get(measure) for cell in cells], float)


def _marks(runs: list[Run], dataset: str, method: str) -> Cell:
    marks: Cell = {}
    for run in runs:
        for cell in [run.marks.get(method, {}), *run.scores[dataset].get(method, {}).values()]:
            marks |= {key: value for key, value in cell.items() if value}
    return marks


def _heading(runs: list[Run], setting: str, measure: str) -> str:
    shot = 1 if setting == "one_shot" else runs[0].settings.get("shot", "few")
    return f"{shot}-shot {MEASURES[measure]}"


def _spread(values: np.ndarray, runs: int, sign: str = "") -> str:
    deviation = f" ± {values.std(ddof=1):.2f}" if len(values) > 1 else ""
    count = f" ({len(values)} of {runs} runs)" if len(values) < runs else ""
    return f"{values.mean():{sign}z.2f}{deviation}{count}"
