"""Draws each class's activity by date and time of day."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from foac.core.escaping import printable
from foac.monitoring.survey.outputs.figures import DPI, add_legend, save_figure
from foac.monitoring.survey.summary.counts import PERIODS, Survey, count_in_steps

_MOST_PANELS, _COLUMNS = 12, 3
_MOST_DAYS = 800  # over a longer span, as after a clock was reset, only days with audio are shown
_NONE, _NOT_SCANNED = "#fffbe0", "#d0d4d9"


def draw_activity(path: Path, survey: Survey, by_night: bool, title: str) -> None:
    """Events for each hour scanned, over all sites, for the classes with most events."""
    origin_s = PERIODS["night" if by_night else "day"][1]
    counts = count_in_steps(survey, PERIODS["hour"][0], origin_s).dropna(subset="period")
    counts = counts.groupby(["label", "period"])[["events", "seconds_scanned"]].sum().reset_index()
    counts["day"], counts["hour"] = np.divmod(counts.period.astype(int), 24)
    days = np.unique(counts.day)
    days = np.arange(days[0], days[-1] + 1) if np.ptp(days) < _MOST_DAYS else days
    totals = counts.groupby("label").events.sum().sort_values(ascending=False, kind="stable")
    shown = totals.index[:_MOST_PANELS]
    columns = min(len(shown), _COLUMNS) if len(shown) != 4 else 2
    rows = math.ceil(len(shown) / columns)
    figure = Figure((max(8, 5.2 * columns), 3.4 * rows + 1), DPI, layout="constrained")
    for number, label in enumerate(shown):
        own = counts[(counts.label == label) & (counts.seconds_scanned > 0)]
        rates = np.full((24, len(days)), np.nan)
        rates[own.hour, days.searchsorted(own.day)] = 3_600 * own.events / own.seconds_scanned
        axes = figure.add_subplot(rows, columns, number + 1)
        _draw_panel(axes, rates, days, origin_s // 3_600)
        axes.set_title(f"{printable(label[:40])} ({totals[label]:,})", parse_math=False)
    some = f", for {len(shown)} of {len(totals)} classes" if len(shown) < len(totals) else ""
    figure.suptitle(f"{title} at all sites{some}")
    keys = {"scanned, with none": _NONE, "not scanned": _NOT_SCANNED}
    add_legend(figure, {k: Patch(facecolor=c, edgecolor="grey") for k, c in keys.items()}, 2)
    save_figure(figure, path, "png")


def _draw_panel(axes: Axes, rates: np.ndarray, days: np.ndarray, first_hour: int) -> None:
    colours = colormaps["plasma_r"].with_extremes(under=_NONE, bad=_NOT_SCANNED)
    edges = np.arange(len(days) + 1) - 0.5, np.arange(25)
    mesh = axes.pcolormesh(
        *edges, rates, cmap=colours, vmin=1e-9, vmax=np.fmax.reduce([1, *rates.flat])
    )
    axes.figure.colorbar(mesh, ax=axes, label="events for each hour scanned")
    hours = range(0, 25, 3)
    axes.set_yticks(hours, [f"{(hour + first_hour) % 24:02}:00" for hour in hours])
    ticks = MaxNLocator(5, integer=True, min_n_ticks=1).tick_values(0, max(1, len(days) - 1))
    places = [int(tick) for tick in ticks if 0 <= tick < len(days)]
    dates = pd.to_datetime(days[places], unit="D").strftime("%Y-%m-%d")
    axes.set_xticks(places, dates, rotation=30, ha="right")
    axes.set(ylim=(24, 0), xlabel="evening's date" if first_hour else "date")
