"""`foac.enroll`."""

import math
import os
from collections.abc import Sequence
from typing import Any

import torch

from foac.classifier.background import read_background
from foac.classifier.ear import Ear
from foac.classifier.evidence import Evidence
from foac.classifier.examples import Examples
from foac.classifier.fitted import Fitted, changed_wishes
from foac.classifier.hearing import Hearing
from foac.classifier.inputs import Batch, find_inputs
from foac.classifier.model import Classifier
from foac.classifier.sources import Source, find_source
from foac.classifier.synthetic import reference_sounds
from foac.classifier.thresholds import Wishes
from foac.core.errors import FoacError
from foac.core.settings import parse


def enroll(
    examples: Any,
    *,
    background: Any = None,
    false_accept: float | None = None,
    false_alarms: float | None = None,
    thresholds: float | dict[str, float | None] | None = None,
    encoder: str | os.PathLike[str] | None = None,
    seconds: float | None = None,
    hop: float | None = None,
    band: Sequence[float] | None = None,
    time_expansion: float | None = None,
    label_column: str | None = None,
    sample_rate: int | None = None,
) -> Classifier:
    """Make a classifier from a few examples of each sound.

    `examples` is a folder per class, a manifest, recordings with Raven or Audacity labels, or a
    dict from each class's name to its audio. Audio is a file, a folder, an `(array, rate)` pair,
    an array at `sample_rate`, or a list of those. The other arguments are `foac enroll`'s options.
    """
    found = Examples(examples, sample_rate, label_column)
    others = None if background is None else find_inputs(background, sample_rate, "background")
    rates = {"false_accept": false_accept, "false_alarms": false_alarms}
    wishes = changed_wishes(Wishes(), found.labels, others is not None, thresholds, **rates)
    source = find_source(encoder)
    ear = Ear.new(source, _hearing(found, source, seconds, hop, band, time_expansion))

    batch = Batch()
    windows = list(found.windows(ear.hearing, batch))
    heard = None if others is None else read_background(others, ear, batch)
    reference = ear.quickly(reference_sounds(ear.hearing.length))
    evidence = Evidence(ear, [], torch.empty(0, dtype=torch.half), reference, heard).adding(windows)
    batch.finish()
    return Classifier(Fitted.to(evidence, wishes), batch.refused)


def _hearing(
    found: Examples,
    source: Source,
    seconds: float | None,
    hop_s: float | None,
    band_hz: Sequence[float] | None,
    expansion: float | None,
) -> Hearing:
    """What the user leaves open comes from the examples."""
    try:
        band = found.band_hz() if band_hz is None else [float(edge) for edge in band_hz]
    except (TypeError, ValueError):
        raise FoacError(f"band: should be (low, high) in Hz, but is {band_hz!r}") from None
    top_hz = source.rate_hz / 2
    if expansion is None:
        # A selection that is drawn to the top of the spectrogram says nothing about the call.
        high = band is not None and len(band) == 2 and top_hz / 2 < band[0] < band[1] < math.inf
        expansion = math.ceil(band[1] / top_hz) if band and high else 1
    values = {"band_hz": band, "time_expansion": expansion, "model_rate_hz": source.rate_hz}
    stand_in = 1 / expansion if isinstance(expansion, int | float) and expansion > 0 else 1
    hearing = parse(Hearing, values | {"seconds": stand_in}, "")
    if seconds is None and "seconds" in source.about:
        seconds = source.about["seconds"] / expansion
    if seconds is None:
        seconds = found.typical_seconds(hearing)
    return parse(Hearing, values | {"seconds": seconds, "hop_s": hop_s}, "")
