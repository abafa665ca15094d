"""Builds `best` one ingredient at a time, to show what each adds."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import torch

from foac.core.errors import FoacError
from foac.encoders.backbones.blend import BlendSettings
from foac.encoders.base import Encoder
from foac.encoders.pooling import LayerStatistics
from foac.methods.base import Banks
from foac.methods.best import Best, BestSettings
from foac.methods.registry import MethodSpec
from foac.research.datasets.roles import base_labels
from foac.research.embeddings.blending.building import embed_raw
from foac.research.embeddings.blending.fitting import (
    FITTED_CLIPS,
    columns_of,
    fit_blend,
    raw_batches,
)
from foac.research.embeddings.subsets import even_sample
from foac.research.training.tasks import CachedMaps, MapReader


def best_settings(spec: MethodSpec, blends: Collection[str]) -> BestSettings:
    if not (isinstance(spec.settings, BestSettings) and spec.settings.encoder in blends):
        raise FoacError(f"methods.{spec.name}: is not `best` on a blend, or a variant of it")
    return spec.settings


def add_ingredients(
    blend: BlendSettings,
    method: BestSettings,
    parts: dict[str, Encoder],
    windows: np.ndarray,
    clips: pd.DataFrame,
) -> Iterator[tuple[str, Best, MapReader]]:
    """Each step's name, its method and its test clips' embeddings. The last step is `best`."""
    base, labels = base_labels(clips)
    sample, stack = (
        even_sample(labels, FITTED_CLIPS),
        LayerStatistics.of_all_blocks(parts, windows.shape[1]),
    )
    fitted, tested = (
        torch.cat(list(raw_batches(stack, windows, rows.to_numpy())))
        for rows in (clips.row.iloc[base[sample]], clips.row[clips.role == "test"])
    )
    names = list(stack.sizes)
    means = [name for name in names if name.endswith(".mean")]
    last = list({name.split(".")[0]: name for name in means}.values())
    steps: list[tuple[str, list[str], dict[str, Any], dict[str, Any]]] = [
        ("the last layers' means", last, {"weigh": False, "whiten": False, "between": 0.0}, {}),
        ("every layer", means, {}, {}),
        ("deviations, maxima, and pooling over bands", names, {}, {}),
        ("whitening by within-class scatter", names, {"whiten": blend.whiten}, {}),
        ("weights by cross-validation", names, {"weigh": blend.weigh}, {}),
        ("more weight where base classes differ", names, {"between": blend.between}, {}),
        ("score normalisation", [], {}, {"cohort_weight": method.cohort_weight}),
        ("the support's own scatter and origin", [], {}, method.model_dump()),
    ]
    scoring = BestSettings(support_ridge=None, recentre=False, cohort_weight=0)
    for title, blocks, blend_changes, method_changes in steps:
        blend, scoring = (
            blend.model_copy(update=blend_changes),
            scoring.model_copy(update=method_changes),
        )
        if blocks:
            raw = columns_of(fitted, stack, blocks)
            encoder = fit_blend(blend, stack.only(blocks), raw, labels[sample])
            cohort = torch.from_numpy(
                embed_raw(encoder, stack, fitted[even_sample(labels[sample], 1_000)])
            )
            maps = embed_raw(encoder, stack, tested)[:, None]
        best = Best(scoring, Banks(cohort, cohort, cohort)).to(encoder.projection.device)
        yield title, best, CachedMaps(maps)
