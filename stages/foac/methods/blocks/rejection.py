"""From N + 1 logits, the last for "none of these", to a prediction."""

from typing import Literal

import torch
from torch import Tensor

from foac.methods.base import Prediction

OpenScore = Literal["log_odds", "probability"]


def with_reject_class(logits: Tensor, score: OpenScore) -> Prediction:
    """`log_odds` ranks by 1 − p(unknown), `probability` by the largest known probability.

    Both are returned as log-odds, since saturated float32 probabilities tie.
    """
    known, unknown = logits[..., :-1], logits[..., -1]
    best, nearest = known.max(dim=-1, keepdim=True)
    if score == "log_odds":
        odds = known.logsumexp(dim=-1) - unknown
    else:
        odds = best[..., 0] - logits.scatter(-1, nearest, -torch.inf).logsumexp(dim=-1)
    return Prediction(known, odds, accepted=best[..., 0] >= unknown)
