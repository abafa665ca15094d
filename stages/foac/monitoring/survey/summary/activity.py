"""Draws each class's activity by date and time of day."""

import math
from typing import IO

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
_MOST_DAYS = 120  # over a longer span, only the days with audio are shown
_STEPS_S, _ENOUGH_ROWS = (3_600, 1_800, 900, 300), 8  # the longest step that gives so many rows
_DAY_S, _MOST_TICKS = 86_400, 12
_NONE, _NOT_SURVEYED = "#fffbe0", "#d0d4d9"


def draw_activity(file: IO[bytes], survey: Survey, by_night: bool, title: str) -> None:
    """Events for each hour surveyed, over all sites, for the classes with most events.

    It has only the times of day that were surveyed. If those are unknown, nothing is written.
    """
    origin_s = PERIODS["night" if by_night else "day"][1]
    tried = []
    for step_s in _STEPS_S:
        counts = count_in_steps(survey, step_s, origin_s).dropna(subset="period")
        counts = counts[counts.seconds_scanned > 0]
        slots = np.unique(counts.period.astype(int) % (_DAY_S // step_s))
        tried.append((step_s, counts, slots))
        if len(slots) >= _ENOUGH_ROWS:
            break
    step_s, counts, slots = max(tried, key=lambda one: len(one[2]))  # of equals, the longest
    if counts.empty:
        return
    counts = counts.groupby(["label", "period"])[["events", "seconds_scanned"]].sum().reset_index()
    counts["day"], counts["slot"] = np.divmod(counts.period.astype(int), _DAY_S // step_s)
    days = np.unique(counts.day)
    days = np.arange(days[0], days[-1] + 1) if np.ptp(days) < _MOST_DAYS else days
    totals = counts.groupby("label").events.sum().sort_values(ascending=False, kind="stable")
    shown = totals.index[:_MOST_PANELS]
    columns = min(len(shown), _COLUMNS) if len(shown) != 4 else 2
    rows = math.ceil(len(shown) / columns)
    figure = Figure((max(8, 4.4 * columns), 3.1 * rows + 1), DPI, layout="constrained")
    for number, label in enumerate(shown):
        own, rates = counts[counts.label == label], np.full((len(slots), len(days)), np.nan)
        places = slots.searchsorted(own.slot), days.searchsorted(own.day)
        rates[places] = 3_600 * own.events / own.seconds_scanned
        axes = figure.add_subplot(rows, columns, number + 1)
        _draw_rates(axes, rates)
        _label_times(axes, slots * step_s + origin_s, step_s)
        _label_days(axes, days, "evening's date" if by_night else "date")
        axes.set_title(f"{printable(label[:40])} ({totals[label]:,})", parse_math=False)
    some = f", for {len(shown)} of {len(totals)} classes" if len(shown) < len(totals) else ""
    figure.suptitle(f"{title} at all sites{some}")
    keys = {"surveyed, with none": _NONE, "not surveyed": _NOT_SURVEYED}
    add_legend(figure, {k: Patch(facecolor=c, edgecolor="grey") for k, c in keys.items()}, 2)
    save_figure(figure, file, "png")


def _draw_rates(axes: Axes, rates: np.ndarray) -> None:
    colours = colormaps["plasma_r"].with_extremes(under=_NONE, bad=_NOT_SURVEYED)
    edges = np.arange(rates.shape[1] + 1) - 0.5, np.arange(len(rates) + 1)
    mesh = axes.pcolormesh(
        *edges, rates, cmap=colours, vmin=1e-9, vmax=np.fmax.reduce([1, *rates.flat])
    )
    axes.figure.colorbar(mesh, ax=axes, label="events for each hour surveyed")


def _label_times(axes: Axes, starts_s: np.ndarray, step_s: int) -> None:
    """A line marks where hours are left out."""
    times = pd.to_datetime(np.r_[starts_s, starts_s[-1] + step_s], unit="s").strftime("%H:%M")
    places = range(0, len(times), math.ceil(len(starts_s) / _MOST_TICKS))
    axes.set_yticks(places, times[places])
    for place in np.flatnonzero(np.diff(starts_s) > step_s).tolist():
        axes.axhline(place + 1, color="black", linewidth=0.8)
    axes.set_ylim(len(starts_s), 0)


def _label_days(axes: Axes, days: np.ndarray, title: str) -> None:
    ticks = MaxNLocator(5, integer=True, min_n_ticks=1).tick_values(0, max(1, len(days) - 1))
    places = [int(tick) for tick in ticks if 0 <= tick < len(days)]
    dates = pd.to_datetime(days[places], unit="D").strftime("%Y-%m-%d")
    axes.set_xticks(places, dates, rotation=30, ha="right")
    axes.set_xlabel(title)
