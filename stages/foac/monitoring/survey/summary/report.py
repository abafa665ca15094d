"""`report.html`: a survey in one file, which needs no network and holds no path."""

import base64
import math
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

import jinja2
import pandas as pd

from foac.audio.recordings import AudioError
from foac.monitoring.survey.outputs.display import Display
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import locate_with_next
from foac.monitoring.survey.store.sounds import RIGHT, WRONG, sounds_of
from foac.monitoring.survey.summary.caveats import caveats
from foac.monitoring.survey.summary.counts import WHOLE, Survey, count
from foac.monitoring.survey.summary.occupancy import cells_of

_Z = 1.959964


def report_html(store: Store, survey: Survey, activity: bytes) -> str:
    """`activity` is a PNG, or empty."""
    cells, recordings = cells_of(count(survey, WHOLE)), survey.recordings
    days = count(survey, "day").query("seconds_scanned > 0 and period != 'unknown'")
    days = days.groupby("site").period.agg(["min", "max", "nunique"])
    by_site, usable = dict(list(cells.groupby("site"))), recordings.groupby("site").is_counted
    totals, counted = usable.size(), usable.sum()
    sought = set(survey.searches.label)
    sites = [
        {
            "name": site,
            "cells": {cell.label: cell for cell in own.itertuples()},
            "recordings": int(counted[site]),
            "unusable": int(totals[site] - counted[site]),
            "seconds": _least_and_most(own[own.label.isin(sought)], len(sought)),
            "days": days.loc[site].to_dict() if site in days.index else None,
        }
        for site, own in ((site, by_site.get(site, cells[:0])) for site in survey.sites())
    ]
    confirmed = survey.events[survey.events.state == RIGHT].sort_values("score", ascending=False)
    best = confirmed.groupby(["label", "site"])
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"duration": _duration, "number": "{:,}".format}
    return environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8")).render(
        sites=sites,
        classes=[_detector(store, label, row) for label, row in survey.classes.items()],
        sought=sought,
        totals=cells.known.value_counts().to_dict(),
        days=(days["min"].min(), days["max"].max()) if len(days) else None,
        zone=next(iter(recordings.time_zone.dropna()), None),
        activity=activity and _inline("image/png", activity),
        calls=[_call(store, survey.classes[label], own) for (label, _), own in best],
        caveats={what: len(names) for what, names in caveats(survey).items()},
    )


def _least_and_most(cells: pd.DataFrame, class_count: int) -> tuple[float, float]:
    """Of the seconds that a site was surveyed for each class."""
    seconds = [*cells.seconds_scanned, *[0.0] * (max(1, class_count) - len(cells))]
    return min(seconds), max(seconds)


def _detector(store: Store, label: str, row: Any) -> dict[str, Any]:
    """Its precision is that of the events that were judged."""
    sounds = sounds_of(store, label)
    states = sounds.judged["state"][sounds.judged["is_event"]]
    right, wrong = int((states == RIGHT).sum()), int((states == WRONG).sum())
    return {
        "label": label,
        "threshold": row["threshold"],
        "gap_s": row["gap_s"],
        "events": sounds.event_count,
        "right": right,
        "judged": right + wrong,
        "interval": right + wrong and _interval(right, right + wrong),
    }


def _interval(right: int, count: int) -> tuple[float, float]:
    """Wilson's, for 95%. scipy's takes a second to import."""
    half = _Z * math.sqrt(right * (count - right) / count + _Z**2 / 4)
    return (right + _Z**2 / 2 - half) / (count + _Z**2), (right + _Z**2 / 2 + half) / (
        count + _Z**2
    )


def _call(store: Store, row: Any, sounds: pd.DataFrame) -> dict[str, Any]:
    """The first of these whose audio is at hand, with its picture and its sound."""
    from foac.monitoring.survey.outputs.media import audio, picture, read_sound

    display, media = Display.of(row), dict[str, Any]()
    for sound in sounds.drop_duplicates("recording").itertuples():
        with suppress(AudioError):
            call = sound.start_s, sound.end_s
            heard = read_sound(locate_with_next(store, sound.recording), display, call)
            start_s, end_s = display.shown(call)["close"]
            media = {
                "picture": _inline("image/jpeg", picture(display, heard, call, "close")),
                "audio": _inline("audio/mpeg", audio(display, heard, call, "close", "MP3")),
                "shown_s": end_s - start_s,
                "box": [
                    100 * (min(time_s, end_s) - start_s) / (end_s - start_s) for time_s in call
                ],
            }
            break
    else:
        sound = next(sounds.itertuples())
    return media | {
        "sound": sound,
        "file": PurePath(sound.file).name,
        "time": ""
        if pd.isna(sound.clock_s)
        else f"{pd.to_datetime(sound.clock_s, unit='s'):%Y-%m-%d %H:%M:%S}",
        "display": display,
    }


def _inline(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7_200 else f"{seconds / 3_600:,.1f} h"
