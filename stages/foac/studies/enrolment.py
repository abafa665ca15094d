"""Measures enrolment on a corpus of clips, through the same calls that a user makes."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from foac.api import enroll
from foac.classifier.examples import UNKNOWN
from foac.classifier.features import FeatureExtractor
from foac.episodes.measures import auroc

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
