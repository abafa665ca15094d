"""Which species is at which site: the page's whole route from one box each, with labels as ears."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import pandas as pd
import soundfile
import typer
from scipy import ndimage, signal

from foac.core.errors import FoacError
from foac.monitoring.review.session import Session
from foac.monitoring.review.web.guard import Guard
from foac.monitoring.review.web.server import create_app, marking
from foac.research.events.tasks import read_sets

_SITES, _SPECIES = list("ABCDE"), 3
_PRESENT_AT = 2, 4  # the fewest and the most sites of a species
_MATCHES, _ROUND = 5, 10  # verdicts in the box's own recording, and between two lessons
_UNKNOWN = "Unknown"
_LOWEST_HZ = 800


@dataclass
class Species:
    label: str
    verdicts: int = 0
    found_at: list[int] = field(default_factory=list)  # the verdict that confirmed each other site
    is_weaker: bool = False  # whether it has gone on below the threshold


class _Listener:
    """Sends what the page would. A sound is right if its box overlaps a label of its class."""

    def __init__(self, session: Session, labels: pd.DataFrame) -> None:
        from fastapi.testclient import TestClient

        app, self._labels = create_app(session, Guard("")), labels
        self._client, self.wait = TestClient(app, "http://127.0.0.1"), session.search.wait

    def get(self, path: str, **query: Any) -> Any:
        return self._client.get(f"/api/{path}", params=query).raise_for_status().json()

    def post(self, path: str, **body: Any) -> Any:
        if (reply := self._client.post(f"/api/{path}", json=body)).is_error:
            raise FoacError(f"{path}: {reply.text}")
        return reply.json()

    def judge(self, species: Species, file: str, sound: Any) -> bool:
        own = self._labels[self._labels.file == Path(file).name]
        heard = set(own.label[(own.start_s < sound["span"][1]) & (own.end_s > sound["span"][0])])
        word = "right" if species.label in heard else "unsure" if _UNKNOWN in heard else "wrong"
        self.post("verdicts", ids=[sound["id"]], verdict=word)
        species.verdicts += 1
        return word == "right"

    def learn_and_search(self) -> None:
        for own in self.get("board")["classes"]:
            if own["unlearnt"]:
                self.post("learn", label=own["label"])
        self.post("search", runs=True)
        self.wait()


def _make_sites(
    folder: Path, source: Path, labels: pd.DataFrame, chosen: list[str], rng: np.random.Generator
) -> dict[str, str]:
    """Each recording goes to a site at which all its species may be. Returns those sites."""
    counts = rng.integers(*_PRESENT_AT, len(chosen), endpoint=True)
    homes = {
        k: set(rng.choice(_SITES, n, replace=False)) for k, n in zip(chosen, counts, strict=True)
    }
    sites = {}
    for path in sorted(source.glob("*.flac")):
        own = set(labels.label[labels.file == path.name]) & set(chosen)
        if allowed := sorted(set(_SITES).intersection(*(homes[label] for label in own))):
            sites[path.name] = str(rng.choice(allowed))
            (folder / sites[path.name]).mkdir(parents=True, exist_ok=True)
            copyfile(path, folder / sites[path.name] / path.name)
    return sites


def _box(path: Path, labels: pd.DataFrame) -> dict[str, Any]:
    """Around the clearest of these calls, and the band in which that stands out most."""
    samples, rate_hz = soundfile.read(path)
    hz, times_s, power = signal.spectrogram(samples, rate_hz, nperseg=512, noverlap=384)
    over = (power / np.median(power, axis=1, keepdims=True))[hz >= _LOWEST_HZ]
    hz, spans = hz[hz >= _LOWEST_HZ], labels[["start_s", "end_s"]].to_numpy().tolist()
    during = (
        over[:, slice(*np.add(times_s.searchsorted(span), [0, 1]))].mean(axis=1) for span in spans
    )
    levels = [ndimage.uniform_filter1d(np.log10(own), 5) for own in during]
    best = levels[clearest := int(np.argmax([own.max() for own in levels]))]
    bands = ndimage.label(best > (best.max() + np.median(best)) / 2)[0]
    own = hz[bands == bands[best.argmax()]]
    return {"span": spans[clearest], "band": [own[0] / 1.1, own[-1] * 1.1]}


def play(
    source: Path, names: list[str], seed: int, most: int
) -> tuple[pd.DataFrame, list[Species]]:
    """The board's cells at the end, with the truth, and whether each took weaker sounds."""
    rng, labels = np.random.default_rng(seed), pd.read_csv(source / "events.csv")
    species = [Species(str(label)) for label in rng.choice(names, _SPECIES, replace=False)]
    with TemporaryDirectory() as work:
        sites = _make_sites(Path(work, "in"), source, labels, [s.label for s in species], rng)
        labels = labels[labels.file.isin(sites)]
        with closing(marking(Path(work, "in"), Path(work, "birds.foac"))) as session:
            page = _Listener(session, labels)
            numbers = {
                Path(r["file"]).name: r["recording"] for r in page.get("recordings")["listed"]
            }
            for one in species:
                file = str(rng.choice((own := labels[labels.label == one.label]).file.unique()))
                box = _box(source / file, own[own.file == file])
                page.post("marks", label=one.label, recording=numbers[file], **box)
                page.post("learn", label=one.label)
                for _ in range(_MATCHES):
                    found = page.get(f"recordings/{numbers[file]}/matches", label=one.label)
                    for sound in [box for box in found["boxes"] if box["is_event"]][:1]:
                        page.judge(one, file, sound)
            above = _confirm(page, species, most)
            cells = pd.DataFrame(page.get("board")["cells"]).set_index(["label", "site"])
    present = set(zip(labels.label, labels.file.map(sites), strict=True))
    return cells.assign(
        is_there=cells.index.isin(present), is_weaker=cells.index.isin(above)
    ), species


def _confirm(page: _Listener, species: list[Species], most: int) -> list[tuple[str, str]]:
    """Returns the cells that were confirmed only by going on below the threshold."""
    weaker, before = [], -1
    while before != (before := sum(one.verdicts for one in species)):
        page.learn_and_search()
        for one in species:
            for _ in range(min(_ROUND, most - one.verdicts)):
                offered = page.post("presence", label=one.label, weaker=one.is_weaker)["detections"]
                if not (offered or one.is_weaker):
                    one.is_weaker = True
                    offered = page.post("presence", label=one.label, weaker=True)["detections"]
                if offered and page.judge(one, offered[0]["file"], offered[0]):
                    one.found_at.append(one.verdicts)
                    weaker += [(one.label, offered[0]["site"])] * one.is_weaker
    return weaker


def main(
    folder: Path,
    name: Annotated[str, typer.Argument(metavar="SET")] = "nips4b",
    draws: Annotated[int, typer.Option(min=1)] = 10,
    seed: Annotated[int, typer.Option(min=0, help="Of the first draw.")] = 0,
    verdicts: Annotated[int, typer.Option(min=1, help="The most for a species.")] = 60,
) -> None:
    """Five sites from a set's recordings, and three of its species. FOLDER is as for `events`."""
    names = [task.label for task in read_sets(folder, [name])[name]]
    boards, every = list[pd.DataFrame](), list[Species]()
    for own in range(seed, seed + draws):
        cells, species = play(folder / name, names, own, verdicts)
        boards, every = [*boards, cells], every + species
        for one in species:
            typer.echo(
                f"draw {own}, {one.label}: at {cells.is_there[one.label].sum()} sites; "
                f"{one.verdicts} verdicts, of which {one.found_at} confirmed one"
            )
    cells = pd.concat(boards)
    is_confirmed, is_waiting = cells.known == "confirmed", cells.known == "waiting"
    found, true = (is_confirmed & cells.is_there).sum(), cells.is_there.sum()
    needed = [max(one.found_at, default=0) for one in every]
    for key, value in {
        "cells": len(cells),
        "cells that are right": (~is_waiting & (is_confirmed == cells.is_there)).sum(),
        "cells that still wait": is_waiting.sum(),
        "false presences": (is_confirmed & ~cells.is_there).sum(),
        "false absences": (~is_confirmed & ~is_waiting & cells.is_there).sum(),
        "true presences confirmed": f"{found} of {true}, or {found / true:.0%}",
        "those where no box was drawn": f"{found - len(every)} of {true - len(every)}",
        "those that took going below the threshold": cells.is_weaker.sum(),
        "verdicts until a species' last presence": (
            f"median {np.median(needed):g}, at most {max(needed)}"
        ),
    }.items():
        typer.echo(f"{key}: {value}")
