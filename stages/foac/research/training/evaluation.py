"""Scoring a method on test episodes. The answers stay here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from foac.core.errors import FoacError
from foac.core.progress import progress
from foac.methods.base import Method
from foac.methods.blocks.rejection import all_scores
from foac.research.episodes import measures
from foac.research.episodes.cells import Unsupported
from foac.research.episodes.sampling import Episodes, EpisodeSpec, Pool
from foac.research.training.tasks import MapReader

_TEST_STREAM = 2
_BATCH_POSITIONS = 4_500  # map positions per batch: small enough for the processor's cache


@dataclass(frozen=True)
class Scores:
    episodes: pd.DataFrame  # every measure in percent, a row per episode
    roc: pd.DataFrame  # the mean of the episodes' curves
    nearest: np.ndarray  # (episodes, queries): the known class that each query was given
    score: np.ndarray  # (episodes, queries)

    def summary(self) -> dict[str, float]:
        """Accuracy and each AUROC, with half their 95% intervals."""
        row = {}
        for name in self.episodes.filter(regex="^(accuracy|auroc)"):
            row[name] = float(self.episodes[name].mean())
            row[f"{name}_interval"] = measures.interval(self.episodes[name])
        return row


def draw_test_episodes(pool: Pool, spec: EpisodeSpec, count: int, seed: int) -> Episodes:
    if problem := pool.problem(spec):
        raise Unsupported(problem)
    return pool.seeded(spec, count, seed, _TEST_STREAM)


@torch.no_grad()
def evaluate(method: Method, reader: MapReader, episodes: Episodes, title: str = "") -> Scores:
    method.eval()
    first = reader.task(episodes[:1], method)
    size = max(
        1, _BATCH_POSITIONS // (first.support[..., 0].numel() + first.queries[..., 0].numel())
    )
    tables, curves, nearest, score = [], [], [], []
    for start in progress(range(0, len(episodes), size), f"evaluating {title}", unit="batch"):
        batch = episodes[start : start + size]
        result = method(reader.task(batch, method))
        shape, known = batch.queries.shape, batch.answers < batch.way
        logits = _checked(method, result.logits, (*shape, batch.way), "logits")
        nearest.append(logits.argmax(axis=-1))
        score.append(_checked(method, result.score, shape, "scores"))
        accepted = None if result.accepted is None else result.accepted.cpu().numpy()
        further = {
            name: _checked(method, values, shape, f"'{name}' scores")
            for name, values in all_scores(result).items()
        }
        tables.append(
            measures.measure(nearest[-1], score[-1], accepted, batch.answers, batch.way, further)
        )
        curves.append(measures.roc(score[-1], known))
    curve = {
        "false_accepts": measures.ROC_GRID,
        "true_accepts": np.concatenate(curves).mean(axis=0),
    }
    table = pd.concat(tables, ignore_index=True)
    return Scores(table, pd.DataFrame(curve), np.concatenate(nearest), np.concatenate(score))


def _checked(method: Method, values: torch.Tensor, shape: tuple[int, ...], what: str) -> np.ndarray:
    name = type(method).__name__
    if values.shape != shape:
        raise FoacError(f"{name} returned {what} of shape {tuple(values.shape)}, not {shape}")
    if not torch.isfinite(values).all():
        raise FoacError(f"{name} returned {what} that are not finite. Lower its learning rate")
    return values.cpu().numpy()
