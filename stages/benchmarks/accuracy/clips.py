"""Measures `enroll` and `classify`, with their defaults, on a folder's test classes."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated
from unittest.mock import patch

from pipeline import paths

import numpy as np
import pandas as pd
import typer

from foac.core.errors import FoacError
from foac.core.names import as_path
from foac.core.settings import suggest
from foac.core.tables import read_table
from foac.monitoring.api import enroll
from foac.monitoring.classifier.enrolment.examples import UNKNOWN
from foac.monitoring.classifier.features.extractors import FeatureExtractor
from foac.research.datasets.folder import is_listing
from foac.research.episodes.measures import auroc, interval

_QUERIES, _UNKNOWN_CLASSES = 15, 5
Clips = dict[str, list[Path]]  # by class


@contextmanager
def remembered_windows() -> Iterator[None]:
    """For many clip trials: each window is encoded once."""
    extract = FeatureExtractor.extract_batched
    memory: dict[tuple[str, bytes], np.ndarray] = {}

    def remembered(extractor: FeatureExtractor, windows: Iterable[np.ndarray]) -> np.ndarray:
        keyed = [((extractor.key, hashlib.sha1(w.tobytes()).digest()), w) for w in windows]
        if new := {key: window for key, window in keyed if key not in memory}:
            memory.update(zip(new, extract(extractor, new.values()), strict=True))
        return np.stack([memory[key] for key, _ in keyed])

    with (
        patch.object(FeatureExtractor, "extract_batched", remembered),
        patch.object(
            FeatureExtractor,
            "extract_one",
            lambda extractor, window: remembered(extractor, [window]).astype(np.float32),
        ),
    ):
        yield


def clip_trial(
    clips: Clips, way: int, shot: int, background: int, rng: np.random.Generator
) -> dict[str, float]:
    """One draw, in percent. The background and the unknown queries are of different classes."""
    names = rng.permutation(sorted(clips)).tolist()
    known, unknown, rest = np.split(names, [way, way + _UNKNOWN_CLASSES])
    drawn = {name: [clips[name][i] for i in rng.permutation(len(clips[name]))] for name in names}
    others = [path for name in rest for path in clips[name]]
    others = [others[i] for i in rng.permutation(len(others))]
    classifier = enroll(
        {str(name): drawn[name][:shot] for name in known}, background=others[:background] or None
    )
    queries = {p: name for name in [*known, *unknown] for p in drawn[name][shot:][:_QUERIES]}
    table = classifier.classify(list(queries))
    truth = np.array([queries[Path(name)] for name in table.file])
    is_known, accepted = np.isin(truth, known), (table.label != UNKNOWN).to_numpy()
    result = {
        "accuracy": (table.nearest == truth)[is_known].mean(),
        "auroc": auroc(table.score.to_numpy()[None], is_known[None])[0],
        "missed": 1 - accepted[is_known].mean(),
        "unknown classes accepted": accepted[~is_known].mean(),
    }
    if background:
        fresh = classifier.classify(others[background:][:100])
        result["fresh background accepted"] = (fresh.label != UNKNOWN).mean()
    return {name: 100 * float(value) for name, value in result.items()}


def clips_to_test(dataset: str, least: int, more: Collection[str] = ()) -> Clips:
    """Those of its test classes, which must be `least` or more, and of the classes in `more`."""
    if not is_listing(listing := paths.needed("sources", dataset)):
        raise FoacError(f"{dataset} is not one of `folders`, so it has no files to enrol")
    tested = read_table(paths.needed("splits", dataset, "clips.csv")).query("role == 'test'").label
    by_class = read_table(listing).groupby("label").path
    clips: Clips = {str(name): list(map(as_path, files)) for name, files in by_class}
    for name in set(more) - set(clips):
        raise FoacError(f"{dataset} has no class '{name}'. {suggest(name, clips)}")
    if (count := len(set(tested) - set(more))) < least:
        raise FoacError(f"{dataset} has {count} test classes to draw from, and this needs {least}")
    return {name: clips[name] for name in sorted({*tested, *more})}


def main(dataset: str, draws: Annotated[int, typer.Option(min=1)] = 50) -> None:
    """The accuracy of `classify` on DATASET, one of `folders`. Run `dvc repro split` first."""
    clips = clips_to_test(dataset, least=11)
    seeds = [np.random.default_rng(draw) for draw in range(draws)]
    with remembered_windows():
        for way, background in ((5, 100), (3, 0)):
            table = pd.DataFrame(clip_trial(clips, way, 5, background, rng) for rng in seeds)
            typer.echo(f"{way} classes × 5 examples, {background} background clips:")
            for name, values in table.items():
                typer.echo(f"  {name}: {values.mean():.1f} ± {interval(values):.1f}")
