"""The routes of the whole survey: its state, its search, its board and its downloads."""

from contextlib import closing
from dataclasses import asdict
from typing import Literal

from fastapi import APIRouter, Response

from foac.core.errors import FoacError
from foac.monitoring.review import board, export, teaching
from foac.monitoring.review.session import Session
from foac.monitoring.review.web.views import Current, Json, Narrowed, OfClass
from foac.monitoring.survey.opening import open_survey
from foac.monitoring.survey.store.recordings import DEAD, FAILED
from foac.monitoring.survey.store.sounds import classes_of
from foac.monitoring.survey.summary.occupancy import WAITING

router = APIRouter()


class Searching(OfClass):
    runs: bool


def status(session: Session) -> Json:
    """What every view shows."""
    store, lesson = session.store, teaching.last_lesson(session)

    def of_recordings() -> Json:
        table = session.recordings()
        return {
            "sites": sorted(set(table.site)),
            "recordings": len(table),
            "unusable": int(table.status.str.startswith((FAILED, DEAD)).sum()),
            "is_searched": bool(store.one("SELECT 1 FROM searches")),
        }

    def of_class(label: str) -> Json:
        own = {
            "label": label,
            "is_enrolled": label in session.support.classes,
            "is_marked": any(excerpt.marked_for == label for excerpt in session.support.excerpts),
            "is_sought": session.classes()[label]["threshold"] is not None,
        }
        return (
            own | {"unlearnt": teaching.unlearnt(session, label)} | session.sounds(label).counts()
        )

    return store.cached("status", of_recordings) | {
        "unsearched": session.unsearched(),
        "revision": [*store.revision(), session.digest],
        "file": session.file.name,
        "classes": list(map(of_class, session.classes())),
        "search": asdict(session.search.progress),
        "lesson": lesson and lesson["outcome"],
    }


@router.post("/search")
def search(session: Current, body: Searching) -> Json:
    with session.current(body.tab):
        session.start_search() if body.runs else session.search.stop()
        return status(session)


@router.get("/board")
def cells(session: Current, scope: Narrowed) -> Json:
    with session.current():
        rows = board.cells(session, scope).to_dict("records") if classes_of(session.store) else []
        sites = {*scope.places(session.recordings()).site, *(row["site"] for row in rows)}
        waiting = sum(row["known"] == WAITING for row in rows)
        return status(session) | {"cells": rows, "rows": sorted(sites), "waiting": waiting}


@router.get("/confirmed.{kind}")
def confirmed(session: Current, kind: Literal["csv", "zip"]) -> Response:
    with session.current():
        if kind == "csv":
            return Response(export.as_csv(session.store), media_type="text/csv")
        content, missing = export.as_raven(session.store, session.real_speed)
    return Response(content, headers={"Left-Out": str(missing)}, media_type="application/zip")


@router.get("/summary.{kind}")
def summary(session: Current, kind: Literal["html", "zip"], scope: Narrowed) -> Response:
    """Of the whole survey, by days or by nights. It takes a while, so judging goes on meanwhile."""
    with closing(open_survey(session.store.table)) as store:
        if not classes_of(store):
            raise FoacError("Nothing is marked or found yet, so there is nothing to report")
        contents = export.summary(store, scope.period)
    if kind == "html":
        return Response(contents["report.html"], media_type="text/html")
    return Response(export.zipped(contents), media_type="application/zip")
