"""Draws each class's precision against its recall."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from foac.monitoring.labels.scoring.measures import Evaluation, precision_and_recall
from foac.monitoring.survey.outputs.figures import (
    COLOURS,
    DPI,
    MOST_LISTED,
    add_legend,
    colour,
    save_figure,
)

_F_SCORES = (20, 40, 60, 80)
_DASHES = ("-", "--", ":", "-.")


def draw_curves(path: Path, evaluation: Evaluation, kind: str) -> None:
    """`kind` is png or pdf."""
    table = evaluation.table
    figure = Figure((7, 6.2 + 0.08 * min(len(table), MOST_LISTED)), DPI, layout="constrained")
    axes = figure.subplots()
    for f_score in _F_SCORES:
        recall = np.linspace(100 * f_score / (200 - f_score), 100, 100)
        precision = f_score * recall / (2 * recall - f_score)
        axes.plot(recall, precision, color="0.85", linewidth=0.8)
        axes.text(100.5, precision[-1], f"F {f_score}", color="0.5", size=8, va="center")
    best_precision, best_recall = precision_and_recall(evaluation.best_counts)
    lines: dict[str, Artist] = {}
    for index, row in enumerate(table.itertuples()):
        precision, recall = precision_and_recall(evaluation.curves[index])
        shade, dashes = colour(index), _DASHES[index // len(COLOURS) % len(_DASHES)]
        (lines[row.label],) = axes.plot(recall, precision, color=shade, linestyle=dashes)
        axes.plot(row.recall, row.precision, "o", color=shade, markersize=12, fillstyle="none")
        axes.plot(best_recall[index], best_precision[index], "*", color=shade, markersize=11)
    axes.set(xlim=(-2, 108), ylim=(-2, 103), xlabel="Recall (%)", ylabel="Precision (%)")
    marks = [
        Line2D([], [], marker="o", fillstyle="none", label="threshold"),
        Line2D([], [], marker="*", label="best threshold"),
    ]
    for mark in marks:
        mark.set(color="0.2", linestyle="none", markersize=10)
    axes.legend(handles=marks, loc="best")
    add_legend(figure, lines, columns=3)
    save_figure(figure, path, kind)
