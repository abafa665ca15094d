"""Lays a class's support out as one picture, and has the network remember it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from foac.monitoring.classifier.fitting.network import Memory, Network, half_of, profile_of
from foac.monitoring.detector.proposing.matching import peaks_of
from foac.monitoring.detector.spectrogram import BANDS, NOISE, image

# What is known of a frame outside the calls. From a logit as high as `_MISSED` has for its kind,
# a sound there is taken for a call that the user did not mark.
UNKNOWN, AROUND, BETWEEN, BACKWARDS, OTHER = range(5)
_MISSED = np.array([-np.inf, 1.0, 3.5, 3.5, np.inf])
_AUDIBLE, _FAINTER = 1.2, 0.7  # in bels: over the floor, and than a call, for a sound to rival it
_MOST_FRAMES = 30_000  # those farthest from any mark are left out
_HARDEST, _USUAL = 256, 128  # steps of the gaps that are remembered
_FOLDS, _CHUNK_STEPS = 5, 2_000


@dataclass(frozen=True)
class Piece:
    """Of one excerpt."""

    power: np.ndarray  # over the floor
    kinds: np.ndarray  # of each frame
    marks: dict[int, tuple[float, float]]  # the frames of each example or verdict, by its number


@dataclass(frozen=True)
class Remembered:
    memory: dict[str, np.ndarray]
    half: float  # of a usual call's length, in frames
    # For each mark, its logit, and that from a memory without it. NaN if it was the only call.
    fitted: np.ndarray
    held_out: np.ndarray
    rivals: float  # how many calls' worth of other sounds the gaps have, as loud and in their band


@torch.no_grad()
def remember(
    network: Network, pieces: Sequence[Piece], is_right: np.ndarray, band: np.ndarray
) -> Remembered:
    """`is_right` is of each mark, and `band` says in which bands the calls may lie."""
    picture, kinds, spans = _laid_out(pieces, len(is_right))
    profile = profile_of(picture, _batch(spans[is_right]), _batch(band))
    views, own = network.embed(picture, profile)

    def memory_of(is_used: np.ndarray, is_gap: np.ndarray) -> Memory:
        wrong = np.r_[spans[is_used & ~is_right], np.zeros((1, 2))]
        right = _batch(spans[is_used & is_right])
        return network.remember(views, profile, right, _batch(wrong), _batch(is_gap))

    def logits_of(memory: Memory, is_chosen: np.ndarray) -> list[float]:
        """Of the highest step near each mark's middle. Only what lies around them is decoded."""
        middles = (spans[is_chosen] @ [[0.4, 0.1], [0.1, 0.4]]).astype(int)
        near = np.zeros(views.shape[2], bool)
        for first, last in middles:
            near[max(0, first - 32) : last + 33] = True
        logits = np.full(len(near), np.nan)
        logits[near] = network.decode(views[:, :, near], own[:, near], memory)[0, :, 0].numpy()
        return [logits[first : last + 1].max() for first, last in middles]

    every, half = np.ones(len(spans), bool), float(half_of(_batch(spans[is_right])))
    kinds, first = kinds.reshape(-1, 2).min(axis=1), memory_of(every, np.zeros(views.shape[2]))
    chunks = zip(views.split(_CHUNK_STEPS, 2), own.split(_CHUNK_STEPS, 1), strict=True)
    outputs = torch.cat([network.decode(*chunk, first)[0] for chunk in chunks]).numpy()
    is_gap, (steps, found) = kinds != UNKNOWN, peaks_of(outputs, half)
    is_missed = found[:, 2] > _MISSED[kinds[steps]]
    for start, end, _ in found[is_missed & is_gap[steps]]:
        is_gap[max(0, int(start / 2) - 1) : int(end / 2) + 2] = False
    is_rival = is_gap & (kinds != BACKWARDS) & _is_as_loud(picture, profile, spans[is_right])[::2]
    is_gap, rivals = _telling(is_gap, outputs[:, 3]), float(is_rival.sum() / half)

    memory, held_out = memory_of(every, is_gap), np.full(len(spans), np.nan)
    folds = np.where(is_right, is_right.cumsum(), (~is_right).cumsum()) % _FOLDS
    folds[is_right & (is_right.sum() == 1)] = -1
    for held in (folds == fold for fold in np.unique(folds[folds >= 0])):
        held_out[held] = logits_of(memory_of(~held, is_gap), held)
    is_kept = memory.others[0, 0].any(dim=-1)
    is_kept[-1] = True  # so that there is one
    memory = memory._replace(others=memory.others[:, :, is_kept])
    arrays = {name: values.contiguous().numpy() for name, values in memory._asdict().items()}
    return Remembered(arrays, half, np.array(logits_of(memory, every)), held_out, rivals)


def _laid_out(pieces: Sequence[Piece], count: int) -> tuple[Tensor, np.ndarray, np.ndarray]:
    """One picture of an even number of frames, their kinds, and each mark's span."""
    quiet, spans, powers, kinds = (
        np.full((6, BANDS), NOISE, np.float32),
        np.zeros((count, 2)),
        [],
        [],
    )
    at = 0
    for piece in pieces:
        for number, span in piece.marks.items():
            spans[number] = np.add(span, at)
        powers += [piece.power, quiet]
        kinds += [piece.kinds, np.full(len(quiet), UNKNOWN)]
        at += len(piece.power) + len(quiet)
    every, times, edges = np.concatenate(kinds), np.arange(at), np.sort(spans.ravel())
    after = edges.searchsorted(times).clip(1, len(edges) - 1)
    away = np.minimum(abs(times - edges[after - 1]), abs(times - edges[after]))
    away = np.where(every == OTHER, np.minimum(away, 100), away)
    for first, end in spans.astype(int):
        away[max(0, first) : end + 1] = 0
    kept = np.sort(away.argsort(kind="stable")[: min(_MOST_FRAMES, at // 2 * 2)])
    spans = np.interp(spans, kept, np.arange(len(kept)))
    spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0] + 1)
    return _batch(image(np.concatenate(powers)[kept])), every[kept], spans


def _is_as_loud(picture: Tensor, profile: Tensor, calls: np.ndarray) -> np.ndarray:
    """Whether each frame is about as loud as these calls, in the bands that they fill."""
    is_filled = (profile[0] >= profile.max() / 2).numpy()
    levels = ndimage.uniform_filter(picture[0].numpy(), 3)[:, is_filled].max(axis=1)
    usual = np.median(np.concatenate([levels[first : end + 1] for first, end in calls.astype(int)]))
    return levels > max(_AUDIBLE, usual - _FAINTER)


def _telling(is_gap: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """The steps of the gaps that are most like a call, and an even share of the rest."""
    steps, chosen = np.flatnonzero(is_gap), np.zeros_like(is_gap)
    chosen[steps[likeness[steps].argsort(kind="stable")[-_HARDEST:]]] = True
    chosen[steps[:: 1 + len(steps) // _USUAL]] = True
    return chosen


def _batch(values: np.ndarray) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)[None]
