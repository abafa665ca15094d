"""Open-set scores from logits. Probabilities are given as log-odds, since saturated ones tie."""

from collections.abc import Callable
from typing import Literal

import torch
from pydantic import NonNegativeFloat
from torch import Tensor

from foac.methods.base import Prediction, TrainedSettings

OpenScore = Literal["log_odds", "margin", "probability"]
COSINE_SCALE = 10.0  # for a softmax where none is learnt; AIFP's scale starts here


def largest_probability(logits: Tensor, known: int | None = None) -> Tensor:
    """Of a softmax over all the logits, among the first `known` of them."""
    best, nearest = logits[..., :known].max(dim=-1, keepdim=True)
    return best[..., 0] - logits.scatter(-1, nearest, -torch.inf).logsumexp(dim=-1)


def cosine_scores(similarities: Tensor) -> dict[str, Tensor]:
    """For a method whose logits are plain cosines."""
    probability = largest_probability(COSINE_SCALE * similarities)
    return {"cosine": similarities.amax(dim=-1), "probability": probability}


# From the known classes' logits and the open-set one. `log_odds` ranks by 1 − p(unknown).
_OPEN_SCORES: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "probability": lambda known, unknown: largest_probability(
        torch.cat([known, unknown[..., None]], dim=-1), known=-1
    ),
    "margin": lambda known, unknown: known.amax(dim=-1) - unknown,
    "log_odds": lambda known, unknown: known.logsumexp(dim=-1) - unknown,
}


class RejectSettings(TrainedSettings):
    """Of a method with a logit for "none of these"."""

    score: OpenScore = "log_odds"
    # Multiplies that logit in `score` only: not in other scores, the loss or the rule that rejects.
    open_logit_weight: NonNegativeFloat = 1.0


def with_reject_class(
    logits: Tensor, settings: RejectSettings, scale: Tensor | None = None
) -> Prediction:
    """From N + 1 logits, the last for "none of these". With `scale`, they are cosines times it."""
    known, unknown = logits[..., :-1], logits[..., -1]
    best = known.amax(dim=-1)
    scores = {name: score(known, unknown) for name, score in _OPEN_SCORES.items()}
    scores["closed_probability"] = largest_probability(known)
    if scale is not None:
        scores["cosine"] = best / scale
    own = _OPEN_SCORES[settings.score](known, settings.open_logit_weight * unknown)
    return Prediction(known, own, best >= unknown, scores)


def all_scores(prediction: Prediction) -> dict[str, Tensor]:
    """The scores that any logits give, and those that the method adds or replaces."""
    first, second = prediction.logits.topk(2).values.unbind(dim=-1)
    common = {"probability": largest_probability(prediction.logits), "gap": first - second}
    return {"logit": first} | common | prediction.scores
