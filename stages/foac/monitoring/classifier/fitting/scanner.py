"""Fits a scanner to a support set, and scores its background."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch

from foac.core.progress import progress, warn
from foac.monitoring.classifier.excerpts.excerpt import Excerpt, in_order
from foac.monitoring.classifier.fitting.calibration import bias_of
from foac.monitoring.classifier.fitting.calls import samples_at
from foac.monitoring.classifier.fitting.detectors import Fitted, fit_detector
from foac.monitoring.classifier.fitting.verifier import (
    call_features,
    fit_verifier,
    verdict_features,
)
from foac.monitoring.classifier.fitting.weights import load_matcher, weights_file
from foac.monitoring.classifier.held_out import clusters_of
from foac.monitoring.classifier.scan_fit import ScanFit, new_cutter
from foac.monitoring.classifier.support import SupportSet
from foac.monitoring.detector.detector import score_of
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.suppression import strongest
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.detector.recordings import even_blocks
from foac.monitoring.detector.scanner import Scanner
from foac.monitoring.detector.verifying.heads import Head
from foac.monitoring.detector.verifying.verifier import verified

_FOLDS, _MOST_BACKGROUND = 5, 400  # of its candidates, among the head's other sounds
_APART_S = 1e4  # between the background's pieces, whose candidates are taken as one recording's


def fit_scanner(support: SupportSet, labels: list[str] | None = None) -> ScanFit:
    """For all classes, or only for these."""
    if lacked := [e.lacks for e in (*support.excerpts, *support.verdicts) if e.lacks]:
        warn(
            "the classifier's .audio file is not beside it, so its detectors are fitted to the "
            "marked calls alone, with no background or wrong verdicts. If you have it, put it back"
        )
    with _one_thread():
        shown = progress(labels or support.classes, "detectors", unit="class", leave=False)
        fits = {label: fit_detector(label, support) for label in shown}
    detectors = {label: fit.detector for label, fit in fits.items()}
    scanner = Scanner(detectors, load_matcher(weights_file()), new_cutter(support, detectors))
    background = [e for e in in_order(support.excerpts) if e.is_background and e.flac]
    rows, checked, features = _heard(scanner, background)
    if own := {label: fit for label, fit in fits.items() if fit.detector.check}:
        calls = call_features(support, scanner.cutter, own, background)
        judged = {label: verdict_features(scanner.cutter, fit) for label, fit in own.items()}

        def fitted_with(others: np.ndarray) -> tuple[Head, dict[str, Fitted]]:
            reference = np.vstack(
                [calls.reference, *others[:: 1 + len(others) // _MOST_BACKGROUND]]
            )
            return fit_verifier(replace(calls, reference=reference), own, judged)

        others = features
        if (old := support.features.background) and support.without_audio and not background:
            others = old.raw  # a version-1 file has only its background's features
        head, verified_fits = fitted_with(others)
        scanner, fits = replace(scanner, head=head), fits | verified_fits
        # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
        folds = clusters_of(features) % _FOLDS if len(features) else np.empty(0)
        for held in (folds == fold for fold in np.unique(folds)):
            listed = [fit.detector for fit in fits.values()]
            scored = verified(
                checked[held], features[held], listed, fitted_with(features[~held])[0]
            )
            rows = np.concatenate([rows, scored])
    biases = {label: bias_of(fit) for label, fit in fits.items()}
    detectors = {label: replace(fit.detector, bias=biases[label]) for label, fit in fits.items()}
    scanner = replace(scanner, detectors=detectors)
    candidates = list(Finder(scanner, {}).candidates([scanner.scored(rows, rows[:0], features)]))
    return ScanFit(
        scanner,
        hours=sum(excerpt.seconds() for excerpt in background) / 3600,
        # Each class apart, since a higher candidate of another class may fail its own threshold.
        peaks={
            label: np.sort(
                [e.score for e in strongest((c for c in candidates if c.label == label), detectors)]
            )
            for label in fits
        },
        held_out={k: score_of(f.held_out[~f.is_verdict] + biases[k]) for k, f in fits.items()},
        pulls=_pulls(support, fits),
        lacked=tuple(lacked),
    )


@contextmanager
def _one_thread() -> Iterator[None]:
    """It is as fast for so small a network, and gives one result on any number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _heard(scanner: Scanner, background: list[Excerpt]) -> tuple[np.ndarray, ...]:
    """As `Hearing.split` gives them, for all of it."""
    unchecked, checked, features = [np.empty(0, ROW)], [np.empty(0, ROW)], list[np.ndarray]()
    shown = progress(background, "scanning the background", unit="piece", leave=False)
    for number, excerpt in enumerate(shown):
        blocks = even_blocks([samples_at(excerpt, scanner.cutter.rate_hz)])
        for *both, heard, _ in scanner.heard(blocks):
            for rows, every in zip(both, (unchecked, checked), strict=True):
                rows["start_s"] += number * _APART_S
                rows["end_s"] += number * _APART_S
                every.append(rows)
            features.extend(heard.astype(np.float16))
    return np.concatenate(unchecked), np.concatenate(checked), np.array(features)


def _pulls(support: SupportSet, fits: dict[str, Fitted]) -> np.ndarray:
    pulls = {
        mark.excerpt: pull
        for fit in fits.values()
        for mark, pull in zip(fit.marks, np.nan_to_num(fit.logits - fit.held_out), strict=True)
    }
    return np.array([pulls.get(verdict, 0.0) for verdict in support.verdicts])
