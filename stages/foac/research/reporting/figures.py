"""Drawing the report's figures."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foac.research.reporting.tables import MEASURES
from foac.research.studies.significance import Ranking

_MARKERS = "os^vDPX"


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    figure: Figure


def _canvas(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _legend_beside(axes: Axes) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False)


def curves(lines: dict[str, pd.DataFrame], x: tuple[str, str], y: tuple[str, str]) -> Figure:
    """`x` and `y` are each a column and its axis label. A column `interval` is shaded around y."""
    figure, grid = _canvas(7.5, 4.5)
    axes = grid[0, 0]
    for index, ((label, line), marker) in enumerate(zip(lines.items(), cycle(_MARKERS))):
        style = "-" if index < 10 else "--"  # the ten colours are used up
        every = max(1, len(line) // 10)
        xs, ys = line[x[0]], line[y[0]]
        (drawn,) = axes.plot(xs, ys, style, marker=marker, ms=4, markevery=every, label=label)
        if "interval" in line:
            low, high = ys - line.interval, ys + line.interval
            axes.fill_between(xs, low, high, color=drawn.get_color(), alpha=0.3 / len(lines), lw=0)
    axes.set(xlabel=x[1], ylabel=y[1])
    axes.grid(alpha=0.3)
    _legend_beside(axes)
    return figure


def openness(scores: pd.DataFrame) -> Figure:
    methods = dict(list(scores.dropna(subset="value").groupby("method", sort=False)))
    best_first = dict(sorted(methods.items(), key=lambda item: -item[1].value.mean()))
    return curves(
        best_first, ("openness", "openness (%)"), ("value", "AUROC (%), with its 95% interval")
    )


def way_and_shot(scores: pd.DataFrame, title: str) -> Figure:
    figure, grid = _canvas(9, 3.8, columns=2)
    figure.suptitle(title)
    for axes, (measure, heading) in zip(grid[0], MEASURES.items(), strict=True):
        values = scores[scores.measure == measure].pivot(
            index="way", columns="shot", values="value"
        )
        _annotated(axes, values, "{:.1f}")
        axes.set(title=f"{heading} (%)", xlabel="shot", ylabel="way")
    return figure


def _annotated(axes: Axes, values: pd.DataFrame, pattern: str, blank: float | None = None) -> None:
    axes.imshow(values, cmap="Blues", aspect="auto")
    dark = 0.4 * values.min(axis=None) + 0.6 * values.max(axis=None)
    axes.set_xticks(range(values.shape[1]), values.columns)
    axes.set_yticks(range(values.shape[0]), values.index)
    for (row, column), value in np.ndenumerate(values.to_numpy()):
        if value != blank:
            text = "n/a" if np.isnan(value) else pattern.format(value)
            colour = "white" if value > dark else "black"
            axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=9)


def rankings(by_measure: dict[str, Ranking]) -> Figure:
    methods = next(iter(by_measure.values())).ranks.shape[1]
    figure, grid = _canvas(
        6.5 * len(by_measure), 3.5 + 0.45 * methods, rows=2, columns=len(by_measure)
    )
    for (counts, diagram), (heading, ranking) in zip(grid.T, by_measure.items(), strict=True):
        ranks = np.floor(ranking.ranks[ranking.mean_ranks.index])
        times = pd.DataFrame({place: (ranks == place).sum() for place in range(1, methods + 1)})
        _annotated(counts, times, "{:d}", blank=0)
        counts.set(
            title=f"{heading}: subsets at each rank", xlabel="rank (shared ranks rounded down)"
        )
        _nemenyi(diagram, ranking)
        diagram.set_title(
            f"{heading}: mean rank, critical difference {ranking.critical_difference:.2f}"
        )
    return figure


def _nemenyi(axes: Axes, ranking: Ranking) -> None:
    means, cliques = ranking.mean_ranks, ranking.cliques()
    count = len(means)
    for level, (first, last) in enumerate(cliques, 1):
        span = [means.iloc[first] - 0.05, means.iloc[last] + 0.05]
        axes.plot(span, [0.4 * level] * 2, color="black", linewidth=3.5, zorder=3)
    top = 0.4 * len(cliques) + 1
    for index, (method, rank) in enumerate(means.items()):
        left = index < (count + 1) // 2
        depth, edge = top + (index if left else count - 1 - index), 0.8 if left else count + 0.2
        axes.plot([rank, rank, edge], [0, depth, depth], color="tab:blue", linewidth=1)
        axes.text(
            edge,
            depth,
            f" {method} ({rank:.2f}) ",
            ha="right" if left else "left",
            va="center",
            fontsize=9,
        )
    axes.set(xlim=(1 - 0.35 * count, 1.35 * count), ylim=(top + count / 2, 0), yticks=[])
    axes.set_xticks(range(1, count + 1))
    axes.tick_params(labelsize=8)
    axes.xaxis.tick_top()
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set_bounds(1, count)


def projection(points: list[dict[str, Any]], method: str) -> Figure:
    figure, grid = _canvas(8, 5)
    axes = grid[0, 0]
    frame = pd.DataFrame(points)
    unknown = frame.label.max()
    for kind, marker, size, name in (
        ("query", "o", 14, "query (black: unknown)"),
        ("mean", "^", 170, "support mean"),
        ("prototype", "*", 200, f"prototype of {method}"),
    ):
        if len(part := frame[frame.kind == kind]):
            colours = ["black" if label == unknown else f"C{label}" for label in part.label]
            edge = "none" if kind == "query" else "dimgrey"
            axes.scatter(part.x, part.y, size, colours, marker=marker, edgecolors=edge, alpha=0.85)
            axes.scatter([], [], size, "grey", marker=marker, label=name)
    means, prototypes = (
        frame[frame.kind == kind][["x", "y"]].to_numpy() for kind in ("mean", "prototype")
    )
    for start, end in zip(means, prototypes, strict=False):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": "red"})
    axes.set(xticks=[], yticks=[])
    _legend_beside(axes)
    return figure
