"""Open-set scores from logits. Probabilities are given as log-odds, since saturated ones tie."""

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


class RejectSettings(TrainedSettings):
    """Of a method with a logit for "none of these"."""

    score: OpenScore = "log_odds"
    # Multiplies that logit in the scores, but not in the loss or in the rule that rejects.
    open_logit_weight: NonNegativeFloat = 1.0


def with_reject_class(
    logits: Tensor, settings: RejectSettings, scale: Tensor | None = None
) -> Prediction:
    """From N + 1 logits, the last for "none of these". With `scale`, they are cosines times it.

    `log_odds` ranks by 1 − p(unknown), `probability` by the largest known probability, and
    `margin` by how much nearer the nearest known class is than "none of these".
    """
    known, unknown = logits[..., :-1], settings.open_logit_weight * logits[..., -1]
    best = known.amax(dim=-1)
    scores = {
        "probability": largest_probability(torch.cat([known, unknown[..., None]], -1), known=-1),
        "margin": best - unknown,
        "log_odds": known.logsumexp(dim=-1) - unknown,
        "closed_probability": largest_probability(known),
    }
    if scale is not None:
        scores["cosine"] = best / scale
    return Prediction(known, scores[settings.score], best >= logits[..., -1], scores)


def all_scores(prediction: Prediction) -> dict[str, Tensor]:
    """The scores that any logits give, and those that the method adds or replaces."""
    first, second = prediction.logits.topk(2).values.unbind(dim=-1)
    common = {"probability": largest_probability(prediction.logits), "gap": first - second}
    return {"logit": first} | common | prediction.scores
